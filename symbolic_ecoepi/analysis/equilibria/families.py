"""Tell which equilibria are only the edge of a continuum that is listed anyway."""

from collections.abc import Sequence
from dataclasses import replace

import sympy as sp

from symbolic_ecoepi.analysis.domain.leading_terms import Singular, substitute
from symbolic_ecoepi.analysis.results import Equilibrium


def _is_edge(small: Equilibrium, family: Equilibrium) -> bool:
    """Whether setting some free coordinates of the family to zero gives the other's formulas."""
    gone = set(family.support) - set(small.support)
    plain = not (
        family.defining or small.defining or family.locus or small.locus or family.existence.conditions
    )
    if not (plain and gone and set(small.support) < set(family.support) and gone <= set(family.unknowns)):
        return False
    if set(small.unknowns) != set(family.unknowns) - gone:
        return False
    zero = dict.fromkeys(gone, sp.S.Zero)
    try:
        return all(substitute(value, zero) == small.point[state] for state, value in family.point.items())
    except Singular:
        return False


def mark_boundaries(equilibria: Sequence[Equilibrium]) -> list[Equilibrium]:
    """The same list, with `part_of` set to the support of the largest family that each is an edge of."""
    families = sorted((e for e in equilibria if e.dimension), key=lambda e: -len(e.support))
    marked = []
    for equilibrium in equilibria:
        holding = (family.support for family in families if _is_edge(equilibrium, family))
        marked.append(replace(equilibrium, part_of=next(holding, None)))
    return marked
