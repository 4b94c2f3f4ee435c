"""Expressions as text that the parser reads back, with positive terms first."""

from functools import lru_cache

import sympy as sp

from symbolic_ecoepi.model.syntax.names import GREEK, natural_key

_CONSTANTS = {sp.E: "exp(1)", sp.pi: "acos(-1)", sp.I: "sqrt(-1)"}


def is_negated(term: sp.Expr) -> bool:
    """Whether the term is written with a leading minus."""
    return bool(term.as_coeff_Mul()[0] < 0)


def _letter_rank(name: str) -> int:
    """Greek letters come first and capitals last, as in beta*q*E."""
    return 2 if name[0].isupper() else int(name.split("_")[0].rstrip("0123456789") not in GREEK.values())


@lru_cache(maxsize=1 << 16)
def _order(expr: sp.Expr) -> tuple[int, list[tuple[int, str]]]:
    """Numbers, then symbols and their powers, then brackets, then functions."""
    if expr.is_Pow and expr.exp.is_Integer:
        return _order(expr.base)
    if expr.is_Atom:
        return (1, [(_letter_rank(expr.name), ""), *natural_key(expr.name)]) if expr.is_Symbol else (0, [])
    inner = sorted(_order(a) for a in expr.args if not a.is_Number)
    rank = 2 if expr.is_Add else max(r for r, _ in inner) if expr.is_Mul else 3
    return rank, [piece for _, key in inner[:6] for piece in key][:24]


def ordered_terms(expr: sp.Expr) -> list[sp.Expr]:
    """The terms of a sum as an author would list them."""
    return sorted(sp.Add.make_args(expr), key=lambda t: (is_negated(t), _order(t)[0] > 0, _order(t)[1]))


def ordered_factors(expr: sp.Expr) -> list[sp.Expr]:
    """The factors of a product as an author would list them."""
    return sorted(sp.Mul.make_args(expr), key=_order)


def to_text(expr: sp.Expr) -> str:
    """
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
    plain = expr.is_Symbol or expr.is_Function or (expr.is_Integer and expr >= 0)
    return to_text(expr) if plain else f"({to_text(expr)})"


def _quotient(expr: sp.Expr) -> str:
    coefficient, rest = expr.as_coeff_Mul(rational=True)
    above = [str(abs(coefficient.p))] if abs(coefficient.p) != 1 else []
    below = [str(coefficient.q)] if coefficient.q != 1 else []
    for factor in ordered_factors(rest):
        divides = factor.is_Pow and is_negated(factor.exp)
        shown = sp.Pow(factor.base, -factor.exp) if divides else factor
        (below if divides else above).append(
            _tight(shown) if shown.is_Add or shown.is_Mul else to_text(shown)
        )
    text = ("-" if coefficient < 0 else "") + ("*".join(above) or "1")
    if not below:
        return text
    return f"{text}/{below[0]}" if len(below) == 1 else f"{text}/({'*'.join(below)})"
