"""A step of work for a worker process, and what comes back from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Generic, Literal, TypeVar

T = TypeVar("T")
T_co = TypeVar("T_co", covariant=True)


@dataclass(frozen=True, eq=False)
class Job(Generic[T_co]):
    """A call of a module-level function, to be made in a worker. `title` is shown as progress."""

    title: str
    function: Callable[..., T_co]
    arguments: tuple[Any, ...]


@dataclass(frozen=True)
class Unfinished:
    """Stands in for the result of a step that did not finish, and so says nothing about the mathematics.

    The `cause` is "budget" if the step ran out of time, memory or size, and "crash" if the program failed. A
    step that finished without finding a proof returns its own result, never this.
    """

    reason: str
    cause: Literal["budget", "crash"] = "budget"


class Results:
    """The results of jobs of different types that ran together. `results[job]` has that job's own type."""

    def __init__(self, jobs: Sequence[Job[Any]], results: Sequence[Any]) -> None:
        self._by_job = dict(zip(jobs, results, strict=True))

    def __getitem__(self, job: Job[T]) -> T | Unfinished:
        return self._by_job[job]
