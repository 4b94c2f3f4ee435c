"""Which equilibria are stable on a grid of two parameters, by batched NumPy. A sampled result."""

from collections.abc import Callable, Iterator, Sequence
from math import log10
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.analysis.domain.leading_terms import Undefined, Undetermined
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.numeric.balls import anonymous
from symbolic_ecoepi.numeric.roots.balances import Terms, balance

# All cells step together, so the slowest sets the cost. A root that needs more is left to a nearer start.
NEWTON_STEPS = 30
# One step changes a positive unknown by a factor of at most exp(2), so a start covers some twenty decades.
LONGEST_STEP = 2.0
# An elasticity below this moves a root by more than the 1e-9 that is asked for, when a float is rounded.
FLAT = 1e-7
# Newton's method has settled when its relative step is below this: far finer than a cell of the grid.
SETTLED = 1e-9
# Roots from two starts that agree to this relative distance, well above `SETTLED`, are one root.
SAME_ROOT = 1e-6
# A determinant below this has all but underflowed, and its matrix is not inverted.
SINGULAR = 1e-300
# In a matrix scaled to entries of at most 1, a trace nearer to zero than this may be rounding.
ZERO_TRACE = 1e-13
# No start lies more decades than this from 1, so that its powers stay within the range of floats.
FARTHEST_DECADE = 30

Arrays = dict[sp.Symbol, np.ndarray]
"""For each symbol, its value in every cell."""
Found = tuple[np.ndarray, Arrays]
"""The cells at which an equilibrium is stable, and its coordinates and the parameters at one of them."""


def _evaluate(exprs: Sequence[sp.Expr], known: Arrays) -> list[np.ndarray]:
    """Each formula's value in every cell, also where the formula is a constant."""
    function = sp.lambdify(*anonymous(list(known), exprs), "numpy", cse=True, docstring_limit=0)
    shape = np.broadcast_shapes(*(value.shape for value in known.values()))
    return [np.broadcast_to(np.asarray(value, float), shape) for value in function(*known.values())]


def stable_cells(system: System, support: Support, grid: Arrays) -> list[Found]:
    """Find the cells of the grid at which an equilibrium with this support exists and is stable.

    `grid` has flat arrays of the two parameters. The result has an entry for each formula for an equilibrium
    on the face that is stable somewhere.
    """
    try:
        return _stable_in_one_form(system, support, grid)
    except Undetermined as doubt:
        cases = [case for case in system.domain.cases(doubt.exponent) if case.operator != "=="]
    except Undefined:
        return []
    # The Jacobian on the face depends on the sign of an exponent, so each sign gets its own cells.
    found = []
    for case in (case for case in cases if case.margin.free_symbols <= grid.keys()):
        inside = np.flatnonzero(_evaluate([case.margin], grid)[0] > 0)
        part = {parameter: values[inside] for parameter, values in grid.items()}
        own = stable_cells(system.assuming([case]), support, part) if len(inside) else []
        found += [(inside[cells], example) for cells, example in own]
    return found


def _stable_in_one_form(system: System, support: Support, grid: Arrays) -> list[Found]:
    """As `stable_cells`, but raises Undetermined if the Jacobian depends on the sign of an exponent."""
    found = []
    with np.errstate(all="ignore"):
        zero = {state: sp.S.Zero for state in system.states if state not in support}
        matrix = [[system.domain.restrict(entry, zero) for entry in row] for row in system.jacobian.tolist()]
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
                middle = stable.sum() // 2
                example = {symbol: values[stable][middle] for symbol, values in known.items()}
                found.append((cells[stable], example))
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
    parameters = {parameter: values[cells] for parameter, values in grid.items()}
    return cells, parameters | dict(zip(equilibrium.unknowns, solved, strict=True))


def _real_roots(coefficients: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Find the real roots of many polynomials at once, and the column to which each belongs.

    Each column holds one polynomial, highest coefficient first. A quadratic's larger root comes from the
    usual formula and the other from their product, which avoids cancellation. Other roots are the eigenvalues
    of the companion matrix.
    """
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
    """Solve an equilibrium's defining equations in all cells at once, by damped Newton steps.

    The starts span many decades, but a root can be missed. Returns the cell of each distinct root, and an
    array of values for each unknown.
    """
    unknowns, size = equilibrium.unknowns, len(equilibrium.unknowns)
    count, kept = len(next(iter(grid.values()))), list[np.ndarray]()
    positive = np.array([unknown not in system.real for unknown in unknowns])
    equations = [balance(equation, unknowns, system.real) for equation in equilibrium.defining]
    linearised = _linearised_balances(equations, unknowns, grid)
    for start in _starts(equations, grid, positive):
        point = np.tile(start, (count, 1))
        for _ in range(NEWTON_STEPS):
            residuals, slopes = linearised(point)
            # A positive unknown takes its steps in the logarithm.
            slopes = np.nan_to_num(slopes * np.where(positive, point, 1)[:, None, :])
            singular = ~(np.abs(np.linalg.det(slopes)) > SINGULAR) if size > 1 else slopes[:, 0, 0] == 0
            slopes[singular] = np.eye(size)
            if size == 1:
                step = residuals / slopes[:, 0]
            else:
                step = np.linalg.solve(slopes, residuals[..., None])[..., 0]
            longest = np.abs(np.where(positive, step, 0)).max(axis=1, keepdims=True)
            step /= np.maximum(1, longest / LONGEST_STEP)
            point = np.where(positive, point * np.exp(-step), point - step)
            settled = (np.abs(step) <= SETTLED * np.where(positive, 1, np.abs(point))).all(axis=1)
            if (settled | np.isnan(step).any(axis=1)).all():
                break
        good = ~singular & settled & (point != 0).all(axis=1)
        for other in kept:
            good &= ~np.isclose(point, other, rtol=SAME_ROOT, atol=0).all(axis=1)
        if good.any():
            kept.append(np.where(good[:, None], point, np.nan))
    stacked = np.concatenate(kept) if kept else np.empty((0, size))
    rows = np.flatnonzero(np.isfinite(stacked).all(axis=1))
    return rows % count, list(stacked[rows].T)


def _linearised_balances(
    equations: Sequence[Terms], unknowns: Support, grid: Arrays
) -> Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]:
    """A function from a point for each cell to the residuals log(gains/losses) and their Jacobians."""
    terms = [term for equation in equations for term in equation]
    exprs = [expr for term in terms for expr in (term, *(derivative(term, u) for u in unknowns))]
    function = sp.lambdify(*anonymous([*unknowns, *grid], exprs), "numpy", cse=True, docstring_limit=0)
    ends = np.cumsum([len(equation) for equation in equations])[:-1]

    def linearised(point: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        found = np.array(np.broadcast_arrays(point[:, 0], *function(*point.T, *grid.values()))[1:], float)
        residuals, slopes = [], []
        # Indexed by term, by value or derivative, and by cell.
        for part in np.split(found.reshape(len(terms), 1 + len(unknowns), len(point)), ends):
            gains = np.where(part[:, :1] > 0, part, 0).sum(axis=0)
            losses = np.where(part[:, :1] > 0, 0, -part).sum(axis=0)
            has_ratio = (gains[0] > 0) & (losses[0] > 0)
            residuals.append(np.where(has_ratio, np.log(gains[0] / losses[0]), gains[0] - losses[0]))
            slope = np.where(has_ratio, gains[1:] / gains[0] - losses[1:] / losses[0], gains[1:] - losses[1:])
            # Where the residual hardly depends on the unknowns, a root would be made by rounding.
            slopes.append(np.where(has_ratio & (np.abs(slope * point.T) < FLAT).all(axis=0), 0, slope))
        return np.transpose(residuals), np.transpose(slopes, (2, 0, 1))

    return linearised


def _starts(equations: Sequence[Terms], grid: Arrays, positive: np.ndarray) -> Iterator[np.ndarray]:
    """Starting points for Newton's method.

    They run from 1e-3 to 1e5, and lie at the sizes of any constants beyond that range and of their
    reciprocals. Unknowns that may be negative are tried with both signs.
    """
    numbers = {n for terms in equations for term in terms for n in term.atoms(sp.Rational) if n}
    decades = {log10(abs(n.p)) - log10(n.q) for n in numbers}
    decades |= {log10(np.abs(values).max() or 1) for values in grid.values()}
    far = {3 * round(sign * decade / 3) for decade in decades for sign in (1, -1)} - {-3, 0, 3}
    shuffle, size = np.random.default_rng(0), len(positive)
    far = {decade for decade in far if abs(decade) <= FARTHEST_DECADE}
    for exponent in [*np.arange(-3, 5.1, 0.5), *sorted(far)]:
        start = 10.0 ** np.full(size, exponent)
        if size > 1:
            start *= 10 ** shuffle.normal(0, 0.5, size)
        yield start
        if not positive.all():
            yield np.where(positive, start, -start)


def _is_stable(matrix: Sequence[Sequence[sp.Expr]], known: Arrays) -> np.ndarray:
    """For each cell, whether all the eigenvalues of the matrix have negative real parts.

    That holds exactly if, for each diagonal block, the first column of Routh's array is positive. A trace
    within rounding of zero counts as not stable.
    """
    size = len(matrix)
    flat = _evaluate([entry for row in matrix for entry in row], known)
    entries = [flat[k * size : (k + 1) * size] for k in range(size)]
    stable = np.ones(flat[0].shape, bool)
    for block in irreducible_blocks([[entry != 0 for entry in row] for row in matrix]):
        part = submatrix(entries, block)
        scale = np.max(np.abs(part), axis=(0, 1)) if len(block) > 1 else np.max(np.abs(flat), axis=0)
        full: list[Any] = [1.0, *charpoly([[entry / scale for entry in row] for row in part])]
        upper, lower = full[::2], full[1::2]
        stable &= full[1] > ZERO_TRACE
        while lower:
            stable &= lower[0] > 0
            following = [
                a - upper[0] / lower[0] * b for a, b in zip(upper[1:], [*lower[1:], 0], strict=False)
            ]
            upper, lower = lower, following
    return stable
