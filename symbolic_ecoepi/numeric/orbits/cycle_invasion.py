"""Where a missing species starts to grow along a cycle of the others. Numerical, so not exhaustive."""

from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.bifurcations.curves import Span, spread
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.orbits.cycles import Cycle, growth_rates, shoot
from symbolic_ecoepi.numeric.orbits.fates import follow, reachable_face
from symbolic_ecoepi.numeric.orbits.integrate import TINY, TOLERANCE, Flow, IntegrationFailed

GRID = 12
"""How finely the range is sampled. Each value costs a simulation; two thresholds in one gap are missed."""
SEARCH_WORK, SHOOTING_WORK = 60_000, 200_000
"""Evaluations of the field to seek a cycle at a value of the grid, and to follow one that is known."""
NUDGES = (1.2, 0.85)
"""Factors that move the coordinates, in turn, off an unstable focus and off any diagonal through it."""
THRESHOLD_TOLERANCE = 1e-8
"""The relative accuracy of a threshold, which is more than is printed."""
CYCLE_TOLERANCE = 1e-10
"""The integrator's tolerance while a threshold is refined. It must be well below that accuracy."""


@dataclass(frozen=True)
class CycleThreshold:
    """At `value` the mean growth rate of `invader` along the cycle of `resident` is zero."""

    value: float
    resident: Support
    invader: Support
    invades_above: bool
    period: float


def _depends_on(system: System, support: Support, parameter: sp.Symbol) -> bool:
    """Whether the flow on this face depends on the parameter. If not, its cycle need be found only once."""
    zero = {state: sp.S.Zero for state in system.states if state not in support}
    return any(
        system.domain.restrict(system.rates[system.states.index(state)], zero).has(parameter)
        for state in support
    )


def _continued(
    system: System, values: Values, parameter: sp.Symbol, near: Cycle, tolerance: float
) -> Cycle | None:
    """The cycle at `values`, from the one at a nearby value of the parameter. Raises IntegrationFailed."""
    # The shooting starts where the orbit is far from the axes.
    state = near.orbit[np.log(np.abs(near.orbit) + TINY).sum(axis=1).argmax()]
    flow = Flow(
        system, values, near.support, list(state), SHOOTING_WORK, sizes=np.abs(near.orbit).max(axis=0)
    )
    point = flow.coordinates(list(state))
    if not _depends_on(system, near.support, parameter):
        return replace(near, growth=growth_rates(flow, point, near.period))
    # The new period is guessed from the nearest return between 2/3 and 3/2 of the old one.
    turn = flow.solve(point, np.linspace(0, 1.5 * near.period, 900))
    period = 1.5 * near.period * (400 + np.linalg.norm(turn[400:] - turn[0], axis=1).argmin()) / 899
    return shoot(flow, state, float(period), tolerance)


def _boundary_cycles(
    system: System, values: Values, parameter: sp.Symbol, before: dict[Support, Cycle]
) -> dict[Support, Cycle]:
    """The cycles that attract within a proper invariant face, sought around its unstable foci."""
    scenario, found = solve_scenario(system, values, False), {}
    for point in scenario.equilibria:
        support = point.support(system.real)
        spirals = any(value.real > 0 and value.imag for value in point.eigenvalues)
        if spirals and 1 < len(support) < len(system.states) and reachable_face(system, support) == support:
            cycle = None
            if support in before and not _depends_on(system, support, parameter):
                with suppress(IntegrationFailed):
                    cycle = _continued(system, values, parameter, before[support], TOLERANCE)
            start = {s: value * NUDGES[k % 2] for k, (s, value) in enumerate(point.point.items())}
            cycle = cycle or follow(system, scenario, start, SEARCH_WORK).cycle
            if cycle is not None and cycle.support == support:
                found[support] = cycle
    return found


def cycle_thresholds(
    system: System, values: Values, parameter: sp.Symbol, span: Span
) -> list[CycleThreshold]:
    """Find the values of `parameter` in `span` at which a missing species starts to invade a cycle.

    Its mean growth rate along the cycle is computed on a grid, and each change of sign is refined by
    continuing the cycle. Raises OverBudget if the cycle is lost on the way.
    """
    grid, found = spread(span, GRID), list[dict[Support, Cycle]]()
    for value in grid:
        previous = found[-1] if found else {}
        found.append(_boundary_cycles(system, {**values, parameter: value}, parameter, previous))
    thresholds = []
    for (left, right), (before, after) in zip(pairwise(grid), pairwise(found), strict=True):
        for support in (support for support in before if support in after):
            for block, rate in before[support].growth.items():
                if rate * after[support].growth[block] < 0:
                    known = {float(left): before[support], float(right): after[support]}
                    try:
                        thresholds.append(_refined(system, values, parameter, known, block))
                    except (IntegrationFailed, ValueError):
                        place = f"between {float(left):.4g} and {float(right):.4g}"
                        raise OverBudget(f"a cycle was lost on the way to a threshold {place}") from None
    return sorted(thresholds, key=lambda threshold: threshold.value)


def _refined(
    system: System, values: Values, parameter: sp.Symbol, known: dict[float, Cycle], block: Support
) -> CycleThreshold:
    """Locate the zero of a block's growth rate, by Brent's method.

    `known` has the cycles at the two ends of the bracket. Each new one is continued from the nearest known.
    """
    from scipy.optimize import brentq

    left, right = known

    def growth(value: float) -> float:
        if value not in known:
            near = known[min(known, key=lambda other: abs(other - value))]
            cycle = _continued(system, {**values, parameter: value}, parameter, near, CYCLE_TOLERANCE)
            if cycle is None:
                raise IntegrationFailed("the cycle was lost")
            known[value] = cycle
        return known[value].growth[block]

    value = float(brentq(growth, left, right, xtol=TINY, rtol=THRESHOLD_TOLERANCE))
    growth(value)
    cycle = known[value]
    return CycleThreshold(
        value, resident=cycle.support, invader=block, invades_above=growth(right) > 0, period=cycle.period
    )
