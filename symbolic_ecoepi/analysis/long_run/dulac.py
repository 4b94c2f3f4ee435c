"""Rule out cycles in an invariant plane, by the criterion of Bendixson and Dulac.

If div(B F) has one sign on a simply connected region, for a smooth multiplier B, no closed orbit lies in it.
The multipliers tried are 1, 1/x, 1/y and 1/(x y), each alone and times one of the field's denominators.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import combinations

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.polynomials import Ratio, distinct, factors, variables
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.weights import open_part

# The denominators that are tried as a factor of the multiplier; each adds four trials.
MAX_DENOMINATORS = 3
# The reader must be able to check the sign by eye, so the divergence has few terms and needs few conditions.
MAX_DIVERGENCE = 60
MAX_CONDITIONS = 2


@dataclass(frozen=True)
class NoCycles:
    """A proof that no cycle lies inside a plane.

    Under `conditions`, `divergence` of `multiplier` times the field has one `sign` on `plane`.
    """

    plane: Support
    multiplier: sp.Expr
    divergence: sp.Expr
    sign: int
    conditions: tuple[Condition, ...]


def planes_without_cycles(system: System, planes: list[Support]) -> list[NoCycles]:
    """The simplest proof for each plane that is invariant and has a multiplier. Raises OverBudget."""
    proofs = []
    for plane in planes:
        with suppress(Undefined):
            zero = {state: sp.S.Zero for state in system.states if state not in plane}
            rates = {
                s: system.domain.restrict(rate, zero)
                for s, rate in zip(system.states, system.rates, strict=True)
            }
            if all(rates[state] == 0 for state in zero):
                planar = replace(system, states=plane, rates=tuple(rates[state] for state in plane))
                options = sorted(_options(planar), key=lambda o: (len(o.conditions), length(o.divergence)))
                proofs += options[:1]
    return proofs


def _options(system: System) -> Iterator[NoCycles]:
    """Each multiplier that works for a planar system, by div(B F) = B div F + F.grad B."""
    own = [derivative(rate, state) for state, rate in zip(system.states, system.rates, strict=True)]
    field = AtAnyState(system, extra=tuple(own))
    ring, rates = field.ring, [field.ring.ratio(rate) for rate in system.rates]
    below = distinct(f for rate in rates for f in factors(rate.den) if variables(f) & field.varying)
    if any(ring.sign(factor) != 1 for factor in below):
        return
    trace = ring.ratio(sp.Add(*own))
    plain = [f for f in below if len(f) > 1 and not variables(f) & set(ring.atoms)]
    divisors = [field.one / ring.ratio(state) for state in system.states if state not in system.real]
    for bottom in (c for size in range(3) for c in combinations(divisors, size)):
        for top in (field.one, *map(Ratio.of, plain[:MAX_DENOMINATORS])):
            multiplier = top
            for divisor in bottom:
                multiplier = multiplier * divisor
            drift = sum((multiplier.derivative(k) * rate for k, rate in enumerate(rates)), field.zero)
            if proof := _one_signed(field, multiplier, multiplier * trace + drift):
                yield proof


def _one_signed(field: AtAnyState, multiplier: Ratio, divergence: Ratio) -> NoCycles | None:
    """The proof, if the divergence has one sign, or is negative under conditions that can be met."""
    if not divergence or divergence.size > MAX_DIVERGENCE:
        return None
    sign, needed = field.ring.ratio_sign(divergence), []
    if sign is None:
        parts = list(by_monomial(divergence.num, field.varying).values())
        signs = [field.region.sign(part) for part in parts]
        may_be_negative = field.ring.real & field.varying & divergence.variables
        if 1 in signs or field.ring.sign(divergence.den) != 1 or may_be_negative:
            return None
        undecided = (part for part, own in zip(parts, signs, strict=True) if own is None)
        sign, needed = -1, distinct(open_part(field.region, Ratio.of(-part)) for part in undecided)
        if len(needed) > MAX_CONDITIONS:
            return None
        if field.region.where(*((poly, ">") for poly in needed)).empty is not False:
            return None
    return NoCycles(
        plane=field.system.states,
        multiplier=field.compact.ratio(multiplier),
        divergence=field.compact.ratio(divergence, keep_minus=True),
        sign=sign,
        conditions=tuple(map(field.compact.inequality, needed)),
    )
