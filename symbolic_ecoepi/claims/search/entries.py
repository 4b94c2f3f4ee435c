"""A proof in the Jacobian's entries, for statements that are too large when written out.

Each entry is a variable of its own, with its sign if the hypothesis gives it one. Samples of the hypothesis
suggest lemmas that one term of a criterion outweighs one or two others. A lemma is short when written out,
and is proved from the hypothesis before it is used.
"""

from collections.abc import Iterator, Sequence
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
from symbolic_ecoepi.proof.prover import Budget, Clause, Prover

MAX_LEMMAS, MAX_TERMS, MAX_TRIPLES, LEMMA_STEPS = 45, 150, 3000, 4


def refuted_in_entries(claimed_set: ClaimedSet, statement: Statement, budget: Budget) -> bool:
    """Whether the statement, in which the entries have their names, is proved to hold at no equilibrium."""
    names = jacobian(claimed_set.system, claimed_set.support, "named")
    written = {
        n: e
        for pair in zip(names, claimed_set.entries(), strict=True)
        for n, e in zip(*pair, strict=True)
        if n != 0
    }

    def uses_entries(part: Statement) -> bool:
        return bool(grammar.words(part) or grammar.symbols(part) & written.keys())

    parts = conjuncts(without_corners(statement))
    own = [part for part in parts if uses_entries(part)]
    blocks = irreducible_blocks([[name != 0 for name in row] for row in names])
    if not own or max(map(len, blocks)) < 3 or not all(map(is_rational, grammar.sides(all_of(*own)))):
        return False
    for given in (parts[:-1] if parts[-1] is own[-1] else parts, [p for p in parts if not uses_entries(p)]):
        hypothesis = normal(substituted(all_of(*given), written), lambda leaf: isinstance(leaf, Word))
        if found := [s for s in samplers(claimed_set, hypothesis) if s.run(12, 600).hits.size]:
            return _Proof(claimed_set, hypothesis, found[0].at_hits(), written, budget).refutes(
                all_of(*own), names
            )
    return False


class _Proof:
    """`meaning` has what each variable stands for; `floats` are samples of the hypothesis."""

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
        signs = {name: self._sign(value) for name, value in written.items()}
        self.flipped = {name: -name for name, sign in signs.items() if sign < 0}
        self.meaning = {name: value * (signs[name] or 1) for name, value in written.items()}
        system = claimed_set.system
        real = {*system.real, *(name for name, sign in signs.items() if not sign)}
        self.ring = Ring([*written, *system.states, *system.parameters], (), real)
        self._conjectures: dict[str, Clause] = {}

    def _positive(self, expr: sp.Expr, thorough: bool = False) -> bool:
        """A lemma gets a few steps, without the equations: one that a hypothesis states needs no more."""
        if not self.budget.spend(0):
            return False
        pending = [*self.given, *self.claimed_set.clauses(Condition(expr, "<="))]
        if thorough:
            return self.claimed_set.search(pending, self.budget.share(0.15)) is True
        return Prover(self.claimed_set.ring, Budget(LEMMA_STEPS, 1, self.budget)).search([], pending) is True

    def _sign(self, value: sp.Expr) -> int:
        sampled = self.floats.of(value)
        return next(
            (s for s in (1, -1) if (s * sampled > 0).all() and self._positive(s * value, thorough=True)), 0
        )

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

    def refutes(self, statement: Statement, names: Sequence[Sequence[sp.Expr]]) -> bool:
        ring = self.ring
        hurwitz = Hurwitz(ring, [[ring.ratio(put(name, self.flipped)) for name in row] for row in names])
        found = list(map(Clause, clauses(substituted(statement, self.flipped), ring, hurwitz.clauses)))
        for case in found[-1].cases if found else [[]]:
            denied = [-poly for poly, _ in case if len(poly) <= MAX_TERMS]
            whole = [
                poly
                for poly in denied
                if len(poly) <= 6 and (self.floats.of(self._written_out(poly)) > 0).all()
            ]
            lemmas = sorted(
                distinct(part for poly in denied for part in self._lemmas(poly)),
                key=lambda p: (p.total_degree(), len(p)),
            )
            lemmas = sorted(lemmas[: 10 * MAX_LEMMAS], key=self._length)
            guesses = [
                *map(self._conjecture, lemmas[:MAX_LEMMAS]),
                *(self._conjecture(p, True) for p in whole),
            ]
            pending = [*found[:-1], *guesses, Clause([case])]
            if Prover(ring, self.budget).search([], pending) is not True:
                return False
        return True
