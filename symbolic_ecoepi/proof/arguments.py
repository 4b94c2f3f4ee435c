"""Turn the branch of a search that succeeded into the steps of a proof.

Most proofs that are found are never shown or saved. So a search returns only an `Argument`: a function that
builds the steps on demand, from the facts that are known at its place in the proof.
"""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

from symbolic_ecoepi.algebra.polynomials import Poly
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.smt import ALLOWED, Cases, Constraint
from symbolic_ecoepi.proof.steps import (
    After,
    ByCases,
    BySigns,
    Contradiction,
    Fact,
    Hypothesis,
    Lemma,
    Refutation,
    Term,
    Unrecordable,
    Variable,
    Variables,
    Written,
)

if TYPE_CHECKING:
    from symbolic_ecoepi.proof.outcomes import SearchResult

Argument = Callable[["Scope"], Refutation]
Split = Callable[["Scope", Sequence[Argument]], Refutation]
"""Shows that one case of a clause holds, and follows the argument for each."""
_DENIED = {">": ">=", ">=": ">", "=": "distinct", "distinct": "="}


@dataclass(eq=False)
class Clause:
    """Something known of every point that is sought: all the constraints of one of its `cases` hold.

    With `proof` it is a conjecture, which is proved only if it is needed. `origin` says where it comes from.
    `ruled_out` gives the further cases that were dropped at sight, so that a certificate can show why.
    """

    cases: Cases
    proof: Callable[[], "SearchResult"] | None = None
    origin: str = "question"
    ruled_out: Callable[[Variables], list[Fact]] | None = None

    @cached_property
    def outcome(self) -> "SearchResult | None":
        """What became of the attempt to prove a conjecture."""
        return self.proof() if self.proof else None

    @cached_property
    def size(self) -> int:
        return sum(len(poly) for case in self.cases for poly, _ in case)


def variables_of(ring: Ring) -> Variables:
    """The ring's generators, as the variables of a proof."""
    return tuple(
        Variable(shown, index not in ring.real, generator.name if generator.is_Symbol else "")
        for index, (generator, shown) in enumerate(zip(ring.generators, ring.shown, strict=True))
    )


@dataclass(frozen=True)
class Scope:
    """What is known at one place in a proof, about the polynomials of one ring.

    `hypotheses` collects the clauses that the whole proof takes for granted. A clause in `derived` is not
    taken for granted, but shown to hold.
    """

    ring: Ring
    variables: Variables
    facts: tuple[Fact, ...] = ()
    hypotheses: dict[Clause, Hypothesis] = field(default_factory=dict)
    derived: Mapping[Clause, Split] = field(default_factory=dict)

    def written(self, poly: Poly) -> Written:
        return Written(poly, self.variables)

    def knowing(self, facts: Iterable[Fact]) -> "Scope":
        return replace(self, facts=(*self.facts, *facts))

    def find(self, constraint: Constraint) -> Fact | None:
        return next((fact for fact in self.facts if (fact.poly, fact.relation) == constraint), None)

    def fact(self, constraint: Constraint) -> Fact:
        """The fact for a constraint that the search had at this place."""
        fact = self.find(constraint)
        assert fact is not None, "an argument needs a constraint that is not in its scope"
        return fact

    def hypothesis(self, clause: Clause) -> Hypothesis:
        """Take a clause for granted."""
        assert clause.proof is None, "a conjecture is no hypothesis"
        if clause not in self.hypotheses:
            cases = [[Fact(self.written(poly), relation) for poly, relation in case] for case in clause.cases]
            cases += [[fact] for fact in clause.ruled_out(self.variables)] if clause.ruled_out else []
            self.hypotheses[clause] = Hypothesis(cases, clause.origin)
        return self.hypotheses[clause]


def by_cases(clause: Clause, arguments: Sequence[Argument]) -> Argument:
    """Follow one argument for each case of the clause. One that does not use its case serves for all."""

    def argue(scope: Scope) -> Refutation:
        if clause in scope.derived:
            return scope.derived[clause](scope, arguments)
        if len(clause.cases) == 1 and all(map(scope.find, clause.cases[0])):
            return arguments[0](scope)
        hypothesis, branches = scope.hypothesis(clause), []
        for case, argument in zip(hypothesis.cases, arguments, strict=False):
            branches.append(argument(scope.knowing(case)))
            if branches[-1].cites.isdisjoint(case) or len(hypothesis.cases) == 1:
                return branches[-1]
        branches += [BySigns(fact) for (fact,) in hypothesis.cases[len(arguments) :]]
        if not branches:
            raise Unrecordable("its cases were seen to clash while they were being translated")
        return branches[0] if len(branches) == 1 else ByCases(hypothesis, tuple(branches))

    return argue


def assuming(constraints: Sequence[Constraint], origin: str, argument: Argument) -> Argument:
    """Take the constraints for granted, and follow the argument."""
    return by_cases(Clause([list(constraints)], origin=origin), [argument])


def lemma(written: Written, relation: str, refute: Callable[[Fact], Refutation]) -> Fact:
    """A fact that holds because `refute` shows its denial to be impossible."""
    denied = -written.poly if relation in (">", ">=") else written.poly
    denial = Fact(Written(denied, written.over), _DENIED[relation])
    return Fact(written, relation, Lemma(denial, refute(denial)))


def by_sign(written: Written, refute: Callable[[Fact], Refutation]) -> Refutation:
    """Refute p = 0, p > 0 and -p > 0 in turn.

    The first two give the lemmas p != 0 and -p >= 0. With p >= 0, the sum p^2 + (-p)*p would be positive.
    """
    opposite = Written(-written.poly, written.over)
    nonzero = lemma(written, "distinct", refute)
    not_positive = lemma(opposite, ">=", refute)
    negative = lemma(
        opposite,
        ">",
        lambda denial: Contradiction((Term(facts=(nonzero, nonzero)), Term(facts=(not_positive, denial)))),
    )
    return After((nonzero, not_positive, negative), refute(negative))


def clash(first: Fact, second: Fact) -> Refutation | None:
    """The contradiction, if two facts are about one polynomial, up to its sign, and exclude each other."""
    for sign in (1, -1):
        allowed = {sign * value for value in ALLOWED[second.relation]}
        if first.poly == second.poly * sign and allowed.isdisjoint(ALLOWED[first.relation]):
            factor = Written(first.poly.context().constant(-sign), first.written.over)
            return Contradiction((Term(facts=(first,)), Term(factor, (second,))))
    return None


def by_boundary(weak: Constraint, inside: Argument, on_boundary: Argument) -> Argument:
    """Split p >= 0 into p > 0 and p = 0."""

    def argue(scope: Scope) -> Refutation:
        known = scope.fact(weak)

        def refute(side: Fact) -> Refutation:
            argument = inside if side.relation == ">" else on_boundary
            return clash(known, side) or argument(scope.knowing([side]))

        return by_sign(known.written, refute)

    return argue
