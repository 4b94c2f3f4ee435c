"""Close a Lyapunov proof: show that the derivative is not positive, and vanishes along no other solution.

The first step uses the inequality of arithmetic and geometric means, and the second LaSalle's invariance
principle. A product of ratios x/x* is given by its exponents. Where some such products are 1, so is every
product whose exponents they span.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio
from symbolic_ecoepi.analysis.long_run.lyapunov_terms import Part, Workspace, divided_differences, fluxes


class MeanCycle(NamedTuple):
    """The term -multiple * (the sum of the members, less their number). The members have the product 1."""

    multiple: Ratio
    members: list[Part]


def cycles_of(
    space: Workspace, terms: Sequence[tuple[Part, Ratio]], conditions: Sequence[Poly]
) -> list[MeanCycle] | None:
    """Write the negative terms as positive multiples of sums whose members have product 1; or None.

    By the inequality of the means, a sum of k such members is at least k.
    """
    region = space.region.where(*((poly, ">") for poly in conditions))
    left, cycles = {part: -net for part, net in terms}, list[list[Part]]()
    for size in range(2, min(len(left), len(space.present) + 1) + 1):
        for members in combinations(left, size):
            closed = not any(map(sum, zip(*(part.exponents for part in members), strict=True)))
            if closed and not any(set(cycle) <= set(members) for cycle in cycles):
                cycles.append(list(members))
    chosen = []
    # A part that lies in only one cycle fixes the multiple of that cycle.
    while left:
        cycles = [cycle for cycle in cycles if set(cycle) <= left.keys()]
        holding = {part: [cycle for cycle in cycles if part in cycle] for part in left}
        part = min(left, key=lambda p: len(holding[p]))
        if len(holding[part]) != 1 or space.field.sign(left[part], region) != 1:
            return None
        multiple, (cycle,) = left[part], holding[part]
        chosen.append(MeanCycle(multiple, cycle))
        for member in cycle:
            left[member] -= multiple
        left = {p: amount for p, amount in left.items() if region.sign(amount.num) != 0}
    return chosen


def isolates_equilibrium(space: Workspace, zero_set: Sequence[Part], means: bool) -> bool | None:
    """Whether the equilibrium is the only whole solution on which all these parts vanish (or equal 1).

    True if they vanish only there, False if it takes the invariance principle, and None if it was not shown.
    """
    rows = [list(part.exponents) for part in zero_set if part.exponents]
    fixed = {part.vanishing[0] for part in zero_set if len(part.vanishing) == 1} | _determined(space, rows)
    if len(fixed) == len(space.active):
        return True
    # A state that is fixed at its equilibrium value has rate zero, and that equation may fix others.
    while len(fixed) < len(space.active):
        before = len(fixed), len(rows)
        for state in [state for state in space.active if state in fixed]:
            fixed |= _forced_absent(space, state, fixed)
            if state not in space.present or not fixed >= set(space.absent):
                continue
            if means:
                rows += _forced_ratio(space, state, rows)
                fixed |= _determined(space, rows)
            else:
                fixed |= _forced_present(space, state, fixed)
        if before == (len(fixed), len(rows)):
            return None
    return False


def _spans(rows: list[list[int]], vector: Sequence[int]) -> bool:
    """Whether the vector is a linear combination of the rows."""
    return not any(vector) or (
        bool(rows) and sp.Matrix([*rows, list(vector)]).rank() == sp.Matrix(rows).rank()
    )


def _determined(space: Workspace, rows: list[list[int]]) -> set[sp.Symbol]:
    """The states for which x/x* = 1 follows, if the products with these exponents are all 1."""
    return {state for state in space.present if _spans(rows, [int(s == state) for s in space.present])}


def _forced_absent(space: Workspace, state: sp.Symbol, fixed: set[sp.Symbol]) -> set[sp.Symbol]:
    """The absent states that must be zero for `state` to stay at rest.

    Its rate is then zero. If what absent states add to that rate has one sign, each term of it is zero.
    """
    ring = space.ring
    at_rest = [(ring.index[s], ring.ratio(space.stars.get(s, sp.S.Zero))) for s in space.active if s in fixed]
    rate = space.rates[state].after(at_rest)
    on_face = rate.after(space.to_face)
    if on_face.variables & space.field.varying:
        return set()
    parts = by_monomial((rate - on_face).num, space.field.varying)
    if {space.region.sign(part) for part in parts.values()} not in ({1}, {-1}):
        return set()
    held = [[s for s in space.absent if exponents[ring.index[s]]] for exponents in parts]
    return {states[0] for states in held if len(states) == 1}


def _forced_present(space: Workspace, state: sp.Symbol, fixed: set[sp.Symbol]) -> set[sp.Symbol]:
    """The present state, if any, that must be at its equilibrium value for `state` to stay at rest.

    If just one difference x - x* is left in its equation, with a slope of fixed sign, that difference is
    zero.
    """
    open_ones = {
        s: slope for s, slope in divided_differences(space, state).items() if slope and s not in fixed
    }
    one_signed = len(open_ones) == 1 and all(
        space.field.sign(slope, space.region) for slope in open_ones.values()
    )
    return set(open_ones) if one_signed else set()


def _forced_ratio(space: Workspace, state: sp.Symbol, rows: list[list[int]]) -> list[list[int]]:
    """The exponents of a product of ratios, if any, that must be 1 for `state` to stay at rest.

    The products in its equation that are not yet known to be 1 must all be equal, and their coefficients must
    have a sum of fixed sign.
    """
    unknown = {key: flow for key, flow in (fluxes(space, state) or {}).items() if not _spans(rows, key)}
    first = next(iter(unknown), ())
    alike = all(_spans(rows, [a - b for a, b in zip(key, first, strict=True)]) for key in unknown)
    total = sum(unknown.values(), space.field.zero)
    return [list(first)] if alike and space.field.sign(total, space.region) else []
