"""Split the rates of the infected states into new infections and transitions.

Every valid split has the same threshold R0 = 1, but the value of R0 depends on the split. A flow is judged by
where it comes from. It is a new infection if

- a healthy state loses it, or it needs contact with one, or with a remainder such as 1 - x; or
- it is a birth: nobody loses it, and it is a state's own offspring or comes at the healthy's rate of birth.

What another infected state loses is progression. What is left is shedding, which counts as new only if the
infection has no other way to multiply. A loss is a transition, however it is bracketed.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.reproduction.flows import (
    Flux,
    exceeds,
    flows_of,
    grouped,
    is_multiple,
    letters,
    same_process,
)
from symbolic_ecoepi.analysis.reproduction.infection import infects_remainder, remainder_of, total_of
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.syntax.printing import is_negated

Origin = Literal["infection", "birth", "progression", "shedding"]


@dataclass(frozen=True)
class Doubt:
    """A `term` in the rate of `state` that the equations allow to be read either way, and how it was read."""

    state: sp.Symbol
    term: sp.Expr
    is_new: bool


@dataclass(frozen=True)
class Split:
    """The terms that count as new infections, and those about which that is in doubt.

    `new` is the inflow of new cases to each infected state; every other term is a transition.
    """

    new: Mapping[sp.Symbol, sp.Expr]
    doubts: tuple[Doubt, ...] = ()


def split_infections(system: System, infected: Support, cases: Sequence[Values] = ()) -> Split:
    """The split that the flows suggest. The parameter values of `cases` show what cannot be a share."""
    return _Reading(system, infected, cases).split()


class _Reading:
    """Sorts the flows of the infected states: `split` moves the new infections from `open` to `new`."""

    def __init__(self, system: System, infected: Support, cases: Sequence[Values]) -> None:
        self.system, self.infected, self.cases = system, infected, cases
        self.healthy = set(system.states) - set(infected)
        self.flows = flows_of(system, cases)
        self.of_healthy = [flow for flow in self.flows if flow.state in self.healthy]
        self.open = [f for f in self.flows if f.state in infected and f.shape.has(*infected)]
        self.new: list[Flux] = []
        self.doubts: list[tuple[Flux, bool]] = []

    def split(self) -> Split:
        """Apply the rules in turn. Whatever is still open at the end is a transition."""
        self._doubt_shares_of_births()
        self._set_aside_outflows()
        self._take_diverted_births()
        origins = {flow: self._origin(flow) for flow in self.open if flow.is_gain}
        self._take([flow for flow, origin in origins.items() if origin in ("infection", "birth")])
        for flow in (flow for flow, origin in origins.items() if origin == "birth"):
            if len(self.new) > 1 and not self._at_rate_of_healthy(flow):
                self.doubts.append((flow, True))
        self._take_shedding([flow for flow, origin in origins.items() if origin == "shedding"])
        self._take([loss for loss in self.open if any(self._reduces(loss, gain) for gain in self.new)])
        self._doubt_crowding()
        field = AtAnyState(self.system)

        def written(flows: Sequence[Flux]) -> sp.Expr:
            sums: dict[sp.Expr, sp.Expr] = {}
            for flow in flows:
                sums[flow.shape] = sums.get(flow.shape, sp.S.Zero) + flow.coefficient
            return sp.Add(*(field.compact.ratio(field.ring.ratio(c)) * shape for shape, c in sums.items()))

        return Split(
            {state: written([flow for flow in self.new if flow.state == state]) for state in self.infected},
            tuple(Doubt(flow.state, written([flow]), is_new) for flow, is_new in self.doubts),
        )

    def _source(self, flow: Flux) -> sp.Symbol | None:
        """The infected state that it is proportional to; None if it is negligible while cases are few."""
        powers = flow.shape.as_powers_dict()
        order = sp.Add(*(powers.get(state, 0) for state in self.infected))
        if (order - 1).is_positive:
            return None
        # In S*V*exp(-I) it is V, and in S*(1 - exp(-I)) it is I.
        sources = [state for state in self.infected if state in powers] or self.infected
        return next((state for state in sources if state in flow.factors), None)

    def _needs_contact(self, flow: Flux) -> bool:
        return bool(flow.factors & self.healthy)

    def _take(self, flows: Sequence[Flux]) -> None:
        self.new += flows
        self.open = [flow for flow in self.open if flow not in flows]

    def _subtract(self, state: sp.Symbol, shape: sp.Expr, amount: sp.Expr) -> None:
        """Take an amount out of one open coefficient, and group what is left afresh."""
        rest = sp.Add(*_terms(self.open, state, shape)) - amount
        self.open = [flow for flow in self.open if (flow.state, flow.shape) != (state, shape)]
        if rest != 0:
            self.open += grouped(state, shape, sp.Add.make_args(rest), self.cases)

    def _doubt_shares_of_births(self) -> None:
        """Note the terms that were read as a lesser loss, but may be infected births.

        If b is the rate of births and of deaths, p*b*I - b*I may be infected births or a lesser loss.
        """
        for flow in self.open:
            if not flow.is_gain and flow.shape == flow.state and self._at_rate_of_healthy(flow):
                diverted = any(not f.is_gain and f.shape == flow.shape for f in self.of_healthy)
                shares = tuple(term for term in flow.terms if not is_negated(term))
                if shares and not diverted:
                    self.doubts.append((replace(flow, terms=shares), False))

    def _doubt_crowding(self) -> None:
        """Note the terms that were read as deaths from crowding, but may be fewer births.

        In r*I*(1 - (S + I)/K), the part -r*I*S/K may be deaths, or births that do not happen.
        """
        for gain in (flow for flow in self.new if flow.shape == flow.state):
            for state, loss in remainder_of(gain, self.open):
                if state in self.healthy:
                    self.doubts.append((loss, False))

    def _set_aside_outflows(self) -> None:
        """What another state gains from an infected one, such as (a - b)*I, is a loss, whatever its signs."""
        for state in self.infected:
            for other in (other for other in self.system.states if other != state):
                gained = _terms(self.flows, other, state)
                mixed = len({is_negated(term) for term in gained}) == 2
                is_gain = any(f.is_gain and (f.state, f.shape) == (other, state) for f in self.flows)
                if mixed and is_gain and {-term for term in gained} <= set(_terms(self.open, state, state)):
                    self._subtract(state, state, -sp.Add(*gained))

    def _take_diverted_births(self) -> None:
        """Births that a healthy state loses in proportion to an infected one, and that an infected gains."""
        for loss in self.of_healthy:
            if loss.is_gain or self._needs_contact(loss) or not self._source(loss):
                continue
            for state in self.infected:
                units = (term / -loss.terms[-1] for term in _terms(self.open, state, loss.shape))
                if unit := next((u for u in units if u.is_Rational and u > 0), None):
                    births = Flux(state, loss.shape, tuple(-unit * term for term in loss.terms))
                    self._subtract(state, loss.shape, births.coefficient)
                    self.new.append(births)
                    break

    def _origin(self, gain: Flux) -> Origin:
        """Where a gain of an infected state comes from, judged by which states lose the same flow."""
        losers = {
            flow.state
            for flow in self.flows
            if flow.shape == gain.shape and not flow.is_gain and same_process(gain.constant, flow.constant)
        }
        source = self._source(gain)
        if self._needs_contact(gain):
            moved = losers - self.healthy - {gain.state} and not losers & self.healthy
            return "progression" if moved else "infection"
        if source is None:
            return "progression"
        if losers & self.healthy or infects_remainder(gain, self.flows):
            return "infection"
        if source == gain.state:
            return "birth"
        if source in losers:
            return "progression"
        return "birth" if self._at_rate_of_healthy(gain) else "shedding"

    def _at_rate_of_healthy(self, flow: Flux) -> bool:
        """Whether its rate constant is one at which healthy individuals are born."""
        births = (f for f in self.of_healthy if f.is_gain and not f.factors & set(self.infected))
        return any(
            letters(birth.constant) != 1 and is_multiple(flow.constant, birth.constant) for birth in births
        )

    def _take_shedding(self, shed: Sequence[Flux]) -> None:
        """Count shedding as new infections where it closes a loop that has no others.

        Nothing else could multiply in such a loop.
        """
        gains = [flow for flow in (*self.open, *self.new) if flow.is_gain]
        links = {(flow.state, self._source(flow)) for flow in gains}
        feeds = [[(to, by) in links for by in self.infected] for to in self.infected]
        for block in irreducible_blocks(feeds):
            loop = {self.infected[k] for k in block}
            if not any(flow.state in loop and self._source(flow) in loop for flow in self.new):
                inside = [flow for flow in shed if flow.state in loop and self._source(flow) in loop]
                self._take(inside)
                if len(inside) > 1:
                    self.doubts += [(flow, True) for flow in inside]

    def _reduces(self, loss: Flux, gain: Flux) -> bool:
        """Whether a loss is no way out of its state, but a part of this incidence with a minus sign."""
        if loss.is_gain or loss.state != gain.state:
            return False
        if loss.shape == gain.shape and exceeds(loss.coefficient, gain.coefficient, self.cases):
            return False
        if self._source(loss) not in (None, loss.state):
            # Only those who are in a state can leave it.
            return self._source(loss) == self._source(gain)
        if any(donor in loss.factors for donor in set(self._opposite(loss)) & set(self._opposite(gain))):
            return True
        if total_of(gain, self.flows):
            return any(flow == loss for _, flow in remainder_of(gain, self.flows))
        if self._needs_contact(gain) or not infects_remainder(gain, self.flows):
            return False
        # b*I*(1 - I - R) is an incidence, but r*I*(1 - I - S) is births less deaths from crowding.
        by_contact = any(self._needs_contact(flow) for flow in self.new if flow.state == gain.state)
        taken = (state for state, flow in remainder_of(gain, self.flows) if flow == loss)
        return not by_contact and any(state in self.infected or self._is_supplied(state) for state in taken)

    def _opposite(self, flow: Flux) -> Iterator[sp.Symbol]:
        """The healthy states that have this flow with the other sign, perhaps in other units."""
        for other in self.of_healthy:
            alike = other.shape == flow.shape and letters(other.constant) == letters(flow.constant)
            if alike and other.is_gain != flow.is_gain:
                yield other.state

    def _is_supplied(self, state: sp.Symbol) -> bool:
        """Whether the state is filled from others, as a class is, and not only by its own births."""
        return any(f.state == state and f.is_gain and state not in f.factors for f in self.of_healthy)


def _terms(flows: Sequence[Flux], state: sp.Symbol, shape: sp.Expr) -> list[sp.Expr]:
    """The terms of the coefficient of one shape in the rate of one state."""
    return [term for flow in flows if (flow.state, flow.shape) == (state, shape) for term in flow.terms]
