"""The model's field, and whether a point is at rest in it."""

from collections.abc import Collection, Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.second_opinion.methods.calculus import (
    ZERO,
    ExpressionRows,
    derivative,
    minus,
    plus,
    times,
)
from symbolic_ecoepi.second_opinion.methods.newton import Columns, Residuals
from symbolic_ecoepi.second_opinion.methods.places import NO, UNKNOWN, YES, Place, Precise, mp, precise
from symbolic_ecoepi.second_opinion.methods.totals import conserved_sums

PositiveStates = tuple[sp.Symbol, ...]
Assignment = Mapping[sp.Symbol, sp.Expr]

# A point is approached from these relative distances, to see whether a rate shrinks on the way.
APPROACH = (1e-7, 1e-10)
# A state that is zero is approached as each of these powers of them. With the high one even x^0.001 log(x) is
# seen to shrink. With the low one, 120 digits still resolve a quotient such as (1 - exp(-x))/x.
APPROACH_TO_ZERO = (600, 2)
# A rate that keeps this share of its size from one distance to the next does not tend to zero.
KEPT = 0.99


class WrittenField:
    """The equations, for all parameters or for given `values`. A closed population has the totals of `start`.

    `levels` has total - sum for each conserved sum, under its first state. `doubtful` marks a closed
    population whose level is not clear; its equations are taken as written.
    """

    def __init__(
        self, model: Model, values: Assignment | None = None, start: Assignment | None = None
    ) -> None:
        self.model, self.states, self.real = model, model.states, model.real
        self.written, self.start = dict(model.equations), start
        laws = conserved_sums(self.written, self._generic_sets() if values is None else [precise(values)])
        self.doubtful = laws is None or (bool(laws) and start is None)
        self.totals: list[sp.Expr] = []
        self.levels: dict[sp.Symbol, sp.Expr] = {}
        if laws and start:
            for law in laws:
                total = sum(weight * start[state] for state, weight in law.items())
                self.totals.append(total)
                self.levels[next(iter(law))] = minus(total, plus(*(times(w, s) for s, w in law.items())))
        self.closed = self.doubtful or bool(self.levels)
        self.equations = Residuals([*self.written.values(), *self.levels.values()], self.real)
        # With total - sum added to one rate of each sum, the flow on the level set is the same, and the
        # zero eigenvalue across it becomes -1.
        self.rates = {state: plus(rate, self.levels.get(state, ZERO)) for state, rate in self.written.items()}

    def _generic_sets(self) -> list[dict[sp.Symbol, Any]]:
        rows = np.random.default_rng(0).uniform(0.2, 0.9, (2, len(self.model.parameters)))
        return [dict(zip(self.model.parameters, map(mp.mpf, row), strict=True)) for row in rows]

    def conserves_more(self, values: Mapping[sp.Symbol, Any]) -> bool:
        """Whether these parameters conserve a further sum, as equal rates of birth and death do."""
        laws = conserved_sums(self.written, [{p: values[p] for p in self.model.parameters}])
        return laws is None or len(laws) > len(self.levels)

    @cached_property
    def jacobian(self) -> ExpressionRows:
        return [[derivative(rate, state) for state in self.states] for rate in self.rates.values()]

    def point(self, place: Place) -> list[Any]:
        return [place.values[state] for state in self.states]

    def points(self, table: Columns) -> np.ndarray:
        return np.column_stack([table[state] for state in self.states])

    def support(self, values: Mapping[sp.Symbol, Any]) -> PositiveStates:
        return tuple(state for state in self.states if values[state] != 0 or state in self.real)

    def on(self, support: Collection[sp.Symbol], table: Columns) -> np.ndarray:
        """Which rows have this support."""
        agree = [((table[s] != 0) | (s in self.real)) == (s in support) for s in self.states]
        return np.all(agree, axis=0)

    def confirm(self, guess: Mapping[sp.Symbol, Any]) -> Precise | None:
        """The equilibrium near the guess, with the same support."""
        return self.equations.refine(guess, self.states)

    def at_rest(self, values: Mapping[sp.Symbol, Any]) -> float:
        """Whether a point, right to 13 digits, is an equilibrium. UNKNOWN if the field only tends to zero."""
        place = Precise(values)
        moving = [rate for rate in self.written.values() if place.value(rate) != 0]
        if not moving:
            return YES
        stays = (all(self._stays(rate, values, power) for power in APPROACH_TO_ZERO) for rate in moving)
        return NO if any(stays) else UNKNOWN

    def _stays(self, rate: sp.Expr, values: Mapping[sp.Symbol, Any], power: int) -> bool:
        """Whether the rate fails to shrink on the way to the point. Each state has a speed of its own."""
        sizes = []
        for distance in map(mp.mpf, APPROACH):
            near = dict(values)
            for number, state in enumerate(self.states):
                speed = mp.sqrt(number + 2)
                if values[state]:
                    near[state] *= 1 + speed * distance
                else:
                    near[state] = speed * distance**power
            sizes.append(abs(Precise(near, tidy=False).value(rate)))
        return bool(sizes[1] > KEPT * sizes[0] > 0)


def same_point(one: Iterable[Any], other: Iterable[Any], share: float = 1e-6) -> bool:
    return all(abs(a - b) <= share * (abs(a) + abs(b)) for a, b in zip(one, other, strict=True))
