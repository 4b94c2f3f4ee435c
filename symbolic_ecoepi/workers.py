"""Run steps in worker processes that can be killed, so that no step can hang or crash the program.

The workers are plain subprocesses. Unlike `multiprocessing`, they need no `__main__` guard in a script and
work from a notebook. They are started on first use and kept until the interpreter ends.
"""

import atexit
import os
import pickle
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

from symbolic_ecoepi.errors import EngineError, InputError, SelfCheckError

Progress = Callable[[str], None]
_OVER_BUDGET = {
    "OverBudget": "",
    "MemoryError": "it ran out of memory",
    "RecursionError": "it nested too deeply",
}
_PASSED_ON = {error.__name__: error for error in (InputError, SelfCheckError, EngineError)}


@dataclass(frozen=True)
class Job:
    """A call of a module-level function; `title` is shown as progress."""

    title: str
    function: Callable[..., Any]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Unfinished:
    """Stands in for the result of a step that did not finish."""

    reason: str


def core_count() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Pool:
    def __init__(self) -> None:
        self.size = min(core_count(), 4)
        self._idle: list[subprocess.Popen[bytes]] = []
        self._lock = threading.Lock()

    def _spawn(self) -> "subprocess.Popen[bytes]":
        paths = os.pathsep.join([os.path.dirname(os.path.dirname(__file__)), *filter(None, sys.path)])
        settings = {"PYTHONHASHSEED": "0", "OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
        # With FLINT's integers, SymPy 1.14 overflows on a root such as (7/10)**(37/100).
        settings["SYMPY_GROUND_TYPES"] = "python"
        return subprocess.Popen(
            [sys.executable, "-P", "-c", "from symbolic_ecoepi.worker import serve; serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | settings | {"PYTHONPATH": paths},
        )

    def warm_up(self) -> None:
        with self._lock:
            self._idle += [self._spawn() for _ in range(self.size - len(self._idle))]

    def take(self) -> "subprocess.Popen[bytes]":
        with self._lock:
            while self._idle:
                if (worker := self._idle.pop()).poll() is None:
                    return worker
                _end(worker)
        return self._spawn()

    def give_back(self, worker: "subprocess.Popen[bytes]") -> None:
        with self._lock:
            self._idle.append(worker)

    def close(self) -> None:
        with self._lock:
            while self._idle:
                _end(self._idle.pop())


def _end(worker: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError), worker:
        worker.kill()


_pool = _Pool()
atexit.register(_pool.close)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=lambda: _Pool.__init__(_pool))
warm_up = _pool.warm_up


@dataclass
class Runner:
    """Runs jobs within `seconds` in all, and a quarter of that for any one."""

    seconds: float
    progress: Progress | None = None
    _started: float = field(default_factory=time.monotonic)
    _busy: set["subprocess.Popen[bytes]"] = field(default_factory=set)
    _stopped: bool = False
    _reserved: float = 0.0

    def less(self, share: float) -> "Runner":
        """A runner on the same clock that leaves this share of the time unused."""
        return replace(self, _reserved=max(share, self._reserved))

    def extend(self, seconds: float) -> None:
        """Allow more time in all, but no more for any one job."""
        self._started += seconds

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        """The results in order, with `Unfinished` for each job that ran out of budget or crashed."""
        with ThreadPoolExecutor(_pool.size) as threads:
            try:
                return list(threads.map(self._run_one, jobs))
            except BaseException:
                self._stopped = True
                for worker in list(self._busy):
                    worker.kill()
                raise

    def _run_one(self, job: Job) -> Any:
        begun = time.monotonic()
        allowed = min(self.seconds / 4, self._started + self.seconds * (1 - self._reserved) - begun)
        if allowed <= 0 or self._stopped:
            return Unfinished(f"its share of the time limit of {self.seconds:g} s was used up")
        if self.progress:
            self.progress(job.title)
        payload, worker = pickle.dumps((job.function, job.arguments)), _pool.take()
        assert worker.stdin is not None
        assert worker.stdout is not None
        self._busy.add(worker)
        try:
            if self._stopped:
                raise EOFError
            pickle.dump((allowed, payload), worker.stdin)
            worker.stdin.flush()
            reply = pickle.load(worker.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            _end(worker)
            late = time.monotonic() - begun >= allowed
            return Unfinished(f"it took more than {allowed:.3g} s" if late else "its worker process stopped")
        finally:
            self._busy.discard(worker)
        # Once stopped, `run` may be about to kill this worker, so no later step may be given to it.
        (_end if self._stopped else _pool.give_back)(worker)
        result, error, trace = pickle.loads(reply)
        if error is None:
            return result
        kind, message = error
        if kind in _PASSED_ON:
            raise _PASSED_ON[kind](message)
        if kind in _OVER_BUDGET:
            return Unfinished(_OVER_BUDGET[kind] or message)
        if os.environ.get("ECOEPI_DEBUG"):
            raise EngineError(f"{job.title}:\n{trace}")
        return Unfinished(f"it failed with an internal error ({kind}: {message})")
