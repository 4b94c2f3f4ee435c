"""Which faces of the orthant can hold an equilibrium.

The states are decided one at a time, zero or positive. A partial choice is dropped as soon as some equation
has only terms of one sign left, one of them surely non-zero. So the work follows the number of faces that
survive, not 2^n, and no invariance of the orthant is assumed. Where many faces survive, a choice is also
dropped if the equations already decided are inconsistent for generic parameters; the families that those
faces hold on special loci are then not listed. Without parameters, nothing is lost.
"""

from dataclasses import dataclass
from functools import reduce
from operator import or_

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Ratio, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.equilibria.exclusion import Competition, Conflict, members
from symbolic_ecoepi.analysis.results import Exclusion, Support
from symbolic_ecoepi.analysis.system import System, put

MAX_FACES = 300
FEW_FACES = 32
"""Up to this number, faces are kept even if they can hold equilibria only on special loci."""
Monomials = list[tuple[int, int]]
"""For each term, the bit mask of the states that make it vanish, and its sign (0 if unknown)."""


@dataclass(frozen=True)
class Supports:
    """`complete` is False if there are more than MAX_FACES; those with the fewest states are then kept."""

    candidates: tuple[Support, ...]
    exclusions: tuple[Exclusion, ...]
    complete: bool


def _may_blow_up(system: System, atom: sp.Expr) -> bool:
    """Whether a generator can tend to infinity at a face, as log(x), x^(-p) and exp(1/x) can."""
    if isinstance(atom, sp.log) and system.domain.sign(atom.args[0] - 1) != 1:
        return atom.has(*system.states)
    powers = (power for power in atom.atoms(sp.Pow) if power.base.has(*system.states))
    return any(system.domain.sign(power.exp) != 1 for power in powers) or any(
        _may_blow_up(system, part) for part in atom.args
    )


def _monomials(system: System, ring: Ring, rate: Ratio) -> Monomials:
    bits = {state: 1 << k for k, state in enumerate(system.states) if state not in system.real}
    if any(_may_blow_up(system, ring.generators[index]) for index in rate.variables):
        # The terms of the numerator then say nothing about the limit.
        return [(0, 0)]
    masks, unknown, poly = {}, set(), rate.num
    for index in variables(poly):
        generator = ring.generators[index]
        masks[index] = bits.get(generator.base if generator.is_Pow else generator, 0)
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


class _Search:
    """`rules` maps masks of positive and zero states to an equation of one sign, by number, or a conflict."""

    def __init__(self, system: System) -> None:
        self.system = system
        ring = Ring([*system.states, *system.parameters], system.rates, system.real)
        self.equations = [_monomials(system, ring, ring.ratio(rate)) for rate in system.rates]
        self.rules: dict[tuple[int, int], int | Conflict] = {}

    def _survives(self, newest: int, positive: int, competition: Competition | None) -> bool:
        zero = ((1 << newest + 1) - 1) & ~positive
        if any(not p & ~positive and not z & ~zero for p, z in self.rules):
            return False
        for number, monomials in enumerate(self.equations):
            if found := _obstruction(monomials, zero, positive):
                self.rules[found] = number
                return False
        if competition and (conflict := competition.conflict(newest, positive, zero)):
            self.rules[conflict.positive, conflict.zero] = conflict
            return False
        return True

    def faces(self, most: int, competition: Competition | None = None) -> tuple[list[int], bool]:
        """At most this many masks, those with the fewest states; and whether they are all."""
        partial, complete = [0] if self._survives(-1, 0, None) else [], True
        for k, state in enumerate(self.system.states):
            choices = [p | 1 << k for p in partial] + ([] if state in self.system.real else partial)
            partial = sorted((p for p in choices if self._survives(k, p, competition)), key=int.bit_count)
            complete &= len(partial) <= 4 * most
            del partial[4 * most :]
        return partial[:most], complete and len(partial) <= most

    def states(self, mask: int) -> Support:
        return tuple(self.system.states[k] for k in members(mask))

    def exclusions(self) -> list[Exclusion]:
        """One for each rule that no other makes needless."""
        signs, conflicts = [], []
        for (positive, zero), why in sorted(self.rules.items(), key=lambda rule: rule[0]):
            if any((p, z) != (positive, zero) and not p & ~positive and not z & ~zero for p, z in self.rules):
                continue
            face = self.states(positive), self.states(zero)
            if isinstance(why, Conflict):
                conflicts.append(
                    Exclusion(*face, "inconsistent", self.states(why.states), generic=why.generic)
                )
            else:
                rate = put(self.system.rates[why], dict.fromkeys(face[1], sp.S.Zero))
                shown = None if rate.has(sp.zoo, sp.nan) else rate
                signs.append((why, Exclusion(*face, "one_sign", (self.system.states[why],), shown)))
        return [*(exclusion for _, exclusion in sorted(signs, key=lambda pair: pair[0])), *conflicts]


def candidate_supports(system: System) -> Supports:
    """The supports that are not ruled out, smallest first. Real states are in every support."""
    search = _Search(system)
    faces, complete = search.faces(FEW_FACES)
    if not complete:
        faces, complete = search.faces(MAX_FACES, Competition(system))
    ordered = sorted(faces, key=lambda mask: (mask.bit_count(), members(mask)))
    return Supports(tuple(map(search.states, ordered)), tuple(search.exclusions()), complete)
