"""Warn of parameters such as `kE` that are probably a product typed as it is printed."""

import re
from collections.abc import Collection, Iterator, Mapping

import sympy as sp

from symbolic_ecoepi.model.syntax.names import GREEK, split_into

_GREEK_WORDS = "|".join(sorted(set(GREEK.values()), key=len, reverse=True))
# What a new name at the start of a product may look like: one letter, as in k, beta1 or mu_h.
_COEFFICIENT = re.compile(rf"(?:{_GREEK_WORDS}|[A-Za-z])(?:_?[0-9]+|(?P<subscript>_[a-z]+))?")
# A Greek word or a usual short form of one, perhaps with a subscript; or a bound such as rmax.
_ONE_NAME = re.compile(rf"(?:{_GREEK_WORDS}|eps|lam|gam|sig|del)(?:[0-9]*|_[a-z0-9]+)|.*(?:max|min)")


def glued_name_message(
    candidates: Collection[sp.Symbol],
    parameters: Collection[sp.Symbol],
    rates: Mapping[sp.Symbol, sp.Expr],
    definitions: Mapping[sp.Symbol, sp.Expr],
) -> str:
    """Offer a product for each candidate that reads as one. The message is empty if none does.

    A name reads as a product if it is a coefficient followed by names of the model, one of them a
    population: a state, a definition, or a parameter with a capital, such as N. In `dI*I` the I is only a
    subscript, since the name is multiplied by that state wherever it occurs.
    """
    populations = {p.name: p for p in parameters if p.name[0].isupper()}
    populations |= {state.name: state for state in rates}
    populations |= {name.name: value for name, value in definitions.items()}
    known = {*populations, *(p.name for p in parameters)}
    products = {}
    for symbol in candidates:
        for factors in _readings(symbol.name, known - {symbol.name}):
            named = [populations[factor] for factor in factors[1:] if factor in populations]
            if factors[0] in {state.name for state in rates}:
                named.append(populations[factors[0]])
            if any(_stands_without(rate, symbol, other) for other in named for rate in rates.values()):
                products[symbol.name] = "*".join(factors)
                break
    if not products:
        return ""
    names, offers = ", ".join(products), ", ".join(products.values())
    if len(products) == 1:
        return (
            f"{names} is read as one parameter. For a product write {offers}; "
            "otherwise give it a value or a meaning."
        )
    return (
        f"{names} are each read as one parameter. For products write {offers}; "
        "otherwise give each a value or a meaning."
    )


def _readings(name: str, known: set[str]) -> Iterator[list[str]]:
    """Each way to write the name as a product, in which only the first factor may be a new name."""
    if _ONE_NAME.fullmatch(name):
        return
    # A whole Greek word comes before its first letter: betaS is not b*eta*S.
    greek = re.match(_GREEK_WORDS, name)
    for cut in range(greek.end() if greek else 1, len(name)):
        first, rest = name[:cut], name[cut:]
        coefficient = _COEFFICIENT.fullmatch(first)
        if first not in known and not coefficient:
            continue
        if coefficient and coefficient["subscript"] and not rest[0].isupper():
            continue
        if rest in known:
            yield [first, rest]
        elif factors := split_into(rest, known):
            yield [first, *factors]


def _stands_without(expr: sp.Expr, symbol: sp.Symbol, factor: sp.Expr) -> bool:
    """Whether the symbol occurs somewhere outside the products that have this factor."""
    if expr.is_Mul and any(
        part == factor or (part.is_Pow and part.args == (factor, 2)) for part in expr.args
    ):
        return False
    return expr == symbol or any(_stands_without(part, symbol, factor) for part in expr.args)
