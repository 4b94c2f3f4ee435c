"""Say in real terms that a formula with square roots of negative numbers is zero.

Eigenvalues are often complex, as (tr + sqrt(disc))/2 is where disc < 0. There the root is i*sqrt(-disc), and
the characteristic polynomial vanishes only if its real and its imaginary part both do.
"""

from itertools import product

import sympy as sp

from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.language.grammar import Statement, all_of, any_of
from symbolic_ecoepi.model.syntax.condition import Condition

# Each root doubles the number of cases.
MOST_ROOTS = 3
Parts = tuple[sp.Expr, sp.Expr]
"""A real and an imaginary part."""


class _NotSplit(Exception):
    """A function of a complex number has no simple parts."""


def is_zero_as_complex(expr: sp.Expr) -> Statement:
    """The statement that a formula is zero, with a case for each sign of its radicands.

    If it cannot be split, it is `expr == 0`, which is neither true nor false where a root is not real.

    >>> x, d = sp.symbols("x d")
    >>> [str(part) for part in is_zero_as_complex(x + sp.sqrt(d)).parts[1].parts]
    ['d < 0', 'x == 0', 'sqrt(-d) == 0']
    """
    roots = [power for power in expr.atoms(sp.Pow) if power.exp.is_Rational and power.exp.q == 2]
    radicands = sorted({root.base for root in roots if not root.base.is_number}, key=sp.default_sort_key)
    if not (radicands or expr.has(sp.I)) or len(radicands) > MOST_ROOTS:
        return Condition(expr, "==")
    cases = []
    for operators in product((">=", "<"), repeat=len(radicands)):
        negative = {base for base, operator in zip(radicands, operators, strict=True) if operator == "<"}
        turned = {r: sp.I**r.exp.p * (-r.base) ** r.exp for r in roots if r.base in negative}
        try:
            parts = _parts(put(expr, turned))
        except _NotSplit:
            return Condition(expr, "==")
        where = map(Condition, radicands, operators)
        cases.append(all_of(*where, *(Condition(part, "==") for part in parts if part != 0)))
    return any_of(*cases)


def _parts(expr: sp.Expr) -> Parts:
    """The real and the imaginary part of a formula whose symbols and roots are real. Raises _NotSplit."""
    if not expr.has(sp.I):
        return expr, sp.S.Zero
    if expr is sp.I:
        return sp.S.Zero, sp.S.One
    if expr.is_Add:
        real, imaginary = zip(*map(_parts, expr.args), strict=True)
        return sp.Add(*real), sp.Add(*imaginary)
    if expr.is_Mul:
        return _product([_parts(factor) for factor in expr.args])
    if expr.is_Pow and expr.exp.is_Integer:
        a, b = _product([_parts(expr.base)] * abs(int(expr.exp)))
        return (a, b) if expr.exp > 0 else (a / (a**2 + b**2), -b / (a**2 + b**2))
    raise _NotSplit


def _product(factors: list[Parts]) -> Parts:
    a, b = sp.S.One, sp.S.Zero
    for c, d in factors:
        a, b = a * c - b * d, a * d + b * c
    return a, b
