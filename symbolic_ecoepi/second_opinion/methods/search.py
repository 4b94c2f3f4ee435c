"""Find equilibria from many starts on every face.

A face is a row of signs, one for each state: 0 or 1, or also -1 for a state that may be negative.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.second_opinion.methods.calculus import HIGHEST_POWER, ZERO, gain_and_loss, without_powers
from symbolic_ecoepi.second_opinion.methods.field import PositiveStates, WrittenField, same_point
from symbolic_ecoepi.second_opinion.methods.newton import Columns, Ends, rows_of, size_of
from symbolic_ecoepi.second_opinion.methods.places import NO, Precise, Rough, as_typed, mp

# Up to this many faces, all are probed; of more, as many are drawn. Of those that pass, so many are searched.
PROBED, SEARCHED = 512, 48
# The points at which a face is probed, to see whether every state on it has both a gain and a loss.
PROBES = 8
# Starts are spread over this many decades either side of 1, in turn.
DECADES = (0.5, 2, 1, 4, 2, 7)
# The same for the second round of a census, around the ends of the first.
CLOSE = (0.003, 0.03, 0.1, 0.3, 1)
# The starts on a face for each of many parameter sets, for a single set, and for a census.
STARTS, STARTS_FOR_DATA, THOROUGH = 6, 36, 300
# A census is trusted only up to so many unknowns, and with parameters within this factor of 1.
FEW_UNKNOWNS, TAME = 4, 1e4
# A start that stalls with a residual below this may be at a multiple root.
STALLED = 1e-6
# A face with more roots than this may hold a continuum, and they are not all refined.
MOST_ROOTS = 8


@dataclass(frozen=True)
class Candidates:
    """Equilibria in floating point, a row each. `draw` is the row of the parameter values that were given."""

    table: Columns
    draw: np.ndarray
    regular: np.ndarray

    def __len__(self) -> int:
        return len(self.draw)

    def __getitem__(self, rows: Any) -> "Candidates":
        return Candidates(rows_of(self.table, rows), self.draw[rows], self.regular[rows])

    def guess(self, row: int) -> dict[sp.Symbol, Any]:
        return {symbol: as_typed(column[row]) for symbol, column in self.table.items()}


@dataclass(frozen=True)
class Census:
    """The confirmed equilibria with one support. With `complete`, a thorough search left no doubt of more."""

    points: list[Precise]
    complete: bool


def search(field: WrittenField, table: Columns, support: PositiveStates | None, starts: int) -> Candidates:
    """The distinct equilibria with this support, or with any, for each row of parameter values."""
    signs = faces(field, table, support)
    roots = _distinct(field, field.equations.solve(_starts(field, table, signs, starts), field.states), table)
    place, at_rest = Rough(roots.table), np.ones(len(roots), bool)
    for formula in field.equations.formulas:
        at_rest &= place.value(formula) == 0
    return roots[at_rest]


def faces(field: WrittenField, table: Columns, support: PositiveStates | None) -> np.ndarray:
    """The faces to search: those with this support, or else those on which an equilibrium seems possible."""
    random, options = np.random.default_rng(0), list[tuple[int, ...]]()
    for state in field.states:
        if state in field.real:
            options.append((1, -1, 0))
        else:
            options.append((0, 1) if support is None else (int(state in support),))
    if prod(map(len, options)) <= PROBED:
        signs = np.array(list(product(*options)), float)
    else:
        signs = np.column_stack([random.choice(own, PROBED) for own in options]).astype(float)
        if support is None:
            thinned = signs * (random.random(signs.shape) < random.random((PROBED, 1)))
            signs = _fed(field, table, np.vstack([thinned, 0 * signs[:1], 1 + 0 * signs[:1]]))
    if support is None:
        probes = _starts(
            field, rows_of(table, np.arange(PROBES) % size_of(table)), signs, 1 if table else PROBES
        )
        errors = field.equations.imbalance(probes, (PROBES * len(signs),))
        balanced = np.isfinite(errors).all(axis=1)
        signs = signs[balanced.reshape(PROBES, -1).any(axis=0)]
    return signs if len(signs) <= SEARCHED else random.permutation(signs)[:SEARCHED]


def searches_every_face(field: WrittenField) -> bool:
    return prod(3 if state in field.real else 2 for state in field.states) <= SEARCHED


def _fed(field: WrittenField, table: Columns, signs: np.ndarray) -> np.ndarray:
    """Each face with the states added that its own would feed."""
    for _ in field.states:
        starts = _starts(field, rows_of(table, slice(1)), signs, 1)
        errors = field.equations.imbalance(starts, (len(signs),))[:, : len(field.states)]
        signs = np.where((signs == 0) & (errors == np.inf), 1, signs)
    return np.unique(signs, axis=0)


def _starts(field: WrittenField, table: Columns, signs: np.ndarray, starts: int) -> Columns:
    """Random starts: for each row of the table in turn, so many rounds of one on each face."""
    rounds = size_of(table) * starts
    decades = np.repeat(np.resize(DECADES, rounds), len(signs))
    points = np.tile(signs, (rounds, 1))
    points = points * 10 ** (np.random.default_rng(0).uniform(-1, 1, points.shape) * decades[:, None])
    rows = np.repeat(np.arange(size_of(table)), starts * len(signs))
    return rows_of(table, rows) | dict(zip(field.states, points.T, strict=True))


def _distinct(field: WrittenField, ends: Ends, table: Columns) -> Candidates:
    """The ends that have settled, with each point of a draw once."""
    rows = np.flatnonzero(ends.settled)
    draw = rows * size_of(table) // max(len(ends.settled), 1)
    roots = Candidates(rows_of(ends.table, rows), draw, ends.regular[rows])
    points = field.points(roots.table)
    # Four digits tell points apart. The odd offset keeps round values away from where the rounding jumps.
    sizes = np.floor(1e4 * np.log(np.abs(points) + 1e-300) + 0.37)
    keys = np.column_stack([draw, np.sign(points), sizes])
    return roots[np.sort(np.unique(keys, axis=0, return_index=True)[1])]


def census(field: WrittenField, values: Mapping[sp.Symbol, Any], support: PositiveStates) -> Census:
    """All that a thorough search finds with this support, at precise parameter values."""
    if not support:
        origin = {**values, **dict.fromkeys(field.states, mp.zero)}
        point = field.confirm(origin)
        return Census(
            [point] if point else [], not field.closed and bool(point or field.at_rest(origin) == NO)
        )

    table = {symbol: np.array([float(value)]) for symbol, value in values.items()}
    starts = _starts(field, table, faces(field, table, support), THOROUGH)
    ends = field.equations.solve(starts, field.states)
    ends = field.equations.solve(_again(field, ends, _distinct(field, ends, table)), field.states)
    roots, points = _distinct(field, ends, table), list[Precise]()
    explained = len(roots) <= MOST_ROOTS and bool(roots.regular.all())
    for row in range(min(len(roots), MOST_ROOTS)):
        guess = roots.guess(row) | dict(values)
        if (point := field.confirm(guess)) is None:
            explained = explained and field.at_rest(guess) == NO
        elif not any(same_point(field.point(point), field.point(other)) for other in points):
            points.append(point)

    sizes = np.abs(field.points(ends.table))
    moderate = ((sizes == 0) | ((sizes > 1 / TAME) & (sizes < TAME))).all(axis=1)
    stalled = (ends.residual < STALLED) & ~ends.settled & moderate
    defined = all(np.isfinite(Rough(starts).value(rate)).any() for rate in field.written.values())
    return Census(points, explained and defined and not stalled.any() and _is_easy(field, values, support))


def _again(field: WrittenField, ends: Ends, roots: Candidates) -> Columns:
    """The ends, and starts close around them and around each root. A root with a narrow basin lies there."""
    points = field.points(ends.table)
    centres = np.vstack([points, np.repeat(field.points(roots.table)[:MOST_ROOTS], THOROUGH // 3, axis=0)])
    decades = np.resize(CLOSE, len(centres))[:, None]
    starts = np.vstack(
        [points, centres * 10 ** (np.random.default_rng(0).uniform(-1, 1, centres.shape) * decades)]
    )
    parameters = rows_of(ends.table, np.zeros(len(starts), int))
    return parameters | dict(zip(field.states, starts.T, strict=True))


def _is_easy(field: WrittenField, values: Mapping[sp.Symbol, Any], support: PositiveStates) -> bool:
    """Whether a search that finds nothing more can be believed: on a small face of a plain rational field."""
    sizes = [*values.values(), *map(float, field.totals)]
    tame = all(value == 0 or 1 / TAME <= abs(value) <= TAME for value in sizes)
    small = len(support) <= FEW_UNKNOWNS
    return tame and small and not field.doubtful and all(_is_plain(field, r) for r in field.written.values())


def _is_plain(field: WrittenField, rate: sp.Expr) -> bool:
    """Whether no state is in a function, in a root, or in the denominator of a term that can change sign."""
    for node in sp.preorder_traversal(without_powers(rate)):
        if node.is_Add or node.is_Mul or not node.args or not node.has(*field.states):
            continue
        if not (node.is_Pow and node.exp.is_Integer):
            return False
        if gain_and_loss(node.base, field.real)[1] is not ZERO and not 0 < node.exp <= HIGHEST_POWER:
            return False
    return True
