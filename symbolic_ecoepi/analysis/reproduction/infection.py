"""Recognise the infected states from the structure of the equations.

Infection is a transfer: a flow in two states that one equation loses and others gain in full. Predation
differs, since the predator gains only a part, or the rate saturates in the prey alone.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import log10
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.algebra.linear import reached
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.reproduction.flows import Flux, flows_of, letters
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System

# The two ends of a transfer may be counted in units that differ by a power of this: cells and millions of
# cells. A smaller factor is more likely a predator's efficiency.
UNIT_STEP = 1000


class Transfer(NamedTuple):
    """Individuals leave `donor` for `recipients` on contact with `infective`."""

    donor: sp.Symbol
    infective: set[sp.Symbol]
    recipients: set[sp.Symbol]


def transfers(system: System, flows: Sequence[Flux]) -> Iterator[Transfer]:
    """Each contact process. A state that only counts cases, and acts on nothing, is no recipient."""
    states = set(system.states)
    acting = {symbol for flow in flows for symbol in flow.shape.free_symbols}
    for shape in dict.fromkeys(flow.shape for flow in flows):
        alike = [flow for flow in flows if flow.shape == shape]
        above = alike[0].factors & states
        curved = (factor for factor in sp.Mul.make_args(shape) if factor.is_Add)
        saturating = sp.Mul(sp.denom(shape), *curved).free_symbols & states
        for donor in (state for state in system.states if state in above):
            if len(above) < 2 or saturating == {donor}:
                continue
            gains = [f for f in alike if f.is_gain and f.state != donor and f.state in acting]
            losses = [f for f in alike if not f.is_gain and f.state == donor]
            # Among named parameters, a bare x*y at both ends is only a predator's scaling.
            named = any(letters(f.constant) != 1 for f in gains) or shape.free_symbols - states
            if gains and (named or not system.parameters) and _is_lost(gains, losses):
                yield Transfer(donor, above - {donor}, {flow.state for flow in gains})


def _is_lost(gains: Sequence[Flux], losses: Sequence[Flux]) -> bool:
    """Whether the gains add up to terms of the losses, in the same units or in others."""
    gained = [term for flow in gains for term in flow.terms]
    lost = [-term for flow in losses for term in flow.terms]
    if set(sp.Add.make_args(sp.Add(*gained))) <= set(lost):
        return True
    return set(sp.Add.make_args(sp.Add(*map(_without_unit, gained)))) <= set(map(_without_unit, lost))


def _without_unit(term: sp.Expr) -> sp.Expr:
    """The term divided by the power of UNIT_STEP that is nearest to its number."""
    number = term.as_coeff_Mul()[0]
    size = log10(abs(number.p)) - log10(number.q)
    return term / sp.Integer(UNIT_STEP) ** round(size / log10(UNIT_STEP))


def detect_infected(system: System) -> Support:
    """The recipients of infection, the infective states, and the stages between. It may be empty."""
    flows, states = flows_of(system), system.states
    contacts = list(transfers(system, flows))
    recipients = {state for transfer in contacts for state in transfer.recipients}
    infective = {state for transfer in contacts for state in transfer.infective}
    donors = {transfer.donor for transfer in contacts} - recipients - infective
    links = {
        (flow.state, *sources)
        for flow in flows
        if flow.is_gain and len(sources := flow.shape.free_symbols & set(states)) == 1
    }
    feeds = [[(to, by) in links and not {to, by} & donors for by in states] for to in states]
    if not contacts:
        chosen = _infected_in_prevalences(flows, states, feeds) | _infected_within_total(flows, states)
        return tuple(state for state in states if state in chosen)
    fed_by = [list(column) for column in zip(*feeds, strict=True)]
    upstream = reached(fed_by, [states.index(state) for state in infective])
    downstream = reached(feeds, [states.index(state) for state in recipients])
    return tuple(s for k, s in enumerate(states) if s in recipients or (k in upstream and k in downstream))


def _infected_in_prevalences(
    flows: Sequence[Flux], states: Support, feeds: Sequence[Sequence[bool]]
) -> set[sp.Symbol]:
    """The loops of infection where the healthy are implicit, as 1 - x. State j feeds i if feeds[i][j]."""
    crossed = {(f.state, f.shape) for f in flows if f.shape != f.state and infects_remainder(f, flows)}
    infected = set()
    for block in irreducible_blocks(feeds):
        loop = {states[k] for k in block}
        if any({to, by} <= loop for to, by in crossed):
            infected |= loop
    return infected


def _infected_within_total(flows: Sequence[Flux], states: Support) -> set[sp.Symbol]:
    """The loops of infection where the susceptible are written as a state N, the total, less the others."""
    infected = set()
    for gain in flows:
        # Without a way out of the state, r*x*(1 - x/N) is logistic growth with a capacity that varies.
        is_left = any(f.state == f.shape == gain.state and not f.is_gain for f in flows)
        if not is_left or (total := total_of(gain, flows)) is None:
            continue
        lowers_total = any(f.state == total and f.shape == gain.state and not f.is_gain for f in flows)
        if gain.shape == gain.state and not lowers_total:
            continue
        links = {(f.state, by) for f in flows if f.is_gain and f.state != total for by in f.factors}
        feeds = [[(to, by) in links for by in states] for to in states]
        infective = [states.index(state) for state in gain.factors - {total} if state in states]
        between = set(reached(feeds, [states.index(gain.state)]))
        between &= set(reached([list(column) for column in zip(*feeds, strict=True)], infective))
        infected |= {states[k] for k in between} - {total}
    return infected


def total_of(gain: Flux, flows: Sequence[Flux]) -> sp.Symbol | None:
    """The state N, if a gain of the state x is the first part of b*y*(N - x) or of b*y*(N - x)/N.

    A prey N would lose by meeting y, as in Leslie's model, but a total does not.
    """
    for flow in flows:
        if gain.is_gain and flow.state == gain.state and flow.coefficient == -gain.coefficient:
            total = gain.state * gain.shape / flow.shape
            if not total.is_Symbol or total == gain.state or not gain.factors - {total}:
                continue
            own = (f.factors for f in flows if f.state == total and total in f.factors)
            if not any(factors & (gain.factors - {total}) for factors in own):
                return total
    return None


def infects_remainder(gain: Flux, flows: Sequence[Flux]) -> bool:
    """Whether a gain b*c*y of the state x is the first part of b*y*(c - x)."""
    return gain.is_gain and any(taken == gain.state for taken, _ in remainder_of(gain, flows))


def remainder_of(gain: Flux, flows: Sequence[Flux]) -> Iterator[tuple[sp.Symbol, Flux]]:
    """The losses b*y*x that make a gain b*c*y into b*y*(c - x - ...), each with its state x."""
    whole = sp.numer(gain.constant).free_symbols
    per_head = gain.shape / (total_of(gain, flows) or 1)
    for flow in flows:
        if flow.state == gain.state and not flow.is_gain and (taken := flow.shape / per_head).is_Symbol:
            part = sp.numer(flow.constant).free_symbols
            if part <= whole and (part or not whole or sp.denom(flow.constant).free_symbols):
                yield taken, flow


def external_sources(system: System, infected: Support) -> dict[sp.Symbol, sp.Expr]:
    """What flows into each infected state when there is no infection at all."""
    zero, inflows = dict.fromkeys(infected, sp.S.Zero), {}
    for state in infected:
        with suppress(Undefined):
            inflows[state] = system.domain.restrict(system.rates[system.states.index(state)], zero)
    return {state: inflow for state, inflow in inflows.items() if sp.expand(inflow) != 0}
