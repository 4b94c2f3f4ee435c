"""Sign decisions on a set cut out by polynomial equations and inequalities.

Exact rational samples come first, because they settle most questions in the negative at once. A proof is
then sought by reading signs from terms, in several charts, then by z3, and last as a sum of products.
Samples never prove anything.
"""

import random
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from itertools import combinations, islice

from flint import fmpq

from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, evaluator, factorization, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.arguments import Argument, Scope, assuming, clash
from symbolic_ecoepi.proof.chart_proofs import by_chart, by_chart_sign, by_empty_chart
from symbolic_ecoepi.proof.journal import record
from symbolic_ecoepi.proof.outcomes import (
    Counterexample,
    Proved,
    RationalPoint as RationalPoint,
    SearchResult,
    Unknown,
)
from symbolic_ecoepi.proof.positive_products import by_products
from symbolic_ecoepi.proof.smt import ALLOWED, EFFORT, Constraint, find_point
from symbolic_ecoepi.proof.steps import BySigns, BySolver, Refutation
from symbolic_ecoepi.proof.substitutions import Chart, build_chart

# Samples only spare the search for a proof of what is false, so a modest number will do.
SAMPLES = 48
ATTEMPTS_A_SAMPLE = 8
# A part of a region keeps the samples of the whole if at least this many lie in it.
FEWEST_INHERITED = SAMPLES // 4
# Each chart replaces the variables in another order: two by preference, and the rest at random.
CHARTS = 5
# A rank that outweighs any count of the constraints that use a variable, and the spread of a random rank.
_PREFERENCE = 100
_RANDOM_RANK = 10
# A proof from constraints with at most this many terms may be printed, so its best form is sought.
READABLE_TERMS = 30
# Values of one digit, from 0.001 to 90, and those of them from 0.1 to 5. They keep exact arithmetic short.
_WIDE = [fmpq(m) * fmpq(10) ** e for e in (-3, -2, -1, 0, 1) for m in range(1, 10)]
_NEAR_ONE = [value for value in _WIDE if fmpq(1, 10) <= value <= 5]
_RELATIONS = {"<": ">", "<=": ">=", "==": "=", "!=": "distinct"}


def sign_of(value: fmpq) -> int:
    return (value > 0) - (value < 0)


def constraint(ring: Ring, condition: Condition) -> Constraint:
    """A comparison as a polynomial one, with the denominator cleared."""
    margin = ring.ratio(condition.margin)
    relation = _RELATIONS.get(condition.operator, condition.operator)
    plain = relation in ("=", "distinct") or ring.sign(margin.den) == 1
    return (margin.num if plain else margin.num * margin.den), relation


def _denial(poly: Poly, sign: int) -> Constraint:
    """That the polynomial does not have that sign."""
    return (-poly * sign, ">=") if sign else (poly, "distinct")


def _length(refutation: Refutation) -> tuple[bool, int]:
    """Orders proofs by how much there is to read, with those that rest on z3 last."""
    return isinstance(refutation, BySolver), len(refutation.cites)


class Region:
    """The points where the constraints hold and every generator that is not real is positive.

    `decide_sign` and `decide_empty` return a proof, a counterexample, or the reason that there is neither.
    `sign`, `implies` and `empty` give just the answer. Each proof also goes to the open journals.

    `last` are the generators that charts replace only when no other will do. `effort` limits z3.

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
        self._signs: dict[str, SearchResult] = {}

    def where(self, *constraints: Constraint) -> "Region":
        """The part on which more constraints hold."""
        part = Region(self.ring, [*self.constraints, *constraints], self.last, self.effort)
        part._parent = self
        return part

    def charts(self) -> Iterator[Chart]:
        """Changes of variables that absorb the equations and the strict inequalities, built on demand."""
        for number in range(CHARTS if self.constraints else 1):
            if number == len(self._charts):
                zero, positive = ([p for p, r in self.constraints if r == wanted] for wanted in ("=", ">"))
                self._charts.append(build_chart(self.ring, zero, positive, self._rank(number)))
            yield self._charts[number]

    def _rank(self, number: int) -> list[float]:
        """The first chart replaces the `last` generators last, the second first, and the others at random."""
        shuffle, indices = random.Random(number), range(self.ring.context.nvars())
        if number >= 2:
            return [shuffle.random() * _RANDOM_RANK for _ in indices]
        bias = _PREFERENCE if number == 0 else -_PREFERENCE
        return [shuffle.random() + (bias if index in self.last else 0) for index in indices]

    def draw(self, attempts: int, seed: int = 0) -> Iterator[RationalPoint]:
        """Exact points of the region, from a number of seeded attempts."""
        tests = [(evaluator(poly), ALLOWED[relation]) for poly, relation in self.constraints]
        shuffle, count = random.Random(seed), self.ring.context.nvars()
        positive = [i for i in range(count) if i not in self.ring.real]
        for chart in islice((c for c in self.charts() if not c.left_zero and not c.empty), 1):
            steps = [(i, evaluator(v.num), evaluator(v.den)) for i, v in reversed(chart.substitutions)]
            for attempt in range(attempts):
                pool = _WIDE if attempt % 2 else _NEAR_ONE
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
            if len(inherited) >= FEWEST_INHERITED:
                return iter(inherited)
        return islice(self.draw(ATTEMPTS_A_SAMPLE * SAMPLES), SAMPLES)

    def _sampled(self) -> Iterator[RationalPoint]:
        """The samples, drawn only as far as they are asked for."""
        yield from self._drawn
        for point in self._source:
            self._drawn.append(point)
            yield point

    def sampled_signs(self, poly: Poly) -> set[int]:
        value = evaluator(poly)
        return {sign_of(value(*point)) for point in self.samples}

    @property
    def loose(self) -> list[Constraint]:
        """The constraints that no chart absorbs."""
        return [(poly, relation) for poly, relation in self.constraints if relation in (">=", "distinct")]

    def proved(self, argument: Argument) -> Proved:
        """A proof of emptiness, for a scope that has the constraints.

        When it is written down, a clearer one takes its place if there is one: two constraints that clash,
        or a chart that solves for the `last` generators, which are the states.
        """

        def argue(scope: Scope) -> Refutation:
            pairs = combinations(map(scope.fact, self.constraints), 2)
            if direct := next(filter(None, (clash(*pair) for pair in pairs)), None):
                return direct
            refutation = argument(scope)
            if self.last and sum(len(poly) for poly, _ in self.constraints) <= READABLE_TERMS:
                for chart in islice(self.charts(), 1, 2):
                    if other := by_chart(chart, self.loose):
                        return min(other(scope), refutation, key=_length)
            return refutation

        return Proved(self.ring, argue)

    def proved_by_solver(self) -> Proved:
        """The same, once z3 has found the region empty."""
        return self.proved(lambda scope: BySolver(tuple(map(scope.fact, self.constraints))))

    def decide_empty(self) -> SearchResult:
        """A proof that the region is empty, or a point of it, or why there is neither."""
        if isinstance(self._emptiness, Proved):
            record(self._emptiness)
        return self._emptiness

    @property
    def empty(self) -> bool | None:
        """True if proved empty, False if a point is known, None if neither."""
        outcome = self.decide_empty()
        return None if isinstance(outcome, Unknown) else isinstance(outcome, Proved)

    @cached_property
    def _emptiness(self) -> SearchResult:
        not_genuine = Unknown(
            "the only points found give an atom, such as exp(a), a value that it cannot have"
        )
        if (point := next(filter(self._is_genuine, self._sampled()), None)) is not None:
            return Counterexample(point)
        if self._drawn:
            return not_genuine
        if chart := next((chart for chart in self.charts() if chart.empty), None):
            proof = self.proved(by_empty_chart(chart))
        else:
            answer = find_point(self.ring, self.constraints, self.effort)
            if not isinstance(answer, str):
                return Counterexample(answer) if self._is_genuine(answer) else not_genuine
            if answer == "unknown":
                return Unknown("z3 did not decide it within its budget")
            proof = self.proved_by_solver()
        return replace(proof, argument=assuming(self.constraints, "region", proof.argument))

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
            content, parts = factorization(poly)
            sign *= (content > 0) - (content < 0)
            for factor, count in parts:
                known = self.sign(factor)
                if known is None:
                    undecided.append(factor ** (2 - count % 2))
                else:
                    sign *= known**count
                    positive += [factor * known] if known else []
        return sign, undecided if sign else [], positive

    def decide_sign(self, poly: Poly) -> SearchResult:
        """A proof that the polynomial has one `sign` here, two points where it differs, or neither."""
        if (plain := self.ring.sign(poly)) is not None:
            return self._with_sign(poly, plain, lambda scope: BySigns(scope.fact(_denial(poly, plain))))
        key = str(poly)
        if key not in self._signs:
            self._signs[key] = self._prove_sign(poly)
        if isinstance(outcome := self._signs[key], Proved):
            record(outcome)
        return outcome

    def sign(self, poly: Poly) -> int | None:
        """+1, -1 or 0 if that sign is proved on the whole region, and None otherwise."""
        if (plain := self.ring.sign(poly)) is not None:
            return plain
        outcome = self.decide_sign(poly)
        return outcome.sign if isinstance(outcome, Proved) else None

    def _with_sign(self, poly: Poly, sign: int, argument: Argument) -> Proved:
        """A proof of the sign, from an argument against its denial."""
        denied = assuming([_denial(poly, sign)], "denial", argument)
        return Proved(self.ring, assuming(self.constraints, "region", denied), about=poly, sign=sign)

    def _prove_sign(self, poly: Poly) -> SearchResult:
        value, seen = evaluator(poly), dict[int, RationalPoint]()
        for point in self._sampled():
            seen.setdefault(sign_of(value(*point)), point)
            if len(seen) > 1:
                return Counterexample(*seen.values())
        if not self.constraints and len(poly) == 2 and not self.ring.real & variables(poly):
            return Unknown("either of its two terms can outweigh the other, though no sample showed it")
        for chart in self.charts():
            if (sign := chart.sign(poly)) is not None:
                denied = self.where(_denial(poly, sign))
                proof = denied.proved(by_chart_sign(chart, _denial(poly, sign)))
                return self._with_sign(poly, sign, proof.argument)
        for sign in seen or (1, -1, 0):
            opposite = next(self.where((-poly * sign, ">")).draw(SAMPLES), None) if sign else None
            if opposite is not None and seen:
                return Counterexample(seen[sign], opposite)
            if opposite is None and (argument := self._against(_denial(poly, sign))):
                return self._with_sign(poly, sign, argument)
        return Unknown("neither substitutions, z3 nor sums of products showed its sign")

    def _against(self, denial: Constraint) -> Argument | None:
        """An argument that the constraint fails on the whole region, where no chart shows it.

        A sum of products needs SciPy's linear programming, which is slow to load. So it is sought only if z3
        gives up, or when z3's proof is to be written down, since a sum can be checked.
        """
        denied = self.where(denial)
        answer = find_point(self.ring, denied.constraints, self.effort)
        strict = [poly for poly, relation in self.constraints if relation == ">"]

        def as_products() -> Argument | None:
            outcome = by_products(self.ring, denial, strict) if denial[1] == ">=" else None
            return outcome.argument if isinstance(outcome, Proved) else None

        if answer == "none":
            return lambda scope: (as_products() or denied.proved_by_solver().argument)(scope)
        return as_products() if answer == "unknown" else None

    def implies(self, poly: Poly) -> bool:
        """Whether `poly > 0` is proved on the whole region."""
        value = evaluator(poly)
        return all(value(*point) > 0 for point in self._sampled()) and self.sign(poly) == 1
