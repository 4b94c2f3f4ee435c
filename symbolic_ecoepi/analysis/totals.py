"""Make the equilibria of a closed population isolated, by fixing its conserved totals.

Adding T - L to the rate of one state in a conserved sum L gives L' = T - L. The equilibria are then those
with L = T, the flow there is unchanged, and the zero eigenvalue that belonged to L becomes -1.
"""

from dataclasses import replace

import sympy as sp

from symbolic_ecoepi.analysis.positivity import conservation_laws
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System, put

Totals = tuple[tuple[sp.Expr, sp.Expr], ...]
"""Conserved sums, each with its value."""


def with_totals(system: System, start: Values | None) -> tuple[System, Totals]:
    """Each conserved sum whose weights are numbers is held at its value at `start`."""
    if not start:
        return system, ()
    totals = tuple(
        (law, put(law, start)) for law in conservation_laws(system) if not law.has(*system.parameters)
    )
    pulls = [sp.S.Zero] * len(system.states)
    for law, total in totals:
        # No later law has a share in this state, so the totals relax one after another.
        first = next(state for state in system.states if law.has(state))
        pulls[system.states.index(first)] += (total - law) / law.coeff(first)
    rates, named = (tuple(map(sp.Add, own, pulls)) for own in (system.rates, system.named_rates))
    return replace(system, rates=rates, named_rates=named), totals
