"""Which equilibria are stable on a grid of two parameters, by batched NumPy. A sampled result."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.equilibria import solve_face
from symbolic_ecoepi.analysis.face import Undefined, restricted
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.numeric.balls import anonymous

Arrays = dict[sp.Symbol, np.ndarray]
Found = tuple[np.ndarray, Arrays]
"""The cells at which an equilibrium is stable, and its coordinates and the parameters at one of them."""


def _evaluate(exprs: Sequence[sp.Expr], known: Arrays) -> list[np.ndarray]:
    function = sp.lambdify(*anonymous(list(known), exprs), "numpy", cse=True, docstring_limit=0)
    shape = np.broadcast_shapes(*(value.shape for value in known.values()))
    return [np.broadcast_to(np.asarray(value, float), shape) for value in function(*known.values())]


def stable_cells(system: System, support: Support, grid: Arrays) -> list[Found]:
    """One entry for each branch and root on the face. `grid` has flat arrays of the two parameters."""
    found = []
    with np.errstate(all="ignore"), suppress(Undefined):
        zero = {state: sp.S.Zero for state in system.states if state not in support}
        matrix = [[restricted(entry, zero) for entry in row] for row in system.jacobian.tolist()]
        for equilibrium in (e for e in solve_face(system, support).equilibria if e.form != "family"):
            cells, known = _solutions(system, equilibrium, grid)
            for symbol, formula in equilibrium.coordinates.items():
                known[symbol] = _evaluate([formula], known)[0]
            margins = [
                *(s for s in support if s not in system.real),
                *(c.margin for c in equilibrium.existence.conditions),
            ]
            kept = np.all([np.isfinite(m) & (m > 0) for m in _evaluate([sp.S.One, *margins], known)], axis=0)
            cells, known = cells[kept], {symbol: values[kept] for symbol, values in known.items()}
            stable = _is_stable(matrix, known)
            if stable.any():
                found.append(
                    (
                        cells[stable],
                        {symbol: values[stable][stable.sum() // 2] for symbol, values in known.items()},
                    )
                )
    return found


def _solutions(system: System, equilibrium: Equilibrium, grid: Arrays) -> tuple[np.ndarray, Arrays]:
    """The cell of each real solution, and the unknowns and parameters there."""
    count = len(next(iter(grid.values())))
    if not equilibrium.unknowns:
        return np.arange(count), dict(grid)
    if equilibrium.coefficients:
        cells, roots = _real_roots(np.array(_evaluate(equilibrium.coefficients, grid)))
        solved = [roots]
    else:
        cells, solved = _newton(system, equilibrium, grid)
    return cells, {p: values[cells] for p, values in grid.items()} | dict(
        zip(equilibrium.unknowns, solved, strict=True)
    )


def _real_roots(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Of many polynomials, one a column, highest coefficient first."""
    degree, monic = len(coefficients) - 1, coefficients[1:] / coefficients[0]
    usable = np.flatnonzero(np.isfinite(monic).all(axis=0))
    monic = monic[:, usable]
    if degree == 2:
        larger = -(monic[0] + np.copysign(np.sqrt(monic[0] ** 2 - 4 * monic[1]), monic[0])) / 2
        roots = np.stack([larger, monic[1] / larger], axis=1)
    else:
        companion = np.zeros((len(usable), degree, degree))
        companion[:, 0], companion[:, range(1, degree), range(degree - 1)] = -monic.T, 1
        roots = np.linalg.eigvals(companion)
    rows, columns = np.nonzero(np.isfinite(roots) & (roots.imag == 0))
    return usable[rows], roots.real[rows, columns]


def _newton(system: System, equilibrium: Equilibrium, grid: Arrays) -> tuple[np.ndarray, list[np.ndarray]]:
    """Damped Newton steps on all cells at once, from starts that span many decades."""
    unknowns, size = equilibrium.unknowns, len(equilibrium.unknowns)
    exprs = [*equilibrium.defining, *(derivative(e, u) for e in equilibrium.defining for u in unknowns)]
    function = sp.lambdify(*anonymous([*unknowns, *grid], exprs), "numpy", cse=True, docstring_limit=0)
    count, kept = len(next(iter(grid.values()))), list[np.ndarray]()
    positive = np.array([unknown not in system.real for unknown in unknowns])
    for start in _starts(size, positive):
        point = np.tile(start, (count, 1))
        for _ in range(30):
            numbers = np.stack(
                [np.broadcast_to(v, count) for v in function(*point.T, *grid.values())], axis=1
            )
            slopes = np.nan_to_num(numbers[:, size:]).reshape(count, size, size)
            singular = ~(np.abs(np.linalg.det(slopes)) > 1e-300) if size > 1 else slopes[:, 0, 0] == 0
            slopes[singular] = np.eye(size)
            step = (
                numbers[:, :1] / slopes[:, 0]
                if size == 1
                else np.linalg.solve(slopes, numbers[:, :size, None])[..., 0]
            )
            point = np.where(positive, np.clip(point - step, point / 3, point * 5), point - step)
        good = (
            ~singular
            & (np.abs(step) <= 1e-9 * np.abs(point)).all(axis=1)
            & (np.abs(point) > 1e-11).all(axis=1)
        )
        for other in kept:
            good &= ~np.isclose(point, other, 1e-6, 0).all(axis=1)
        if good.any():
            kept.append(np.where(good[:, None], point, np.nan))
    stacked = np.concatenate(kept) if kept else np.empty((0, size))
    rows = np.flatnonzero(np.isfinite(stacked).all(axis=1))
    return rows % count, list(stacked[rows].T)


def _starts(size: int, positive: np.ndarray) -> Iterator[np.ndarray]:
    shuffle = np.random.default_rng(0)
    for exponent in np.arange(-3, 5.1, 0.5):
        start = 10 ** (exponent + shuffle.normal(0, 0.5, size) * (size > 1))
        yield from [start] if positive.all() else [start, np.where(positive, start, -start)]


def _is_stable(matrix: Sequence[Sequence[sp.Expr]], known: Arrays) -> np.ndarray:
    """By Routh's array, block by block. A value within rounding of zero counts as not stable."""
    size = len(matrix)
    flat = _evaluate([entry for row in matrix for entry in row], known)
    entries = [flat[k * size : (k + 1) * size] for k in range(size)]
    stable = np.ones(flat[0].shape, bool)
    for block in irreducible_blocks([[entry != 0 for entry in row] for row in matrix]):
        part = submatrix(entries, block)
        scale = np.max(np.abs(part), axis=(0, 1)) if len(block) > 1 else np.max(np.abs(flat), axis=0)
        full: list[Any] = [1.0, *charpoly([[entry / scale for entry in row] for row in part])]
        upper, lower = full[::2], full[1::2]
        stable &= full[1] > 1e-13
        while lower:
            stable &= lower[0] > 0
            following = [
                a - upper[0] / lower[0] * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)
            ]
            upper, lower = lower, following
    return stable
