"""Expressions as text that the parser reads back, with positive terms first."""

import sys
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.model.syntax.names import GREEK, natural_key

_CONSTANTS = {sp.E: "exp(1)", sp.pi: "acos(-1)", sp.I: "sqrt(-1)"}
# The sort key of a bracket looks at so many of its parts, and is cut at this length, to keep sorting quick.
_PARTS_IN_KEY = 6
_LONGEST_KEY = 24
# The kinds of factor, in the order in which they are written.
_NUMBER, _SYMBOL, _BRACKET, _FUNCTION = range(4)


class _Order(NamedTuple):
    """A sort key: the kind of an expression, then the names in it."""

    kind: int
    names: list[tuple[int, str]]


def is_negated(term: sp.Expr) -> bool:
    """Whether the term is written with a leading minus."""
    return bool(term.as_coeff_Mul()[0] < 0)


def _letter_rank(name: str) -> int:
    """Greek letters come first and capitals last, as in beta*q*E."""
    if name[0].isupper():
        return 2
    stem = name.split("_")[0].rstrip("0123456789")
    return 0 if stem in GREEK.values() else 1


@lru_cache(maxsize=1 << 16)
def _order(expr: sp.Expr) -> _Order:
    """The key that puts numbers first, then symbols and their powers, then brackets, then functions."""
    if expr.is_Pow and expr.exp.is_Integer:
        return _order(expr.base)
    if expr.is_Symbol:
        return _Order(_SYMBOL, [(_letter_rank(expr.name), ""), *natural_key(expr.name)])
    if expr.is_Atom:
        return _Order(_NUMBER, [])
    parts = sorted(_order(argument) for argument in expr.args if not argument.is_Number)
    if expr.is_Add:
        kind = _BRACKET
    elif expr.is_Mul:
        kind = max(part.kind for part in parts)
    else:
        kind = _FUNCTION
    names = [name for part in parts[:_PARTS_IN_KEY] for name in part.names]
    return _Order(kind, names[:_LONGEST_KEY])


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum as an author would list them: gains before losses, and in each a number first."""

    def key(term: sp.Expr) -> tuple[bool, bool, list[tuple[int, str]]]:
        order = _order(term)
        return is_negated(term), order.kind != _NUMBER, order.names

    return sorted(sp.Add.make_args(expr), key=key)


def ordered_factors(expr: sp.Expr) -> list[sp.Expr]:
    """The factors of a product as an author would list them."""
    return sorted(sp.Mul.make_args(expr), key=_order)


def to_text(expr: sp.Expr) -> str:
    """Write an expression as text for people to read, which the parser reads back unchanged.

    >>> a, b = sp.symbols("a b")
    >>> to_text(sp.sqrt(b)*(1 - a)/(2*b**2*a) + sp.E)
    'exp(1) + (1 - a)/(2*a*b^(3/2))'
    """
    if expr.is_Add:
        terms = [to_text(term) for term in ordered_terms(expr)]
        return terms[0] + "".join(f" - {t[1:]}" if t[0] == "-" else f" + {t}" for t in terms[1:])
    if expr.is_Mul or (expr.is_Pow and is_negated(expr.exp)):
        return _quotient(expr)
    if expr.is_Pow:
        if expr.exp == sp.S.Half:
            return f"sqrt({to_text(expr.base)})"
        return f"{_tight(expr.base)}^{_tight(expr.exp)}"
    if expr.is_Atom:
        return _CONSTANTS.get(expr) or getattr(expr, "name", None) or str(expr)
    arguments = expr.args[:1] if isinstance(expr, sp.Heaviside) else expr.args
    return f"{type(expr).__name__.lower()}({', '.join(map(to_text, arguments))})"


def _tight(expr: sp.Expr) -> str:
    """The text in brackets, unless it is safe without them as a base, an exponent or a factor."""
    plain = expr.is_Symbol or expr.is_Function or (expr.is_Integer and expr >= 0)
    return to_text(expr) if plain else f"({to_text(expr)})"


def _quotient(expr: sp.Expr) -> str:
    """A product as one numerator over one denominator, with its sign in front."""
    coefficient, rest = expr.as_coeff_Mul(rational=True)
    above = [str(abs(coefficient.p))] if abs(coefficient.p) != 1 else []
    below = [str(coefficient.q)] if coefficient.q != 1 else []
    for factor in ordered_factors(rest):
        divides = factor.is_Pow and is_negated(factor.exp)
        shown = sp.Pow(factor.base, -factor.exp) if divides else factor
        side = below if divides else above
        side.append(_tight(shown) if shown.is_Add or shown.is_Mul else to_text(shown))
    text = ("-" if coefficient < 0 else "") + ("*".join(above) or "1")
    if not below:
        return text
    return f"{text}/{below[0]}" if len(below) == 1 else f"{text}/({'*'.join(below)})"


def fits_a_float(value: float | sp.Expr) -> bool:
    """Whether a float holds this real number, and does not turn it into 0 or infinity."""
    return value == 0 or sys.float_info.min <= abs(float(value)) <= sys.float_info.max


def significant(value: float | sp.Expr, digits: int) -> str:
    """A real number to so many digits. One that a float would turn into 0 or infinity keeps its true size.

    >>> significant(sp.Rational(1, 4), 3), significant(sp.exp(-1000), 3)
    ('0.25', '5.08e-435')
    """
    is_exact = isinstance(value, sp.Expr) and value.is_finite and not value.is_zero
    if is_exact and not fits_a_float(value):
        mantissa, _, exponent = str(sp.N(value, digits + 2)).partition("e")
        return f"{float(mantissa):.{digits}g}e{exponent}"
    # Adding zero turns -0.0 into 0.0.
    return f"{float(value) + 0.0:.{digits}g}"
