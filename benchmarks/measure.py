"""Run one measurement in a fresh process, so that every cache is empty and a time limit can be kept."""

import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import psutil


@dataclass(frozen=True)
class Run:
    """`seconds` is None if it did not finish; `note` then says why. Memory is that of all its processes."""

    seconds: float | None
    megabytes: float = 0
    value: Any = None
    note: str = ""

    def __str__(self) -> str:
        return self.note if self.seconds is None else f"{self.seconds:.3g} s"


def command(arguments: Sequence[str], limit: float, statuses: Sequence[int] = (0,)) -> Run:
    """A whole process, by the wall clock."""
    with tempfile.TemporaryFile() as output:
        started, peak = time.perf_counter(), 0
        try:
            process = psutil.Popen(
                arguments, stdin=subprocess.DEVNULL, stdout=output, stderr=subprocess.DEVNULL
            )
        except FileNotFoundError:
            return Run(None, note="not installed")
        while True:
            with suppress(psutil.TimeoutExpired):
                status = process.wait(0.1)
                break
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(member.memory_info().rss for member in family))
                if time.perf_counter() - started > limit:
                    for member in family:
                        member.kill()
                    process.wait()
                    return Run(None, note=f"over {limit:g} s")
        seconds = time.perf_counter() - started
        output.seek(0)
        text = output.read().decode(errors="replace")
    return Run(seconds, peak / 1e6, text) if status in statuses else Run(None, note="failed")


def best_command(arguments: Sequence[str], limit: float, repeats: int = 3) -> Run:
    """The fastest of some runs, timed without watching the memory, which would cost time."""
    watched, times = command(arguments, limit), []
    for _ in range(repeats if watched.seconds else 0):
        started = time.perf_counter()
        subprocess.run(arguments, capture_output=True, timeout=limit, check=True)
        times.append(time.perf_counter() - started)
    return Run(min(times), watched.megabytes) if times else watched


def in_process(prepare: Callable[..., Callable[[], Any]], *arguments: Any, limit: float) -> Run:
    """`prepare` does the imports and the loading; the function that it returns is timed."""
    call = [
        sys.executable,
        "-m",
        "benchmarks.measure",
        prepare.__module__,
        prepare.__name__,
        json.dumps(arguments),
    ]
    run = command(call, limit + 3)
    if run.seconds is None:
        return Run(None, note=f"over {limit:g} s" if run.note.startswith("over") else run.note)
    seconds, value = json.loads(run.value.splitlines()[-1])
    return Run(seconds, run.megabytes, value, "not installed" * (seconds is None))


def script(program: Sequence[str], text: str, limit: float) -> Run:
    """A peer's script, less the time that the peer takes to start. It must end by printing `finished`."""

    def run(source: str) -> Run:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "input").write_text(source)
            return command([*program, str(Path(folder, "input"))], limit)

    idle, busy = run(text.splitlines()[-1]), run(text)
    if busy.seconds is None or "finished" not in busy.value.split():
        return busy if busy.seconds is None else Run(None, note="gave up")
    return Run(max(0.001, busy.seconds - (idle.seconds or 0)))


def _main(module: str, name: str, arguments: str) -> None:
    try:
        work = getattr(import_module(module), name)(*json.loads(arguments))
    except ModuleNotFoundError:
        print(json.dumps([None, None]))
        return
    started = time.perf_counter()
    value = work()
    print("\n" + json.dumps([time.perf_counter() - started, value]))


if __name__ == "__main__":
    _main(*sys.argv[1:])
