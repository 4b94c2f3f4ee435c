"""Guesses at the roots of equations, in floating point, for where interval arithmetic cannot find them all.

The residual is log(gains/losses) and the coordinates are logarithms, so neither depends on the units.
"""

import warnings
from collections.abc import Callable, Collection, Iterator, Sequence
from math import log

import numpy as np
import sympy as sp

from symbolic_ecoepi.numeric.balls import anonymous
from symbolic_ecoepi.numeric.roots.balances import Terms

# The search reaches at least from 1e-14 to 1e14, and at most so far that a cube is still a float.
LEAST_REACH = 14 * log(10)
MOST_REACH = 100 * log(10)
# Each start costs one run of SciPy's solver, so this bounds the time of a search in several unknowns.
RANDOM_STARTS = 100
# A root shows the units of each unknown, so the first few become centres for more starts.
MOST_CENTRES = 4
NEARBY_STARTS = 15
# In one unknown, this puts neighbours about 1% apart over the usual range.
GRID_POINTS = 6000
# The grid around a dip is refined this many times, each time with this many points.
REFINEMENTS, REFINED_POINTS = 2, 50
# A dip of less than a thousandth is rounding on a level stretch.
DIP = 0.999
# Results whose logarithms agree this closely are one guess.
SAME_GUESS = 1e-8
# A float holds integers exactly up to about this size.
LONG_INTEGER = 1e15
# Of the changes of sign and of the dips on the grid, this many each are followed up: those nearest to 1.
MOST_CROSSINGS = 100
# Gains and losses that agree this closely are worth polishing. Floats do no better near a multiple root.
BALANCED = 1e-8

Residuals = Callable[[np.ndarray], np.ndarray]


def guess_roots(
    equations: Sequence[Terms],
    unknowns: Sequence[sp.Symbol],
    real: Collection[sp.Symbol],
    hints: Sequence[Sequence[float]] = (),
) -> list[list[float]]:
    """Points at which each equation nearly balances. `hints` are places to start from."""
    signed = np.array([unknown in real for unknown in unknowns])
    residuals, reach = _residuals(equations, unknowns), _reach(equations)
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        if len(unknowns) == 1:
            guesses = list(_scan(residuals, bool(signed[0]), reach))
        else:
            guesses = list(_multistart(residuals, signed, reach, hints))
    return [guess for guess in guesses if np.isfinite(guess).all()]


def _residuals(equations: Sequence[Terms], unknowns: Sequence[sp.Symbol]) -> Residuals:
    """A function from the unknowns, one a row, to log(gains/losses) for each equation."""
    terms = [term for equation in equations for term in equation]
    # NumPy takes a long integer for an object, not a number.
    numbers = {number for term in terms for number in term.atoms(sp.Rational)}
    huge = {n: sp.Float(n, 20) for n in numbers if max(abs(n.p), n.q) > LONG_INTEGER}
    rounded = [term.xreplace(huge) for term in terms]
    function = sp.lambdify(*anonymous(unknowns, rounded), "numpy", cse=True, docstring_limit=0)
    firsts = np.cumsum([0, *map(len, equations[:-1])])

    def residuals(point: np.ndarray) -> np.ndarray:
        found = function(*point)
        values = np.array(np.broadcast_arrays(point[0], *found)[1:] if point.ndim > 1 else found)
        values = np.where(values.imag == 0, values.real, np.nan)
        gains = np.add.reduceat(np.maximum(values, 0), firsts)
        losses = np.add.reduceat(np.maximum(-values, 0), firsts)
        # Where one side is empty there is no ratio, and the plain sum has to do.
        return np.where((gains > 0) & (losses > 0), np.log(gains / losses), gains - losses)

    return residuals


def _reach(equations: Sequence[Terms]) -> float:
    """How far from 1 a root may be, as a logarithm: the largest constant over the smallest, squared."""
    numbers = {n for terms in equations for term in terms for n in term.atoms(sp.Rational) if n}
    sizes = [0.0, *(log(abs(n.p)) - log(n.q) for n in numbers)]
    return min(MOST_REACH, max(LEAST_REACH, 2 * (max(sizes) - min(sizes))))


def _scan(residuals: Residuals, signed: bool, reach: float) -> Iterator[list[float]]:
    """Changes of sign on a logarithmic grid, made finer wherever the graph turns back towards zero."""
    from scipy.optimize import brentq

    def heights(grid: np.ndarray) -> np.ndarray:
        return residuals(grid[None])[0]

    def nearest_to_one(places: np.ndarray) -> list[int]:
        return sorted(places, key=lambda k: abs(np.log(abs(grid[k]))))[:MOST_CROSSINGS]

    def dips() -> list[int]:
        size = np.abs(heights(grid))
        deep = size[1:-1] < DIP * np.maximum(size[:-2], size[2:])
        return nearest_to_one(1 + np.flatnonzero(deep & (size[1:-1] < size[:-2]) & (size[1:-1] <= size[2:])))

    # The usual range has a grid of its own, which stays fine however far the other one reaches.
    logs = np.union1d(*(np.linspace(-end, end, GRID_POINTS) for end in (LEAST_REACH, reach)))
    grid = np.concatenate([-np.exp(logs[::-1]), np.exp(logs)]) if signed else np.exp(logs)
    for _ in range(REFINEMENTS):
        finer = [np.linspace(grid[k - 1], grid[k + 1], REFINED_POINTS) for k in dips()]
        grid = np.unique(np.concatenate([grid, *finer]))
    values = heights(grid)
    for k in nearest_to_one(np.flatnonzero(np.sign(values[:-1]) * np.sign(values[1:]) < 0)):
        try:
            yield [
                brentq(lambda x: residuals(np.array([x]))[0], grid[k], grid[k + 1], xtol=1e-300, disp=False)
            ]
        except ValueError:
            # The equation has no value somewhere between the two points.
            yield [grid[k]]
    # At a tangency the sign does not change. The finest grid leaves a residual of this size there.
    yield from ([grid[k]] for k in dips() if abs(values[k]) < BALANCED**0.5)


def _multistart(
    residuals: Residuals, signed: np.ndarray, reach: float, hints: Sequence[Sequence[float]]
) -> Iterator[list[float]]:
    """Guess roots in several unknowns, by SciPy's solver from the hints and from seeded random starts.

    It works in log x, or in asinh x for the unknowns in the mask `signed`, which may be negative.
    """
    from scipy.optimize import root

    def state(logs: np.ndarray) -> np.ndarray:
        return np.where(signed, np.sinh(logs), np.exp(logs))

    starts = [np.where(signed, np.arcsinh(hint), np.log(np.abs(hint))) for hint in hints]
    shuffle = np.random.default_rng(0)
    for spread in np.geomspace(1, reach / 3, RANDOM_STARTS):
        # The unknowns are often of a size, so they share a part of their distance from 1.
        starts.append(shuffle.normal(0, spread, len(signed)) / 2 + shuffle.normal(0, spread))
    found: list[np.ndarray] = []
    while starts:
        result = root(
            lambda logs: residuals(state(logs)), starts.pop(), options={"maxfev": 60 + 20 * len(signed)}
        )
        is_new = not any(np.allclose(result.x, other, rtol=0, atol=SAME_GUESS) for other in found)
        if is_new and np.abs(result.fun).max() < BALANCED:
            found.append(result.x)
            yield list(state(result.x))
            if len(found) <= MOST_CENTRES:
                starts += [shuffle.normal(result.x, spread) for spread in np.geomspace(0.1, 5, NEARBY_STARTS)]
