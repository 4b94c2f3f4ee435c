"""Rewrite a right-hand side so that it has no denominator that the function itself lacks.

Monod's x/(x + K) may be written 1/(1 + K/x), and b^(1 - q) as b/b^q. All later steps, numerical ones too,
then see a formula that can be evaluated wherever the function has a value. Other terms stay as written.
"""

from contextlib import suppress
from functools import lru_cache

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, divides, factors
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.algebra.short_forms import Compactor


@lru_cache(maxsize=4096)
def in_lowest_terms(expr: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """The same function, without the denominators in the states that cancel.

    >>> x, K, q = sp.symbols("x K q")
    >>> in_lowest_terms(1/(1 + K/x) - x/x**q, (x,))
    x/(K + x) - x**(1 - q)
    """
    if not _denominators(expr, states):
        return expr
    inner = expr.func(*(in_lowest_terms(part, states) for part in expr.args))
    if not (inner.is_Mul or inner.is_Pow):
        return inner
    return _cancelled(_with_powers_joined(inner, states), states)


def _denominators(expr: sp.Expr, states: tuple[sp.Symbol, ...]) -> list[sp.Expr]:
    """The bases that hold a state and are written with a negative exponent."""
    powers = (power for power in expr.atoms(sp.Pow) if power.exp.could_extract_minus_sign())
    return [power.base for power in powers if power.base.has(*states)]


def _with_powers_joined(product: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """b/b^q as b^(1 - q). SymPy joins only powers whose exponents are multiples of each other."""
    exponents: dict[sp.Expr, sp.Expr] = {}
    below, others = _denominators(product, states), []
    for factor in sp.Mul.make_args(product):
        base, exponent = factor.args if factor.is_Pow else (factor, sp.S.One)
        if base in below:
            exponents[base] = exponents.get(base, sp.S.Zero) + exponent
        else:
            others.append(factor)
    return sp.Mul(*others, *(base**exponent for base, exponent in exponents.items()))


def _cancelled(product: sp.Expr, states: tuple[sp.Symbol, ...]) -> sp.Expr:
    """As one fraction, if that is rid of a denominator that holds a state."""
    if any(not power.exp.is_Integer for power in product.atoms(sp.Pow) if power.base.has(*states)):
        return product
    if any(call.has(*states) for call in product.atoms(sp.Function)):
        return product
    symbols = sorted(product.free_symbols, key=str)
    with suppress(OverBudget, ZeroDivisionError):
        ring = Ring(symbols, [product], symbols)
        whole = ring.ratio(product)
        written = (f for base in _denominators(product, states) for f in factors(ring.ratio(base).num))
        if any(ring.expanded(f).has(*states) and not divides(f, whole.den) for f in written):
            return Compactor(ring).ratio(whole)
    return product
