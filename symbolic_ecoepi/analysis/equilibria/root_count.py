"""Where the admissible roots of a defining polynomial lie, and how many there can be.

Descartes' rule bounds the positive roots. For an interval (a, b) it is applied to the polynomial
(1 + s)^n P((b + a s)/(1 + s)), whose positive roots s are the roots of P in the interval. Its outer
coefficients are P(a) and P(b), so a change of sign between the ends is sufficient for a root, and also
necessary where the rule allows only one.
"""

from contextlib import suppress
from itertools import combinations
from math import prod
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, coefficients, substitute, variables
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_equilibrium import AtEquilibrium, product
from symbolic_ecoepi.analysis.results import RootCount
from symbolic_ecoepi.proof.region import Region

MAX_CONDITION = 70


def most_sign_changes(signs: list[int | None]) -> int:
    """
    >>> most_sign_changes([1, None, -1]), most_sign_changes([1, None, None, -1])
    (1, 3)
    """
    best = {1: -1, -1: -1}
    for sign in signs:
        best |= {s: max(best[s], best[-s] + 1) for s in (1, -1) if sign in (s, None)}
    return max(0, *best.values())


def _most_roots(
    at_equilibrium: AtEquilibrium, region: Region, parts: list[Poly]
) -> tuple[list[int | None], int]:
    """The signs, and a bound that also rules out alternations which cannot occur together."""
    signs = [region.sign(part) for part in parts]
    most = most_sign_changes(signs)
    if 1 < most <= 3 and len(parts) <= 5 and max(map(len, parts)) <= 40:
        patterns = [
            [(parts[k] * side * (-1) ** turn, ">") for turn, k in enumerate(triple)]
            for triple in combinations(range(len(parts)), 3)
            for side in (1, -1)
            if all(signs[k] in (None, side * (-1) ** turn) for turn, k in enumerate(triple))
        ]
        pieces = [region.where(*pattern) for pattern in patterns]
        if not any(piece.samples for piece in pieces) and all(piece.empty for piece in pieces):
            most = 1
    return signs, most


def count_roots(at_equilibrium: AtEquilibrium, conditions: list[Poly]) -> RootCount | None:
    """`conditions` are the polynomials that must be positive at an admissible root."""
    ring, compact, equilibrium = at_equilibrium.ring, at_equilibrium.compact, at_equilibrium.equilibrium
    (root,) = at_equilibrium.ratio(equilibrium.unknowns[0]).variables
    if root in ring.real:
        return None
    poly = at_equilibrium.ratio(equilibrium.defining[0]).num
    zero = Ratio.of(ring.one * 0)
    necessary, lower, upper, interval = _bounds(at_equilibrium, root, conditions)
    region = at_equilibrium.parameter_region.where(*((p, ">") for p in necessary))
    signs, most = _most_roots(at_equilibrium, region, coefficients(poly, root)[::-1])
    sufficient, exact = None, False
    with suppress(OverBudget):
        # One case for each choice of the greatest lower bound and the least upper bound.
        floors = [
            *lower,
            *([] if any(at_equilibrium.split_sign(b, region) == (1, []) for b in lower) else [zero]),
        ]
        ceilings: list[Ratio | None] = [*upper] or [None]
        cases = [
            case
            for low in floors
            for high in ceilings
            if (case := _case(at_equilibrium, region, poly, root, (low, floors), (high, upper))) is not None
        ]
        most = min(most, max((case.most for case in cases), default=most))
        if interval and cases and all(case.crossing is not None for case in cases):
            found = _minimal(
                at_equilibrium, [*necessary, *(p for case in cases for p in case.crossing or ())]
            )
            shown = tuple(compact.inequality(p) for p in found)
            short = sum(length(c.margin) for c in shown) <= MAX_CONDITION
            if short and region.where(*((p, ">") for p in found)).empty is False:
                sufficient = shown
                exact = most == 1 and all(case.crossing == cases[0].crossing for case in cases)
    return RootCount(
        tuple(map(compact.ratio, lower)) or (sp.S.Zero,),
        tuple(map(compact.ratio, upper)),
        tuple(signs),
        most,
        tuple(compact.inequality(p) for p in _minimal(at_equilibrium, necessary)),
        sufficient,
        exact,
    )


class _Case(NamedTuple):
    """`crossing` are positive if the interval is not empty and P changes sign on it; None if never."""

    most: int
    crossing: list[Poly] | None


def _case(
    at_equilibrium: AtEquilibrium,
    region: Region,
    poly: Poly,
    root: int,
    below: tuple[Ratio, list[Ratio]],
    above: tuple[Ratio | None, list[Ratio]],
) -> _Case | None:
    """The interval between one lower and one upper bound, where these are the tightest. None if never."""

    def positive(*differences: Ratio) -> list[Poly]:
        signed = (at_equilibrium.split_sign(difference, region) for difference in differences)
        return [product(found, at_equilibrium.ring) * sign for sign, found in signed if found or sign != 1]

    (low, floors), (high, ceilings) = below, above
    tightest = positive(
        *(low - b for b in floors if b is not low), *(b - high for b in ceilings if high and b is not high)
    )
    width = positive(high - low) if high is not None else []
    inside = region.where(*((p, ">") for p in [*tightest, *width]))
    if inside.empty:
        # An empty interval holds no root, so a sufficient condition must keep the parameters out of here.
        return None if region.where(*((p, ">") for p in tightest)).empty else _Case(0, None)
    parts = _on_interval(at_equilibrium, poly, root, low, high)
    sign, open_factors = at_equilibrium.split_sign(Ratio.of(-parts[0] * parts[-1]), inside)
    crossing = (
        [*width, *_split(at_equilibrium, inside, sign, open_factors)] if sign == 1 or open_factors else None
    )
    return _Case(_most_roots(at_equilibrium, inside, parts)[1], crossing)


def _split(at_equilibrium: AtEquilibrium, region: Region, sign: int, factors: list[Poly]) -> list[Poly]:
    """sign * product > 0, as separate inequalities if only one pattern of signs is possible."""
    whole = product(factors, at_equilibrium.ring) * sign
    if len(factors) < 2:
        return [whole] if factors else []
    forced = [region.where((whole, ">")).sign(factor) for factor in factors]
    # On an empty set every sign is forced, so the pattern must be seen to give a positive product.
    if prod(s or 0 for s in forced) != sign:
        return [whole]
    return [factor * known for factor, known in zip(factors, forced, strict=True)]


def _minimal(at_equilibrium: AtEquilibrium, polys: list[Poly]) -> list[Poly]:
    kept = list(polys)
    for poly in sorted(polys, key=len):
        others = list(kept)
        others.remove(poly)
        if poly in others or at_equilibrium.parameter_region.where(*((p, ">") for p in others)).implies(poly):
            kept = others
    return kept


def _bounds(
    at_equilibrium: AtEquilibrium, root: int, conditions: list[Poly]
) -> tuple[list[Poly], list[Ratio], list[Ratio], bool]:
    """Conditions on the parameters, lower and upper bounds, and whether these are all the conditions."""
    necessary: list[Poly] = []
    lower: list[Ratio] = []
    upper: list[Ratio] = []
    interval = True
    for poly in conditions:
        others = variables(poly) & at_equilibrium.unknowns - {root}
        composed = at_equilibrium.in_parameters(Ratio.of(poly), 60) if others else Ratio.of(poly)
        sign, found = (
            (1, [])
            if composed is None
            else at_equilibrium.split_sign(composed, at_equilibrium.parameter_region)
        )
        interval &= composed is not None and (sign == 1 or bool(found))
        for piece in _split(at_equilibrium, at_equilibrium.region, sign, found):
            parts = coefficients(piece, root)
            slope = at_equilibrium.region.sign(parts[-1]) if len(parts) == 2 else None
            if len(parts) == 1:
                necessary.append(piece)
            elif slope:
                necessary += [] if at_equilibrium.ring.sign(parts[1]) else [parts[1] * slope]
                bound, bounds = Ratio.of(-parts[0], parts[1]), lower if slope > 0 else upper
                bounds += [bound] if all(bound - other for other in bounds) else []
            else:
                interval = False
    return necessary, lower, upper, interval


def _on_interval(
    at_equilibrium: AtEquilibrium, poly: Poly, root: int, low: Ratio, high: Ratio | None
) -> list[Poly]:
    """Coefficients, up to a common factor, of a polynomial with a positive root for each in the interval."""
    s, one = Ratio.of(at_equilibrium.ring.context.gen(root)), Ratio.of(at_equilibrium.ring.one)
    moved = substitute(poly, root, low + s if high is None else (high + low * s) / (one + s))
    parts = coefficients(moved, root)
    if len(parts) < len(coefficients(poly, root)) or max(map(len, parts)) > 2000:
        raise OverBudget("the interval's end is a root, or the coefficients are too long")
    return parts
