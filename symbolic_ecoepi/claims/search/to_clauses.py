"""Translate a statement into clauses of polynomial constraints, which is the form that proofs work on.

A clause lists cases, and a case lists constraints that all hold. The clauses may hold at more points than the
statement does, but never at fewer. A certificate starts from them, so it does not check this translation.
"""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial
from itertools import product
from typing import Protocol

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, factorization, multiply
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.at_equilibrium import product as multiplied
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.language.grammar import Logic, Statement, Word, all_of, any_of, conjuncts
from symbolic_ecoepi.claims.search.ruled_out import RELATIONS, plainly_false, plainly_false_condition
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.arguments import Clause
from symbolic_ecoepi.proof.smt import ALLOWED, Cases, Constraint
from symbolic_ecoepi.proof.steps import Fact, Variables

# Every case needs a proof of its own, so more than these would use up any budget.
MAX_CASES = 96
# A quotient with more terms than this is compared whole, since factoring it may take seconds.
MAX_FACTORED = 500
# The signs of so many factors are taken in turn. With more, their product is one constraint.
MOST_SIGNED_FACTORS = 2


class Meaning(Protocol):
    """What the words stable and unstable say about polynomials."""

    def clauses(self, word: str, holds: bool) -> list[Cases]:
        """Clauses that all hold wherever the word does, or its denial."""

    def comparisons(self, word: str, holds: bool) -> list[tuple[Ratio, str]]:
        """The comparisons with zero from which those clauses are made."""


def _corner(expr: sp.Expr) -> sp.Expr | None:
    """An innermost min, max or abs."""
    return next(
        (node for node in sp.postorder_traversal(expr) if isinstance(node, sp.Min | sp.Max | sp.Abs)), None
    )


def without_corners(statement: Statement) -> Statement:
    """Spell out min, max and abs with and and or, so that only smooth formulas are left.

    max(a, b) > c is "a > c or b > c". Where the corner lies deeper, each of its arguments is a case, in
    which that argument is the largest.
    """
    if isinstance(statement, Logic):
        return Logic(statement.operator, tuple(map(without_corners, statement.parts)))
    if isinstance(statement, Word) or (corner := _corner(statement.margin)) is None:
        return statement
    options = (corner.args[0], -corner.args[0]) if isinstance(corner, sp.Abs) else corner.args
    largest, marker = not isinstance(corner, sp.Min), sp.Dummy()
    each = [
        without_corners(
            Condition(put(statement.left, {corner: o}), statement.operator, put(statement.right, {corner: o}))
        )
        for o in options
    ]
    marked = put(statement.margin, {corner: marker})
    slope = marked.coeff(marker)
    if (
        slope.is_Number
        and slope != 0
        and marked.count(marker) == 1
        and statement.operator not in ("==", "!=")
    ):
        return (any_of if largest == bool(slope > 0) else all_of)(*each)
    wins = [
        [
            without_corners(Condition(o, ">=" if largest else "<=", other))
            for other in options
            if other is not o
        ]
        for o in options
    ]
    return any_of(*(all_of(*chosen, case) for chosen, case in zip(wins, each, strict=True)))


def both(*groups: Cases) -> Cases:
    """The conjunction, less the cases that hold a constraint and its opposite."""
    joint: Cases = [[]]
    for group in groups:
        joint = [[*a, *(c for c in b if c not in a)] for a, b in product(joint, group) if not _clash(a, b)]
        if len(joint) > MAX_CASES:
            raise OverBudget("the statement has too many cases")
    return joint


def _clash(first: Sequence[Constraint], second: Sequence[Constraint]) -> bool:
    """Whether they ask different signs of one polynomial."""
    for (p, r), (q, s) in product(first, second):
        sign = 1 if p == q else -int(p == -q)
        if sign and not set(ALLOWED[r]) & {sign * value for value in ALLOWED[s]}:
            return True
    return False


def compared(ring: Ring, margin: Ratio, relation: str) -> Cases:
    """The cases in which a quotient has that relation to zero.

    Factors of plain sign are dropped, a denominator is not zero, and a product's signs are taken in turn.
    """
    if (plain := ring.ratio_sign(margin)) is not None:
        return [[]] if plain in ALLOWED[relation] else []
    if margin.size > MAX_FACTORED:
        plain_below = relation in ("=", "distinct") or ring.sign(margin.den) == 1
        return [[(margin.num if plain_below else multiply(margin.num, margin.den), relation)]]
    (content, above), below = factorization(margin.num), factorization(margin.den)[1]
    above, below = ([(f, n) for f, n in group if not ring.sign(f)] for group in (above, below))
    defined = [(factor, "distinct") for factor, _ in below]
    if relation == "=":
        return [[(factor, "="), *defined] for factor, _ in above]
    if relation == "distinct":
        return [[*((factor, "distinct") for factor, _ in above), *defined]]
    odd = [factor for factor, count in [*above, *below] if count % 2]
    even = [(factor, "distinct") for factor, count in [*above, *below] if not count % 2]
    sign = 1 if content > 0 else -1
    if len(odd) > MOST_SIGNED_FACTORS:
        odd = [multiplied(odd, ring)]
    if relation == ">=":
        # Where an even factor of the numerator is zero, the others may have any sign.
        touching = [[(factor, "="), *defined] for factor, count in above if not count % 2]
        return [*touching, *([*case, *defined] for case in _signed(odd, sign, ">="))]
    return [[*case, *even] for case in _signed(odd, sign, ">")]


def _signed(factors: Sequence[Poly], sign: int, relation: str) -> Cases:
    """One case for each choice of signs of the factors whose product is `sign`."""
    patterns = (signs for signs in product((1, -1), repeat=len(factors)) if (-1) ** signs.count(-1) == sign)
    return [[(factor * s, relation) for factor, s in zip(factors, signs, strict=True)] for signs in patterns]


def _as_word(statement: Statement) -> tuple[str, bool] | None:
    """The word and whether it is affirmed, if the statement is a word or the denial of one."""
    denied = isinstance(statement, Logic) and statement.operator == "not"
    word = statement.parts[0] if denied and isinstance(statement, Logic) else statement
    return (word.name, not denied) if isinstance(word, Word) else None


def cases(statement: Statement, ring: Ring, meaning: Meaning) -> Cases:
    """Cases that cover a statement which is in normal form and has no corners. Raises OverBudget."""
    if word := _as_word(statement):
        return both(*meaning.clauses(*word))
    if isinstance(statement, Condition):
        return compared(ring, ring.ratio(statement.margin), RELATIONS[statement.operator])
    assert isinstance(statement, Logic)
    groups = [cases(part, ring, meaning) for part in statement.parts]
    return both(*groups) if statement.operator == "and" else [case for group in groups for case in group]


def clauses(statement: Statement, ring: Ring, meaning: Meaning) -> list[Clause]:
    """Clauses that all hold wherever the statement does. A part that is too large is left out."""
    translated = []
    for part in conjuncts(without_corners(statement)):
        with suppress(OverBudget):
            groups = meaning.clauses(*word) if (word := _as_word(part)) else [cases(part, ring, meaning)]
            ruled_out = partial(_ruled_out, part, ring, meaning)
            translated += [Clause(group, ruled_out=ruled_out) for group in groups if [] not in group]
    return translated


def _ruled_out(statement: Statement, ring: Ring, meaning: Meaning, over: Variables) -> list[Fact]:
    """The comparisons in a statement that give no case, because they are plainly false."""
    if word := _as_word(statement):
        facts = [plainly_false(ring, *comparison, over) for comparison in meaning.comparisons(*word)]
    elif isinstance(statement, Condition):
        facts = [plainly_false_condition(ring, statement, over)]
    else:
        assert isinstance(statement, Logic)
        facts = [fact for part in statement.parts for fact in _ruled_out(part, ring, meaning, over)]
    return [fact for fact in facts if fact is not None]
