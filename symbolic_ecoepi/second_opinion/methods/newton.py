"""Solve equations from many starts at once, and refine one solution to 120 digits.

An equation gain - loss = 0 is solved as log(gain/loss) = 0, for the logarithms of the unknowns. No scale
matters then, and an unknown keeps its sign, or stays zero. A start that is drawn to the boundary or to
infinity never settles, because its steps do not shrink.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.second_opinion.methods.calculus import gain_and_loss, without_powers
from symbolic_ecoepi.second_opinion.methods.places import Precise, Rough, mp

Columns = dict[sp.Symbol, np.ndarray]
"""A column of values for each symbol. A row is one case."""

# Enough steps for a double root, whose error only halves; a start is dropped after so many without progress.
STEPS, PATIENCE = 50, 5
# No step changes an unknown by more than the factor e^3.
LONGEST_STEP = 3.0
# A start has settled once its residual and its step are below these.
SETTLED_RESIDUAL, SETTLED_STEP = 1e-11, 1e-5
# A root is regular if no singular value is below this. A double root has about SETTLED_STEP.
REGULAR = 1e-4
# Refining gains about 12 digits a step. It may move an unknown by this share, lest it leave for the boundary.
REFINEMENTS, DRIFT = 20, 1e-3
# The damping is this share of the squared residual, so it fades near a root; the floor keeps a step finite.
DAMPING, DAMPING_FLOOR = 0.01, 1e-14
# A step makes progress if it brings the residual below this share of the best so far.
PROGRESS = 0.95
# The relative steps of differences: near the root of a float's precision, and far above that of mpmath.
ROUGH_SHIFT, PRECISE_SHIFT = 1e-7, "1e-30"
# A direction whose singular value is below this share of the largest runs along a continuum.
FLAT = 1e-9
# A step below this changes nothing in 120 digits but their rounding errors.
CONVERGED = 1e-112
# Denominators up to this cover the multiple roots that simple data give.
SIMPLE = 1000


def rows_of(table: Mapping[sp.Symbol, np.ndarray], rows: Any) -> Columns:
    return {symbol: column[rows] for symbol, column in table.items()}


def size_of(table: Columns) -> int:
    """The number of rows. A model without parameters has one set of values: the empty one."""
    return len(next(iter(table.values()))) if table else 1


@dataclass(frozen=True)
class Ends:
    """Where each start ended, with the size of its residual there."""

    table: Columns
    residual: np.ndarray
    settled: np.ndarray
    regular: np.ndarray


class Residuals:
    """Formulas that are to vanish. Symbols in `real` may be negative."""

    def __init__(self, formulas: Sequence[sp.Expr], real: frozenset[sp.Symbol]) -> None:
        self.formulas = formulas
        self.sides = [gain_and_loss(without_powers(formula), real) for formula in formulas]

    def imbalance(self, table: Columns, shape: tuple[int, ...]) -> np.ndarray:
        """log(gain/loss), with the equations along a last axis. It is infinite if one side alone is zero."""
        place, ratios = Rough(table, tidy=False), np.empty((*shape, len(self.sides)))
        for k, sides in enumerate(self.sides):
            gain, loss = map(place.value, sides)
            ratios[..., k] = np.where((gain == 0) & (loss == 0), 0.0, np.log(gain / loss))
        return ratios

    def solve(self, starts: Columns, unknowns: Sequence[sp.Symbol]) -> Ends:
        """Iterate from every start at once, moving the `unknowns`.

        The method is that of Levenberg and Marquardt, which also serves for too many equations or too few.
        """
        points = np.column_stack([starts[unknown] for unknown in unknowns])
        count, size = points.shape
        residual, best, idle = np.full(count, np.inf), np.full(count, np.inf), np.zeros(count)
        settled, regular, active = np.zeros(count, bool), np.zeros(count, bool), np.arange(count)
        for _ in range(STEPS):
            errors, slopes = self._linearised(rows_of(starts, active), unknowns, points[active])
            usable = np.isfinite(slopes).all(axis=(1, 2))
            active, errors, slopes = active[usable], errors[usable], slopes[usable]
            residual[active] = norm = np.linalg.norm(errors, axis=1)
            # An unknown that is zero has no slope, and must not make the system look singular.
            normal = slopes @ slopes.transpose(0, 2, 1) + np.eye(size) * (points[active] == 0)[:, None]
            damping = DAMPING * np.minimum(norm, 1) ** 2 + DAMPING_FLOOR * (
                1 + np.trace(normal, axis1=1, axis2=2)
            )
            damped = normal + damping[:, None, None] * np.eye(size)
            step = -np.linalg.solve(damped, slopes @ errors[..., None])[..., 0]
            length = np.abs(step).max(axis=1)
            points[active] *= np.exp(step / np.maximum(1, length / LONGEST_STEP)[:, None])

            done = (norm < SETTLED_RESIDUAL) & (length < SETTLED_STEP)
            settled[active[done]] = True
            regular[active[done]] = np.linalg.eigvalsh(normal[done])[:, 0] > REGULAR**2
            idle[active] = np.where(norm < PROGRESS * best[active], 0, idle[active] + 1)
            best[active] = np.minimum(best[active], norm)
            active = active[~done & (idle[active] < PATIENCE)]
            if not active.size:
                break
        return Ends(starts | dict(zip(unknowns, points.T, strict=True)), residual, settled, regular)

    def _linearised(
        self, table: Columns, unknowns: Sequence[sp.Symbol], points: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """The imbalances by (start, equation), and forward differences by (start, unknown, equation)."""
        shift, size = ROUGH_SHIFT, len(unknowns)
        factors = 1 + shift * np.eye(size, size + 1, 1)
        shifted = {unknown: factors[k][:, None] * points[:, k] for k, unknown in enumerate(unknowns)}
        errors = self.imbalance(table | shifted, (size + 1, len(points)))
        return errors[0], ((errors[1:] - errors[0]) / shift).transpose(1, 0, 2)

    def refine(self, guess: Mapping[sp.Symbol, Any], unknowns: Sequence[sp.Symbol]) -> Precise | None:
        """A place near the guess at which every formula, as written, is zero; None if none is found.

        Simple fractions are tried too, since Newton's method is slow at a multiple root.
        """
        moving = [unknown for unknown in unknowns if guess[unknown] != 0]
        fractions = {u: Fraction(float(guess[u])).limit_denominator(SIMPLE) for u in moving}
        simple = {u: mp.mpf(value.numerator) / value.denominator for u, value in fractions.items()}

        def accepted(values: Mapping[sp.Symbol, Any]) -> Precise | None:
            place = Precise(values)
            near = all(abs(values[u] / guess[u] - 1) < DRIFT for u in moving)
            return place if near and all(place.value(formula) == 0 for formula in self.formulas) else None

        return accepted(guess) or accepted(self._iterated(guess, moving)) or accepted({**guess, **simple})

    def _iterated(self, guess: Mapping[sp.Symbol, Any], moving: Sequence[sp.Symbol]) -> dict[sp.Symbol, Any]:
        """Newton's method with the first Jacobian throughout. Only the residuals need all their digits."""
        values, shift = dict(guess), mp.mpf(PRECISE_SHIFT)
        errors = self._precise_imbalance(values)
        shifted = [self._precise_imbalance(values | {u: values[u] * (1 + shift)}) for u in moving]
        slopes = np.array([(each - errors) / shift for each in shifted], float).T
        if not moving or not np.isfinite(slopes).all():
            return values
        inverse, last = np.linalg.pinv(slopes, FLAT), np.inf
        for _ in range(REFINEMENTS):
            step = inverse @ errors.astype(float)
            if not CONVERGED < (length := np.abs(step).max()) < min(last / 2, DRIFT):
                break
            values |= {u: values[u] - values[u] * change for u, change in zip(moving, step, strict=True)}
            errors, last = self._precise_imbalance(values), length
        return values

    def _precise_imbalance(self, values: Mapping[sp.Symbol, Any]) -> np.ndarray:
        place = Precise(values, tidy=False)
        pairs = [(place.value(gain), place.value(loss)) for gain, loss in self.sides]
        return np.array([(gain - loss) / ((gain + loss) or 1) for gain, loss in pairs], object)
