"""Periodic orbits by shooting, their Floquet multipliers, and the growth of missing species along them."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.flow import Flow, IntegrationFailed, integrate, lambdify_on_face

NEUTRAL = 1e-5
"""A multiplier this near the unit circle decides nothing."""


@dataclass(frozen=True)
class Cycle:
    """A periodic orbit on the face `support`, found numerically.

    `multipliers` are the Floquet multipliers within the face, less the trivial 1. `growth` has, for each
    group of missing species, its mean growth rate along the orbit: where that is positive it can invade.
    """

    support: Support
    period: float
    ranges: Mapping[sp.Symbol, tuple[float, float]]
    multipliers: tuple[complex, ...]
    growth: Mapping[Support, float]
    orbit: np.ndarray = field(repr=False, compare=False)

    @property
    def attracts_in_face(self) -> bool:
        return all(abs(multiplier) < 1 - NEUTRAL for multiplier in self.multipliers)

    @property
    def stable(self) -> bool:
        return self.attracts_in_face and all(rate * self.period < -NEUTRAL for rate in self.growth.values())


def shoot(flow: Flow, state: np.ndarray, period: float, tolerance: float = 1e-9) -> Cycle | None:
    """Newton's method for a cycle near the guess; None if it fails or ends on an equilibrium."""
    point, size = flow.coordinates(list(state)), len(flow.rows)
    for _ in range(10):
        scale = np.where(flow.is_log, 1.0, np.abs(point) + 1e-3 * np.abs(state).max())
        end, monodromy = flow.with_variations(point, period, tolerance)
        velocity = np.array(flow.rate(point))
        system = np.block(
            [[monodromy - np.eye(size), np.array(flow.rate(end))[:, None]], [velocity / scale**2, 0]]
        )
        try:
            step = np.linalg.solve(system, np.append(point - end, 0))
        except np.linalg.LinAlgError:
            return None
        change = max(np.abs(step[:size] / scale).max(), abs(step[-1]) / period)
        damping = 1 / max(1, change, 3 * abs(step[-1]) / period)
        point, period = point + damping * step[:size], period + damping * step[-1]
        if change > 50 or np.abs(velocity / scale).max() * period < 1e-6:
            return None
        if change < 3e4 * tolerance:
            return _described(flow, point, float(period), monodromy)
    return None


def _described(flow: Flow, point: np.ndarray, period: float, monodromy: np.ndarray) -> Cycle | None:
    path = flow.solve(point, np.linspace(0, period, 2521))
    spread = np.ptp(path, axis=0)
    # The guess may have spanned several turns.
    for turns in range(9, 1, -1):
        if (np.abs(path[2520 // turns] - point) <= 1e-4 * spread + 1e-9 * np.abs(point)).all():
            return shoot(flow, flow.states(point)[0], period / turns)
    orbit = flow.states(path)
    if (spread <= 1e-5 * np.where(flow.is_log, 1, np.abs(point))).all():
        return None
    multipliers = sorted(np.linalg.eigvals(monodromy), key=lambda m: abs(m - 1))[1:]
    ranges = {
        s: (float(orbit[:, k].min()), float(orbit[:, k].max()))
        for s, k in zip(flow.support, flow.rows, strict=True)
    }
    try:
        growth = growth_rates(flow, point, period)
    except Undefined:
        return None
    ordered = tuple(sorted(map(complex, multipliers), key=abs, reverse=True))
    return Cycle(flow.support, period, ranges, ordered, growth, orbit[::4])


def growth_rates(flow: Flow, point: np.ndarray, period: float) -> dict[Support, float]:
    """Of each group of missing species, along the cycle through `point`. Raises Undefined."""
    return {
        block: _growth(flow, point, period, entries, len(block))
        for block, entries in _missing(flow.system, flow.support)
    }


@lru_cache(maxsize=64)
def _missing(system: System, support: Support) -> list[tuple[Support, Callable[..., Any]]]:
    """The irreducible blocks of the Jacobian among the absent states, each lambdified on the face."""
    absent = [k for k, state in enumerate(system.states) if state not in support]
    zero = {system.states[k]: sp.S.Zero for k in absent}
    matrix = [
        [restricted(entry, zero) for entry in row] for row in submatrix(system.jacobian.tolist(), absent)
    ]
    return [
        (
            tuple(system.states[absent[k]] for k in block),
            lambdify_on_face(system, support, [e for row in submatrix(matrix, block) for e in row]),
        )
        for block in irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
    ]


def _growth(flow: Flow, point: np.ndarray, period: float, entries: Callable[..., Any], size: int) -> float:
    """The largest Floquet exponent of one block. Its matrix is kept at unit length, so it cannot overflow."""
    count = len(point)

    def rate(joined: np.ndarray, time: float) -> list[float]:
        arguments = flow.arguments(joined)
        own, values = flow.rates_at(*arguments), entries(*arguments)
        if size == 1:
            return [*own, 0.0, values[0]]
        matrix = joined[count:-1].reshape(size, size)
        change = np.reshape(values, (size, size)) @ matrix
        stretch = float((change * matrix).sum() / (matrix * matrix).sum())
        return [*own, *(change - stretch * matrix).ravel(), stretch]

    start = np.concatenate([point, np.eye(size).ravel(), [0]])
    end = integrate(
        rate, start, [0, period], np.append(flow.absolute / 100, np.full(size * size + 1, 1e-11)), 1e-11
    )[-1]
    radius = np.abs(np.linalg.eigvals(end[count:-1].reshape(size, size))).max()
    if radius == 0:
        raise IntegrationFailed("a Floquet multiplier underflowed")
    return float((end[-1] + math.log(radius)) / period)
