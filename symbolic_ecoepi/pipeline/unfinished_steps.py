"""Keep a list of the steps that did not finish, so that a result can tell a spent budget from a crash."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished

Cause = Literal["budget", "crash"]
_LEADS = {"budget": "Not finished within the budget", "crash": "Stopped by a fault in the program"}
# A large model can have a hundred steps that run out of time. A sentence names only this many.
MOST_NAMED = 6


@dataclass(frozen=True)
class UnfinishedStep:
    title: str
    cause: Cause
    reason: str


@dataclass
class RecordingRunner(Runner):
    """A runner that enters each step that does not finish in `unfinished`, which its copies share."""

    unfinished: list[UnfinishedStep] = field(default_factory=list)

    def run(self, jobs: Sequence[Job]) -> list[Any]:
        results = super().run(jobs)
        for job, result in zip(jobs, results, strict=True):
            if isinstance(result, Unfinished):
                self.unfinished.append(UnfinishedStep(job.title, result.cause, result.reason))
        return results


def sentences_on(steps: Sequence[UnfinishedStep]) -> Iterator[str]:
    """One for each cause and reason.

    >>> list(sentences_on([UnfinishedStep("faces", "crash", "its worker process stopped")]))
    ['Stopped by a fault in the program: faces (its worker process stopped).']
    """
    for cause, reason in dict.fromkeys((step.cause, step.reason) for step in steps):
        titles = list(dict.fromkeys(s.title for s in steps if (s.cause, s.reason) == (cause, reason)))
        more = f"; and {len(titles) - MOST_NAMED} more" if len(titles) > MOST_NAMED else ""
        yield f"{_LEADS[cause]}: {'; '.join(titles[:MOST_NAMED])}{more} ({reason})."
