"""Where a missing species starts to grow along a cycle of the others. Numerical, so not exhaustive."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.attractors import follow, reachable_face
from symbolic_ecoepi.numeric.curves import Span, spread
from symbolic_ecoepi.numeric.cycles import Cycle, shoot
from symbolic_ecoepi.numeric.flow import Flow, IntegrationFailed
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.numeric.scenarios import solve_scenario

GRID = 12


@dataclass(frozen=True)
class CycleThreshold:
    """At `value` the mean growth rate of `invader` along the cycle of `resident` is zero."""

    value: float
    resident: Support
    invader: Support
    invades_above: bool
    period: float


def boundary_cycles(system: System, scenario: ScenarioResult) -> Iterator[Cycle]:
    """The cycles that attract within a proper invariant face, sought around its unstable foci."""
    for point in scenario.equilibria:
        support = point.support(system.real)
        spirals = any(value.real > 0 and value.imag for value in point.eigenvalues)
        if spirals and 1 < len(support) < len(system.states) and reachable_face(system, support) == support:
            start = {s: value * (1.2, 0.85)[k % 2] for k, (s, value) in enumerate(point.point.items())}
            cycle = follow(system, scenario, start, 60_000).cycle
            if cycle is not None and cycle.support == support:
                yield cycle


def cycle_thresholds(system: System, values: Values, parameter: sp.Symbol, span: Span) -> list[CycleThreshold]:
    """From changes of sign on a grid, refined by continuing the cycle."""
    grid = spread(span, GRID)
    found = [{c.support: c for c in boundary_cycles(system, solve_scenario(system, {**values, parameter: v}, False))} for v in grid]
    thresholds = []
    for (left, right), (before, after) in zip(pairwise(grid), pairwise(found), strict=True):
        for support in (support for support in before if support in after):
            for block, rate in before[support].growth.items():
                if rate * after[support].growth[block] < 0:
                    with suppress(IntegrationFailed, ValueError):
                        known = {float(left): before[support], float(right): after[support]}
                        thresholds.append(_refined(system, values, parameter, known, block))
    return sorted(thresholds, key=lambda threshold: threshold.value)


def _refined(system: System, values: Values, parameter: sp.Symbol, known: dict[float, Cycle], block: Support) -> CycleThreshold:
    from scipy.optimize import brentq

    left, right = known

    def growth(value: float) -> float:
        if value not in known:
            near = known[min(known, key=lambda other: abs(other - value))]
            # The shooting starts where the orbit is far from the axes.
            state = max(near.orbit, key=lambda row: np.log(np.abs(row[row != 0])).sum())
            flow = Flow(system, {**values, parameter: value}, near.support, list(state), 200_000)
            turn = flow.solve(flow.coordinates(list(state)), np.linspace(0, 1.5 * near.period, 900))
            period = 1.5 * near.period * (400 + np.linalg.norm(turn[400:] - turn[0], axis=1).argmin()) / 899
            cycle = shoot(flow, state, float(period), 1e-11)
            if cycle is None:
                raise IntegrationFailed("the cycle was lost")
            known[value] = cycle
        return known[value].growth[block]

    value = float(brentq(growth, left, right, xtol=1e-300, rtol=1e-9))
    growth(value)
    return CycleThreshold(value, known[value].support, block, growth(right) > 0, known[value].period)
