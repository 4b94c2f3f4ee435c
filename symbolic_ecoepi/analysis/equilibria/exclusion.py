"""Find sets of states that cannot be positive together because they ask too much of a few others.

Two strains that each fix the level of the same susceptibles are the plainest case. The test takes the
equations, divided by their own states, that share a few variables, and solves just those.
"""

from contextlib import suppress
from functools import reduce
from operator import or_
from typing import NamedTuple

from symbolic_ecoepi.algebra.elimination import decompose
from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.system import System

# The test runs at every node of the search for supports, so it must be cheap: it takes only equations in up
# to MAX_SHARED variables, and gives up after factoring MAX_WORK terms.
MAX_SHARED = 4
MAX_WORK = 5000


class Conflict(NamedTuple):
    """Proof that no equilibrium has the states `positive` positive and the states `zero` zero.

    The equations of `states` then have no solution; with `generic`, none for generic parameters. The three
    sets are bit masks, in which bit k is state k.
    """

    states: int
    positive: int
    zero: int
    generic: bool


class _PerCapita(NamedTuple):
    """The equation of a positive state, divided by that state, and the mask of the unknowns in it."""

    poly: Poly
    unknowns: int


def members(mask: int) -> list[int]:
    """The numbers of the bits that are set."""
    return [k for k in range(mask.bit_length()) if mask >> k & 1]


def _mask(indices: frozenset[int]) -> int:
    return sum(1 << index for index in indices)


class Competition:
    """Finds conflicts among the states that a partial choice of support makes positive.

    Variables are taken as real, so a conflict holds whatever is decided later about the other states.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        symbols = [*system.states, *(name for name, _ in system.sums)]
        self.ring = ring = Ring([*symbols, *system.parameters], system.named_rates, {*symbols, *system.real})
        self._unknowns = frozenset(i for i, g in enumerate(ring.generators) if g.has(*symbols))
        self._equations = [ring.ratio(rate).num for rate in system.named_rates]
        self._mentions = [_mask(variables(poly) & self._unknowns) for poly in self._equations]
        self._signed = _mask(frozenset(k for k, s in enumerate(system.states) if s not in system.real))
        self._sums = {
            ring.index[name]: _mask(frozenset(k for k, s in enumerate(system.states) if total.has(s)))
            for name, total in system.sums
        }
        self._reduced: dict[tuple[int, int], _PerCapita] = {}

    def _per_capita(self, state: int, zero: int) -> _PerCapita:
        """The equation of a positive state, once the states in `zero` are put to zero."""
        key = state, zero & self._mentions[state]
        if key not in self._reduced:
            poly = self._equations[state].subs(dict.fromkeys(members(key[1]), 0))
            while not poly.is_zero() and poly.subs({state: 0}).is_zero():
                poly = poly / self.ring.context.gen(state)
            self._reduced[key] = _PerCapita(poly, _mask(variables(poly) & self._unknowns))
        return self._reduced[key]

    def conflict(self, newest: int, positive: int, zero: int) -> Conflict | None:
        """Seek a conflict that involves the equation of the state numbered `newest`.

        Its rivals are the positive states whose equations hold no other unknowns than its own does. They are
        solved only if there are at least two, and at least as many as unknowns.
        """
        positive &= self._signed
        if not positive >> newest & 1:
            return None
        shared = self._per_capita(newest, zero).unknowns
        if shared.bit_count() > MAX_SHARED:
            return None
        rivals = [k for k in members(positive) if not self._per_capita(k, zero).unknowns & ~shared]
        if len(rivals) < max(2, shared.bit_count()):
            return None
        states = _mask(frozenset(rivals))
        needed = states | (shared & positive)
        nonzero = [*members(shared & positive), *(i for i, inside in self._sums.items() if inside & needed)]
        with suppress(OverBudget):
            solutions = decompose(
                self.ring,
                [self._per_capita(k, zero).poly for k in rivals],
                members(shared),
                [self.ring.context.gen(index) for index in nonzero],
                work=MAX_WORK,
                loci=False,
            )
            # Without parameters, what was assumed is about constants such as exp(-1), and must be so.
            exact = bool(self.system.parameters) or not (
                solutions.coprime
                or any(self.ring.expanded(poly).is_zero is not False for poly in solutions.assumed)
            )
            if exact and not solutions.branches:
                zero &= reduce(or_, (self._mentions[k] for k in rivals))
                return Conflict(states, needed, zero, solutions.generic and bool(self.system.parameters))
        return None
