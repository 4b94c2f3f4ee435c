"""Which faces of the orthant can hold an equilibrium.

The states are decided one at a time, zero or positive. A partial choice is dropped as soon as some equation
has only terms of one sign left, one of them surely non-zero. So the work follows the number of faces that
survive, not 2^n, and no invariance of the orthant is assumed.
"""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Poly, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.results import Exclusion, Support
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.model.printing import is_negated

MAX_FACES = 300
Monomials = list[tuple[int, int]]
"""For each term, the bit mask of the states that make it vanish, and its sign (0 if unknown)."""


@dataclass(frozen=True)
class Supports:
    """`complete` is False if there are more than MAX_FACES; those with the fewest states are then kept."""

    candidates: tuple[Support, ...]
    exclusions: tuple[Exclusion, ...]
    complete: bool


def _monomials(system: System, ring: Ring, poly: Poly) -> Monomials:
    bits = {state: 1 << k for k, state in enumerate(system.states) if state not in system.real}
    masks, unknown = {}, set()
    for index in variables(poly):
        generator = ring.generators[index]
        base = generator.base if generator.is_Pow and not is_negated(generator.exp) else generator
        masks[index] = bits.get(base, 0)
        may_vanish = not masks[index] and generator.has(*bits) and not isinstance(generator, sp.exp)
        if index in ring.real or may_vanish:
            unknown.add(index)
    found = set()
    for monomial, coefficient in poly.terms():
        present = [index for index in masks if monomial[index]]
        sign = 0 if unknown.intersection(present) else 1 if coefficient > 0 else -1
        found.add((reduce(or_, (masks[index] for index in present), 0), sign))
    return sorted(found)


def _obstruction(monomials: Monomials, zero: int, positive: int) -> tuple[int, int] | None:
    """Minimal masks of positive and zero states under which the polynomial has one strict sign."""
    left = [(mask, sign) for mask, sign in monomials if not mask & zero]
    sure = [mask for mask, _ in left if not mask & ~positive]
    if not sure or not left[0][1] or any(sign != left[0][1] for _, sign in left):
        return None
    opposed = [mask for mask, sign in monomials if sign != left[0][1]]
    for bit in (1 << k for k in reversed(range(zero.bit_length()))):
        if all(mask & zero & ~bit for mask in opposed):
            zero &= ~bit
    return min(sure, key=int.bit_count), zero


def candidate_supports(system: System) -> Supports:
    """The supports that no sign argument rules out, smallest first. Real states are in every support."""
    ring = Ring([*system.states, *system.parameters], system.rates, system.real)
    equations = [_monomials(system, ring, ring.ratio(rate).num) for rate in system.rates]
    rules: dict[tuple[int, int], int] = {}

    def survives(zero: int, positive: int) -> bool:
        if any(not p & ~positive and not z & ~zero for p, z in rules):
            return False
        for number, monomials in enumerate(equations):
            if found := _obstruction(monomials, zero, positive):
                rules[found] = number
                return False
        return True

    partial, complete = [0] if survives(0, 0) else [], True
    for k, state in enumerate(system.states):
        choices = [p | 1 << k for p in partial] + ([] if state in system.real else partial)
        partial = sorted((p for p in choices if survives(((2 << k) - 1) & ~p, p)), key=int.bit_count)
        if len(partial) > (MAX_FACES if k + 1 == len(system.states) else 4 * MAX_FACES):
            partial, complete = partial[: MAX_FACES if k + 1 == len(system.states) else 4 * MAX_FACES], False

    def chosen(mask: int) -> Support:
        return tuple(state for k, state in enumerate(system.states) if mask >> k & 1)

    exclusions = []
    for (positive, zero), number in sorted(rules.items(), key=lambda rule: rule[::-1]):
        if not any((p, z) != (positive, zero) and not p & ~positive and not z & ~zero for p, z in rules):
            rate = put(system.rates[number], dict.fromkeys(chosen(zero), sp.S.Zero))
            shown = None if rate.has(sp.zoo, sp.nan) else rate
            exclusions.append(
                Exclusion(chosen(positive), chosen(zero), "one_sign", (system.states[number],), shown)
            )
    ordered = sorted(map(chosen, partial), key=lambda s: (len(s), [system.states.index(x) for x in s]))
    return Supports(tuple(ordered), tuple(exclusions), complete)
