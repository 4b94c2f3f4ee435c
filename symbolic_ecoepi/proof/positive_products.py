"""Contradict an inequality by writing its opposite as a sum of products of positive polynomials.

Linear programming suggests the weights. The sum is then checked exactly, so rounding cannot make a proof.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice
from math import lcm
from typing import NamedTuple

import numpy as np

from symbolic_ecoepi.algebra.polynomials import Poly, variables
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.proof.arguments import Scope
from symbolic_ecoepi.proof.outcomes import Proved, Unknown
from symbolic_ecoepi.proof.smt import Constraint
from symbolic_ecoepi.proof.steps import Contradiction, Refutation, Term

# These three bound the dense table of the linear program: the terms of the target, the terms of a product
# of two known polynomials, and the number of products.
MAX_TERMS = 200
MAX_PRODUCTS = 60
MAX_COLUMNS = 800
# With larger coefficients, the solver's tolerance would hide a whole term.
MAX_COEFFICIENT = 10**9
# A weight is rounded to a fraction with at most this denominator, which keeps the identity short.
MAX_DENOMINATOR = 1000
_NOT_FOUND = Unknown("no sum of products of the hypotheses was found")


class _Column(NamedTuple):
    """A candidate for the sum: its `value` is the `monomial` times the `factors`."""

    value: Poly
    monomial: Poly
    factors: tuple[Poly, ...]


def _columns(target: Poly, known: Sequence[Poly]) -> Iterator[_Column]:
    """Products of one or two known polynomials, shifted so that a negative term meets one of the target's."""
    pairs = (pair for pair in combinations(known, 2) if len(pair[0]) * len(pair[1]) <= MAX_PRODUCTS)
    deficits = [powers for powers, size in target.terms() if size < 0]
    for factors in [*((poly,) for poly in known), *pairs]:
        product = factors[0] if len(factors) == 1 else factors[0] * factors[-1]
        losses = (powers for powers, size in product.terms() if size < 0)
        shifts = (
            tuple(a - b for a, b in zip(deficit, loss, strict=True))
            for loss in losses
            for deficit in deficits
        )
        for shift in dict.fromkeys(shift for shift in shifts if min(shift) >= 0):
            monomial = target.context().from_dict({shift: 1})
            yield _Column(product * monomial, monomial, factors)


def _weights(target: Poly, columns: Sequence[Poly]) -> list[Fraction] | None:
    """Non-negative weights with which no coefficient of the sum seems to exceed the target's."""
    from scipy.optimize import linprog

    polys = (target, *columns)
    if any(abs(size) > MAX_COEFFICIENT for poly in polys for size in poly.coeffs()):
        return None
    rows = {powers: k for k, powers in enumerate(dict.fromkeys(m for poly in polys for m in poly.monoms()))}
    table = np.zeros((len(rows), len(polys)))
    for number, poly in enumerate(polys):
        for powers, size in poly.terms():
            table[rows[powers], number] = int(size)
    solution = linprog(np.ones(len(columns)), table[:, 1:], table[:, 0])
    if not solution.success:
        return None
    return [max(Fraction(weight).limit_denominator(MAX_DENOMINATOR), Fraction(0)) for weight in solution.x]


def by_products(ring: Ring, denied: Constraint, positive: Sequence[Poly]) -> Proved | Unknown:
    """Prove that the inequality `denied`, p > 0 or p >= 0, fails wherever all of `positive` are positive.

    The proof is an identity -k*p = (a sum of monomials times one or two of them) + (positive terms). Its
    argument needs those constraints in its scope.

    >>> import sympy as sp
    >>> ring = Ring(sp.symbols("a b c d"))
    >>> a, b, c, d = ring.context.gens()
    >>> type(by_products(ring, (-(a - b) * (c - d) - b * d, ">="), [a - b, c - d])).__name__
    'Proved'
    >>> by_products(ring, (-(a - b) * (c - d) + b * d, ">="), [a - b, c - d])
    Unknown(reason='no sum of products of the hypotheses was found')
    """
    target = -denied[0]
    if len(target) > MAX_TERMS or variables(target) & ring.real:
        return _NOT_FOUND
    columns = list(islice(_columns(target, [p for p in positive if len(p) <= len(target)]), MAX_COLUMNS))
    weights = _weights(target, [column.value for column in columns]) if columns else None
    if weights is None or not any(weights):
        return _NOT_FOUND
    scale = lcm(*(weight.denominator for weight in weights))
    used = [(column, int(w * scale)) for column, w in zip(columns, weights, strict=True) if w]
    rest = target * scale - sum(column.value * weight for column, weight in used)
    if ring.sign(rest) not in (0, 1):
        return _NOT_FOUND

    def argue(scope: Scope) -> Refutation:
        terms = [Term(scope.written(ring.one * scale), (scope.fact(denied),))]
        for column, weight in used:
            facts = tuple(scope.fact((factor, ">")) for factor in column.factors)
            terms.append(Term(scope.written(column.monomial * weight), facts))
        if not rest.is_zero():
            terms.append(Term(scope.written(rest)))
        return Contradiction(tuple(terms))

    return Proved(ring, argue)
