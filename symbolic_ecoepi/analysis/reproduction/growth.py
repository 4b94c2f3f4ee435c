"""Thresholds in a population that grows or declines exponentially, and so has no disease-free equilibrium.

Suppose that without the disease the population changes at the rate r per head. Then x e^(-r t) obeys
equations with -r x added, and those do have disease-free equilibria. If the field is homogeneous of degree 1,
as with standard incidence, F and V are constant along the growing solution. A few cases then multiply in
number if the spectral radius of F V^-1 exceeds 1, and as a proportion of the population if that of
F (V + r)^-1 does. Otherwise F and V change as the population does, and there is a threshold only where r = 0.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal, NamedTuple

import sympy as sp

from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.reproduction.hosts import susceptible_states, without_disease
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.syntax.condition import Condition

Measure = Literal["", "proportions", "numbers"]
"""What R0 = 1 is the threshold for. It is empty in a steady population, where the two are the same."""


@dataclass(frozen=True)
class Frame:
    """Equations in which the healthy population is steady, and what their R0 says of the model.

    `growth` has the rate of each population. The R0 is the model's only where `only_if` holds.
    """

    system: System
    measure: Measure = ""
    growth: tuple[sp.Expr, ...] = ()
    only_if: tuple[Condition, ...] = ()


class _Growth(NamedTuple):
    """A population's rate of change per head, and its sign if that is proved."""

    rate: sp.Expr
    sign: int | None


def growth_frames(system: System, infected: Support) -> list[Frame]:
    """The frames that take exponential growth out; none if the healthy do not grow so."""
    doubled = tuple(put(rate, {state: 2 * state for state in system.states}) for rate in system.rates)
    field = AtAnyState(system, extra=doubled)
    try:
        growth = _growth_rates(field, infected)
    except Undefined:
        return []
    rates = tuple(dict.fromkeys(growth.values()))
    if not any(rate != 0 for rate in rates):
        return []
    homogeneous = not any(
        field.ring.ratio(twice - 2 * rate) for twice, rate in zip(doubled, system.rates, strict=True)
    )
    if homogeneous and len(rates) == 1:
        healthy = [state for state in system.states if state not in infected]
        return [
            Frame(_less_growth(system, dict.fromkeys(system.states, rates[0])), "proportions", rates),
            Frame(_less_growth(system, dict.fromkeys(healthy, rates[0])), "numbers", rates),
        ]
    rates = tuple(rate for rate in rates if rate != 0)
    if any(field.sign(field.ring.ratio(rate)) for rate in rates):
        return []
    balances = (field.compact.inequality(field.ring.ratio(rate).num) for rate in rates)
    only_if = tuple(Condition(balance.left, "==", balance.right) for balance in balances)
    return [Frame(_less_growth(system, growth), growth=rates, only_if=only_if)]


def _growth_rates(field: AtAnyState, infected: Support) -> dict[sp.Symbol, sp.Expr]:
    """The rate per head of each healthy population whose total changes in proportion to itself."""
    healthy = without_disease(field.system, infected)
    rates, populations = dict(zip(healthy.states, healthy.rates, strict=True)), {}
    for state in susceptible_states(field.system, infected):
        members = {state}
        while True:
            zero = {other: sp.S.Zero for other in rates if other not in members}
            fed = {other for other in zero if sp.expand(healthy.domain.restrict(rates[other], zero)) != 0}
            if not fed:
                break
            members |= fed
        change = sp.Add(*(healthy.domain.restrict(rates[member], zero) for member in members))
        per_head = change / sp.Add(*members)
        own = AtAnyState(field.system, extra=(per_head,))
        ratio = own.ring.ratio(per_head)
        if not ratio.variables & own.varying:
            populations[frozenset(members)] = _Growth(own.compact.ratio(ratio), own.sign(ratio))
    # A class that can only dwindle, such as the recovered, is no population if there is another.
    lasting = {members: growth for members, growth in populations.items() if growth.sign != -1} or populations
    return {state: growth.rate for members, growth in lasting.items() for state in members}


def _less_growth(system: System, growth: Mapping[sp.Symbol, sp.Expr]) -> System:
    """The equations of x e^(-r t), for each state x that has a rate r in `growth`."""
    losses = [-growth.get(state, sp.S.Zero) * state for state in system.states]
    rates, named = (tuple(map(sp.Add, own, losses)) for own in (system.rates, system.named_rates))
    return replace(system, rates=rates, named_rates=named)
