"""A statement as a list of cases, each a conjunction of polynomial constraints."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import product

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, factorization, multiply
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.at_equilibrium import product as multiplied
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.language.grammar import Logic, Statement, Word, all_of, any_of, conjuncts
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.smt import ALLOWED, Cases, Constraint

MAX_CASES, MAX_FACTORED = 96, 500
Meaning = Callable[[str, bool], list[Cases]]
"""Clauses that all hold wherever a word does, or its denial."""
_RELATION = {"<": ">", "<=": ">=", ">": ">", ">=": ">=", "==": "=", "!=": "distinct"}


def _corner(expr: sp.Expr) -> sp.Expr | None:
    return next(
        (node for node in sp.postorder_traversal(expr) if isinstance(node, sp.Min | sp.Max | sp.Abs)), None
    )


def without_corners(statement: Statement) -> Statement:
    """With min, max and abs spelled out as and and or."""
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
    found: Cases = [[]]
    for group in groups:
        found = [[*a, *(c for c in b if c not in a)] for a, b in product(found, group) if not _clash(a, b)]
        if len(found) > MAX_CASES:
            raise OverBudget("the statement has too many cases")
    return found


def _clash(first: Sequence[Constraint], second: Sequence[Constraint]) -> bool:
    for (p, r), (q, s) in product(first, second):
        sign = 1 if p == q else -1 if p == -q else 0
        if sign and not set(ALLOWED[r]) & {sign * value for value in ALLOWED[s]}:
            return True
    return False


def compared(ring: Ring, margin: Ratio, relation: str) -> Cases:
    """`margin` against zero. Factors of plain sign are dropped, and a product's signs are taken in turn."""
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
    if len(odd) > 2:
        odd = [multiplied(odd, ring)]
    if relation == ">=":
        # Where an even factor of the numerator is zero, the others may have any sign.
        touching = [[(factor, "="), *defined] for factor, count in above if not count % 2]
        return [*touching, *([*case, *defined] for case in _signed(odd, sign, ">="))]
    return [[*case, *even] for case in _signed(odd, sign, ">")]


def _signed(factors: Sequence[Poly], sign: int, relation: str) -> Cases:
    patterns = (signs for signs in product((1, -1), repeat=len(factors)) if (-1) ** signs.count(-1) == sign)
    return [[(factor * s, relation) for factor, s in zip(factors, signs, strict=True)] for signs in patterns]


def _as_word(statement: Statement) -> tuple[str, bool] | None:
    denied = isinstance(statement, Logic) and statement.operator == "not"
    word = statement.parts[0] if denied and isinstance(statement, Logic) else statement
    return (word.name, not denied) if isinstance(word, Word) else None


def cases(statement: Statement, ring: Ring, meaning: Meaning) -> Cases:
    """They cover a statement that is in normal form and has no corners. Raises OverBudget."""
    if word := _as_word(statement):
        return both(*meaning(*word))
    if isinstance(statement, Condition):
        return compared(ring, ring.ratio(statement.margin), _RELATION[statement.operator])
    assert isinstance(statement, Logic)
    groups = [cases(part, ring, meaning) for part in statement.parts]
    return both(*groups) if statement.operator == "and" else [case for group in groups for case in group]


def clauses(statement: Statement, ring: Ring, meaning: Meaning) -> list[Cases]:
    """All of them hold wherever the statement does. A part that is too large is left out."""
    found: list[Cases] = []
    for part in conjuncts(without_corners(statement)):
        with suppress(OverBudget):
            found += meaning(*word) if (word := _as_word(part)) else [cases(part, ring, meaning)]
    return [clause for clause in found if [] not in clause]
