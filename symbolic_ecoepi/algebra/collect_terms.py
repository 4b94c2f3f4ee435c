"""Split expressions by how they depend on some generators: coefficient times shape."""

from collections.abc import Collection, Iterable
from functools import reduce
from operator import mul

from symbolic_ecoepi.algebra.polynomials import Poly, Ratio, factorization, variables

Exponents = tuple[int, ...]


def by_monomial(poly: Poly, indices: Collection[int]) -> dict[Exponents, Poly]:
    """The coefficient of each monomial in these generators. A monomial is a full tuple of exponents."""
    groups: dict[Exponents, dict[Exponents, object]] = {}
    for monomial, coefficient in poly.terms():
        shape = tuple(int(e) if i in indices else 0 for i, e in enumerate(monomial))
        groups.setdefault(shape, {})[tuple(e - s for e, s in zip(monomial, shape, strict=True))] = coefficient
    return {shape: poly.context().from_dict(terms) for shape, terms in groups.items()}


def split_denominator(poly: Poly, indices: Collection[int]) -> tuple[Poly, Poly]:
    """The factors that hold one of the generators, and the rest."""
    found = (
        factor**count for factor, count in factorization(poly)[1] if not variables(factor).isdisjoint(indices)
    )
    varying = reduce(mul, found, poly.context().constant(1))
    return varying, poly / varying


def shapes(terms: Iterable[Ratio], indices: Collection[int]) -> dict[str, tuple[Ratio, Ratio]]:
    """Pairs (shape, coefficient) that sum to the terms. A shape is a monomial over its denominator."""
    found: dict[str, tuple[Ratio, Ratio]] = {}
    for term in terms:
        varying, constant = split_denominator(term.den, indices)
        for exponents, part in by_monomial(term.num, indices).items():
            shape = Ratio.of(part.context().term(1, exponents), varying)
            key, coefficient = f"{shape.num}/{shape.den}", Ratio.of(part, constant)
            found[key] = shape, coefficient + found[key][1] if key in found else coefficient
    return {key: pair for key, pair in found.items() if pair[1]}


def over_common_denominator(
    ratios: list[Ratio], indices: Collection[int]
) -> tuple[Poly, dict[Exponents, list[Ratio]]]:
    """D, and for each monomial its coefficient in each ratio times D."""
    common = ratios[0].den.context().constant(1)
    for ratio in ratios:
        varying = split_denominator(ratio.den, indices)[0]
        common = common * varying / common.gcd(varying)
    table: dict[Exponents, list[Ratio]] = {}
    for number, ratio in enumerate(ratios):
        cleared = ratio * Ratio.of(common)
        for exponents, part in by_monomial(cleared.num, indices).items():
            table.setdefault(exponents, [ratio - ratio] * len(ratios))[number] = Ratio.of(part, cleared.den)
    return common, table
