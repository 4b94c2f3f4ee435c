"""For an equation that is false: the true value of its subject, or by how much its sides differ."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import islice

import sympy as sp

from symbolic_ecoepi.algebra.compact import length
from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks
from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    factors,
    substitute,
    variables,
)
from symbolic_ecoepi.algebra.shapes import split_denominator
from symbolic_ecoepi.analysis.system import additive_terms, put
from symbolic_ecoepi.claims.claim import Remark, equals, remark
from symbolic_ecoepi.claims.deciding import Question
from symbolic_ecoepi.claims.language import FUNCTIONS, TRUE, sides
from symbolic_ecoepi.claims.universe import Universe
from symbolic_ecoepi.claims.vocabulary import jacobian
from symbolic_ecoepi.model.condition import Condition

MAX_LENGTH, MAX_TERMS, MAX_FORMS = 70, 200, 150


def true_value(question: Question, written: Condition) -> list[Remark]:
    """The subject is a side that is a coordinate, an entry or a function. A parameter is no subject."""
    system, plain = question.context.system, question.plain(written, "simplified")
    if any(side.has(sp.Min, sp.Max, sp.Abs) for side in sides(plain)):
        return []
    if written.left.func == FUNCTIONS["characteristic"] and not question.running:
        return _eigenvalues(question)
    universe = Universe(system, question.support, plain, question.running)
    left, right = sides(plain)
    subject, value = (written.left, left) if _is_name(question, written.left) else (written.right, right)
    true = _shortest(question, universe, value, subject) if _is_name(question, subject) else None
    if true is not None and true != subject and length(true) <= MAX_LENGTH // 2:
        return [remark("In truth {}.", equals(subject, true))]
    gap = _shortest(question, universe, left - right)
    if (
        gap is not None
        and written.left not in system.parameters
        and (true is None or length(gap) < length(true))
    ):
        return [remark("The left side minus the right is {}, not zero.", gap)]
    return [] if true is None else [remark("In truth {}.", equals(subject, true))]


def _eigenvalues(question: Question) -> list[Remark]:
    """Those that stand alone on the diagonal."""
    matrix = jacobian(question.context.system, question.support, "simplified")
    universe = Universe(question.context.system, question.support, TRUE)
    blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
    alone = [_shortest(question, universe, matrix[k][k]) for k, *rest in blocks if not rest]
    found = [value for value in alone if value is not None]
    return (
        [remark(f"The eigenvalues {'are' if len(found) == len(matrix) else 'include'} {{}}.", found)]
        if found
        else []
    )


def _is_name(question: Question, side: sp.Expr) -> bool:
    return bool(side.is_Function and length(side) <= 12) or (
        side.is_Symbol and side not in question.context.system.parameters
    )


def _shortest(
    question: Question, universe: Universe, value: sp.Expr, avoided: sp.Expr | None = None
) -> sp.Expr | None:
    """A short form that has the same value at the equilibrium."""
    ring, field = universe.ring, universe.field
    explicit = None if question.running else question.context.explicit(question.support)
    shown = []
    if (
        value not in universe.system.states
        and len(terms := additive_terms(value, universe.system.states)) < 30
    ):
        groups: dict[str, list[Ratio]] = {}
        for ratio in map(ring.ratio, terms):
            groups.setdefault(str(split_denominator(ratio.den, field.varying)[0]), []).append(ratio)
        if (sums := [sum(group[1:], group[0]) for group in groups.values()]) and sum(
            r.size for r in sums
        ) < MAX_TERMS:
            shown.append(sp.Add(*map(field.compact.ratio, sums)))
    if explicit and universe.system.is_rational and not ring.atoms:
        ratios = [ring.ratio(put(value, explicit.point)), *([] if value == avoided else [ring.ratio(value)])]
    else:
        ratios = []
    if value != avoided or not ratios:
        open_factors = ([f for f in factors(poly) if not ring.sign(f)] for poly, _ in universe.equations)
        equations = [found[0] for found in open_factors if len(found) == 1 and not ring.atoms]
        ratios += islice(_forms(ring.ratio(value), equations), MAX_FORMS)
    ratios = [r for r in ratios if r.size < MAX_TERMS and ring.index.get(avoided) not in r.variables]
    shown += map(field.compact.ratio, sorted(ratios, key=lambda ratio: ratio.size)[:3])
    return min((form for form in shown if length(form) <= MAX_LENGTH), key=length, default=None)


def _forms(ratio: Ratio, equations: Sequence[Poly]) -> Iterator[Ratio]:
    """The ratio, and what it becomes as the equations are solved for its variables, the states first."""
    yield ratio
    for depth in range(1, min(len(equations), 3) + 1) if ratio.size < MAX_TERMS else ():
        yield from _solved(ratio, equations, depth)


def _solved(ratio: Ratio, equations: Sequence[Poly], depth: int) -> Iterator[Ratio]:
    for k, equation in enumerate(equations):
        others = [*equations[:k], *equations[k + 1 :]]
        for index in sorted(variables(equation))[: None if depth == 1 else 4]:
            if len(parts := coefficients(equation, index)) == 2 and (depth > 1 or index in ratio.variables):
                with suppress(ZeroDivisionError, OverBudget):
                    value = Ratio.of(-parts[0], parts[1])
                    moved = ratio.at(index, value)
                    if depth == 1:
                        yield moved
                    else:
                        yield from _solved(moved, [substitute(e, index, value) for e in others], depth - 1)
