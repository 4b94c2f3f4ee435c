"""Reason about the vector field at all positive states at once, not only at an equilibrium."""

from functools import cached_property
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import shapes
from symbolic_ecoepi.algebra.polynomials import Ratio, quotient_sign
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import Compactor
from symbolic_ecoepi.analysis.at_equilibrium import admissible
from symbolic_ecoepi.analysis.system import System, additive_terms
from symbolic_ecoepi.proof.region import Region


class Process(NamedTuple):
    """A function of the states, such as x*y/(c + x), with its coefficient in each equation."""

    shape: Ratio
    coefficients: list[Ratio]


class AtAnyState:
    """A ring that holds the field, and the region of all positive states and admissible parameters.

    The generators begin with the states, in the model's order. `varying` are those that depend on the state.
    `spare` are further positive symbols, such as unknown weights, and `extra` are further expressions that
    the ring must be able to hold.
    """

    def __init__(
        self, system: System, spare: tuple[sp.Symbol, ...] = (), extra: tuple[sp.Expr, ...] = ()
    ) -> None:
        self.system = system
        expressions = [*system.rates, *extra, *(condition.margin for condition in system.assumptions)]
        self.ring = ring = Ring([*system.states, *system.parameters, *spare], expressions, system.real)
        self.varying = {i for i, generator in enumerate(ring.generators) if generator.has(*system.states)}
        self.region = Region(ring, admissible(system, ring))
        self.compact = Compactor(ring, variables=system.states)
        self.one = Ratio.of(ring.one)
        self.zero = self.one - self.one

    @cached_property
    def processes(self) -> list[Process]:
        """The field as a sum of shapes, each times a vector of coefficients in the parameters."""
        states = self.system.states
        table: dict[str, Process] = {}
        for row, rate in enumerate(self.system.rates):
            terms = map(self.ring.ratio, additive_terms(rate, states))
            for key, like in shapes(terms, self.varying).items():
                process = table.setdefault(key, Process(like.shape, [self.zero] * len(states)))
                process.coefficients[row] = like.coefficient
        return list(table.values())

    def sign(self, ratio: Ratio, region: Region | None = None) -> int | None:
        """The sign at every state, or on `region`, if it is proved for the numerator and the denominator."""
        return quotient_sign(ratio, (region or self.region).sign)
