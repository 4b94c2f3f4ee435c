"""Whether solutions stay in the orthant, and which linear combinations of the states are conserved."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial, over_common_denominator
from symbolic_ecoepi.algebra.linear import null_space
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.weights import open_part

# A law whose weights have more terms than this, on average, is too long to print or to solve for a state.
MAX_WEIGHT_TERMS = 6


@dataclass(frozen=True)
class Boundary:
    """How the field meets the face on which `state` is zero and the others are positive.

    There the state's rate is `rate`. The field is `tangent`, points `inward`, does so under `conditions`
    (`conditional`), points `outward` on some of the face for all parameters, is `undefined`, or none of these
    was shown (`unknown`). `smooth` is False if the rate's derivative by the state has no value there.
    """

    state: sp.Symbol
    status: Literal["tangent", "inward", "conditional", "outward", "undefined", "unknown"]
    rate: sp.Expr | None = None
    conditions: tuple[Condition, ...] = ()
    smooth: bool = True


@dataclass(frozen=True)
class Positivity:
    """Whether the orthant is invariant, face by face, and what is conserved in it.

    Each of `conserved` is a linear combination of the states that is constant along solutions; with
    `confines`, those with positive weights hold every state between them.
    """

    boundaries: tuple[Boundary, ...]
    conserved: tuple[sp.Expr, ...]
    confines: bool = False

    @property
    def invariant(self) -> bool | None:
        """True if no solution leaves the orthant, given `conditions`; False if some do; None if unknown."""
        statuses = {boundary.status for boundary in self.boundaries}
        if "outward" in statuses:
            return False
        return None if statuses & {"undefined", "unknown"} else True

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return tuple(dict.fromkeys(c for boundary in self.boundaries for c in boundary.conditions))


def positivity(system: System) -> Positivity:
    """Check that no solution leaves the orthant: where a state is zero, its rate must not be negative."""
    laws, field = conservation_laws(system), AtAnyState(system)
    held = {state for law in laws if field.sign(field.ring.ratio(law)) == 1 for state in law.free_symbols}
    boundaries = tuple(_boundary(system, state) for state in system.states if state not in system.real)
    return Positivity(boundaries, laws, held >= set(system.states))


def _boundary(system: System, state: sp.Symbol) -> Boundary:
    """Decide the sign of a state's rate where that state is zero.

    If the sign is open, it is enough that the coefficient of each monomial in the states is not negative.
    """
    zero = {state: sp.S.Zero}
    try:
        rates = [system.domain.restrict(rate, zero) for rate in system.rates]
    except Undefined:
        return Boundary(state, "undefined")
    rate, smooth = rates[system.states.index(state)], False
    with suppress(Undefined):
        system.domain.restrict(derivative(system.rates[system.states.index(state)], state), zero)
        smooth = True
    field = AtAnyState(system, extra=(rate,))
    ratio = field.ring.ratio(rate)
    sign = field.sign(ratio)
    if sign == 0:
        return Boundary(state, "tangent", sp.S.Zero, smooth=smooth)
    if sign is not None:
        return Boundary(state, "inward" if sign > 0 else "outward", rate, smooth=smooth)
    if field.ring.sign(ratio.den) != 1 or field.ring.real & field.varying & ratio.variables:
        return Boundary(state, "unknown", rate)
    parts = by_monomial(ratio.num, field.varying)
    signs = {shape: field.region.sign(part) for shape, part in parts.items()}
    if -1 not in signs.values():
        needed = [parts[shape] for shape, known in signs.items() if known is None]
        if field.region.where(*((poly, ">") for poly in needed)).empty is False:
            margins = (open_part(field.region, Ratio.of(poly)) for poly in needed)
            conditions = tuple(field.compact.inequality(margin, ">=") for margin in margins)
            return Boundary(state, "conditional", rate, conditions, smooth=smooth)
    # A negative term wins somewhere if its exponents are a corner of the Newton polytope, as these are.
    corners = [signs[shape] for shape in (min(parts), max(parts))]
    polynomial = not field.varying & ratio.variables & set(field.ring.atoms)
    return Boundary(state, "outward" if -1 in corners and polynomial else "unknown", rate, smooth=smooth)


def conservation_laws(system: System) -> tuple[sp.Expr, ...]:
    """Independent sums w.x that are constant along solutions, because w.F is identically zero.

    The weights are the null space of the rates' coefficients, monomial by monomial. Laws with numbers for
    weights come first, then those whose weights are short formulas in the parameters.
    """
    field = AtAnyState(system)
    rates, laws = [field.ring.ratio(rate) for rate in system.rates], list[list[Ratio]]()
    with suppress(OverBudget):
        for free in (set(range(len(field.ring.generators))), field.varying):
            rows = list(over_common_denominator(rates, free)[1].values())
            # A further law has no share in the first state of an earlier one.
            firsts = [next(k for k, weight in enumerate(law) if weight) for law in laws]
            rows += [[field.one if k == first else field.zero for k in range(len(rates))] for first in firsts]
            laws += null_space(rows or [[field.zero] * len(rates)], field.one)
    short = (law for law in laws if sum(weight.size for weight in law) <= MAX_WEIGHT_TERMS * len(rates))
    return tuple(
        sp.Add(*(field.compact.ratio(w) * s for w, s in zip(law, system.states, strict=True)))
        for law in short
    )
