"""Sign decisions on a set cut out by polynomial equations and inequalities.

Exact rational samples come first, because they settle most questions in the negative at once. A proof is
then sought by reading signs from terms, in several charts, and last by z3. Samples never prove anything.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import islice

from flint import fmpq

from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, evaluator, factorization, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.smt import ALLOWED, EFFORT, Constraint, find_point
from symbolic_ecoepi.proof.substitutions import Chart, build_chart

RationalPoint = tuple[fmpq, ...]
SAMPLES = 48
CHARTS = 5
_SHORT = [fmpq(m) * fmpq(10) ** e for e in (-3, -2, -1, 0, 1) for m in range(1, 10)]


def sign_of(value: fmpq) -> int:
    return (value > 0) - (value < 0)


def constraint(ring: Ring, condition: Condition) -> Constraint:
    """A comparison as a polynomial one, with the denominator cleared."""
    margin = ring.ratio(condition.margin)
    relation = {"<": ">", "<=": ">=", "==": "=", "!=": "distinct"}.get(condition.operator, condition.operator)
    plain = relation in ("=", "distinct") or ring.sign(margin.den) == 1
    return (margin.num if plain else margin.num * margin.den), relation


class Region:
    """The points where the constraints hold and every generator that is not real is positive.

    `last` are the generators that charts replace only when no other will do.

    >>> import sympy as sp
    >>> a, b = sp.symbols("a b")
    >>> ring = Ring([a, b])
    >>> Region(ring, [(ring.ratio(a - b - 1).num, ">")]).sign(ring.ratio(a**2 - b).num)
    1
    """

    def __init__(
        self,
        ring: Ring,
        constraints: Sequence[Constraint] = (),
        last: Sequence[int] = (),
        effort: int = EFFORT,
    ) -> None:
        self.ring = ring
        self.constraints = list(constraints)
        self.last = last
        self.effort = effort
        self._charts: list[Chart] = []
        self._drawn: list[RationalPoint] = []
        self._parent: Region | None = None
        self._signs: dict[str, int | None] = {}

    def where(self, *constraints: Constraint) -> "Region":
        """The part on which more constraints hold."""
        part = Region(self.ring, [*self.constraints, *constraints], self.last, self.effort)
        part._parent = self
        return part

    def charts(self) -> Iterator[Chart]:
        for number in range(CHARTS if self.constraints else 1):
            if number == len(self._charts):
                shuffle = random.Random(number)
                # Later charts try the opposite preference, then random ones.
                bias = (100, -100)[number] if number < 2 else 0
                rank = [
                    bias * (i in self.last) + shuffle.random() * (1 if number < 2 else 10)
                    for i in range(self.ring.context.nvars())
                ]
                zero, positive = ([p for p, r in self.constraints if r == wanted] for wanted in ("=", ">"))
                self._charts.append(build_chart(self.ring, zero, positive, rank))
            yield self._charts[number]

    def draw(self, attempts: int, seed: int = 0) -> Iterator[RationalPoint]:
        """Exact points of the region, from a number of seeded attempts."""
        tests = [(evaluator(poly), ALLOWED[relation]) for poly, relation in self.constraints]
        shuffle, count = random.Random(seed), self.ring.context.nvars()
        positive = [i for i in range(count) if i not in self.ring.real]
        for chart in islice((c for c in self.charts() if not c.left_zero and not c.empty), 1):
            steps = [(i, evaluator(v.num), evaluator(v.den)) for i, v in reversed(chart.substitutions)]
            for attempt in range(attempts):
                pool = _SHORT if attempt % 2 else _SHORT[18:32]
                point = shuffle.choices(pool, k=count)
                for index in self.ring.real:
                    point[index] *= shuffle.choice((1, -1))
                with suppress(ZeroDivisionError):
                    for index, top, bottom in steps:
                        point[index] = top(*point) / bottom(*point)
                    if all(point[i] > 0 for i in positive) and all(
                        sign_of(f(*point)) in ok for f, ok in tests
                    ):
                        yield tuple(point)

    @cached_property
    def samples(self) -> list[RationalPoint]:
        return list(self._sampled())

    @cached_property
    def _source(self) -> Iterator[RationalPoint]:
        if self._parent is not None:
            inherited = self._parent.samples
            for poly, relation in self.constraints[len(self._parent.constraints) :]:
                value = evaluator(poly)
                inherited = [p for p in inherited if sign_of(value(*p)) in ALLOWED[relation]]
            if len(inherited) >= SAMPLES // 4:
                return iter(inherited)
        return islice(self.draw(8 * SAMPLES), SAMPLES)

    def _sampled(self) -> Iterator[RationalPoint]:
        """The samples, drawn only as far as they are asked for."""
        yield from self._drawn
        for point in self._source:
            self._drawn.append(point)
            yield point

    def sampled_signs(self, poly: Poly) -> set[int]:
        value = evaluator(poly)
        return {sign_of(value(*point)) for point in self.samples}

    @cached_property
    def empty(self) -> bool | None:
        """True if proved empty, False if a point is known, None if neither."""
        if any(map(self._is_genuine, self._sampled())):
            return False
        if self._drawn:
            return None
        if any(chart.empty for chart in self.charts()):
            return True
        found = find_point(self.ring, self.constraints, self.effort)
        if isinstance(found, str):
            return True if found == "none" else None
        return False if self._is_genuine(found) else None

    def _is_genuine(self, point: RationalPoint) -> bool:
        """Whether the constraints still hold once each atom such as exp(a) or min(a, b) has its true value.

        The ring takes those for free variables, so a point of the region need not be one of the real set.
        """
        used = frozenset().union(*(variables(poly) for poly, _ in self.constraints))
        free = [
            index for index in self.ring.atoms if index in used and self.ring.root_relation(index) is None
        ]
        if not free:
            return True
        true = self.ring.with_true_atoms(point, free)
        return true is not None and all(
            sign_of(evaluator(poly)(*true)) in ALLOWED[relation] for poly, relation in self.constraints
        )

    def split_sign(self, ratio: Ratio) -> tuple[int, list[Poly], list[Poly]]:
        """A sign, the factors whose own sign is open, and the others, each turned so that it is positive.

        The product of the sign and the open factors has the sign of `ratio`.
        """
        sign, undecided, positive = 1, [], []
        for poly in (ratio.num, ratio.den):
            content, found = factorization(poly)
            sign *= (content > 0) - (content < 0)
            for factor, count in found:
                known = self.sign(factor)
                if known is None:
                    undecided.append(factor ** (2 - count % 2))
                else:
                    sign *= known**count
                    positive += [factor * known] if known else []
        return sign, undecided if sign else [], positive

    def sign(self, poly: Poly) -> int | None:
        """+1, -1 or 0 if that sign is proved on the whole region, and None otherwise."""
        if (plain := self.ring.sign(poly)) is not None:
            return plain
        key = str(poly)
        if key not in self._signs:
            self._signs[key] = self._prove_sign(poly)
        return self._signs[key]

    def _prove_sign(self, poly: Poly) -> int | None:
        value, seen = evaluator(poly), set()
        for point in self._sampled():
            seen.add(sign_of(value(*point)))
            if len(seen) > 1:
                return None
        if not self.constraints and len(poly) == 2 and not self.ring.real & variables(poly):
            return None
        for chart in self.charts():
            if (sign := chart.sign(poly)) is not None:
                return sign
        for sign in seen or (1, -1, 0):
            denial = (-poly * sign, ">=") if sign else (poly, "distinct")
            opposite = self.where((-poly * sign, ">"))
            if sign and next(opposite.draw(SAMPLES), None) is not None:
                continue
            if find_point(self.ring, [*self.constraints, denial], self.effort) == "none":
                return sign
        return None

    def implies(self, poly: Poly) -> bool:
        """Whether `poly > 0` is proved on the whole region."""
        value = evaluator(poly)
        return all(value(*point) > 0 for point in self._sampled()) and self.sign(poly) == 1
