"""Run the checks of a file's claims: each on its level sets, if the population is closed."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from symbolic_ecoepi.analysis.conserved_totals import Totals
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import Claim, Remark, Verdict
from symbolic_ecoepi.claims.closed.readings import Reading, Readings, readings_of
from symbolic_ecoepi.claims.closed.verdicts import check_reading, combined, fails
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.pipeline.equilibria.run import derive_equilibria
from symbolic_ecoepi.pipeline.unfinished_steps import Cause
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished

_ABOUT_ALL = ("complete", "bound", "global")


def judge(
    model: Model, context: Context, claims: Sequence[Claim], runner: Runner
) -> list[tuple[Verdict, Totals]]:
    """For each claim, the verdict and the totals at which it was reached."""
    scenarios = list(model.scenarios.values())
    (plans,) = runner.run([Job("conserved totals", readings_of, (context.about(), claims, scenarios))])
    if isinstance(plans, Unfinished):
        return [(_unfinished(plans), ()) for _ in claims]
    checker = _Checker(model, context, runner)
    own = checker.verdicts([plan.own for plan in plans])
    failed = (all(map(fails, verdicts)) for verdicts in own)
    rivals = checker.verdicts([plan.rivals if fell else () for plan, fell in zip(plans, failed, strict=True)])
    return list(map(_concluded, plans, own, rivals))


@dataclass(frozen=True)
class _UnfinishedVerdict(Verdict):
    unfinished: Cause = "budget"


def _unfinished(step: Unfinished) -> Verdict:
    evidence = Remark("The check did not finish: {}.", (step.reason,))
    return _UnfinishedVerdict("undecided", (evidence,), unfinished=step.cause)


def _concluded(plan: Readings, own: Sequence[Verdict], rivals: Sequence[Verdict]) -> tuple[Verdict, Totals]:
    """An undecided claim keeps the cause of any reading that did not finish. A crash comes first."""
    verdict, reading = combined(plan, own, rivals)
    causes = {each.unfinished for each in (*own, *rivals) if isinstance(each, _UnfinishedVerdict)}
    if causes and verdict.verdict == "undecided":
        cause: Cause = "crash" if "crash" in causes else "budget"
        verdict = _UnfinishedVerdict("undecided", verdict.evidence, unfinished=cause)
    return verdict, reading.totals


@dataclass
class _Checker:
    """`written` is the context of the model's own equations. `derived` has the equilibria of the others."""

    model: Model
    written: Context
    runner: Runner
    derived: dict[System, tuple[Equilibrium, ...]] = field(default_factory=dict)

    def verdicts(self, groups: Sequence[Sequence[Reading]]) -> list[list[Verdict]]:
        readings = [self._with_equilibria(reading) for group in groups for reading in group]
        results = self.runner.run([Job(f"claim {r.claim.id}", check_reading, (r,)) for r in readings])
        verdicts = (_unfinished(result) if isinstance(result, Unfinished) else result for result in results)
        return [[next(verdicts) for _ in group] for group in groups]

    def _with_equilibria(self, reading: Reading) -> Reading:
        context, claim = reading.context, reading.claim
        if not reading.totals:
            context = self.written
        elif reading.general:
            context = replace(context, equilibria=self._equilibria(context.system))
        return replace(reading, context=context if claim.kind in _ABOUT_ALL else context.about(claim.at))

    def _equilibria(self, system: System) -> tuple[Equilibrium, ...]:
        if system not in self.derived:
            (supports,) = self.runner.run([Job("faces", candidate_supports, (system,))])
            self.derived[system] = tuple(derive_equilibria(self.model, system, supports, self.runner)[0])
        return self.derived[system]
