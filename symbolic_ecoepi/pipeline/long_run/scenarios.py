"""Apply the theorems on global stability to given parameter values.

A theorem says: if the parameters are admissible, the equilibrium exists and some conditions hold, then it
attracts every positive solution. Each of those hypotheses is decided here in rational or ball arithmetic. One
that cannot be decided counts as not met, so the answer is "proved" or "not established", never a guess.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import sympy as sp
from flint import arb

from symbolic_ecoepi.analysis.long_run.lyapunov import GlobalStability
from symbolic_ecoepi.analysis.results import Equilibrium, Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.errors import SelfCheckError
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.evaluate import values_of
from symbolic_ecoepi.numeric.results import Point, ScenarioResult
from symbolic_ecoepi.runtime.pool import Job, Runner, Unfinished

Theorem = tuple[Equilibrium, GlobalStability]
Numbers = Mapping[sp.Symbol, sp.Expr]
# An irrational coordinate comes with 50 digits. A ball of this relative radius holds it with room to spare.
RADIUS = 1e-30


@dataclass(frozen=True)
class Attractor:
    """An equilibrium that is proved to attract every solution that starts with all states positive."""

    label: str
    support: Support
    point: Mapping[sp.Symbol, float]


@dataclass(frozen=True)
class LongRun:
    """What is proved at one set of values: the global `attractor`, or the `reason` that none is known."""

    attractor: Attractor | None = None
    reason: str = ""

    @property
    def persistent(self) -> bool | None:
        """Whether all states are uniformly persistent; None if that is not established.

        They are if the attractor is positive. If it lies on the boundary, the states that it lacks die out.
        """
        if self.attractor is None:
            return None
        return len(self.attractor.support) == len(self.attractor.point)


def long_runs(
    system: System, theorems: Sequence[Theorem], cases: Mapping[str, Values], runner: Runner
) -> dict[str, LongRun]:
    """What the theorems settle in each case."""
    if not theorems:
        return dict.fromkeys(cases, LongRun(reason="no equilibrium has a proof of global stability"))
    jobs = {
        name: Job(f"the attractor in {name}", long_run_at, (system, theorems, values))
        for name, values in cases.items()
    }
    settled = {}
    for name, result in runner.run_each(jobs).items():
        if isinstance(result, Unfinished):
            result = LongRun(reason=f"the test of the hypotheses did not finish: {result.reason}")
        settled[name] = result
    return settled


def long_run_at(system: System, theorems: Sequence[Theorem], values: Values) -> LongRun:
    """The attractor given by the first theorem whose hypotheses all hold at these values."""
    if not_positive := [str(p) for p in system.parameters if p not in system.real and values[p] <= 0]:
        return LongRun(reason=f"the proofs need positive values of {', '.join(not_positive)}")
    with balls.precise():
        if not all(_holds(assumption, values) for assumption in system.assumptions):
            return LongRun(reason="the model's assumptions are not shown to hold at these values")
        solved = solve_scenario(system, values, describe_families=False)
        for equilibrium, proof in theorems:
            for point in solved.equilibria:
                if _applies(equilibrium, proof, point, values):
                    _check_against(solved, point, proof)
                    return LongRun(Attractor(equilibrium.label, equilibrium.support, point.point))
    return LongRun(reason="no proof of global stability has its hypotheses shown to hold at these values")


def _applies(equilibrium: Equilibrium, proof: GlobalStability, point: Point, values: Values) -> bool:
    """Whether `point` is proved to exist, is the equilibrium of the theorem, and meets its conditions."""
    if not (point.certified and point.isolated and point.support() == equilibrium.support):
        return False
    known = {**values, **point.exact}
    if equilibrium.form == "explicit":
        # The conditions may have these formulas put in, so they must be defined here and give this point.
        formulas = equilibrium.point.items()
        if not all(_may_be_zero(state - formula, known) for state, formula in formulas):
            return False
    elif not equilibrium.alone:
        # Its label would be a guess among the branches on this support, unless it meets their own equations.
        equations = [*equilibrium.defining, *(x - value for x, value in equilibrium.coordinates.items())]
        if not all(_may_be_zero(put(equation, equilibrium.auxiliaries), known) for equation in equations):
            return False
    return all(_holds(condition, known) for condition in (*equilibrium.regime, *proof.conditions))


def _check_against(solved: ScenarioResult, attractor: Point, proof: GlobalStability) -> None:
    """A global attractor is not unstable, and no other equilibrium lies among the starts that it attracts."""
    rivals = [p for p in solved.equilibria if p is not attractor and set(proof.positive) <= set(p.support())]
    if attractor.stability == "unstable" or any(rival.certified for rival in rivals):
        raise SelfCheckError(
            f"self-check failed: a scenario's equilibria contradict the global stability of {proof.label}."
        )


def _value(expr: sp.Expr, known: Numbers) -> sp.Rational | arb | None:
    """The exact value if that is rational, or else a ball that holds it; None where it is not defined."""
    if not expr.free_symbols <= known.keys():
        return None
    try:
        enclosed = {symbol: _ball(known[symbol]) for symbol in expr.free_symbols}
        ball = values_of([expr], enclosed)[0]
    except (balls.Undecided, ZeroDivisionError):
        return None
    if all(known[symbol].is_Rational for symbol in expr.free_symbols):
        exact = put(expr, known)
        if exact.is_Rational:
            return exact
    return ball


def _ball(number: sp.Expr) -> arb:
    ball = balls.to_ball(number)
    return ball if number.is_Rational else ball * arb(1, RADIUS)


def _may_be_zero(expr: sp.Expr, known: Numbers) -> bool:
    value = _value(expr, known)
    return value.contains(0) if isinstance(value, arb) else value == 0


def _holds(condition: Condition, known: Numbers) -> bool:
    """Whether the condition is proved at these values. Balls compare as true only if that is certain."""
    margin = _value(condition.margin, known)
    if margin is None:
        return False
    if condition.operator == "==":
        return bool(margin == 0)
    if condition.operator == "!=":
        return bool(margin > 0 or margin < 0)
    return bool(margin >= 0 if condition.operator in ("<=", ">=") else margin > 0)
