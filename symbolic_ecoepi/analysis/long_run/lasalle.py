"""The two closing arguments of a Lyapunov proof: means, and LaSalle's invariance principle."""

from collections.abc import Sequence
from itertools import combinations

import sympy as sp

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.polynomials import Poly, Ratio
from symbolic_ecoepi.analysis.long_run.lyapunov_terms import Part, Workspace, divided_differences, fluxes


def cycles_of(
    space: Workspace, terms: Sequence[tuple[Part, Ratio]], conditions: Sequence[Poly]
) -> list[tuple[Ratio, list[Part]]] | None:
    """Write the negative terms as positive multiples of sums whose members have product 1; or None.

    By the inequality of the means, a sum of k such members is at least k.
    """
    region = space.region.where(*((poly, ">") for poly in conditions))
    left, cycles = {part: -net for part, net in terms}, list[list[Part]]()
    for size in range(2, min(len(left), len(space.present) + 1) + 1):
        for members in combinations(left, size):
            closed = not any(map(sum, zip(*(part.exponents for part in members), strict=True)))
            cycles += (
                [list(members)] if closed and not any(set(cycle) <= set(members) for cycle in cycles) else []
            )
    found = []
    while left:
        cycles = [cycle for cycle in cycles if set(cycle) <= left.keys()]
        holding = {part: [cycle for cycle in cycles if part in cycle] for part in left}
        part = min(left, key=lambda p: len(holding[p]))
        if len(holding[part]) != 1 or space.field.sign(left[part], region) != 1:
            return None
        multiple, (cycle,) = left[part], holding[part]
        found.append((multiple, cycle))
        left = {
            p: rest
            for p, amount in left.items()
            if region.sign((rest := amount - multiple if p in cycle else amount).num) != 0
        }
    return found


def isolates_equilibrium(space: Workspace, zero_set: Sequence[Part], means: bool) -> bool | None:
    """Whether the equilibrium is the only whole solution on which all these parts vanish (or equal 1).

    True if they vanish only there, False if it takes the invariance principle, and None if it was not shown.
    """
    rows = [list(part.exponents) for part in zero_set if part.exponents]
    fixed = {part.vanishing[0] for part in zero_set if len(part.vanishing) == 1} | _determined(space, rows)
    if len(fixed) == len(space.active):
        return True
    while len(fixed) < len(space.active):
        before = len(fixed), len(rows)
        for state in [state for state in space.active if state in fixed]:
            fixed |= _forced_absent(space, state, fixed)
            if state in space.present and fixed >= set(space.absent):
                rows += _forced_ratio(space, state, rows) if means else []
                fixed |= _determined(space, rows) if means else _forced_present(space, state, fixed)
        if before == (len(fixed), len(rows)):
            return None
    return False


def _spans(rows: list[list[int]], vector: Sequence[int]) -> bool:
    return not any(vector) or (
        bool(rows) and sp.Matrix([*rows, list(vector)]).rank() == sp.Matrix(rows).rank()
    )


def _determined(space: Workspace, rows: list[list[int]]) -> set[sp.Symbol]:
    return {state for state in space.present if _spans(rows, [int(s == state) for s in space.present])}


def _forced_absent(space: Workspace, state: sp.Symbol, fixed: set[sp.Symbol]) -> set[sp.Symbol]:
    """A state at rest has rate zero. If what absent states add to it has one sign, they are zero."""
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
    """If just one difference is left in the equation of a state at rest, it is zero."""
    open_ones = {
        s: slope for s, slope in divided_differences(space, state).items() if slope and s not in fixed
    }
    one_signed = len(open_ones) == 1 and all(
        space.field.sign(slope, space.region) for slope in open_ones.values()
    )
    return set(open_ones) if one_signed else set()


def _forced_ratio(space: Workspace, state: sp.Symbol, rows: list[list[int]]) -> list[list[int]]:
    """The same for products of ratios: those not yet known to be 1 must all be one product, with one sign."""
    unknown = {key: flow for key, flow in (fluxes(space, state) or {}).items() if not _spans(rows, key)}
    first = next(iter(unknown), ())
    alike = all(_spans(rows, [a - b for a, b in zip(key, first, strict=True)]) for key in unknown)
    total = sum(unknown.values(), space.field.zero)
    return [list(first)] if alike and space.field.sign(total, space.region) else []
