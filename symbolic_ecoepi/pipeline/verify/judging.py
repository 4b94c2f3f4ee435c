"""Run the checks of a file's claims: each on its level sets, if the population is closed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from symbolic_ecoepi.analysis.conserved_totals import Totals
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.certifying import resting_on
from symbolic_ecoepi.claims.claim import AnyClaim, Remark, Verdict
from symbolic_ecoepi.claims.closed.balances import split_at_witness
from symbolic_ecoepi.claims.closed.readings import Reading, Readings, readings_of
from symbolic_ecoepi.claims.closed.verdicts import check_reading, combined
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.pipeline.equilibria.run import derive_equilibria
from symbolic_ecoepi.pipeline.unfinished_steps import Cause
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished

Judged = tuple[Verdict, Totals]
"""A verdict, and the totals at which it was reached."""


def judge(model: Model, context: Context, claims: Sequence[AnyClaim], runner: Runner) -> list[Judged]:
    """Judge each claim in a worker. `context` is that of the model's own equations."""
    return _Checker(model, context, runner).judged(claims)


@dataclass(frozen=True)
class _UnfinishedVerdict(Verdict):
    """The verdict `undecided`, where that is because a step ran out of its budget or crashed."""

    unfinished: Cause = "budget"


def _unfinished(step: Unfinished) -> Verdict:
    evidence = Remark("The check did not finish: {}.", (step.reason,))
    return _UnfinishedVerdict("undecided", (evidence,), unfinished=step.cause)


def _concluded(plan: Readings, own: Sequence[Verdict], rivals: Sequence[Verdict]) -> Judged:
    """One verdict from those on a claim's readings."""
    verdict, reading = combined(plan, own, rivals)
    return _with_cause(resting_on(verdict, own), [*own, *rivals]), reading.totals


def _with_cause(verdict: Verdict, parts: Sequence[Verdict]) -> Verdict:
    """An undecided claim keeps the cause of any part that did not finish. A crash comes first."""
    causes = {part.unfinished for part in parts if isinstance(part, _UnfinishedVerdict)}
    if not causes or verdict.verdict != "undecided":
        return verdict
    cause: Cause = "crash" if "crash" in causes else "budget"
    return _UnfinishedVerdict("undecided", verdict.evidence, unfinished=cause)


@dataclass
class _Checker:
    """Sends claims to the workers, each with the equilibria that it needs.

    `written` is the context of the model's own equations. `derived` has the equilibria of the systems whose
    totals are held, so that each is solved once.
    """

    model: Model
    written: Context
    runner: Runner
    derived: dict[System, tuple[Equilibrium, ...]] = field(default_factory=dict)

    @property
    def scenarios(self) -> list[Scenario]:
        return list(self.model.scenarios.values())

    def judged(self, claims: Sequence[AnyClaim], depth: int = 0) -> list[Judged]:
        """Judge the claims, and judge afresh by cases those whose witness closes the population."""
        results = self._on_levels(claims)
        context, jobs = self.written.about(), {}
        for number, (claim, (verdict, totals)) in enumerate(zip(claims, results, strict=True)):
            if claim.values is None and verdict.witness and verdict.verdict != "undecided":
                arguments = (context, claim, verdict.witness, len(totals), self.scenarios, depth)
                jobs[number] = Job(f"the witness of claim {claim.id}", split_at_witness, arguments)
        for number, split in zip(jobs, self.runner.run(list(jobs.values())), strict=True):
            if isinstance(split, Unfinished):
                results[number] = _unfinished(split), ()
            elif split is not None:
                cases = self.judged(split.claims(claims[number]), depth + 1) if split.cases else []
                verdicts = [verdict for verdict, _ in cases]
                verdict = _with_cause(resting_on(split.concluded(verdicts), verdicts), verdicts)
                # Only a refutation rests on a single case, and so on a single level.
                levels = (totals for own, totals in cases if own.verdict == "refuted")
                results[number] = verdict, next(levels, ())
        return results

    def _on_levels(self, claims: Sequence[AnyClaim]) -> list[Judged]:
        """Judge each claim on its own level sets and, if it fails on all of them, on their rivals."""
        job = Job("conserved totals", readings_of, (self.written.about(), claims, self.scenarios))
        (plans,) = self.runner.run([job])
        if isinstance(plans, Unfinished):
            return [(_unfinished(plans), ()) for _ in claims]
        own = self._verdicts([plan.own for plan in plans])
        failed = (all(verdict.fails for verdict in verdicts) for verdicts in own)
        rivals = self._verdicts(
            [plan.rivals if fell else () for plan, fell in zip(plans, failed, strict=True)]
        )
        return list(map(_concluded, plans, own, rivals))

    def _verdicts(self, groups: Sequence[Sequence[Reading]]) -> list[list[Verdict]]:
        """Judge all the readings in one batch, and return the verdicts in the same groups."""
        readings = [self._with_equilibria(reading) for group in groups for reading in group]
        results = self.runner.run([Job(f"claim {r.claim.id}", check_reading, (r,)) for r in readings])
        verdicts = (_unfinished(result) if isinstance(result, Unfinished) else result for result in results)
        return [[next(verdicts) for _ in group] for group in groups]

    def _with_equilibria(self, reading: Reading) -> Reading:
        """The reading with the symbolic equilibria of its system, as far as its kind needs them."""
        context, claim = reading.context, reading.claim
        if not reading.totals:
            context = self.written
        elif reading.general:
            context = replace(context, equilibria=self._equilibria(context.system))
        if not claim.details.needs_all_equilibria:
            context = context.about(claim.at)
        return replace(reading, context=context)

    def _equilibria(self, system: System) -> tuple[Equilibrium, ...]:
        if system not in self.derived:
            (supports,) = self.runner.run([Job("faces", candidate_supports, (system,))])
            self.derived[system] = tuple(derive_equilibria(self.model, system, supports, self.runner)[0])
        return self.derived[system]
