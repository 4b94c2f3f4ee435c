"""Isolate all roots of n equations in n unknowns, with a proof that there are no others.

The whole domain, out to zero and infinity, is one box in logarithmic coordinates u. Three steps are repeated.

- Balance. At a root the gains equal the losses. Each is a monomial times an interval, so some linear form
  in u lies in a known interval. These forms and their combinations shrink the box, or empty it.
- Krawczyk's test. With c the middle of a box X, J a bound on the Jacobian over X, and any matrix Y, every
  root in X lies in K = c - Y f(c) + (I - Y J)(X - c). If K is in the interior of X, X holds exactly one.
- Bisection.

A multiple root, a continuum, or a root at the edge of the equations' domain never passes the test, so the
boxes around it are handed back as unresolved.
"""

from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import product
from math import copysign, inf, isfinite

import numpy as np
import sympy as sp
from flint import arb, ctx

from symbolic_ecoepi.numeric.roots import intervals
from symbolic_ecoepi.numeric.roots.balances import Terms
from symbolic_ecoepi.numeric.roots.enclosures import (
    Arithmetic,
    Charts,
    CompiledTerms,
    IntervalBox,
    LinearForm,
    Mode,
    MonomialBound,
    Outside,
)
from symbolic_ecoepi.numeric.roots.intervals import ONE, WHOLE, ZERO, FloatInterval, add, multiply, subtract

# In operations on enclosures, of which some 300,000 take a second. Textbook models need a tenth of this.
BUDGET_PER_UNKNOWN = 25_000
LARGEST_BUDGET = 100_000
# Each real unknown has three charts, so more of them would use up the budget before the work began.
MOST_REAL_UNKNOWNS = 4
# A box is narrow when no unknown varies by more than a factor e. Derivatives are of no use on wider ones.
NARROW = 1.0
# Floats cannot separate roots that are closer than this, so such a box is not cut again.
FINEST = 1e-9
# Krawczyk's box is widened by at least this, which is well above the rounding in a logarithm.
LEAST_MARGIN = 1e-11
# Krawczyk's operator converges quadratically once it contracts at all, so a few rounds tell.
TEST_ROUNDS = 4
# An isolating box is contracted, in at most so many rounds, to a width at which Newton's method takes over.
TIGHTENING_ROUNDS, TIGHT = 8, 1e-4
# Integers are turned into floats, and the product of two below this does not overflow.
LARGEST_MULTIPLIER = 1e150
# Cuts are off centre, since models like to have roots at round numbers.
CUT = 0.4871
# Data lie within about this many e-foldings of 1. Further out, a side counts as shorter than it is.
USUAL_REACH = 10.0
# The stretch around zero overlaps the two logarithmic charts, which begin at exp(0.2) = 1.22.
REAL_SIDES: dict[int, FloatInterval] = {0: (-1.25, 1.25), 1: (0.2, inf), -1: (0.2, inf)}


@dataclass(frozen=True)
class Cell:
    """A box, with the charts that turn its coordinates into values of the unknowns."""

    box: IntervalBox
    charts: Charts

    def middle(self) -> list[arb]:
        """The values of the unknowns at a point near the middle of the box."""
        places = zip(map(_cut_point, self.box), self.charts, strict=True)
        return [(sign * arb(u).exp()).mid() if sign else arb(u) for u, sign in places]

    def holds(self, point: Sequence[arb]) -> bool:
        """Whether it certainly holds all of these balls."""
        for value, (low, high), sign in zip(point, self.box, self.charts, strict=True):
            if not low < ((sign * value).log() if sign else value) < high:
                return False
        return True


@dataclass(frozen=True)
class Isolation:
    """Every root lies in one of these cells.

    Each pair in `isolated` is a cell with exactly one root, and a small cell around that root. Two pairs may
    have the same root. Nothing is known about those in `unresolved`.
    """

    isolated: list[tuple[Cell, Cell]]
    unresolved: list[Cell]


def isolate_roots(
    equations: Sequence[Terms], unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol]
) -> Isolation:
    """Put each root into a cell of its own, as far as the budget allows. Each equation is a sum of terms.

    The unknowns are positive, apart from those in `real`.
    """
    if sum(unknown in real for unknown in unknowns) > MOST_REAL_UNKNOWNS:
        charts = tuple(0 if unknown in real else 1 for unknown in unknowns)
        return Isolation([], [Cell((WHOLE,) * len(unknowns), charts)])
    options = [REAL_SIDES.items() if unknown in real else [(1, WHOLE)] for unknown in unknowns]
    cells = [
        Cell(tuple(side for _, side in choice), tuple(chart for chart, _ in choice))
        for choice in product(*options)
    ]
    # A few more bits than a float has.
    with ctx.workprec(64):
        return _Isolator(CompiledTerms(equations, unknowns, real)).run(cells)


class _Isolator:
    """The search through boxes. It counts its `work` in operations, so every machine stops at one place."""

    def __init__(self, formulas: CompiledTerms) -> None:
        self.formulas = formulas
        self.work = 0
        self.isolated: list[tuple[Cell, Cell]] = []

    def run(self, cells: list[Cell]) -> Isolation:
        """Narrow each cell, and halve it if that gains little, until none is left or the budget is spent."""
        # Breadth first, so that one hopeless corner does not keep the budget from the roots elsewhere.
        waiting, unresolved = deque(cells), []
        budget = min(LARGEST_BUDGET, BUDGET_PER_UNKNOWN * len(cells[0].box))
        while waiting and self.work < budget:
            cell = waiting.popleft()
            box = self._narrowed(cell.box, cell.charts)
            if box is None:
                continue
            if max(map(_length, box)) < max(map(_length, cell.box)) / 2:
                waiting.append(Cell(box, cell.charts))
            elif _width(box) < FINEST or max(map(_length, box)) < FINEST**2:
                unresolved.append(Cell(box, cell.charts))
            else:
                waiting += [Cell(half, cell.charts) for half in _halves(box)]
        return Isolation(self.isolated, [*unresolved, *waiting])

    def _terms(
        self, box: IntervalBox, charts: Charts, mode: Mode, known: Sequence[LinearForm] = ()
    ) -> tuple[Arithmetic, list[list[MonomialBound]]]:
        """Bound every term of every equation over the box, and count the work."""
        self.work += self.formulas.cost * (1 + len(box) if mode == "slopes" or known else 1) + 10 * len(box)
        arithmetic = Arithmetic(box, charts, self.formulas.unit, mode, known)
        return arithmetic, self.formulas.run(arithmetic)

    def _narrowed(self, box: IntervalBox, charts: Charts) -> IntervalBox | None:
        """A box with all the roots of this one that are not yet isolated; None if there are none."""
        try:
            box, forms = _balanced(*self._terms(box, charts, "values"))
            in_corner = sum(high - low == inf for low, high in box) > 1
            if in_corner or (self.formulas.has_functions and _width(box) > NARROW):
                box, _ = _balanced(*self._terms(box, charts, "ends", forms if in_corner else ()))
        except Outside:
            return None
        return box if _width(box) > NARROW else self._after_krawczyk(box, charts)

    def _after_krawczyk(self, box: IntervalBox, charts: Charts) -> IntervalBox | None:
        """The box as Krawczyk's test narrows it. None if it has no root, or only one, which is recorded."""
        trial = _widened(box)
        for _ in range(TEST_ROUNDS):
            image = self._krawczyk(trial, charts)
            if image is None:
                break
            if all(
                outer[0] < low and high < outer[1] for (low, high), outer in zip(image, trial, strict=True)
            ):
                self.isolated.append((Cell(trial, charts), Cell(self._tightened(image, charts), charts)))
                return None
            if (common := _intersection(box, image)) is None:
                return None
            box = common
            if _width(image) > max(_width(trial) / 2, 10 * FINEST):
                break
            trial = _widened(image)
        return box

    def _tightened(self, box: IntervalBox, charts: Charts) -> IntervalBox:
        """Contract a box around its one root, until it is small enough for Newton's method."""
        for _ in range(TIGHTENING_ROUNDS):
            if _width(box) < TIGHT or (image := self._krawczyk(box, charts)) is None:
                break
            box = _intersection(box, image) or box
        return box

    def _krawczyk(self, box: IntervalBox, charts: Charts) -> IntervalBox | None:
        """Krawczyk's box K, or None if the equations are not shown to be smooth on this one."""
        middle = tuple(((low + high) / 2,) * 2 for low, high in box)
        try:
            wide, over_box = self._terms(box, charts, "slopes")
            thin, at_middle = self._terms(middle, charts, "values")
            rows = [_linearised(wide, a, thin, b) for a, b in zip(over_box, at_middle, strict=True)]
        except Outside:
            return None
        residuals = [residual for residual, _ in rows]
        jacobian = [slopes for _, slopes in rows if slopes]
        if len(jacobian) != len(box) or (inverse := _rough_inverse(jacobian)) is None:
            return None
        offsets = list(map(subtract, box, middle))
        image = []
        for k, weights in enumerate(inverse):
            side = subtract(middle[k], _dot(weights, residuals))
            for j, offset in enumerate(offsets):
                entry = subtract(ONE if j == k else ZERO, _dot(weights, [row[j] for row in jacobian]))
                side = add(side, multiply(entry, offset))
            image.append(side)
        return tuple(image)


def _is_gain(term: MonomialBound) -> bool:
    """Whether the term's range leans to the positive side."""
    return term.factor[1] > -term.factor[0]


def _sides(
    arithmetic: Arithmetic, terms: list[MonomialBound], is_gain: list[bool]
) -> tuple[MonomialBound, MonomialBound]:
    """The gains and the losses. Their difference is the sum of the terms, however these are shared out."""
    gains = [term for term, gain in zip(terms, is_gain, strict=True) if gain]
    losses = [term.negated() for term, gain in zip(terms, is_gain, strict=True) if not gain]
    return arithmetic.sum(*gains), arithmetic.sum(*losses)


def _linearised(
    wide: Arithmetic, over_box: list[MonomialBound], thin: Arithmetic, at_middle: list[MonomialBound]
) -> tuple[FloatInterval, tuple[FloatInterval, ...] | None]:
    """Linearise one equation for Krawczyk's test: a value in the middle, and slopes over the box.

    The function used has the equation's roots. It is log(gains) - log(losses) where both are positive, and
    otherwise the sum of the terms over its dominant monomial.
    """
    is_gain = list(map(_is_gain, over_box))
    gains, losses = _sides(wide, over_box, is_gain)
    if gains.factor[0] > 0 and losses.factor[0] > 0:
        slopes = wide.sum(wide.log(gains), wide.log(losses).negated()).slopes
        gains, losses = _sides(thin, at_middle, is_gain)
        return subtract(thin.log(gains).factor, thin.log(losses).factor), slopes
    total = wide.sum(*over_box)
    return thin.over(thin.sum(*at_middle), total.powers).factor, total.slopes


def _balanced(
    arithmetic: Arithmetic, equations: list[list[MonomialBound]]
) -> tuple[IntervalBox, list[LinearForm]]:
    """The part of the box in which gains can equal losses, and the forms that hold at each root there.

    Raises Outside if there is no such part.
    """
    forms: list[LinearForm] = []
    for terms in equations:
        gains, losses = _sides(arithmetic, terms, list(map(_is_gain, terms)))
        if not intervals.holds_zero(arithmetic.sum(*terms).factor):
            raise Outside
        if gains.factor[0] <= 0 and losses.factor[0] <= 0:
            continue
        # One side is positive, so at a root both are.
        if gains.factor[1] <= 0 or losses.factor[1] <= 0:
            raise Outside
        powers = tuple(p - q for p, q in zip(gains.powers, losses.powers, strict=True))
        forms.append((powers, subtract(intervals.log(losses.factor), intervals.log(gains.factor))))
    box = list(arithmetic.box)
    for powers, value in _with_eliminations(forms):
        exponents = arithmetic.exponents(powers)
        for k in (k for k, power in enumerate(powers) if power):
            others = _dot([*exponents[:k], ZERO, *exponents[k + 1 :]], box)
            side = intervals.intersection(box[k], intervals.divide(subtract(value, others), exponents[k]))
            if side is None:
                raise Outside
            box[k] = side
    return tuple(box), forms


def _with_eliminations(forms: list[LinearForm]) -> list[LinearForm]:
    """The forms, and those met in Gaussian elimination, which decide a corner where two monomials vanish."""
    found, remaining = list(forms), list(forms)
    while remaining:
        pivot, pivot_value = remaining.pop(0)
        column = next((k for k, power in enumerate(pivot) if power), None)
        for row, (powers, value) in enumerate(remaining):
            if column is None or not powers[column]:
                continue
            # In whole numbers, so that the column cancels exactly.
            mine, theirs = pivot[column], powers[column]
            combined = tuple(mine * p - theirs * q for p, q in zip(powers, pivot, strict=True))
            if max(map(abs, (mine, theirs, *combined))) < LARGEST_MULTIPLIER:
                scaled = multiply(intervals.of_quotient(mine, 1), value)
                bound = subtract(scaled, multiply(intervals.of_quotient(theirs, 1), pivot_value))
                remaining[row] = combined, bound
                found.append(remaining[row])
    return found


def _dot(weights: Sequence[FloatInterval], values: Sequence[FloatInterval]) -> FloatInterval:
    total = ZERO
    for weight, value in zip(weights, values, strict=True):
        total = add(total, multiply(weight, value))
    return total


def _rough_inverse(matrix: Sequence[Sequence[FloatInterval]]) -> list[list[FloatInterval]] | None:
    """Invert the middle of an interval matrix, in floats. Errors in it cost tightness only."""
    middles = [[(low + high) / 2 for low, high in row] for row in matrix]
    if not all(isfinite(entry) for row in middles for entry in row):
        return None
    try:
        inverse = np.linalg.inv(middles)
    except np.linalg.LinAlgError:
        return None
    return [[(y, y) for y in row] for row in inverse.tolist()] if np.isfinite(inverse).all() else None


def _intersection(first: IntervalBox, second: IntervalBox) -> IntervalBox | None:
    sides = tuple(side for side in map(intervals.intersection, first, second) if side)
    return sides if len(sides) == len(first) else None


def _width(box: IntervalBox) -> float:
    return max(high - low for low, high in box)


def _widened(box: IntervalBox) -> IntervalBox:
    """With room to spare, so that a root on the edge is in the interior."""
    least = LEAST_MARGIN + _width(box) / 1000
    margins = [least + (high - low) / 10 for low, high in box]
    return tuple((low - margin, high + margin) for (low, high), margin in zip(box, margins, strict=True))


def _length(side: FloatInterval) -> float:
    """Its length once the whole line is squeezed into (-1, 1), so that endless sides can be compared."""
    low, high = side
    return _squeezed(high) - _squeezed(low)


def _squeezed(u: float) -> float:
    return u / (USUAL_REACH + abs(u)) if isfinite(u) else copysign(1.0, u)


def _cut_point(side: FloatInterval) -> float:
    """Near the middle. An endless side is cut at about twice the distance of its end from zero."""
    low, high = side
    if side == WHOLE:
        return CUT
    if low == -inf:
        return min(high - 1 - abs(high), CUT)
    if high == inf:
        return max(low + 1 + abs(low), CUT)
    return min(high, max(low, (1 - CUT) * low + CUT * high))


def _halves(box: IntervalBox) -> list[IntervalBox]:
    """The box cut in two across its longest side."""
    k = max(range(len(box)), key=lambda k: _length(box[k]))
    (low, high), cut = box[k], _cut_point(box[k])
    return [(*box[:k], side, *box[k + 1 :]) for side in ((low, cut), (cut, high))]
