"""Show that a polynomial is positive by writing it as a sum of products of positive ones.

Linear programming suggests the weights. The sum is then checked exactly, so rounding cannot make a proof.
"""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import combinations, islice
from math import lcm

import numpy as np

from symbolic_ecoepi.algebra.polynomials import Poly, variables
from symbolic_ecoepi.algebra.ring import Ring

MAX_TERMS, MAX_PRODUCTS, MAX_COLUMNS = 200, 60, 800


def _columns(target: Poly, known: Sequence[Poly]) -> Iterator[Poly]:
    """Products of one or two known polynomials, shifted so that a negative term meets the target's."""
    products = [*known, *(a * b for a, b in combinations(known, 2) if len(a) * len(b) <= MAX_PRODUCTS)]
    deficits = [powers for powers, size in target.terms() if size < 0]
    for product in products:
        losses = (powers for powers, size in product.terms() if size < 0)
        shifts = (
            tuple(a - b for a, b in zip(deficit, loss, strict=True))
            for loss in losses
            for deficit in deficits
        )
        for shift in dict.fromkeys(shift for shift in shifts if min(shift) >= 0):
            yield product * target.context().from_dict({shift: 1})


def is_positive(ring: Ring, target: Poly, positive: Sequence[Poly]) -> bool:
    """Whether it is proved positive wherever all of `positive` are.

    >>> import sympy as sp
    >>> ring = Ring(sp.symbols("a b c d"))
    >>> a, b, c, d = ring.context.gens()
    >>> [is_positive(ring, (a - b) * (c - d) + sign * b * d, [a - b, c - d]) for sign in (1, -1)]
    [True, False]
    """
    from scipy.optimize import linprog

    if len(target) > MAX_TERMS or variables(target) & ring.real:
        return False
    columns = list(islice(_columns(target, [p for p in positive if len(p) <= len(target)]), MAX_COLUMNS))
    rows = {
        powers: k for k, powers in enumerate(dict.fromkeys(m for p in (target, *columns) for m in p.monoms()))
    }
    if not columns or any(abs(size) > 10**9 for poly in (target, *columns) for size in poly.coeffs()):
        return False
    table = np.zeros((len(rows), 1 + len(columns)))
    for number, poly in enumerate((target, *columns)):
        for powers, size in poly.terms():
            table[rows[powers], number] = int(size)
    found = linprog(np.ones(len(columns)), table[:, 1:], table[:, 0])
    if not found.success:
        return False
    weights = [max(Fraction(weight).limit_denominator(1000), Fraction(0)) for weight in found.x]
    scale = lcm(*(weight.denominator for weight in weights))
    rest = target * scale - sum(
        column * int(w * scale) for column, w in zip(columns, weights, strict=True) if w
    )
    return any(weights) and ring.sign(rest) in (0, 1)
