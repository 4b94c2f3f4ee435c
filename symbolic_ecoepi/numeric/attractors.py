"""Where a trajectory goes: an equilibrium, a cycle, or unresolved.

Looking still is not enough. An end point counts only if it is linearly stable, on the face that the
trajectory is confined to, so a slow passage by a saddle is followed until it leaves.
"""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.cycles import NEUTRAL, Cycle, shoot
from symbolic_ecoepi.numeric.flow import Flow, IntegrationFailed, lambdify_floats
from symbolic_ecoepi.numeric.results import Point, ScenarioResult

WORK = 150_000
"""Evaluations of the vector field for one trajectory."""
POINTS = 1500
ROUNDS = 40


@dataclass(frozen=True)
class Trajectory:
    """A numerical solution: `states` has a row for each of `times`.

    `fate` is equilibrium (see `equilibrium`), continuum (it stops at `end`, on a continuum), cycle (see
    `cycle`), or unresolved (see `reason`).
    """

    start: Mapping[sp.Symbol, float]
    fate: Literal["equilibrium", "continuum", "cycle", "unresolved"]
    times: np.ndarray = field(repr=False, compare=False)
    states: np.ndarray = field(repr=False, compare=False)
    equilibrium: Point | None = None
    cycle: Cycle | None = None
    reason: str = ""

    @property
    def end(self) -> dict[sp.Symbol, float]:
        return dict(zip(self.start, map(float, self.states[-1]), strict=True))


def default_start(system: System, scenario: ScenarioResult) -> dict[sp.Symbol, float]:
    """A positive state of the size of the equilibria, in round numbers."""
    points = sorted(scenario.equilibria, key=lambda point: -len(point.support()))
    typical = {s: next((p.point[s] for p in points if p.point[s]), 0.0) for s in system.states}
    fallback = 0.01 * max(map(abs, typical.values())) or 0.5
    return {
        s: float(f"{(0.8, 0.6, 0.7)[k % 3] * v or fallback:.1e}") for k, (s, v) in enumerate(typical.items())
    }


def reachable_face(system: System, support: Support) -> Support:
    """The smallest invariant face that contains this one."""
    while True:
        zero = {state: sp.S.Zero for state in system.states if state not in support}
        try:
            fed = {
                s
                for s, rate in zip(system.states, system.rates, strict=True)
                if s in zero and restricted(rate, zero) != 0
            }
        except Undefined:
            return system.states
        if not fed:
            return support
        support = tuple(state for state in system.states if state in fed or state in support)


def follow(
    system: System, scenario: ScenarioResult, start: Mapping[sp.Symbol, Any], work: int = WORK
) -> Trajectory:
    """Integrate in windows of growing length, until the end is recognised or the budget is used up."""
    begin = {state: float(start[state]) for state in system.states}
    support = reachable_face(system, tuple(s for s, value in begin.items() if value or s in system.real))
    times, states = [np.zeros(1)], [np.array([list(begin.values())])]
    outcome: dict[str, Any] = {"fate": "unresolved", "reason": "it had not settled when the simulation ended"}
    try:
        flow = Flow(system, scenario.values, support or system.states, list(begin.values()), work)
        judge, point = _Judge(flow, scenario), flow.coordinates(list(begin.values()))
        window = judge.first_window()
        for _ in range(ROUNDS):
            grid = times[-1][-1] + np.linspace(0, window, POINTS)
            try:
                path = flow.solve(point, grid - grid[0])
            except IntegrationFailed:
                if flow.work < 0 or window < 1e-6 * grid[-1]:
                    raise
                window /= 8
                continue
            found = flow.states(path)
            if len(gone := judge.rows_outside(found)):
                times, states = [*times, grid[1 : gone[0] + 1]], [*states, found[1 : gone[0] + 1]]
                raise IntegrationFailed(f"it leaves the orthant near t = {grid[gone[0]]:.3g}")
            point, times, states = path[-1], [*times, grid[1:]], [*states, found[1:]]
            if recognised := judge.recognise(grid, found):
                outcome = recognised
                break
            window *= 1 if judge.oscillations(found) > 12 else 3
    except IntegrationFailed as error:
        outcome["reason"] = outcome["reason"] if flow.work < 0 else str(error)
    return Trajectory(begin, times=np.concatenate(times), states=np.concatenate(states), **outcome)


@lru_cache(maxsize=64)
def _face_jacobian(system: System, rows: tuple[int, ...]) -> Callable[..., list[Any]]:
    return lambdify_floats(system, list(system.jacobian[list(rows), list(rows)]))


class _Judge:
    def __init__(self, flow: Flow, scenario: ScenarioResult) -> None:
        self.flow, self.scenario, self.system = flow, scenario, flow.system
        self.peak = np.zeros(len(self.system.states))
        self.targets = [p for p in scenario.equilibria if p.isolated and self._attracts(p)]
        self.attempts = 0

    def _eigenvalues(self, state: Sequence[float]) -> np.ndarray:
        """On the trajectory's face."""
        rows = self.flow.rows
        entries = _face_jacobian(self.system, tuple(rows))
        return np.linalg.eigvals(
            np.reshape(entries(*state, *self.flow.parameters), (len(rows), len(rows))).astype(float)
        )

    def _attracts(self, point: Point) -> bool:
        if len(self.flow.rows) == len(self.system.states) or not set(point.support()) <= set(
            self.flow.support
        ):
            return point.stability == "stable" and set(point.support()) <= set(self.flow.support)
        with suppress(ArithmeticError, ValueError):
            return bool(self._eigenvalues(list(point.point.values())).real.max() < -1e-12)
        return False

    def first_window(self) -> float:
        rates = [abs(value) for p in self.scenario.equilibria for value in p.eigenvalues if value]
        return 30 / float(np.exp(np.mean(np.log(rates)))) if rates else 30.0

    def rows_outside(self, states: np.ndarray) -> np.ndarray:
        self.peak = np.maximum(self.peak, np.abs(states).max(axis=0))
        signed = [state not in self.system.real for state in self.system.states]
        return np.flatnonzero((states[:, signed] < -1e-7 * np.abs(states[0]).max() - 1e-300).any(axis=1))

    def oscillations(self, states: np.ndarray) -> int:
        """How often the most lively state turns downwards."""
        steps = np.diff(states, axis=0)
        rising = np.where(np.abs(steps) > 1e-7 * np.abs(states[1:]), np.sign(steps), 0)
        return max(int((np.diff(column[column != 0]) < 0).sum()) for column in rising.T)

    def recognise(self, times: np.ndarray, states: np.ndarray) -> dict[str, Any] | None:
        half = len(states) // 2
        for target in self.targets:
            centre = np.array(list(target.point.values()))
            distance = (
                np.abs(states - centre) / np.where(centre != 0, np.abs(centre), self.peak + 1e-300)
            ).max(axis=1)
            late, early = distance[half:].max(), distance[:half].max()
            if late < 1e-7 or (
                late < 1e-3 and late < 0.9 * early and not self._invader_grows(centre, states[half:])
            ):
                return {"fate": "equilibrium", "equilibrium": target}
        if self.scenario.continuum and (np.ptp(states[half:], axis=0) <= 1e-7 * self.peak).all():
            with suppress(ArithmeticError, ValueError):
                values = self._eigenvalues(list(states[-1]))
                if values.real.max() <= 1e-7 * np.abs(values).max():
                    return {"fate": "continuum"}
        for point in self.scenario.limit_points:
            if (np.abs(states[half:] - list(point.point.values())) <= 1e-7 * self.peak).all():
                return {"fate": "unresolved", "reason": "it approaches a point where the field is 0/0"}
        cycle = self._cycle(times, states)
        if cycle and not cycle.attracts_in_face:
            return {
                "fate": "unresolved",
                "reason": "it runs on a closed orbit that neither attracts nor repels",
            }
        return {"fate": "cycle", "cycle": cycle} if cycle else None

    @staticmethod
    def _invader_grows(centre: np.ndarray, states: np.ndarray) -> bool:
        return bool((states[-1, centre == 0] > 1.001 * states[0, centre == 0] + 1e-15).any())

    def _cycle(self, times: np.ndarray, states: np.ndarray) -> Cycle | None:
        """If the trajectory nearly closes, the stable cycle that lies along it."""
        scaled = states / (self.peak + 1e-300)
        speed = np.linalg.norm(np.diff(scaled, axis=0), axis=1)
        tail = 2 * len(speed) // 3
        now = tail + int(speed[tail:].argmax())
        normal, middle = scaled[now + 1] - scaled[now], scaled[now]
        side = (scaled[:now] - middle) @ normal
        for then in np.flatnonzero((side[:-1] < 0) & (side[1:] >= 0))[::-1][:8]:
            share = side[then] / (side[then] - side[then + 1])
            gap = np.linalg.norm(scaled[then] + share * (scaled[then + 1] - scaled[then]) - middle)
            size = np.linalg.norm(np.ptp(scaled[then:now], axis=0))
            if size > 1e-6 and gap < 0.02 * size + 0.3 * speed[now]:
                period = times[now] - times[then] - share * (times[1] - times[0])
                return self._closing(states[then : now + 1], period)
        return None

    def _closing(self, turn: np.ndarray, period: float) -> Cycle | None:
        self.attempts += 1
        if self.attempts > 3 and self.attempts % 3:
            return None
        faint = turn.max(axis=0) <= 0.02 * self.peak
        fading = tuple(s for k, s in enumerate(self.system.states) if k in self.flow.rows and not faint[k])
        for support in dict.fromkeys([reachable_face(self.system, fading), self.flow.support]):
            guess = turn[-1] * [state in support for state in self.system.states]
            flow = Flow(self.system, self.flow.values, support, list(guess), min(40_000, self.flow.work))
            allowed, cycle = flow.work, None
            with suppress(IntegrationFailed):
                cycle = shoot(flow, guess, period) if len(support) > 1 else None
            self.flow.work -= allowed - flow.work
            if cycle and max(map(abs, cycle.multipliers)) < 1 + NEUTRAL and self._accepts(cycle, turn):
                return cycle
        return None

    def _accepts(self, cycle: Cycle, turn: np.ndarray) -> bool:
        """No species on the trajectory's face can invade it, and the last turn lies close to it."""
        if any(rate >= 0 and set(block) & set(self.flow.support) for block, rate in cycle.growth.items()):
            return False
        scale = self.peak + 1e-300
        gaps = (
            np.abs([turn.max(axis=0) - cycle.orbit.max(axis=0), turn.min(axis=0) - cycle.orbit.min(axis=0)])
            / scale
        )
        return bool(gaps.max() < 0.1 * (np.ptp(cycle.orbit, axis=0) / scale).max())
