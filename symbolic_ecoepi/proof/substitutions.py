"""Change variables so that the constraints on a set hold by themselves.

With a, b > 0, the equation a*p = b gives p = b/a; the bound a*p > b gives p = (b + s)/a; and a*p < b gives
p = b/(a*(1 + s)), for a new positive s. After such steps a polynomial's sign can often be read from its
terms, and random positive values are points of the set. A list of such steps is called a chart.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial, reduce
from operator import mul
from typing import NamedTuple, TypeVar

from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    factorization,
    factors,
    odd_factors,
    substitute,
    variables,
)
from symbolic_ecoepi.algebra.ring import Ring

# Each substitution can multiply the number of terms, so a chart stops at a polynomial of this many.
MAX_SIZE = 3000
# Factoring is the slowest part of a step. An inequality with more terms than this is left as it is.
MAX_FACTORED = 120
# The factors of an equation, or of the polynomial whose sign is asked, matter more, and get more room.
MAX_FACTORED_WHEN_NEEDED = 4 * MAX_FACTORED
# The penalty of a move that divides by a pivot which may vanish.
NOT_COVERING = 3
_Result = TypeVar("_Result")


class Row(NamedTuple):
    """A constraint in the variables that a chart has after `depth` moves, with where it comes from.

    `how` is "given"; "cancelled" or "substituted", for a later form of `parent`; or "residue", for what
    the move that absorbs `parent` needs to keep its variable positive.
    """

    poly: Poly
    relation: str
    how: str = "given"
    parent: "Row | None" = None
    depth: int = 0


class Move(NamedTuple):
    """One way to absorb the constraint `source`: replace the generator number `variable` by `value`.

    The value is positive only where `residue` is. A move with a lower `penalty` leaves less to do.
    """

    penalty: int
    source: Row
    variable: int
    value: Ratio
    residue: Poly | None = None


@dataclass
class Chart:
    """Substitutions, in order, that cover a set. A new variable reuses the index of the one it replaces.

    `zero` and `positive` are the constraints that could not be absorbed. Without `covering`, a pivot may
    vanish somewhere on the set: the chart then serves for sampling but not for proofs. `impossible` has one
    constraint that is plainly false, or two that exclude each other, if the chart shows the set to be empty.
    """

    ring: Ring
    moves: list[Move] = field(default_factory=list)
    zero: list[Row] = field(default_factory=list)
    positive: list[Row] = field(default_factory=list)
    covering: bool = True
    impossible: tuple[Row, ...] = ()

    @property
    def substitutions(self) -> list[tuple[int, Ratio]]:
        return [(move.variable, move.value) for move in self.moves]

    @property
    def empty(self) -> bool:
        """Whether the set is proved empty."""
        return self.covering and bool(self.impossible)

    @property
    def left_zero(self) -> list[Poly]:
        return [row.poly for row in self.zero]

    def pull_back(self, row: Row) -> Row:
        """The constraint in the new variables. Raises OverBudget."""
        for depth, move in enumerate(self.moves if self.covering else (), 1):
            row = _substituted(self.ring, row, move, depth)
        return row

    def sign(self, poly: Poly) -> int | None:
        """The sign on the whole set, if the terms show it, or if it is a product of the constraints left."""
        try:
            pulled = self.pull_back(Row(poly, ">")).poly
        except OverBudget:
            return None
        if (sign := self.ring.sign(pulled)) is not None or not self.covering:
            return sign
        if len(pulled) > MAX_FACTORED_WHEN_NEEDED or not (self.zero or self.positive):
            return None
        content, parts = factorization(pulled)
        if any(factor in (equation, -equation) for factor, _ in parts for equation in self.left_zero):
            return 0
        sign, positive = 1 if content > 0 else -1, [row.poly for row in self.positive]
        for factor, count in parts:
            known = self.ring.sign(factor) or (factor in positive) - (-factor in positive)
            if not known:
                return None
            sign *= known**count
        return sign


def clearing_power(ring: Ring, order: int, denominator: Poly) -> int:
    """The power of a denominator that clears it from a polynomial of that degree, and keeps the sign."""
    return order if ring.sign(denominator) == 1 else order + order % 2


def _substituted(ring: Ring, row: Row, move: Move, depth: int) -> Row:
    order = int(row.poly.degrees()[move.variable])
    if order <= 0:
        return row
    result = substitute(row.poly, move.variable, move.value, clearing_power(ring, order, move.value.den))
    if len(result) > MAX_SIZE:
        raise OverBudget("a change of variables grew too large")
    return Row(result, row.relation, "substituted", row, depth)


def _cancelled(ring: Ring, row: Row) -> Row:
    """Without the factors that cannot affect whether it holds."""
    simpler = _vanishing_part(ring, row.poly) if row.relation == "=" else _signed_part(ring, row.poly)
    return row if simpler == row.poly else Row(simpler, row.relation, "cancelled", row, row.depth)


def _signed_part(ring: Ring, poly: Poly) -> Poly:
    """Without squares, and without the factors that are plainly positive."""
    if (plain := ring.sign(poly)) is not None:
        return ring.one * plain
    if len(poly) > MAX_FACTORED:
        return poly
    sign, odd = odd_factors(poly)
    return reduce(mul, (factor for factor in odd if not ring.sign(factor)), ring.one * sign)


def _vanishing_part(ring: Ring, poly: Poly) -> Poly:
    """The product of the distinct factors that may be zero."""
    if ring.sign(poly):
        return ring.one
    if len(poly) > MAX_FACTORED_WHEN_NEEDED:
        return poly
    return reduce(mul, (factor for factor in factors(poly) if not ring.sign(factor)), ring.one)


def _once(function: Callable[[Row], _Result]) -> Callable[[Row], _Result]:
    """Remember results by identity, since most constraints pass through a step unchanged."""
    known: dict[int, tuple[Row, _Result]] = {}

    def remembered(row: Row) -> _Result:
        if id(row) not in known:
            known[id(row)] = row, function(row)
        return known[id(row)][1]

    return remembered


def _distinct(rows: Iterable[Row]) -> list[Row]:
    kept: list[Row] = []
    for row in rows:
        if all(row.poly != other.poly for other in kept):
            kept.append(row)
    return kept


def build_chart(ring: Ring, zero: Sequence[Poly], positive: Sequence[Poly], rank: Sequence[float]) -> Chart:
    """Find a chart of the set on which the polynomials `zero` vanish and those in `positive` are positive.

    The equations are absorbed first, then the inequalities. Among moves with the same penalty, the variable
    is replaced whose `rank`, plus the number of constraints that use it, is lowest.
    """
    chart = Chart(ring)
    equations, bounds = [Row(poly, "=") for poly in zero], [Row(poly, ">") for poly in positive]
    cancelled, moves_for = _once(partial(_cancelled, ring)), _once(partial(_moves, ring))
    used = _once(lambda row: variables(row.poly))
    while True:
        equations = _distinct(cancelled(row) for row in equations if not row.poly.is_zero())
        bounds = [row for row in _distinct(map(cancelled, bounds)) if not row.poly.is_one()]
        if false := [row for row in [*equations, *bounds] if row.poly.is_constant()]:
            chart.impossible = (false[0],)
            return chart
        moves = [m for row in equations for m in moves_for(row)] or [m for r in bounds for m in moves_for(r)]
        if not moves:
            break
        uses = Counter(index for row in [*equations, *bounds] for index in used(row))
        move = min(moves, key=lambda m: (m.penalty, rank[m.variable] + uses[m.variable]))
        chart.covering &= move.penalty < NOT_COVERING
        chart.moves.append(move)
        depth = len(chart.moves)
        try:
            equations = [_substituted(ring, r, move, depth) for r in equations if r is not move.source]
            bounds = [_substituted(ring, r, move, depth) for r in bounds if r is not move.source]
        except OverBudget:
            return chart
        if move.residue is not None:
            bounds.append(Row(move.residue, ">", "residue", move.source, depth))
    chart.zero, chart.positive = equations, bounds
    chart.impossible = _opposed(equations, bounds)
    return chart


def _opposed(equations: Sequence[Row], bounds: Sequence[Row]) -> tuple[Row, ...]:
    """A bound p > 0 with one of -p > 0, p = 0 and -p = 0, if there is such a pair."""
    for bound in bounds:
        opposite = -bound.poly
        for other in [*bounds, *equations]:
            if other.poly == opposite or (other.relation == "=" and other.poly == bound.poly):
                return bound, other
    return ()


def _moves(ring: Ring, row: Row) -> list[Move]:
    """Each way to absorb a constraint pivot*x + rest that is linear in some variable x."""
    degrees = row.poly.degrees()
    solve = _solving if row.relation == "=" else _bounding
    moves = (solve(ring, row, index) for index in sorted(variables(row.poly)) if degrees[index] == 1)
    return [move for move in moves if move is not None]


def _solving(ring: Ring, row: Row, index: int) -> Move | None:
    """The equation gives x = -rest/pivot, which must be positive unless x is real."""
    rest, pivot = coefficients(row.poly, index)
    slope, offset = ring.sign(pivot), ring.sign(rest)
    if slope:
        value = Ratio(-rest * slope, pivot * slope)
        if index in ring.real:
            return Move(0, row, index, value)
        return Move(0 if offset else 1, row, index, value, value.num)
    if index in ring.real:
        return None
    if offset:
        # The pivot cannot vanish, but its sign is only known through the residue.
        return Move(2, row, index, Ratio(rest * offset, -pivot * offset), -pivot * offset)
    return Move(NOT_COVERING, row, index, Ratio(-rest, pivot), -rest * pivot)


def _bounding(ring: Ring, row: Row, index: int) -> Move | None:
    """An upper bound gives x = rest/(-pivot*(1 + s)), and a lower one x = (s - rest)/pivot, with s > 0."""
    if index in ring.real:
        return None
    rest, pivot = coefficients(row.poly, index)
    slope, offset, new = ring.sign(pivot), ring.sign(rest), ring.context.gen(index)
    if slope == -1:
        return Move(0 if offset else 1, row, index, Ratio(rest, -pivot * (1 + new)), rest)
    if offset != -1:
        return None
    if slope == 1:
        return Move(0, row, index, Ratio(new - rest, pivot))
    return Move(2, row, index, Ratio(new - rest, pivot), pivot)
