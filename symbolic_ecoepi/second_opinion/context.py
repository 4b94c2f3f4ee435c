"""What the opinions on the claims of one file share, so that nothing is solved or simulated twice."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any

import sympy as sp

from symbolic_ecoepi.claims.language.grammar import Statement
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.second_opinion.methods import simulation
from symbolic_ecoepi.second_opinion.methods.field import Assignment, WrittenField
from symbolic_ecoepi.second_opinion.methods.simulation import SimulatedEnd
from symbolic_ecoepi.second_opinion.methods.trials import Trials


class SharedWork:
    """`assumed` binds every general claim. `hints` are parameter values worth looking around."""

    def __init__(self, model: Model, assumed: Statement, hints: Sequence[Assignment] = ()) -> None:
        self.model, self.assumed, self.hints = model, assumed, hints
        self._trials: dict[Any, Trials] = {}
        self._fates: dict[Any, SimulatedEnd | None] = {}

    @cached_property
    def general(self) -> Trials:
        """A closed population has the totals of the model's first start; without one, any level will do."""
        starts = (start for scenario in self.model.scenarios.values() for start in scenario.starts)
        start = next(starts, dict.fromkeys(self.model.states, sp.S.One))
        return Trials.general(WrittenField(self.model, None, start), self.assumed, self.hints)

    def trials(self, values: Assignment | None, starts: Sequence[Assignment] = ()) -> Trials:
        """For these data, or for all parameters."""
        if values is None:
            return self.general
        start = starts[0] if starts else None
        key = tuple(values.items()), tuple((start or {}).items())
        if key not in self._trials:
            self._trials[key] = Trials.at(self.model, values, start)
        return self._trials[key]

    def fate(
        self, values: Mapping[sp.Symbol, Any], start: Assignment, contradicts: Callable[[SimulatedEnd], bool]
    ) -> SimulatedEnd | None:
        """The end of the solution from `start`, if it is confirmed and it contradicts a result."""
        field, point = self.general.field, tuple(float(start[state]) for state in self.model.states)
        key = tuple(values[parameter] for parameter in self.model.parameters), point
        if key not in self._fates:
            self._fates[key] = simulation.fate(field, values, point)
        if (first := self._fates[key]) is None or not contradicts(first):
            return None
        field = WrittenField(self.model, None, start)
        second = simulation.confirmed(field, values, point, first)
        return second if second and contradicts(second) else None
