"""A proof in the Jacobian's entries, for statements that are too large when written out.

Each entry is a variable of its own, with its sign if the hypothesis gives it one. Samples of the hypothesis
suggest lemmas that one term of a criterion outweighs one or two others. A lemma is short when written out,
and is proved from the hypothesis before it is used.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations, product

import numpy as np
import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.algebra.polynomials import Poly, distinct, factors, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.system import is_rational, put
from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.grammar import Statement, Word, all_of, conjuncts, normal, substituted
from symbolic_ecoepi.claims.language.operators import jacobian
from symbolic_ecoepi.claims.search.claimed_set import ClaimedSet
from symbolic_ecoepi.claims.search.floats import Floats
from symbolic_ecoepi.claims.search.hurwitz_clauses import Hurwitz
from symbolic_ecoepi.claims.search.sampling import samplers
from symbolic_ecoepi.claims.search.to_clauses import clauses, without_corners
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.arguments import Argument, Clause, Scope, by_cases, lemma
from symbolic_ecoepi.proof.definitions import Definitions
from symbolic_ecoepi.proof.outcomes import Proved, SearchResult, Unknown
from symbolic_ecoepi.proof.prover import OUT_OF_BUDGET, Budget, Prover
from symbolic_ecoepi.proof.steps import After, Fact, Refutation, Variable, Written

# With smaller blocks than this, the criteria are short enough to be written out.
SMALLEST_BLOCK = 3
# A lemma is a guess until it is proved, so it must hold at many samples, bred for this many generations.
SAMPLES = 600
GENERATIONS = 12
# Each guess is tested at every step of the search. The shortest are kept, from ten times as many.
MAX_LEMMAS = 45
MAX_MEASURED = 10 * MAX_LEMMAS
# A longer criterion has too many pairs of terms to suggest lemmas from, and is too slow to factor.
MAX_TERMS = 150
# One term is weighed against two only while that gives no more sums than this.
MAX_TRIPLES = 3000
# A criterion with at most this many terms is itself tried as a lemma.
SHORT_CRITERION = 6
# What a quick attempt at a lemma may take, and the share of the budget for a thorough one.
LEMMA_STEPS = 4
LEMMA_SECONDS = 1
THOROUGH_SHARE = 0.15


def refuted_in_entries(claimed_set: ClaimedSet, statement: Statement, budget: Budget) -> Proved | Unknown:
    """Prove that the statement, in which the entries have their names, holds at no equilibrium."""
    names = jacobian(claimed_set.system, claimed_set.support, "named")
    written = {
        name: entry
        for rows in zip(names, claimed_set.entries(), strict=True)
        for name, entry in zip(*rows, strict=True)
        if name != 0
    }

    def uses_entries(part: Statement) -> bool:
        return bool(grammar.words(part) or grammar.symbols(part) & written.keys())

    parts = conjuncts(without_corners(statement))
    own = [part for part in parts if uses_entries(part)]
    blocks = irreducible_blocks([[name != 0 for name in row] for row in names])
    if not own or max(map(len, blocks)) < SMALLEST_BLOCK:
        return Unknown("names for the entries would not shorten it")
    if not all(map(is_rational, grammar.sides(all_of(*own)))):
        return Unknown("it is not rational in the entries")
    without_conclusion = parts[:-1] if parts[-1] is own[-1] else parts
    for given in (without_conclusion, [part for part in parts if not uses_entries(part)]):
        hypothesis = normal(substituted(all_of(*given), written), lambda leaf: isinstance(leaf, Word))
        if hit := [s for s in samplers(claimed_set, hypothesis) if s.run(GENERATIONS, SAMPLES).hits.size]:
            search = _Search(claimed_set, hypothesis, hit[0].at_hits(), written, budget)
            return search.refute(all_of(*own), names)
    return Unknown("no sample meets the hypothesis, so nothing suggests a lemma")


class _Search:
    """Seeks the proof in a ring whose first generators are the entries, each turned to be positive if it can.

    `meaning` has what each of those stands for, and `floats` are samples of the hypothesis.
    """

    def __init__(
        self,
        claimed_set: ClaimedSet,
        hypothesis: Statement,
        floats: Floats,
        written: dict[sp.Symbol, sp.Expr],
        budget: Budget,
    ) -> None:
        self.claimed_set, self.floats, self.budget = claimed_set, floats, budget
        self.given = claimed_set.clauses(hypothesis)
        self._denials: dict[Proved, list[Clause]] = {}
        signs = {name: self._sign(value) for name, value in written.items()}
        self._sign_proofs = {name: proof for name, (_, proof) in signs.items() if proof}
        self.flipped = {name: -name for name, (sign, _) in signs.items() if sign < 0}
        self.meaning = {name: -value if name in self.flipped else value for name, value in written.items()}
        system = claimed_set.system
        real = {*system.real, *(name for name in written if name not in self._sign_proofs)}
        self.ring = Ring([*written, *system.states, *system.parameters], (), real)
        self._conjectures: dict[str, Clause] = {}

    def _positive(self, expr: sp.Expr, thorough: bool = False) -> SearchResult:
        """Prove a lemma. It gets a few steps, without the equations: one that is given needs no more."""
        if not self.budget.spend(0):
            return OUT_OF_BUDGET
        denial = self.claimed_set.clauses(Condition(expr, "<="))
        pending = [*self.given, *denial]
        if thorough:
            outcome = self.claimed_set.search(pending, self.budget.share(THOROUGH_SHARE))
        else:
            budget = Budget(LEMMA_STEPS, LEMMA_SECONDS, self.budget)
            outcome = Prover(self.claimed_set.ring, budget).search([], pending)
        if isinstance(outcome, Proved):
            self._denials[outcome] = denial
        return outcome

    def _sign(self, value: sp.Expr) -> tuple[int, Proved | None]:
        """An entry's sign under the hypothesis, with its proof; or 0 if none is proved."""
        for sign in (1, -1):
            if (sign * self.floats.of(value) > 0).all():
                outcome = self._positive(sign * value, thorough=True)
                if isinstance(outcome, Proved):
                    return sign, outcome
        return 0, None

    def _written_out(self, poly: Poly) -> sp.Expr:
        return put(self.ring.expanded(poly), self.meaning)

    def _lemmas(self, poly: Poly) -> Iterator[Poly]:
        """Short parts of the polynomial that are positive at every sample, without their common factors."""
        sizes = (
            (powers, s) for powers, size in poly.terms() for s in dict.fromkeys([size // abs(size), size])
        )
        terms = [self.ring.context.from_dict({powers: size}) for powers, size in sizes]
        values = np.array([self.floats.of(self._written_out(term)) for term in terms])
        gains, losses = ([k for k, term in enumerate(terms) if term.coeffs()[0] * s > 0] for s in (1, -1))
        groups: list[Sequence[int]] = [(k,) for k in losses]
        if len(gains) * len(losses) ** 2 <= 2 * MAX_TRIPLES:
            groups += combinations(losses, 2)
        for gain, group in product(gains, groups):
            sums = values[[gain, *group]].sum(axis=0)
            if sign := int((sums > 0).all()) - int((sums < 0).all() and len(group) == 1):
                part = sum((terms[k] for k in group), terms[gain]) * sign
                common = part.term_content()
                yield part if variables(common) & self.ring.real else part / common

    def _length(self, poly: Poly) -> int:
        """The terms of its factors, written out. A lemma that a hypothesis states is among the shortest."""
        ring = self.claimed_set.ring
        top = ring.ratio(self._written_out(poly)).num
        return len(top) if len(top) > MAX_TERMS else sum(len(f) for f in factors(top) if not ring.sign(f))

    def _conjecture(self, poly: Poly, thorough: bool = False) -> Clause:
        proof = partial(self._positive, self._written_out(poly), thorough)
        return self._conjectures.setdefault(f"{poly} {thorough}", Clause([[(poly, ">")]], proof))

    def _guesses(self, denied: Sequence[Poly]) -> list[Clause]:
        """The lemmas that might show one of these polynomials to be positive."""
        short = (poly for poly in denied if len(poly) <= SHORT_CRITERION)
        whole = [poly for poly in short if (self.floats.of(self._written_out(poly)) > 0).all()]
        lemmas = distinct(part for poly in denied for part in self._lemmas(poly))
        lemmas.sort(key=lambda poly: (poly.total_degree(), len(poly)))
        lemmas = sorted(lemmas[:MAX_MEASURED], key=self._length)[:MAX_LEMMAS]
        return [*map(self._conjecture, lemmas), *(self._conjecture(poly, thorough=True) for poly in whole)]

    def refute(self, statement: Statement, names: Sequence[Sequence[sp.Expr]]) -> Proved | Unknown:
        """Each case of the last clause, which denies the conclusion, gets guesses of its own."""
        ring = self.ring
        hurwitz = Hurwitz(ring, [[ring.ratio(put(name, self.flipped)) for name in row] for row in names])
        *others, last = clauses(substituted(statement, self.flipped), ring, hurwitz) or [Clause([[]])]
        arguments = []
        for case in last.cases:
            guesses = self._guesses([-poly for poly, _ in case if len(poly) <= MAX_TERMS])
            outcome = Prover(ring, self.budget).search([], [*others, *guesses, Clause([case])])
            if not isinstance(outcome, Proved):
                return Unknown("the lemmas about the entries that could be proved do not suffice")
            arguments.append(outcome.argument)
        return Proved(self.claimed_set.ring, partial(self._argue, by_cases(last, arguments)))

    def _argue(self, in_entries: Argument, scope: Scope) -> Refutation:
        """The whole proof: the signs of the entries that it uses, then its cases with their lemmas."""
        inner = self.claimed_set.ring
        entries = {name: Variable(name, positive=False, name=name.name) for name in self.meaning}
        entries |= {name: Variable(-name, positive=False, name=f"minus_{name}") for name in self.flipped}
        over = tuple(
            entries[g] if g in entries else scope.variables[inner.index[g]] for g in self.ring.generators
        )
        definitions = Definitions(scope, {entries[name]: inner.ratio(v) for name, v in self.meaning.items()})

        def proved(poly: Poly, proof: SearchResult | None) -> Fact:
            assert isinstance(proof, Proved)
            refute = partial(definitions.refuted, clauses=self._denials[proof], argument=proof.argument)
            return lemma(Written(poly, over), ">", refute)

        lemmas: dict[Clause, Fact] = {}

        def use(clause: Clause, place: Scope, arguments: Sequence[Argument]) -> Refutation:
            if clause not in lemmas:
                lemmas[clause] = proved(clause.cases[0][0][0], clause.outcome)
            return arguments[0](place.knowing([lemmas[clause]]))

        derived = {clause: partial(use, clause) for clause in self._conjectures.values()}
        rest = in_entries(replace(scope, ring=self.ring, variables=over, facts=(), derived=derived))
        used = {variable for fact in rest.cites for variable in fact.written.variables}
        signs = [
            proved(self.ring.gen(n), proof) for n, proof in self._sign_proofs.items() if entries[n] in used
        ]
        return After((*signs, *(fact for fact in lemmas.values() if fact in rest.cites)), rest)
