"""Confirm a trajectory with a method that shares nothing with LSODA."""

import warnings

import numpy as np

from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.attractors import Trajectory, reachable_face
from symbolic_ecoepi.numeric.flow import Flow, IntegrationFailed

WORK = 250_000


def end_by_runge_kutta(
    system: System, values: Values, start: list[float], duration: float
) -> np.ndarray | None:
    """By Dormand and Prince's explicit method or, if that proves too slow, by Radau's implicit one."""
    from scipy.integrate import solve_ivp

    support = reachable_face(
        system, tuple(s for s, value in zip(system.states, start, strict=True) if value or s in system.real)
    )
    for method in ("DOP853", "Radau"):
        flow = Flow(system, values, support or system.states, start, WORK)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                found = solve_ivp(
                    lambda _, u, flow=flow: flow.rate(np.minimum(u, np.where(flow.is_log, 200, np.inf))),
                    (0, duration),
                    flow.coordinates(start),
                    method,
                    t_eval=[duration],
                    rtol=1e-9,
                    atol=flow.absolute,
                )
        except (IntegrationFailed, ArithmeticError, ValueError):
            continue
        if found.success:
            return flow.states(found.y[:, -1])[0]
    return None


def agrees(system: System, values: Values, trajectory: Trajectory) -> bool:
    """Whether it ends at the same state, to a thousandth of each state's range."""
    end = end_by_runge_kutta(system, values, list(trajectory.start.values()), float(trajectory.times[-1]))
    return end is not None and bool(
        (np.abs(end - trajectory.states[-1]) <= 1e-3 * np.abs(trajectory.states).max(axis=0)).all()
    )
