"""No cycles in an invariant plane, by the criterion of Bendixson and Dulac."""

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


@dataclass(frozen=True)
class NoCycles:
    """Under `conditions`, `divergence` of `multiplier` times the field has one `sign` on `plane`."""

    plane: Support
    multiplier: sp.Expr
    divergence: sp.Expr
    sign: int
    conditions: tuple[Condition, ...]


def planes_without_cycles(system: System, planes: list[Support]) -> list[NoCycles]:
    """For those of the planes that are invariant and for which a multiplier is found. Raises OverBudget."""
    found = []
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
                found += options[:1]
    return found


def _options(system: System) -> Iterator[NoCycles]:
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
        for top in (field.one, *map(Ratio.of, plain[:3])):
            multiplier = top
            for divisor in bottom:
                multiplier = multiplier * divisor
            drift = sum((multiplier.derivative(k) * rate for k, rate in enumerate(rates)), field.zero)
            if found := _one_signed(field, multiplier, multiplier * trace + drift):
                yield found


def _one_signed(field: AtAnyState, multiplier: Ratio, divergence: Ratio) -> NoCycles | None:
    if not divergence or divergence.size > 60:
        return None
    sign, needed = field.ring.ratio_sign(divergence), []
    if sign is None:
        parts = list(by_monomial(divergence.num, field.varying).values())
        signs = [field.region.sign(part) for part in parts]
        if (
            1 in signs
            or field.ring.sign(divergence.den) != 1
            or field.ring.real & field.varying & divergence.variables
        ):
            return None
        sign, needed = (
            -1,
            distinct(
                open_part(field.region, Ratio.of(-p)) for p, s in zip(parts, signs, strict=True) if s is None
            ),
        )
        if len(needed) > 2 or field.region.where(*((poly, ">") for poly in needed)).empty is not False:
            return None
    shown = field.compact
    return NoCycles(
        field.system.states,
        shown.ratio(multiplier),
        shown.ratio(divergence, keep_minus=True),
        sign,
        tuple(map(shown.inequality, needed)),
    )
