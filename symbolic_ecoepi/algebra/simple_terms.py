"""Write a sum of quotients as simple terms, the same however the sum was bracketed.

A simple term is a monomial over a denominator. Partial fractions in several variables are not unique, but a
model's rate constants tell its terms apart: in (b*S*I - g*I*(S + I))/(S + I), the part with b and the part
with g each cancel to one term.
"""

from collections.abc import Collection, Iterator, Sequence
from functools import reduce
from operator import add, sub

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, distinct, factors, variables

# Over more denominators than this, one fraction has thousands of terms. Nobody writes a rate that way.
MOST_DENOMINATORS = 4
# The search for multiples of a denominator takes time cubic in the length of the numerator.
LONGEST_NUMERATOR = 120


def simple_terms(parts: Sequence[Ratio], states: Collection[int]) -> list[Ratio]:
    """Rewrite the sum of `parts` as simple terms. `states` are the generators that are not constants.

    Monomials are grouped by their powers of the constants that occur in no sum in a denominator, and each
    group is simplified by itself.
    """
    in_denominators = {i for part in parts for factor in _sums_in(part.den) for i in variables(factor)}
    groups: dict[tuple[int, ...], list[Ratio]] = {}
    for term in (term for part in parts for term in _monomials(part)):
        powers = map(sub, term.num.degrees(), term.den.degrees())
        constants = (int(p) for i, p in enumerate(powers) if i not in states and i not in in_denominators)
        groups.setdefault(tuple(constants), []).append(term)
    return [term for group in groups.values() for term in _simplest(group, states)]


def _sums_in(denominator: Poly) -> list[Poly]:
    """The irreducible factors with more than one term."""
    return [factor for factor in factors(denominator) if len(factor) > 1]


def _monomials(ratio: Ratio) -> list[Ratio]:
    return [Ratio.of(ratio.num.context().term(c, powers), ratio.den) for powers, c in ratio.num.terms()]


def _simplest(terms: list[Ratio], states: Collection[int]) -> list[Ratio]:
    """The terms of one rate constant, added up and taken apart again, unless that joins denominators."""
    denominators = [_sums_in(term.den) for term in terms]
    if len(distinct(factor for pieces in denominators for factor in pieces)) > MOST_DENOMINATORS:
        return terms
    pieces = _taken_apart(reduce(add, terms), states)
    joined = any(len(_sums_in(term.den)) > max(map(len, denominators)) for term in pieces)
    return terms if joined else pieces


def _taken_apart(ratio: Ratio, states: Collection[int]) -> list[Ratio]:
    """Divide out whole multiples of the denominator's factors, those that cancel most terms first."""
    if not 1 < len(ratio.num) <= LONGEST_NUMERATOR:
        return _monomials(ratio)
    for factor in _sums_in(ratio.den):
        rest = ratio.num
        while options := list(_without_a_multiple(rest, factor)):
            rest = min(options, key=lambda poly: (len(poly), -_fewest_states(poly, states)))
        if rest != ratio.num:
            pieces = (Ratio.of(ratio.num - rest, ratio.den), Ratio.of(rest, ratio.den))
            if all(len(piece.num) <= len(ratio.num) for piece in pieces):
                return [term for piece in pieces for term in _taken_apart(piece, states)]
    return _monomials(ratio)


def _without_a_multiple(poly: Poly, factor: Poly) -> Iterator[Poly]:
    """`poly` less a monomial times `factor`, in each way that cancels a term and brings in none."""
    present, first = dict(poly.terms()), factor.monoms()[0]
    for powers in present:
        shift = tuple(map(sub, powers, first))
        matched = [(present.get(tuple(map(add, shift, own)), 0), c) for own, c in factor.terms()]
        if min(shift) < 0 or any(theirs == 0 for theirs, _ in matched):
            continue
        for quotient in dict.fromkeys(theirs // c for theirs, c in matched if theirs % c == 0):
            yield poly - poly.context().term(quotient, shift) * factor


def _fewest_states(poly: Poly, states: Collection[int]) -> int:
    """The least number of different states in one term, which breaks ties between equally long forms.

    It is higher for S*I than for I^2, which makes S*I/(S + I) simpler than I - I^2/(S + I).
    """
    return min((sum(map(bool, powers)) for powers in by_monomial(poly, states)), default=0)
