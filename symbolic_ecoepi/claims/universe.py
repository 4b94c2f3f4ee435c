"""The set over which a claim ranges: parameters with an equilibrium, with any state, or with both."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import (
    charpoly,
    hurwitz_determinant,
    irreducible_blocks,
    lienard_chipart,
    submatrix,
)
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio, evaluator, variables
from symbolic_ecoepi.algebra.region import Point, Region, sign_of
from symbolic_ecoepi.algebra.smt import EFFORT, Constraint, find_point
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.field import Field
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, poles_of, put
from symbolic_ecoepi.claims.cases import Cases, both, cases, compared, without_corners
from symbolic_ecoepi.claims.language import Statement, sides
from symbolic_ecoepi.claims.scope import star
from symbolic_ecoepi.claims.vocabulary import jacobian, zeros

PROOF_EFFORT = 12 * EFFORT
ATTEMPTS = 500
MAX_HURWITZ = 5
_OPPOSED = {">": (0, -1), ">=": (-1,), "=": (1, -1), "distinct": (0,)}


class Universe:
    """With a `support`, its states are an equilibrium; or their starred names are, if the states are `running`.

    `statements` are those that it will be asked about. Raises Undefined if the field is not defined there.
    """

    def __init__(
        self, system: System, support: Support | None, statements: Sequence[Statement], running: bool = False
    ) -> None:
        self.system, self.support, self.running = system, support, running
        self.names = {state: star(state) if running else state for state in support or ()}
        rates = (
            [put(restricted(rate, zeros(system, support)), self.names) for rate in system.rates]
            if support is not None
            else []
        )
        extra = [side for statement in statements for side in sides(without_corners(statement))]
        if not system.is_rational and support is not None:
            extra += self._derivatives()
        self.field = Field(system, tuple(self.names.values()) if running else (), (*rates, *extra))
        self.ring = ring = self.field.ring
        ring.real |= {ring.index[self.names[state]] for state in self.names if state in system.real}
        equations: list[Constraint] = [(ring.ratio(rate).num, "=") for rate in rates if rate != 0]
        poles = [
            (poly, "distinct") for pole in poles_of(rates) if not ring.sign(poly := ring.ratio(pole).num)
        ]
        roots = [
            (ring.context.gen(i), ">=")
            for i in ring.atoms
            if i in ring.real and ring.root_relation(i) is not None
        ]
        last = [ring.index[name] for name in self.names.values()]
        self.region = Region(ring, [*self.field.region.constraints, *roots, *equations, *poles], last)

    def _derivatives(self) -> list[sp.Expr]:
        with suppress(Undefined):
            return [
                put(entry, self.names) for row in jacobian(self.system, self.support, True) for entry in row
            ]
        return []

    @property
    def exact(self) -> bool:
        """Whether its samples are true instances, as they are not if a function stands for a free variable."""
        return self.system.is_rational

    @cached_property
    def _hurwitz(self) -> tuple[list[Ratio], list[Ratio]]:
        """What is positive exactly at stable points; and all that is non-negative exactly where none is unstable."""
        matrix = [
            [self.ring.ratio(put(e, self.names)) for e in row]
            for row in jacobian(self.system, self.support, True)
        ]
        criteria, everything, one = [], [], self.field.one
        for block in irreducible_blocks([[bool(entry) for entry in row] for row in matrix]):
            if len(block) > MAX_HURWITZ:
                raise OverBudget(f"a block of {len(block)} rows is too large for an exact stability test")
            found = charpoly(submatrix(matrix, block))
            needed, orders = lienard_chipart(len(block))
            minors = [hurwitz_determinant(found, order, one) for order in orders]
            criteria += [*(found[k - 1] for k in needed), *minors]
            everything += [*found, *minors]
        return criteria, everything

    def _open(self, ratios: Sequence[Ratio]) -> list[Ratio]:
        """Less those that are positive throughout."""
        return [
            r
            for r in ratios
            if r.size > 400 or not (self.ring.sign(r.den) == 1 and self.region.implies(r.num))
        ]

    def meaning(self, word: str, holds: bool) -> Cases:
        """Cases that cover all points at which the word holds (or fails); for stable, exactly those."""
        if word == "stable":
            criteria = self._open(self._hurwitz[0])
            if holds:
                return both(*(compared(self.ring, ratio, ">") for ratio in criteria))
            return [case for ratio in criteria for case in compared(self.ring, -ratio, ">=")]
        if word == "unstable":
            everything = self._open(self._hurwitz[1])
            if not holds:
                return both(*(compared(self.ring, ratio, ">=") for ratio in everything))
            # Up to three rows, a root has a positive real part only if one of these is negative.
            small = len(self.system.states) <= 3 or len(self._hurwitz[1]) == len(self._hurwitz[0])
            return (
                [c for r in everything for c in compared(self.ring, -r, ">")]
                if small
                else self.meaning("stable", False)
            )
        return [[]]

    def cases(self, statement: Statement) -> Cases:
        return cases(without_corners(statement), self.ring, self.meaning)

    def draw(self, case: Sequence[Constraint], attempts: int = ATTEMPTS, seed: int = 0) -> Iterator[Point]:
        """Points of the case: aimed at its inside, and then, if it has weak inequalities, at any of it."""
        inside = [(poly, ">" if relation == ">=" else relation) for poly, relation in case]
        yield from self.region.where(*inside).draw(attempts, seed)
        if len(case) > 1 or inside != list(case):
            plain = self.region.where(*(c for c in case if c[1] == "=")).draw(attempts // 2, seed + 1)
            yield from filter(_membership(case), plain)

    def tested(
        self, case: Sequence[Constraint], others: Cases, attempts: int
    ) -> Iterator[tuple[Point, bool]]:
        """Distinct points of the case, each with whether it lies in one of the other cases."""
        tests = [_membership(other) for other in others]
        points = {str(point): point for point in self.draw(case, attempts, 3)}
        return ((point, any(test(point) for test in tests)) for point in points.values())

    def search(self, case: Sequence[Constraint]) -> Point | bool:
        """A point of the case, True if it is proved empty, or False if neither was found."""
        whole = self.region.where(*case)
        if any(chart.empty for chart in islice(whole.charts(), 2)) or self._signs_forbid(case):
            return True
        found = find_point(self.ring, self._relevant(case), PROOF_EFFORT)
        if found == "none":
            return True
        if found != "unknown":
            full = find_point(self.ring, whole.constraints, PROOF_EFFORT)
            return full == "none" if isinstance(full, str) else full
        weak = next((k for k, (_, relation) in enumerate(case) if relation == ">="), None)
        if weak is None or sum(relation == ">=" for _, relation in case) > 2:
            return False
        parts = [
            self.search([*case[:weak], (case[weak][0], relation), *case[weak + 1 :]])
            for relation in ("=", ">")
        ]
        return next((part for part in parts if part is not True and part is not False), all(parts))

    def _relevant(self, case: Sequence[Constraint]) -> list[Constraint]:
        """The case, with those of the region's constraints that are linked to it by shared variables."""
        found, rest = list(case), list(self.region.constraints)
        while linked := [c for c in rest if any(variables(c[0]) & variables(poly) for poly, _ in found)]:
            found, rest = found + linked, [c for c in rest if c not in linked]
        return found

    def _signs_forbid(self, case: Sequence[Constraint]) -> bool:
        """Whether the other constraints give one of the polynomials a sign that the case excludes."""
        for k in reversed(range(len(case))):
            (poly, relation), others = case[k], [*case[:k], *case[k + 1 :]]
            if relation != ">" or k >= len(case) - 3:
                related = [c for c in others if variables(c[0]) & variables(poly) or c[1] == "="]
                for given in (others, [], [c for c in related if len(c[0]) <= 8]) if others else ([],):
                    part = self.region.where(*given)
                    if (
                        part.sampled_signs(poly) <= set(_OPPOSED[relation])
                        and part.sign(poly) in _OPPOSED[relation]
                    ):
                        return True
        return False

    def values(self, point: Point) -> Mapping[sp.Symbol, sp.Rational]:
        """The point's parameters and states, with absent ones as zero."""
        found = {
            g: sp.Rational(int(v.p), int(v.q))
            for g, v in zip(self.ring.generators, point, strict=False)
            if g.is_Symbol
        }
        absent = zeros(self.system, self.support)
        return found | ({star(state): value for state, value in absent.items()} if self.running else absent)


def _membership(case: Sequence[Constraint]) -> Callable[[Point], bool]:
    tests = [(evaluator(poly), _OPPOSED[relation]) for poly, relation in case]
    return lambda point: all(sign_of(value(*point)) not in banned for value, banned in tests)
