"""An equation as a list of terms, so that a root is a balance of the gains against the losses.

The sizes of the terms say how small a residual has to be, whatever the units. And log(gains/losses) is
nearly linear in the logarithms of the unknowns, where the plain sum may be a cliff.
"""

from collections.abc import Collection, Sequence

import sympy as sp

from symbolic_ecoepi.analysis.system import additive_terms

Terms = tuple[sp.Expr, ...]


def is_surely_positive(expr: sp.Expr, real: Collection[sp.Symbol]) -> bool:
    """Whether its form alone makes it positive, when every symbol outside `real` is."""
    if expr.is_Symbol:
        return expr not in real
    if expr.is_Add or expr.is_Mul:
        return all(is_surely_positive(part, real) for part in expr.args)
    if expr.is_Pow:
        return is_surely_positive(expr.base, real)
    return isinstance(expr, sp.exp) or bool(expr.is_number and expr.is_positive)


def balance(equation: sp.Expr, unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol]) -> Terms:
    """Terms whose sum vanishes at every root of the equation, and otherwise only at its poles.

    A denominator that can change sign is multiplied away, since a root may lie a hair from its zero.

    >>> x = sp.Symbol("x")
    >>> sp.Add(*balance(sp.exp(x) - 1/(x - 2), [x], []))
    x*exp(x) - 2*exp(x) - 1
    """
    terms = _multiplied_out(equation, unknowns)
    orders: dict[sp.Expr, sp.Expr] = {}
    for factor in (factor for term in terms for factor in sp.Mul.make_args(term)):
        base, exponent = factor.as_base_exp()
        is_denominator = exponent.is_Integer and exponent < 0 and base.has(*unknowns)
        if is_denominator and not is_surely_positive(base, real):
            orders[base] = max(orders.get(base, sp.S.Zero), -exponent)
    if not orders:
        return terms
    denominators = [base**order for base, order in orders.items()]
    return _multiplied_out(sp.Add(*(sp.Mul(term, *denominators) for term in terms)), unknowns)


def _multiplied_out(expr: sp.Expr, unknowns: Sequence[sp.Symbol]) -> Terms:
    return sp.Add.make_args(sp.Add(*additive_terms(expr, tuple(unknowns))))
