"""Change variables so that the constraints on a set hold by themselves.

With a, b > 0, the equation a*p = b gives p = b/a; the bound a*p > b gives p = (b + s)/a; and a*p < b gives
p = b/(a*(1 + s)), for a new positive s. After such steps a polynomial's sign can often be read from its
terms, and random positive values are points of the set.
"""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import mul
from typing import TypeVar

from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    distinct,
    factorization,
    factors,
    odd_factors,
    substitute,
    variables,
)
from symbolic_ecoepi.algebra.ring import Ring

MAX_SIZE = 3000
MAX_FACTORED = 120
_Result = TypeVar("_Result")
_Move = tuple[int, Poly, int, Ratio, list[Poly]]


@dataclass
class Chart:
    """Substitutions, in order, that cover a set; a new variable reuses the index of the one it replaces.

    `left_zero` and `left_positive` are the constraints that could not be absorbed. Without `covering`, a
    pivot may vanish somewhere on the set: the chart then serves for sampling but not for proofs.
    """

    ring: Ring
    substitutions: list[tuple[int, Ratio]] = field(default_factory=list)
    left_zero: list[Poly] = field(default_factory=list)
    left_positive: list[Poly] = field(default_factory=list)
    covering: bool = True
    empty: bool = False

    def pull_back(self, poly: Poly) -> Poly:
        """A polynomial in the new variables with the sign of `poly`."""
        for index, value in self.substitutions:
            poly = _pulled(self.ring, poly, index, value)
        return poly

    def sign(self, poly: Poly) -> int | None:
        """The sign on the whole set, if the terms show it."""
        try:
            pulled = self.pull_back(poly) if self.covering else poly
        except OverBudget:
            return None
        if (sign := self.ring.sign(pulled)) is not None or not self.covering:
            return sign
        if len(pulled) > 4 * MAX_FACTORED or not (self.left_zero or self.left_positive):
            return None
        content, found = factorization(pulled)
        if any(factor == e or -factor == e for factor, _ in found for e in self.left_zero):
            return 0
        sign = 1 if content > 0 else -1
        for factor, count in found:
            known = self.ring.sign(factor) or (factor in self.left_positive) - (-factor in self.left_positive)
            if not known:
                return None
            sign *= known**count
        return sign


def _pulled(ring: Ring, poly: Poly, index: int, value: Ratio) -> Poly:
    order = poly.degrees()[index]
    if order <= 0:
        return poly
    # An even power of the denominator keeps the sign, where the denominator's own is not plain.
    result = substitute(poly, index, value, 0 if ring.sign(value.den) == 1 else order + order % 2)
    if len(result) > MAX_SIZE:
        raise OverBudget("a change of variables grew too large")
    return result


def _essential(ring: Ring, poly: Poly) -> Poly:
    """Without the factors that are plainly positive."""
    if ring.sign(poly) is not None:
        return ring.one * ring.sign(poly)
    if len(poly) > MAX_FACTORED:
        return poly
    sign, found = odd_factors(poly)
    return reduce(mul, (f for f in found if not ring.sign(f)), ring.one * sign)


def _once(function: Callable[[Poly], _Result]) -> Callable[[Poly], _Result]:
    """Remembers results by identity, since most constraints pass through a step unchanged."""
    known: dict[int, tuple[Poly, _Result]] = {}

    def remembered(poly: Poly) -> _Result:
        if id(poly) not in known:
            known[id(poly)] = poly, function(poly)
        return known[id(poly)][1]

    return remembered


def _kept(old: Poly, new: Poly) -> Poly:
    return old if old == new else new


def build_chart(ring: Ring, zero: Sequence[Poly], positive: Sequence[Poly], rank: Sequence[float]) -> Chart:
    """Absorb the equations, then the inequalities. Among equals, the variable of lowest rank is replaced."""
    chart, zero, positive = Chart(ring), list(zero), list(positive)
    vanishing = _once(lambda e: reduce(mul, _vanishing(ring, e), ring.one))
    essential = _once(partial(_essential, ring))
    solved, bounded = (_once(partial(_moves, ring, equation=flag)) for flag in (True, False))
    used = _once(variables)
    try:
        while True:
            zero = distinct(_kept(e, vanishing(e)) for e in zero if not e.is_zero())
            positive = [p for p in distinct(_kept(p, essential(p)) for p in positive) if not p.is_one()]
            if any(p.is_constant() for p in [*zero, *positive]):
                chart.empty = chart.covering
                return chart
            moves = [m for e in zero for m in solved(e)] or [m for p in positive for m in bounded(p)]
            if not moves:
                break
            uses = Counter(index for poly in [*zero, *positive] for index in used(poly))
            penalty, source, index, value, residue = min(moves, key=lambda m: (m[0], rank[m[2]] + uses[m[2]]))
            chart.covering &= penalty < 3
            chart.substitutions.append((index, value))
            zero = [_pulled(ring, e, index, value) for e in zero if e is not source]
            positive = [_pulled(ring, p, index, value) for p in positive if p is not source] + residue
    except OverBudget:
        return chart
    chart.left_zero, chart.left_positive = zero, positive
    chart.empty = chart.covering and any(-p in positive or p in zero or -p in zero for p in positive)
    return chart


def _vanishing(ring: Ring, poly: Poly) -> list[Poly]:
    if ring.sign(poly):
        return []
    return [poly] if len(poly) > 4 * MAX_FACTORED else [f for f in factors(poly) if not ring.sign(f)]


def _moves(ring: Ring, poly: Poly, equation: bool) -> list[_Move]:
    """Each way to absorb a constraint: (penalty, constraint, variable, its value, what stays positive)."""
    moves: list[_Move] = []
    degrees = poly.degrees()
    for index in sorted(i for i in variables(poly) if degrees[i] == 1):
        rest, pivot = coefficients(poly, index)
        slope, offset, new = ring.sign(pivot), ring.sign(rest), ring.context.gen(index)
        if index in ring.real:
            if equation and slope:
                moves.append((0, poly, index, Ratio(-rest * slope, pivot * slope), []))
        elif equation and slope:
            moves.append(
                (1 - bool(offset), poly, index, Ratio(-rest * slope, pivot * slope), [-rest * slope])
            )
        elif equation and offset:
            # The pivot cannot vanish, but its sign is only known through the residue.
            moves.append((2, poly, index, Ratio(rest * offset, -pivot * offset), [-pivot * offset]))
        elif equation:
            moves.append((3, poly, index, Ratio(-rest, pivot), [-rest * pivot]))
        elif slope == -1:
            moves.append((1 - bool(offset), poly, index, Ratio(rest, -pivot * (1 + new)), [rest]))
        elif slope == 1 and offset == -1:
            moves.append((0, poly, index, Ratio(new - rest, pivot), []))
        elif offset == -1:
            moves.append((2, poly, index, Ratio(new - rest, pivot), [pivot]))
    return moves
