"""Whether a solution is so near its limit that the linearisation there tells the rest of its way.

Nearness cannot be read from the solution alone. A population that falls from 1e9 looks, at 1e3, as if it were
all but extinct. So the Jacobian is examined at every scale between the solution and its supposed limit.
Eigenvalues do not depend on the units of the states, and their ratios do not depend on the unit of time.
"""

from collections.abc import Callable
from functools import lru_cache
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative
from symbolic_ecoepi.numeric.orbits.integrate import Flow, face_rates, lambdify_floats

SHARES = np.logspace(0, -24, 49)
"""The shares of the distance to the limit that are examined: every half decade, from 1e12 to 1e-12, say."""
BESIDE_ZERO = 1e-100
"""The share of a state's size that stands in for zero where a formula has only a limit. No float feels it
in a sum, and its cube does not underflow."""


@lru_cache(maxsize=64)
def _jacobian(system: System, support: Support) -> Callable[..., list[Any]]:
    """Compile the Jacobian on a face, row by row, as a function of all the states and the parameters."""
    entries = [derivative(rate, state) for rate in face_rates(system, support) for state in support]
    return lambdify_floats(system, entries)


@lru_cache(maxsize=64)
def _terms(system: System, support: Support) -> Callable[..., list[Any]]:
    """The rates on the face, then for each the sum of the sizes of its terms."""
    rates = face_rates(system, support)
    terms = [additive_terms(rate, system.states) for rate in rates]
    # Sizes are taken of the floats: SymPy's Abs allows for complex values, and brings in real parts.
    function = lambdify_floats(system, [*rates, *chain.from_iterable(terms)])
    stretches = list(pairwise(accumulate(map(len, terms), initial=len(rates))))

    def rates_then_sizes(*arguments: float) -> list[Any]:
        found = function(*arguments)
        return [*found[: len(rates)], *(sum(map(abs, found[first:end])) for first, end in stretches)]

    return rates_then_sizes


def _evaluated(function: Callable[..., list[Any]], flow: Flow, states: np.ndarray, width: int) -> np.ndarray:
    """A row of values for each row of `states`; it is NaN where the function has none."""
    found = np.full((len(states), width), np.nan)
    for number, state in enumerate(states.tolist()):
        try:
            found[number] = function(*state, *flow.parameters)
        except (ArithmeticError, ValueError, TypeError):
            continue
    return found


def rates_and_sizes(flow: Flow, states: np.ndarray) -> list[np.ndarray]:
    """For each row of `states`, the rates on the flow's face, and the sums of the sizes of their terms."""
    return np.hsplit(_evaluated(_terms(flow.system, flow.support), flow, states, 2 * len(flow.rows)), 2)


def jacobians(flow: Flow, states: np.ndarray) -> np.ndarray:
    """For each row of `states`, the Jacobian on the flow's face."""
    size, function = len(flow.rows), _jacobian(flow.system, flow.support)
    found = _evaluated(function, flow, states, size * size)
    # The derivative of x**p is written p*x**p/x, which has only a limit at zero.
    failed = np.isnan(found).any(axis=1)
    beside = np.where(
        states[failed] > 0, states[failed], np.minimum(states[failed], 0) + BESIDE_ZERO * flow.sizes
    )
    found[failed] = _evaluated(function, flow, beside, size * size)
    return found.reshape(len(states), size, size)


def on_subspace(flow: Flow, matrices: np.ndarray) -> np.ndarray:
    """Jacobians on the face, restricted to the flow's subspace."""
    free, basis = flow.subspace.chart
    return np.asarray(matrices[:, free] @ basis)


def growth(matrices: np.ndarray) -> float:
    """The largest real part of an eigenvalue of any of the matrices; infinite if one has no value."""
    if not np.isfinite(matrices).all():
        return np.inf
    return float(np.linalg.eigvals(matrices).real.max(initial=-np.inf))


def block(matrices: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """The rows and columns that the mask `chosen` selects."""
    return np.asarray(matrices[:, chosen][:, :, chosen])


def way_in(flow: Flow, states: np.ndarray, limits: np.ndarray) -> np.ndarray:
    """For each of `SHARES`, the rows of `states` with that share of their distance from `limits`."""
    signed = [state not in flow.system.real for state in flow.system.states]
    states = np.where(signed, np.maximum(states, 0), states)
    return np.asarray(limits + SHARES[:, None, None] * (states - limits))


def spaced(states: np.ndarray, count: int) -> np.ndarray:
    """So many rows, evenly spread."""
    return np.asarray(states[np.linspace(0, len(states) - 1, count).astype(int)])
