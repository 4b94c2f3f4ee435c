"""Small rational parameter values with tidy equilibria, in a given qualitative regime.

A seeded random walk changes one parameter at a time, and is judged by the general formulas, which is quick.
What it ends on is then solved afresh, to confirm the regime. Where walks fail, as they do in large models,
the scenario's own values are rounded one at a time, as far as the regime allows.
"""

import math
import random
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from fractions import Fraction

import sympy as sp
from flint import fmpq, fmpq_poly

from symbolic_ecoepi.algebra.hurwitz import charpoly, classify_roots
from symbolic_ecoepi.algebra.polynomials import OverBudget, evaluator
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.results import Equilibrium, Support, Values
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.proof.region import sign_of

STEPS = 700
ATTEMPTS = 25
WORK = 900
"""A walk costs about the number of equilibria times the square of the number of states."""
WRONG, IRRATIONAL = 200.0, 20.0
Regime = Counter[tuple[Support, str]]
_SMALL = {Fraction(p, q) for q in (1, 2, 3, 4, 5) for p in range(1, 13 if q == 1 else 2 * q + 2)}
POOL = sorted(
    _SMALL
    | {Fraction(p, 10) for p in (1, 3)}
    | {Fraction(1, q) for q in (6, 8, 20)}
    | {Fraction(15), Fraction(20)}
)


def regime_of(system: System, result: ScenarioResult) -> Regime:
    """Which isolated equilibria there are, and which of them are stable."""
    return Counter(
        (point.support(system.real), point.stability) for point in result.equilibria if point.isolated
    )


def is_tidy(value: sp.Expr) -> bool:
    return bool(value.is_Rational and abs(value.p) <= 400 and value.q <= 60)


def _untidiness(value: fmpq) -> float:
    return max(0.0, math.log2((abs(int(value.p)) or 1) * int(value.q) ** 2) - 4) ** 1.5


class _Judge:
    """The cost of parameter values: a wrong regime above all, then irrational and long numbers."""

    def __init__(
        self, system: System, equilibria: Sequence[Equilibrium], regime: Regime, loose: bool
    ) -> None:
        self.system, self.regime, self.loose = system, regime, loose
        self.usable = (
            [e for e in equilibria if e.form == "explicit" or e.coefficients] if system.is_rational else []
        )
        names = dict.fromkeys(name for e in self.usable for name in e.auxiliaries)
        self.ring = Ring([*system.parameters, *system.states, *names])
        self._compiled: dict[sp.Expr, tuple[Callable[..., fmpq], ...]] = {}
        self.rows = system.jacobian.tolist()

    def _value(self, expr: sp.Expr, point: list[fmpq]) -> fmpq:
        if expr not in self._compiled:
            ratio = self.ring.ratio(expr)
            self._compiled[expr] = evaluator(ratio.num), evaluator(ratio.den)
        top, bottom = self._compiled[expr]
        return top(*point) / bottom(*point)

    def _points(self, equilibrium: Equilibrium, start: list[fmpq]) -> Iterator[list[fmpq]]:
        roots = [fmpq(0)]
        if equilibrium.coefficients:
            roots = [
                root
                for root, _ in fmpq_poly(
                    [self._value(c, start) for c in equilibrium.coefficients[::-1]]
                ).roots()
            ]
        for root in roots:
            point = list(start)
            for unknown in equilibrium.unknowns:
                point[self.ring.index[unknown]] = root
            for symbol, formula in equilibrium.coordinates.items():
                point[self.ring.index[symbol]] = self._value(formula, point)
            signs = [
                sign_of(point[self.ring.index[s]]) for s in equilibrium.support if s not in self.system.real
            ]
            if min(signs, default=1) == 0:
                raise ZeroDivisionError
            if min(signs, default=1) > 0:
                yield point

    def cost(self, values: Sequence[Fraction]) -> float:
        start = [fmpq(v.numerator, v.denominator) for v in values] + [fmpq(0)] * (
            self.ring.context.nvars() - len(values)
        )
        total, found = sum(map(_untidiness, start)) + 1.5 * (len(values) - len(set(values))), Regime()
        try:
            for equilibrium in self.usable:
                for point in self._points(equilibrium, start):
                    matrix = [[self._value(entry, point) for entry in row] for row in self.rows]
                    found[equilibrium.support, classify_roots(charpoly(matrix), fmpq(1), sign_of)] += 1
                    total += sum(map(_untidiness, point[len(values) :])) + 0.3 * sum(
                        _untidiness(e) for row in matrix for e in row
                    )
        except ZeroDivisionError:
            return math.inf
        explicit = {e.support for e in self.usable if e.form == "explicit"}
        total += sum(
            count * (WRONG if support in explicit else IRRATIONAL)
            for (support, _), count in (self.regime - found).items()
        )
        return total + WRONG * sum(
            count for (_, kind), count in (found - self.regime).items() if kind == "stable" or not self.loose
        )


def _options(centre: sp.Rational, reach: float) -> list[Fraction]:
    """Small numbers within a factor of the scenario's value; round ones if that is itself far from 1."""
    size = abs(Fraction(centre.p, centre.q)) or Fraction(1)
    decade = Fraction(10) ** math.floor(math.log10(size))
    nearby = [v for v in POOL if 1 / reach <= v / size <= reach]
    nearby += [k * decade for k in (Fraction(1, 2), 1, 2, 4, 5, 10)] if len(nearby) < 6 else []
    return [value * (-1 if centre < 0 else 1) for value in sorted(set(nearby))]


def _near(centre: sp.Rational, values: Sequence[Fraction], shuffle: random.Random) -> Fraction:
    size = abs(float(centre)) or 1
    return min(values, key=lambda value: abs(math.log(abs(value) / size) + shuffle.gauss(0, 0.1)))


def _walk(judge: _Judge, centre: Values, shuffle: random.Random, reach: float) -> list[Fraction]:
    options = [_options(centre[parameter], reach) for parameter in judge.system.parameters]
    if not judge.usable:
        return [min(shuffle.choices(values, k=2), key=lambda v: v.denominator) for values in options]
    current = [
        _near(centre[parameter], values, shuffle)
        for parameter, values in zip(judge.system.parameters, options, strict=True)
    ]
    cost = judge.cost(current)
    for step in range(STEPS):
        trial = list(current)
        for k in shuffle.choices(range(len(trial)), k=1 + step % 2):
            trial[k] = shuffle.choice(options[k])
        if (new := judge.cost(trial)) <= cost + 14 * (1 - step / STEPS) ** 2 * shuffle.expovariate(1):
            current, cost = trial, new
    return current


def tidy_values(
    system: System,
    equilibria: Sequence[Equilibrium],
    model: ScenarioResult,
    seed: str,
    taken: Sequence[Values] = (),
) -> ScenarioResult | None:
    """New values in the regime of `model`, solved; None if none were found.

    The same seed gives the same values.
    If `model` lies on a special locus, it is enough to keep its isolated equilibria.
    """
    regime, shuffle = regime_of(system, model), random.Random(seed)
    loose = model.continuum and not any(e.dimension and not e.locus for e in equilibria)
    judge = _Judge(system, equilibria, regime, loose)

    def confirmed(values: Values) -> ScenarioResult | None:
        with suppress(ZeroDivisionError, TypeError, OverBudget):
            if all(put(c.margin, values) > 0 for c in system.assumptions):
                result = solve_scenario(system, values)
                found = regime_of(system, result)
                if loose:
                    return None if regime - found or result.continuum else result
                return result if (found, result.continuum) == (regime, model.continuum) else None
        return None

    for attempt in range(max(1, min(ATTEMPTS, WORK // (2 * len(equilibria) * len(system.states) ** 2 + 1)))):
        drawn = _walk(judge, model.values, shuffle, (4, 2.5, 8, 1.6)[attempt % 4])
        values = {p: sp.Rational(value) for p, value in zip(system.parameters, drawn, strict=True)}
        if values not in taken and (result := confirmed(values)):
            return result
    rounded = _rounded(model, confirmed, shuffle)
    return None if rounded is model or rounded.values in taken else rounded


def _rounded(
    start: ScenarioResult, confirmed: Callable[[Values], ScenarioResult | None], shuffle: random.Random
) -> ScenarioResult:
    """Each parameter in turn takes a small value nearby, if one of two tried keeps the regime."""
    current = start
    for parameter in shuffle.sample(list(start.values), len(start.values)):
        options = _options(start.values[parameter], 1.6)
        for value in dict.fromkeys(
            [shuffle.choice(options), _near(start.values[parameter], options, shuffle)]
        ):
            if result := confirmed({**current.values, parameter: sp.Rational(value)}):
                current = result
                break
    return current
