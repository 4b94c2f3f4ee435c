"""The arrows of a flow diagram, read from the equations."""

from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.system import System, additive_terms
from symbolic_ecoepi.model.syntax.printing import is_negated


@dataclass(frozen=True)
class Arrow:
    """`rate` leaves `source` and enters `target`; None is the outside world.

    Unless it is a `transfer`, the source only drives the target's gain, and its own loss is another arrow.
    """

    source: sp.Symbol | None
    target: sp.Symbol | None
    rate: sp.Expr
    transfer: bool = True


def _terms(rate: sp.Expr, system: System, named: list[sp.Expr]) -> list[sp.Expr]:
    """Multiplied out, except for a term that the model names, or a gain that is written as one product."""
    found = []
    for term in sp.Add.make_args(rate):
        mixed = any(f.is_Add and f.has(*system.states) for f in sp.Mul.make_args(term))
        whole = (
            term in named
            or -term in named
            or (
                mixed
                and rate.is_Add
                and not is_negated(term)
                and len(additive_terms(term, system.states)) <= 3
            )
        )
        found += [term] if whole else _multiplied_out(term, system)
    return found


def _multiplied_out(term: sp.Expr, system: System) -> list[sp.Expr]:
    """A response such as 1 - exp(-a*x) is one process, and stays in its bracket."""
    responses = {call: sp.Dummy() for call in term.atoms(sp.exp)}
    grouped = {
        total: total - (1 - call) + name
        for total in term.atoms(sp.Add)
        for call, name in responses.items()
        if {sp.S.One, -call} <= {*total.args}
    }
    parts = additive_terms(term.xreplace(grouped), (*system.states, *system.parameters))
    return [part.xreplace({name: 1 - call for call, name in responses.items()}) for part in parts]


def _drives(system: System, state: sp.Symbol, gain: sp.Expr) -> bool:
    """Whether the gain stops without that state."""
    with suppress(Undefined):
        return bool(gain.has(state) and system.domain.restrict(gain, {state: sp.S.Zero}) == 0)
    return False


def arrows(system: System, named: list[sp.Expr]) -> list[Arrow]:
    """The arrows into a state, less the transfers out of it, add up to its rate."""
    terms = {
        state: _terms(rate, system, named) for state, rate in zip(system.states, system.rates, strict=True)
    }
    losses = {state: [-term for term in own if is_negated(term)] for state, own in terms.items()}
    found = []
    for target, own in terms.items():
        for gain in (term for term in own if not is_negated(term) and term != 0):
            source = next(
                (state for state in system.states if state != target and gain in losses[state]), None
            )
            drivers = [state for state in system.states if state != target and _drives(system, state, gain)]
            if source is not None:
                losses[source].remove(gain)
            found.append(
                Arrow(source or next(iter(drivers), None), target, gain, source is not None or not drivers)
            )
    return [*found, *(Arrow(state, None, loss) for state, own in losses.items() for loss in own)]
