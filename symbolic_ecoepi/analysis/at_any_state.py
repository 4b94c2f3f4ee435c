"""The vector field at a general state, split into processes."""

from functools import cached_property

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import shapes
from symbolic_ecoepi.algebra.polynomials import Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import Compactor
from symbolic_ecoepi.analysis.at_equilibrium import admissible
from symbolic_ecoepi.analysis.system import System, additive_terms
from symbolic_ecoepi.proof.region import Region


class AtAnyState:
    """`varying` are the generators that depend on the state. The `spare` symbols are positive too."""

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
    def processes(self) -> list[tuple[Ratio, list[Ratio]]]:
        """Each shape, such as x*y/(c + x), with its coefficient in each equation."""
        states, table = self.system.states, dict[str, tuple[Ratio, list[Ratio]]]()
        for row, rate in enumerate(self.system.rates):
            for key, (shape, part) in shapes(
                map(self.ring.ratio, additive_terms(rate, states)), self.varying
            ).items():
                table.setdefault(key, (shape, [self.zero] * len(states)))[1][row] = part
        return list(table.values())

    def sign(self, ratio: Ratio, region: Region | None = None) -> int | None:
        top, bottom = ((region or self.region).sign(part) for part in (ratio.num, ratio.den))
        return None if top is None or bottom is None else top * bottom
