"""The flat set that a trajectory can never leave: a face, a symmetric diagonal, a level set of a total.

Rounding would push a numerical solution off such a set, and towards an attractor that the true solution
never reaches. So the set is found first, in ball arithmetic, and the solution is kept on it.
"""

import random
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy as sp
from flint import arb

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.evaluate import values_of

ROUNDING = 1e-13
"""The relative error allowed in a sum of a few floats."""
TRIALS = 2
"""An analytic field that is tangent to a flat set at random points of it is tangent everywhere."""
LAST_DIGIT = 1e-15
"""A relative error this small is the rounding of one float, which no correction can remove."""
DEPENDENT = 1e-6
"""Ties whose singular value is below this share of the largest are treated as dependent."""


def reachable_face(system: System, support: Support) -> Support:
    """The smallest invariant face that contains this one.

    Absent states whose rates do not vanish are added, until none is left. Where the field is undefined on the
    way, the answer is the whole orthant.
    """
    while True:
        zero = {state: sp.S.Zero for state in system.states if state not in support}
        try:
            fed = {
                s
                for s, rate in zip(system.states, system.rates, strict=True)
                if s in zero and system.domain.restrict(rate, zero) != 0
            }
        except Undefined:
            return system.states
        if not fed:
            return support
        support = tuple(state for state in system.states if state in fed or state in support)


@dataclass(frozen=True, eq=False)
class Subspace:
    """The points x of a face with `ties` @ x = `levels`. There is a column for each state of the face.

    If the ties are `conserved`, every parallel subspace is invariant too, so an error across it cannot grow.
    """

    ties: np.ndarray
    levels: np.ndarray
    conserved: bool = False

    @staticmethod
    def whole(size: int) -> "Subspace":
        """A face of so many states, without ties."""
        return Subspace(np.zeros((0, size)), np.zeros(0))

    @property
    def is_whole(self) -> bool:
        return not self.ties.any()

    @cached_property
    def chart(self) -> tuple[list[int], np.ndarray]:
        """The states that serve as coordinates, and in columns how all states change with each of them."""
        size = self.ties.shape[1]
        rows = [[arb(entry) * arb(1, ROUNDING) for entry in row] for row in self.ties.tolist()]
        return _null_space(_echelon(rows), size)

    def on_columns(self, columns: Sequence[int]) -> "Subspace":
        """Its part in a smaller face."""
        return Subspace(self.ties[:, list(columns)], self.levels, self.conserved)

    def contains(self, point: np.ndarray) -> bool:
        """Whether the point meets the ties, within rounding."""
        error = np.abs(self.ties @ point - self.levels)
        return bool((error <= ROUNDING * (np.abs(self.ties) @ np.abs(point) + np.abs(self.levels))).all())

    def nearest(self, point: np.ndarray) -> np.ndarray:
        """Its point that needs the least relative change, so that a rare state keeps its accuracy."""
        weighted = self.ties * np.abs(point)
        sizes = np.abs(weighted).max(axis=1, initial=1e-300)
        error = (self.ties @ point - self.levels) / sizes
        if (np.abs(error) <= LAST_DIGIT).all() or not np.isfinite(error).all():
            return point
        # Ties that differ only in very rare states would magnify rounding, so they count as one.
        change = np.linalg.lstsq(weighted / sizes[:, None], error, rcond=DEPENDENT)[0]
        return np.asarray(point - change * np.abs(point))


def invariant_subspace(system: System, values: Values, support: Support, start: Values) -> Subspace:
    """The smallest invariant affine subspace through `start`, in the invariant face `support`.

    Its directions are spanned by the field at the start, then at random points of what is spanned so far,
    until nothing is added. It is a single point if the start is an equilibrium. Where the field has no
    value it is the whole face. A field with corners may yet leave it: see `Flow.strays`.
    """
    rates = [system.rates[system.states.index(state)] for state in support]
    signed = [state not in system.real for state in support]
    size, shuffle = len(support), random.Random(0)
    with balls.precise():
        known = {symbol: balls.to_ball(value) for symbol, value in {**values, **start}.items()}

        def widened(directions: dict[int, list[arb]], point: list[arb]) -> dict[int, list[arb]]:
            velocity = values_of(rates, known | dict(zip(support, point, strict=True)))
            return _echelon([*directions.values(), velocity])

        point, directions, tangent = [known[state] for state in support], dict[int, list[arb]](), 0
        try:
            while len(directions) < size and tangent < TRIALS:
                wider = widened(directions, point)
                tangent = tangent + 1 if len(wider) == len(directions) else 0
                directions = wider
                point = _wandered(point, list(directions.values()), signed, shuffle)
        except (balls.Undecided, ArithmeticError, ValueError):
            return Subspace.whole(size)
        conserved = False
        with suppress(balls.Undecided, ArithmeticError, ValueError):
            beside = [
                x * shuffle.uniform(0.5, 1) if not x.contains(0) else arb(shuffle.random()) for x in point
            ]
            conserved = len(widened(directions, beside)) == len(directions)
        ties = _null_space(directions, size)[1].T
    return Subspace(ties, ties @ np.array([float(start[state]) for state in support]), conserved)


def _wandered(
    point: list[arb], directions: list[list[arb]], signed: list[bool], shuffle: random.Random
) -> list[arb]:
    """The point after a random step along each direction. No signed state turns negative."""
    for direction in directions:
        moving = [k for k, entry in enumerate(direction) if not entry.contains(0)]
        room = [abs(float(point[k] / direction[k])) for k in moving if not point[k].contains(0)]
        step = shuffle.uniform(0.1, 0.5) * min(room, default=1.0)
        for length in (step, -step):
            moved = [x + length * entry for x, entry in zip(point, direction, strict=True)]
            if not any(signed[k] and moved[k] < 0 for k in moving):
                point = moved
                break
    return point


def _echelon(rows: list[list[arb]]) -> dict[int, list[arb]]:
    """The reduced row echelon form, by the column of each leading 1. A ball that holds zero is zero."""
    found: dict[int, list[arb]] = {}
    for row in rows:
        for column, other in found.items():
            row = _cleared(row, column, other)
        lead = next((k for k, entry in enumerate(row) if not entry.contains(0)), None)
        if lead is not None:
            row = [arb(0) if entry.contains(0) else entry / row[lead] for entry in row]
            found = {column: _cleared(other, lead, row) for column, other in found.items()} | {lead: row}
    return found


def _cleared(row: list[arb], column: int, other: list[arb]) -> list[arb]:
    """`row` less the multiple of `other`, which has a 1 in this column, that makes its own entry zero."""
    differences = (a - row[column] * b for a, b in zip(row, other, strict=True))
    return [arb(0) if entry.contains(0) else entry for entry in differences]


def _null_space(echelon: dict[int, list[arb]], size: int) -> tuple[list[int], np.ndarray]:
    """The free columns, and a matrix with the null vector of each as a column."""
    free = [k for k in range(size) if k not in echelon]
    vectors = np.eye(size)[:, free]
    for lead, row in echelon.items():
        vectors[lead] = [-float(row[k]) for k in free]
    return free, vectors
