"""Recognise extinction where there is no Jacobian to judge by: at a 0/0 point, or in finite time."""

import math

import numpy as np
from flint import arb

from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.evaluate import values_of
from symbolic_ecoepi.numeric.orbits.fate_records import RecognisedFate, Window
from symbolic_ecoepi.numeric.orbits.integrate import TINY, Flow, face_rates
from symbolic_ecoepi.numeric.orbits.invariant_sets import reachable_face
from symbolic_ecoepi.numeric.orbits.linear_regime import block, growth, jacobians, rates_and_sizes
from symbolic_ecoepi.numeric.orbits.resting import FLAT, NEAR, SAME_POINT, apparent_limit, coordinates_of
from symbolic_ecoepi.numeric.results import ScenarioResult

HORIZON = np.geomspace(1e-1, 1e4, 31)
"""How far a decay is extrapolated, in e-folds. Over more, rounding in the rates would change the ratios."""
ACCURATE = 1e5
"""A state that is so many times its noise has enough digits for that."""
DEPTHS = np.logspace(0, -200, 101)
"""The shares of its noise at which a state's fall is examined. They separate x**0.99 from x."""
SPEEDS_UP = 10
"""Over those depths the loss per head must grow by this factor. If it stays level, the decay never ends."""
MOST_TRIES = 50
"""About so many rows of a window are tried as the time of a death, since each costs a quadrature."""


def collapse(flow: Flow, scenario: ScenarioResult, window: Window) -> RecognisedFate | None:
    """The singular point that the trajectory tends to, if it does.

    At a ratio-dependent singularity the rates depend on the direction of approach. States may fall by many
    orders and yet recover, once their ratio has changed. So their exponential decay is continued far beyond
    the range of floats, and it must last.
    """
    singular = [*scenario.limit_points, *(p for p in scenario.equilibria if p.stability == "undefined")]
    limit = apparent_limit(flow, window) if singular else None
    if limit is None:
        return None
    for point in singular:
        centre = coordinates_of(point)
        if point.isolated:
            reached = np.allclose(limit, centre, rtol=SAME_POINT, atol=0)
        else:
            reached = np.array_equal(limit != 0, centre != 0)
        if reached and _decay_lasts(flow, window, limit):
            if point in scenario.limit_points:
                return RecognisedFate("limit_point", centre if point.isolated else limit)
            if point.isolated:
                return RecognisedFate("equilibrium", centre, point)
            return RecognisedFate("continuum", limit)
    return None


def _decay_lasts(flow: Flow, window: Window, limit: np.ndarray) -> bool:
    """Whether the states that are zero in `limit` go on dying out, however small they get.

    From the last accurate row, their logarithms are continued in a straight line over `HORIZON`. All along it
    each must fall at least half as fast as now, and the other states must stay at rest.
    """
    dying = limit[flow.rows] == 0
    known = np.array(flow.is_log) | (window.path > ACCURATE * flow.noise[flow.rows])
    accurate = np.flatnonzero(known[:, dying].all(axis=1))
    if not dying.any() or not len(accurate):
        return False
    others = block(jacobians(flow, window.states[accurate[-1:]]), ~dying)
    if growth(others) > FLAT * np.abs(np.nan_to_num(others[0].diagonal())).max(initial=0):
        return False
    last = window.path[accurate[-1]]
    logarithms = np.where(flow.is_log, last, np.log(np.abs(last) + TINY))
    try:
        now = _relative_rates(flow, logarithms, limit)
        slowest = -now[dying].max()
        if not slowest > 0:
            return False
        later = np.array([_relative_rates(flow, logarithms + now * n / slowest, limit) for n in HORIZON])
    except balls.Undecided:
        return False
    keeps_falling = (later[:, dying] <= now[dying] / 2).all()
    return bool(keeps_falling and (np.abs(later[:, ~dying]) <= NEAR * slowest).all())


def _relative_rates(flow: Flow, logarithms: np.ndarray, limit: np.ndarray) -> np.ndarray:
    """x'/x on the face. The states that are 0 in `limit` have these logarithms, and the others its values."""
    with balls.precise():
        state = [
            arb(float(value)) if value else arb(float(logarithm)).exp()
            for value, logarithm in zip(limit[flow.rows], logarithms, strict=True)
        ]
        known = dict(zip(flow.system.parameters, map(arb, flow.parameters), strict=True))
        known |= dict(zip(flow.support, state, strict=True))
        rates = values_of(face_rates(flow.system, flow.support), known)
        quotients = [rate / x for rate, x in zip(rates, state, strict=True)]
        # The upper end, since a ball that has lost its digits must not pass for a decay.
        return np.array([float(quotient.upper()) for quotient in quotients])


def finite_extinction(flow: Flow, window: Window) -> tuple[int, np.ndarray] | None:
    """The first row of the window by which some states have reached zero for good, and the state then.

    A loss such as sqrt(x) empties x in the finite time ∫ dx/|x'|, and the solution goes on in the face x = 0.
    The integrator cannot follow the last of that fall, so it is bounded by quadrature.
    """
    if flow.system.is_rational:
        return None
    deaths = {}
    for k, state, log in zip(flow.rows, flow.support, flow.is_log, strict=True):
        if not log and state not in flow.system.real and (row := _death(flow, window, k)) is not None:
            deaths[k] = row
    valued = flow.system.at(flow.values) if deaths else flow.system
    for row in sorted(set(deaths.values())):
        dead = [k for k, death in deaths.items() if death <= row]
        alive = tuple(flow.system.states[k] for k in flow.rows if k not in dead)
        if reachable_face(valued, alive) == alive:
            survivors = window.states[row].copy()
            survivors[dead] = 0
            return row, survivors
    return None


def _death(flow: Flow, window: Window, k: int) -> int | None:
    """The row by which state `k` is zero, if it falls into its noise and is then emptied."""
    faint = window.states[:, k] <= flow.noise[k]
    falls = np.flatnonzero(faint[1:] & ~faint[:-1]) + 1
    first = int(falls[0]) if len(falls) else 0
    if not faint[first]:
        return None
    for row in range(first, len(window.times), max(1, (len(window.times) - first) // MOST_TRIES)):
        deeper = np.repeat(window.states[row : row + 1], len(DEPTHS), axis=0)
        deeper[:, k] = flow.noise[k] * DEPTHS
        losses = -rates_and_sizes(flow, deeper)[0][:, flow.rows.index(k)] / deeper[:, k]
        if not ((losses > 0).all() and losses[-1] > SPEEDS_UP * losses[0]):
            return None
        # The time left is ∫ dx/|x'| = ∫ d(log x)/(loss per head), summed over the depths.
        remaining = math.log(DEPTHS[0] / DEPTHS[1]) * (1 / losses).sum()
        if window.times[row] - window.times[first] >= remaining:
            return row
    return None
