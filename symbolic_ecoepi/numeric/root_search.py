"""Positive roots of equations that are not polynomial. A search, so the list may be incomplete."""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from typing import Any

import numpy as np
import sympy as sp
from flint import arb, arb_mat

from symbolic_ecoepi.analysis.system import derivative
from symbolic_ecoepi.numeric.balls import DIGITS, anonymous, lambdify_balls

DECADES = 14
"""The search covers 10^-DECADES to 10^DECADES."""
STARTS = 160
MAX_ROOTS = 20
"""A periodic function has no end of roots. Those nearest to 1 in magnitude are kept."""
Function = Callable[..., Any]


def search_roots(
    equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol] = ()
) -> list[list[arb]]:
    """Simple roots, found in floating point and polished in high precision; and the origin, if it is one."""
    slopes = [derivative(equation, unknown) for equation in equations for unknown in unknowns]
    values = lambdify_balls(unknowns, [*equations, *slopes])
    huge = {n: sp.Float(n, 20) for e in equations for n in e.atoms(sp.Rational) if max(abs(n.p), n.q) > 1e15}
    rounded = [equation.xreplace(huge) for equation in equations]
    function = sp.lambdify(*anonymous(unknowns, rounded), "numpy", docstring_limit=0)
    origin = [arb(0)] * len(unknowns)
    at_origin = set(unknowns) <= set(real) and all(v.is_zero() for v in values(*origin)[: len(equations)])
    found = [origin] if at_origin else []
    signed = np.array([unknown in real for unknown in unknowns])
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        guesses = list(
            _scan(function, bool(signed[0])) if len(unknowns) == 1 else _multistart(function, signed)
        )
    for guess in guesses:
        if len(found) < MAX_ROOTS and not any(
            np.allclose(guess, [float(v) for v in root], 1e-9, 0) for root in found
        ):
            root = _polished(values, guess)
            if root and not any(
                all(a.overlaps(b) for a, b in zip(root, other, strict=True)) for other in found
            ):
                found.append(root)
    return sorted(found, key=lambda root: [float(value) for value in root])


def _scan(function: Function, signed: bool) -> Iterator[list[float]]:
    """Changes of sign on a logarithmic grid, and on a finer one wherever the graph turns back near zero."""
    from scipy.optimize import brentq

    def value(x: float | np.ndarray) -> np.ndarray:
        return np.real_if_close(function(np.asarray(x, float))[0]) + np.zeros_like(x)

    grid = np.logspace(-DECADES, DECADES, 400 * DECADES) * 1.0000317
    grid = np.concatenate([-grid[::-1], grid]) if signed else grid
    for _ in range(3):
        size = np.abs(value(grid))
        dips = np.flatnonzero((size[1:-1] < size[:-2]) & (size[1:-1] < size[2:]))[:50]
        grid = np.unique(np.concatenate([grid, *(np.linspace(grid[k], grid[k + 2], 100) for k in dips)]))
    heights = value(grid)
    changes = np.flatnonzero(np.sign(heights[:-1]) * np.sign(heights[1:]) <= 0)
    for k in sorted(changes, key=lambda k: abs(np.log(abs(grid[k]))))[:300]:
        yield [brentq(value, grid[k], grid[k + 1], xtol=1e-300, rtol=1e-14, disp=False)]


def _multistart(function: Function, signed: np.ndarray) -> Iterator[list[float]]:
    from scipy.optimize import root

    def state(logs: np.ndarray) -> np.ndarray:
        return np.where(signed, np.sinh(logs), np.exp(logs))

    shuffle = np.random.default_rng(0)
    for attempt in range(STARTS):
        start = shuffle.normal(0, 1 + attempt % 6, len(signed)) + (attempt % 5) * shuffle.normal(0, 2)
        result = root(lambda logs: function(*state(logs)), start, options={"maxfev": 300})
        if result.success:
            yield list(state(result.x))


def _polished(values: Function, guess: Sequence[float]) -> list[arb] | None:
    """The root near the guess; None if Newton's method leaves, as it does at a pole or at noise."""
    size, point = len(guess), [arb(float(value)) for value in guess]
    for _ in range(12):
        numbers = values(*point)
        if not all(number.is_finite() for number in numbers):
            return None
        try:
            step = arb_mat(size, size, numbers[size:]).mid().solve(arb_mat(size, 1, numbers[:size]).mid())
        except ZeroDivisionError:
            return None
        point = [(value - step[k, 0]).mid() for k, value in enumerate(point)]
        if any(
            abs(float(p) - g) > 1e-3 * abs(g) + 1e-13 * (abs(g) < 1e-13 and not p)
            for p, g in zip(point, guess, strict=True)
        ):
            return None
        if all(abs(float(step[k, 0])) <= 10.0**-DIGITS * abs(float(p)) for k, p in enumerate(point)):
            return [value + value * arb(0, 10.0**-DIGITS) for value in point]
    return None
