"""Where a solution ends: at rest, in a lasting oscillation, or nobody knows.

Positive states are integrated as logarithms, over windows of time that double. The end is reached when, from
one window to the next, each state either keeps its range or is far gone towards zero.
"""

import math
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
import sympy as sp
from scipy.integrate import odeint

from symbolic_ecoepi.second_opinion.methods.field import PositiveStates, WrittenField, same_point
from symbolic_ecoepi.second_opinion.methods.places import Rough, as_typed
from symbolic_ecoepi.second_opinion.methods.search import STARTS_FOR_DATA, search
from symbolic_ecoepi.second_opinion.methods.stability import (
    growth,
    rough_eigenvalues,
)
from symbolic_ecoepi.second_opinion.opinion import shown


@dataclass(frozen=True)
class Look:
    """The evaluations of the field that are allowed, the tolerance, and the windows that must be alike."""

    work: int
    tolerance: float
    steady_windows: int


FIRST_LOOK, SECOND_LOOK = Look(12_000, 1e-6, 2), Look(300_000, 1e-10, 4)
# The most windows, which span a factor of 1e21 in time, and the points at which each is sampled.
WINDOWS, SAMPLES = 70, 400
# A state is dying once it has fallen to e^-GONE of its peak. Below e^FLOOR it acts on the others as if there.
GONE, FLOOR = 60, -300.0
# A range below STILL is rest. One above LIVELY, whose ends move by less than STEADY of it, is an oscillation.
STILL, LIVELY, STEADY = 1e-5, 1e-2, 1e-2
# An oscillation is lasting only if a stable equilibrium would have damped it by e^-DAMPED in one window.
DAMPED = 10
# Directions of size 1 count as independent if no combination of them is below this.
INDEPENDENT = 1e-10
# A state that is fed starts with what it gains in this share of the first window: too little to matter.
SEEDING = 1e-10
# The two looks reach the same rest if they agree to this share, which the rough one can be trusted to.
SAME_END = 1e-3


@dataclass(frozen=True)
class SimulatedEnd:
    """How a solution ends: at rest or in an oscillation, with the states `support` lasting.

    `orbit` has the states over the last window, which was `duration` long, with the dying ones as zero.
    `reached` are the states that were ever positive.
    """

    oscillates: bool
    support: PositiveStates
    reached: PositiveStates
    orbit: np.ndarray
    duration: float

    @property
    def end(self) -> np.ndarray:
        return self.orbit[-1]

    def __str__(self) -> str:
        if self.oscillates:
            return f"goes on oscillating in {', '.join(map(str, self.support))}"
        return f"tends to {shown(self.end)}"


class _OutOfWork(Exception):
    pass


@lru_cache(maxsize=8)
def _compiled(symbols: tuple[sp.Symbol, ...], rates: tuple[sp.Expr, ...]) -> Callable[..., list[float]]:
    plain = {symbol: sp.Symbol(f"v{number}") for number, symbol in enumerate(symbols)}
    return sp.lambdify(list(plain.values()), [rate.xreplace(plain) for rate in rates], "math")


def fate(
    field: WrittenField,
    values: Mapping[sp.Symbol, Any],
    start: Sequence[float],
    look: Look = FIRST_LOOK,
) -> SimulatedEnd | None:
    """Simulate from `start`. None if it does not settle within the work allowed, or leaves the field's
    domain.
    """
    compiled = _compiled((*field.states, *field.model.parameters), tuple(field.written.values()))
    parameters, work = [float(values[p]) for p in field.model.parameters], look.work

    def rates(point: Sequence[float]) -> list[float]:
        nonlocal work
        if (work := work - 1) < 0:
            raise _OutOfWork
        return compiled(*point, *parameters)

    try:
        with warnings.catch_warnings(action="error"):
            return _followed(field, rates, np.array(start, float), look)
    except (_OutOfWork, ArithmeticError, ValueError, TypeError, NameError, Warning):
        return None


def _followed(
    field: WrittenField, rates: Callable[[Sequence[float]], list[float]], point: np.ndarray, look: Look
) -> SimulatedEnd | None:
    """Integrate window after window, until enough of them in a row are alike."""
    real = np.array([state in field.real for state in field.states])
    speeds = np.abs(rates(point.tolist()))[point != 0] / np.abs(point[point != 0])
    duration = 1 / (speeds.max(initial=0) or 1)
    for _ in field.states:
        # A state that starts at zero but is fed needs a logarithm, so it gets what a very short step gives.
        point = np.where(
            (point == 0) & ~real, SEEDING * duration * np.array(rates(point.tolist()), float), point
        )
    if (point[~real] < 0).any():
        return None
    logged = (point > 0) & ~real
    flags = logged.tolist()

    def moving(position: np.ndarray, _: float) -> list[float]:
        states = [
            math.exp(max(u, FLOOR)) if log else u for u, log in zip(position.tolist(), flags, strict=True)
        ]
        return [f / x if log else f for f, x, log in zip(rates(states), states, flags, strict=True)]

    position = np.where(logged, np.log(np.where(logged, point, 1)), point)
    peak = high = low = position
    size, steady_windows = np.abs(position), 0
    for _ in range(WINDOWS):
        times = np.linspace(0, duration, SAMPLES)
        path = odeint(moving, position, times, rtol=look.tolerance / 100, atol=look.tolerance, mxstep=10**6)
        position, top, bottom = path[-1], path.max(axis=0), path.min(axis=0)
        peak, size = np.maximum(peak, top), np.maximum(size, np.abs(path).max(axis=0))
        dying = logged & (top < peak - GONE) & ((top < high - 1) | (abs(top - FLOOR) < GONE / 2))
        spread = (top - bottom) / np.where(real, size + 1e-300, 1)
        steady = np.maximum(abs(top - high), abs(bottom - low)) < STEADY * (top - bottom)
        settled = (dying | steady | (spread < STILL)).all()
        steady_windows = steady_windows + 1 if settled else 0
        oscillates = bool((spread[~dying] > LIVELY).any())
        if steady_windows >= look.steady_windows and (oscillates or (spread[~dying] < STILL).all()):
            orbit = np.where(logged, np.exp(path), path) * ~dying
            alive, reached = (logged & ~dying) | real, logged | real
            support, ever = (tuple(np.array(field.states)[chosen]) for chosen in (alive, reached))
            return SimulatedEnd(oscillates, support, ever, orbit, duration)
        high, low, duration = top, bottom, 2 * duration
    return None


def confirmed(
    field: WrittenField, values: Mapping[sp.Symbol, Any], start: Sequence[float], first: SimulatedEnd
) -> SimulatedEnd | None:
    """The fate again, from a finer integration, if the equilibria bear it out.

    Rest must be at an equilibrium that is stable within the states reached. An oscillation must not be the
    slow approach to a stable one. Nothing is said of a start on an invariant plane, such as a diagonal of
    symmetry, because rounding errors may have carried the solution off it.
    """
    if _room(field, values, start) < len(first.reached) - len(field.levels):
        return None
    second = fate(field, values, start, SECOND_LOOK)
    if second is None or (second.oscillates, second.support) != (first.oscillates, first.support):
        return None
    if second.oscillates:
        table = {parameter: np.array([float(values[parameter])]) for parameter in field.model.parameters}
        roots = search(field, table, second.support, STARTS_FOR_DATA)
        rates = rough_eigenvalues(field, roots.table).real
        return None if ((rates < 0) & (rates * second.duration > -DAMPED)).any() else second
    point = field.confirm({**values, **dict(zip(field.states, map(as_typed, second.end), strict=True))})
    if point is None or not same_point(first.end, second.end, SAME_END):
        return None
    if second.reached and not growth(field, point, second.reached) < 0:
        return None
    return SimulatedEnd(
        False, second.support, second.reached, np.array([field.point(point)], float), second.duration
    )


def _room(field: WrittenField, values: Mapping[sp.Symbol, Any], start: Sequence[float]) -> int:
    """The dimension of the smallest invariant plane through the start: the span of the field on it."""
    random, point = np.random.default_rng(0), np.array(start, float)
    parameters = {p: np.float64(values[p]) for p in field.model.parameters}
    units, directions = np.where(point == 0, np.abs(point).max() or 1, np.abs(point)), []
    for _ in range(3 * len(point)):
        place = Rough(parameters | dict(zip(field.states, point, strict=True)))
        velocity = np.array([place.value(rate) for rate in field.written.values()], float) / units
        if not np.isfinite(velocity).all() or not velocity.any():
            break
        directions.append(velocity / np.abs(velocity).max())
        # A step along the field, short enough to keep each positive state positive.
        falling = (velocity < 0) & (point > 0)
        longest = np.min(point[falling] / units[falling] / -directions[-1][falling], initial=1)
        point = point + units * directions[-1] * longest * random.uniform(0.2, 0.8)
    return int(np.linalg.matrix_rank(np.array(directions), INDEPENDENT)) if directions else 0
