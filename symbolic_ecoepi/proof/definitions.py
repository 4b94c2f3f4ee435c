"""Carry a proof over from named quantities, such as a Jacobian's entries, to their formulas.

A lemma L(J) > 0 about the names is proved by refuting -L >= 0 with the formulas put in and the result split
by its factors. Here that passage is written as steps too: each name is replaced by its equation D*J - N = 0,
and the signs of the factors are taken in turn, until a case that was refuted holds.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from flint import fmpz_mpoly_ctx

from symbolic_ecoepi.algebra.polynomials import (
    Poly,
    Ratio,
    degree,
    distinct,
    divides,
    factorization,
    factors,
    substitute,
)
from symbolic_ecoepi.proof.arguments import Argument, Clause, Scope, by_sign, clash
from symbolic_ecoepi.proof.chart_proofs import renumbered
from symbolic_ecoepi.proof.smt import ALLOWED, Constraint
from symbolic_ecoepi.proof.steps import (
    Contradiction,
    Fact,
    Hypothesis,
    Identity,
    Refutation,
    Term,
    Unrecordable,
    Variable,
    Variables,
    Written,
)
from symbolic_ecoepi.proof.substitutions import clearing_power
from symbolic_ecoepi.recheck.formulas import ANY, POSITIVE, Signs, signs_of_power, signs_of_product

# Each factor of unknown sign makes three cases.
MOST_FACTORS = 5


class Definitions:
    """Names for some quotients of polynomials in the ring of `scope`. Their equations become hypotheses."""

    def __init__(self, scope: Scope, values: Mapping[Variable, Ratio]) -> None:
        self.scope, self.values = scope, values
        self._over = (*scope.variables, *values)
        self._context = fmpz_mpoly_ctx.get(("v", len(self._over)), "lex")
        self._equations: dict[Variable, Fact] = {}
        self._nonzero: dict[Variable, Fact] = {}
        for name, value in values.items():
            equation = self._wide(value.den) * self._context.gen(self._over.index(name)) - self._wide(
                value.num
            )
            case = [Fact(Written(equation, self._over), "=")]
            self._equations[name] = case[0]
            if scope.ring.sign(value.den) != 1:
                case.append(Fact(scope.written(value.den), "distinct"))
                self._nonzero[name] = case[1]
            scope.hypotheses[Clause([])] = Hypothesis([case], "definition")

    def _wide(self, poly: Poly, over: Variables | None = None) -> Poly:
        """In the context that has the names too."""
        return renumbered(poly, self._context, list(map(self._over.index, over or self.scope.variables)))

    def written_out(self, fact: Fact) -> Fact:
        """The fact with each name replaced by its value, and the denominators cleared."""
        ring, poly = self.scope.ring, self._wide(fact.poly, fact.written.over)
        for name in [variable for variable in fact.written.variables if variable in self.values]:
            index, value, equation = self._over.index(name), self.values[name], self._equations[name]
            power = clearing_power(ring, max(0, degree(poly, index)), value.den)
            top, bottom = self._wide(value.num), self._wide(value.den)
            result = substitute(poly, index, Ratio(top, bottom), power)
            if name in self._nonzero:
                scaled = Term(facts=(fact, *[self._nonzero[name]] * power))
            else:
                scaled = Term(Written(bottom**power, self._over), (fact,))
            multiple = Term(Written((result - bottom**power * poly) / equation.poly, self._over), (equation,))
            fact, poly = (
                Fact(Written(result, self._over), fact.relation, Identity((scaled, multiple))),
                result,
            )
        narrow = renumbered(
            poly, ring.context, [*range(len(self.scope.variables)), *(0 for _ in self.values)]
        )
        return Fact(
            self.scope.written(narrow), fact.relation, fact.reason or Identity((Term(facts=(fact,)),))
        )

    def refuted(self, denial: Fact, clauses: Sequence[Clause], argument: Argument) -> Refutation:
        """Refute a fact about the names, by an argument against `clauses`, which say it of the formulas."""
        known = self.written_out(denial)
        nonzero = [self._nonzero[name] for name in denial.written.variables if name in self._nonzero]

        def split(clause: Clause, scope: Scope, arguments: Sequence[Argument]) -> Refutation:
            return _Factors(scope, known, nonzero, clause, arguments).refute([])

        derived = {clause: lambda scope, each, own=clause: split(own, scope, each) for clause in clauses}
        return argument(replace(self.scope, derived=derived))


class _Factors:
    """Shows that a fact, with some `nonzero` denominators, leads to a case of a clause about its factors."""

    def __init__(
        self, scope: Scope, fact: Fact, nonzero: Sequence[Fact], clause: Clause, arguments: Sequence[Argument]
    ) -> None:
        self.scope, self.fact, self.clause, self.arguments = scope, fact, clause, arguments
        polys = [fact.poly, *(poly for case in clause.cases for poly, _ in case)]
        self.open = distinct(f for poly in polys for f in factors(poly) if not scope.ring.sign(f))
        self.nonzero = []
        for factor in self.open:
            for whole in [each for each in nonzero if divides(factor, each.poly)][:1]:
                reason = Identity((Term(facts=(whole,)),), Term(scope.written(whole.poly / factor)))
                self.nonzero.append(Fact(scope.written(factor), "distinct", reason))

    def _signed(self, poly: Poly, known: Sequence[Fact]) -> tuple[Term, Signs]:
        """The polynomial as a term in the facts about its factors, with the signs that this shows."""
        ring, (content, parts) = self.scope.ring, factorization(poly)
        times, root, facts = ring.one * content, ring.one, list[Fact]()
        signs = []
        for factor, count in parts:
            fact = next((each for each in [*known, *self.nonzero] if each.poly in (factor, -factor)), None)
            if fact is not None:
                facts += [fact] * count
                times *= 1 if fact.poly == factor else (-1) ** count
                signs.append(signs_of_power(frozenset(ALLOWED[fact.relation]), count))
            elif ring.sign(factor) or count % 2:
                times *= factor**count
            else:
                root *= factor ** (count // 2)
                signs.append(signs_of_power(ANY, 2))
        plain = ring.sign(times)
        signs.append(ANY if plain is None else frozenset({plain}))
        return Term(self.scope.written(times), tuple(facts), self.scope.written(root)), signs_of_product(
            signs
        )

    def _derived(self, constraint: Constraint, known: Sequence[Fact]) -> Fact | None:
        """The constraint as a product of known factors, or as the fact with other positive factors."""
        poly, relation = constraint
        term, signs = self._signed(poly, known)
        if signs <= set(ALLOWED[relation]):
            return Fact(self.scope.written(poly), relation, Identity((term,)))
        if self.fact.poly.is_zero() or relation != self.fact.relation:
            return None
        for common in (sign * poly.gcd(self.fact.poly) for sign in (1, -1)):
            multiplier, multiplier_signs = self._signed(self.fact.poly / common, known)
            scale, scale_signs = self._signed(poly / common, known)
            if multiplier_signs == scale_signs == POSITIVE:
                scaled = replace(scale, facts=(*scale.facts, self.fact))
                return Fact(self.scope.written(poly), relation, Identity((scaled,), multiplier))
        return None

    def refute(self, known: Sequence[Fact]) -> Refutation:
        """`known` has the signs that are supposed of some of the factors."""
        for pair in ((first, second) for first in known for second in self.nonzero):
            if contradiction := clash(*pair):
                return contradiction
        term, signs = self._signed(-self.fact.poly, known)
        if signs == POSITIVE:
            return Contradiction((Term(facts=(self.fact,)), term))
        for case, argument in zip(self.clause.cases, self.arguments, strict=True):
            facts = [fact for constraint in case if (fact := self._derived(constraint, known))]
            if len(facts) == len(case):
                return argument(self.scope.knowing(facts))
        if len(known) == len(self.open) or len(self.open) > MOST_FACTORS:
            raise Unrecordable("a lemma about the Jacobian's entries has too many factors of unknown sign")
        return by_sign(self.scope.written(self.open[len(known)]), lambda side: self.refute([*known, side]))
