"""Recognise infection from the structure of the equations, and split it into new cases and transitions.

Infection is a transfer: a term in two states that one equation loses and others gain in full. Predation
differs, since the predator gains only a part, or the rate saturates in the prey alone.
"""

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.algebra.linear import reached
from symbolic_ecoepi.algebra.polynomials import Ratio, variables
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.field import Field
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms
from symbolic_ecoepi.model.printing import is_negated


def _contained(gain: Ratio, loss: Ratio) -> bool:
    """Whether each term of `gain` is a term of `loss`."""
    return bool(gain) and set(map(str, (gain.num * loss.den).terms())) <= set(
        map(str, (loss.num * gain.den).terms())
    )


def transfers(system: System) -> list[tuple[int, list[int], list[int]]]:
    """For each contact process, by number: the state that loses, the infective states, the recipients."""
    field, found, states = Field(system), [], set(range(len(system.states)))
    for shape, parts in field.processes:
        above = {
            k for i in variables(shape.num) for k in states if field.ring.generators[i].has(system.states[k])
        }
        below = variables(shape.den) & states
        for donor in (k for k in sorted(above) if parts[k] and len(above) > 1 and below != {k}):
            recipients = [
                k for k, part in enumerate(parts) if k != donor and part and field.ring.ratio_sign(part) != -1
            ]
            gain = sum((parts[k] for k in recipients), field.zero)
            named = gain.variables or shape.variables - field.varying or not system.parameters
            # With a factor such as 1 - p the signs do not tell who loses; take p to be small.
            if (
                named
                and _contained(gain, -parts[donor])
                and min(gain.num.terms(), key=lambda t: sum(t[0]))[1] > 0
            ):
                found.append((donor, sorted(above - {donor}), recipients))
    return found


def detect_infected(system: System) -> Support:
    """The recipients of infection, the infective states, and the stages between. It may be empty."""
    found = transfers(system)
    recipients = {k for _, _, gaining in found for k in gaining}
    infective = {k for _, infecting, _ in found for k in infecting}
    feeds = [[_feeds(rate, state, system) for state in system.states] for rate in system.rates]
    donors = {donor for donor, _, _ in found} - recipients - infective
    feeds = [
        [fed and i not in donors and j not in donors for j, fed in enumerate(row)]
        for i, row in enumerate(feeds)
    ]
    upstream = reached([list(column) for column in zip(*feeds, strict=True)], sorted(infective))
    downstream = set(reached(feeds, sorted(recipients)))
    chosen = recipients | (downstream & set(upstream))
    if not found:
        # In a model of prevalences the healthy are implicit, as 1 - x.
        crossed = [
            [i != j and _infects_remainder(system, i, j) for j in range(len(feeds))]
            for i in range(len(feeds))
        ]
        loops = irreducible_blocks(feeds)
        chosen = {k for loop in loops if any(crossed[i][j] for i in loop for j in loop) for k in loop}
    return tuple(state for k, state in enumerate(system.states) if k in chosen)


def _signed_terms(rate: sp.Expr, system: System) -> tuple[sp.Expr, ...]:
    return additive_terms(rate, (*system.states, *system.parameters))


def _feeds(rate: sp.Expr, state: sp.Symbol, system: System) -> bool:
    """Whether the rate has a gain that depends on this state alone."""
    return any(
        not is_negated(t) and t.free_symbols & set(system.states) == {state}
        for t in _signed_terms(rate, system)
    )


def _infects_remainder(system: System, row: int, column: int) -> bool:
    """Whether the equation has a term b y (c - x), with x its own state and y the other."""
    own, other = system.states[row], system.states[column]
    for product in system.rates[row].atoms(sp.Mul):
        brackets = [f.as_independent(*system.states, as_Add=True) for f in product.args if f.is_Add]
        if other in product.args and any(
            whole != 0 and is_negated(rest.coeff(own)) for whole, rest in brackets
        ):
            return not is_negated(product)
    return False


def external_sources(system: System, infected: Support) -> dict[sp.Symbol, sp.Expr]:
    """What flows into each infected state when there is no infection at all."""
    zero, found = dict.fromkeys(infected, sp.S.Zero), {}
    for state in infected:
        with suppress(Undefined):
            found[state] = restricted(system.rates[system.states.index(state)], zero)
    return {state: inflow for state, inflow in found.items() if sp.expand(inflow) != 0}


def new_infections(
    system: System, infected: Support, given: Mapping[sp.Symbol, sp.Expr]
) -> dict[sp.Symbol, sp.Expr]:
    """The inflow of new cases to each infected state; every other term is a transition.

    New cases are the gains that need a healthy state or a remainder such as 1 - x, and an infected state's
    own offspring. A gain from another infected state alone is progression or shedding, if there is any other
    way in.
    """
    if given:
        return {state: given.get(state, sp.S.Zero) for state in infected}
    rates, healthy = dict(zip(system.states, system.rates, strict=True)), set(system.states) - set(infected)
    losses = {-term for state in infected for term in _signed_terms(rates[state], system) if is_negated(term)}
    taken = {
        shape
        for state in healthy
        for shape, part in _by_shape(rates[state], system).items()
        if _is_loss(part)
    }
    found: dict[sp.Symbol, list[sp.Expr]] = {state: [] for state in infected}
    shed: dict[sp.Symbol, list[sp.Expr]] = {state: [] for state in infected}
    for state in infected:
        for shape, part in _by_shape(rates[state], system).items():
            if shape in taken and sp.numer(shape).free_symbols & healthy:
                found[state] += [] if _is_loss(part) else [part * shape]
                continue
            for term in (piece * shape for piece in _signed_terms(part, system)):
                if is_negated(term) or term in losses:
                    continue
                sources = [s for s in infected if sp.numer(term).has(s)]
                remainder = any(
                    _infects_remainder(system, system.states.index(state), system.states.index(s))
                    for s in sources
                    if s != state
                )
                if sp.numer(shape).free_symbols & healthy:
                    found[state].append(term)
                elif len(sources) == 1 and _is_first_order(term, sources[0]):
                    (found if sources == [state] or remainder else shed)[state].append(term)
    return {state: sp.Add(*(found if any(found.values()) else shed)[state]) for state in infected}


def _by_shape(rate: sp.Expr, system: System) -> dict[sp.Expr, sp.Expr]:
    """Each product of states in the rate, with its coefficient."""
    found: dict[sp.Expr, sp.Expr] = {}
    for term in additive_terms(rate, system.states):
        part, shape = term.as_independent(*system.states, as_Add=False)
        found[shape] = found.get(shape, sp.S.Zero) + part
    return found


def _is_loss(coefficient: sp.Expr) -> bool:
    """A factor such as 1 - p counts as positive."""
    return all(map(is_negated, sp.Add.make_args(coefficient)))


def _is_first_order(term: sp.Expr, state: sp.Symbol) -> bool:
    return not any(
        f.is_Pow and f.base == state and f.exp.is_Rational and f.exp > 1 for f in sp.Mul.make_args(term)
    )
