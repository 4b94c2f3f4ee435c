"""What happens at an equilibrium as one parameter passes through its value."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.second_opinion.methods import calculus
from symbolic_ecoepi.second_opinion.methods.calculus import along, plus, times
from symbolic_ecoepi.second_opinion.methods.field import WrittenField, same_point
from symbolic_ecoepi.second_opinion.methods.newton import Residuals
from symbolic_ecoepi.second_opinion.methods.places import ZERO, Precise, mp
from symbolic_ecoepi.second_opinion.methods.search import Candidates
from symbolic_ecoepi.second_opinion.methods.stability import (
    eigenvalues,
    jacobian_at,
)

ANYTHING = frozenset({"none", "saddle-node", "transcritical", "pitchfork", "hopf", "degenerate"})
# The test for an imaginary pair is a determinant of determinants, too long for more states than this.
LARGEST_FOR_HOPF = 6
# The most critical points of one kind that are refined.
REFINED = 4
# Eigenvalues closer than this share are not told apart, nor a pair this small from a double zero.
DISTINCT = 1e-6
# The relative change of the parameter across which a pair is compared: far above the rounding error of 120
# digits, and too small to reach another bifurcation.
SHIFT = "1e-10"
# A component below this share of the largest is the error of a point that is known to 50 digits.
NEGLIGIBLE = 1e-40


def possible_kinds(field: WrittenField, point: Precise, parameter: sp.Symbol) -> frozenset[str]:
    """The kinds of bifurcation that the point may be. "none" is for no eigenvalue that crosses the axis."""
    matrix = jacobian_at(field, point)
    if not (values := eigenvalues(matrix)):
        return ANYTHING
    size = mp.mnorm(matrix, 1)
    signs = [point.cancelled(mp.re(value), size) for value in values]
    critical = [value for value, sign in zip(values, signs, strict=True) if sign == 0]
    if any(map(mp.isnan, signs)):
        return ANYTHING
    if not critical:
        return frozenset({"none"})
    if len(critical) == 1:
        return _at_zero(field, point, parameter, matrix)
    if len(critical) == 2 and abs(critical[0]) > DISTINCT * size:
        return _at_pair(field, point, parameter, critical[0])
    return ANYTHING


def _at_pair(field: WrittenField, point: Precise, parameter: sp.Symbol, value: Any) -> frozenset[str]:
    """The kinds that an imaginary pair may be, from its real part a little way to either side."""
    shift, parts = mp.mpf(SHIFT), []
    for side in (-1, 1):
        own = point.values[parameter]
        moved = field.confirm({**point.values, parameter: own + side * shift * (abs(own) or 1)})
        matrix = moved and jacobian_at(field, Precise(moved.values, tidy=False))
        if not (values := eigenvalues(matrix)):
            return ANYTHING
        part = mp.re(min(values, key=lambda other: abs(other - value))) / abs(value)
        parts.append(part if abs(part) > ZERO else 0)
    if parts[0] * parts[1] >= 0:
        return frozenset({"none"})
    with_speed = abs(parts[0]) > shift**1.5
    absent = [state for state in field.states if state not in field.support(point.values)]
    if not with_speed or (absent and _has_eigenvalue(jacobian_at(field, point, absent), value)):
        return frozenset({"hopf", "degenerate", "none"})
    return frozenset({"hopf"})


def _has_eigenvalue(matrix: Any, value: Any) -> bool:
    return any(abs(other - value) < DISTINCT * abs(value) for other in eigenvalues(matrix))


def _at_zero(field: WrittenField, point: Precise, parameter: sp.Symbol, matrix: Any) -> frozenset[str]:
    """The kinds that a simple zero eigenvalue may be, from the equation on the centre manifold.

    Let v and w be the right and left null vectors. If w·F_p is not zero, it is a fold unless w·F''(v, v) is.
    Otherwise a direction d, with the parameter's component 1, has F'd = 0; and two branches cross if the form
    w·F'' is indefinite on the plane of v and d.
    """
    size = range(matrix.rows)
    left, _, right = mp.svd_r(matrix)
    v, w = _cleaned(right[matrix.rows - 1, :].T), _cleaned(left[:, matrix.rows - 1])
    entering = [v[k] for k in size if field.states[k] not in field.support(point.values)]
    if min(entering, default=0) < 0 < max(entering, default=0):
        return ANYTHING
    pushes = mp.matrix([point.value(calculus.derivative(rate, parameter)) for rate in field.rates.values()])
    if not all(map(mp.isfinite, pushes)):
        return ANYTHING
    d = _cleaned(mp.lu_solve(matrix + w * v.T, -pushes))

    names = {letter: [sp.Dummy() for _ in size] for letter in "vwd"}
    place = point.moved(
        {names[letter][k]: x[k] for letter, x in zip("vwd", (v, w, d), strict=True) for k in size}
    )
    null = {field.states[k]: names["v"][k] for k in size if v[k]}
    branch = {field.states[k]: names["d"][k] for k in size if d[k]} | {parameter: calculus.ONE}

    def form(*vectors: Mapping[sp.Symbol, sp.Expr]) -> Any:
        rates = list(field.rates.values())
        return place.value(plus(*(times(names["w"][k], along(rates[k], vectors)) for k in size if w[k])))

    drift, quadratic = form({parameter: calculus.ONE}), form(null, null)
    if mp.isnan(drift) or mp.isnan(quadratic):
        return ANYTHING
    if drift != 0:
        return frozenset({"saddle-node" if quadratic != 0 else "degenerate"})
    if not place.total([form(null, branch) ** 2, -quadratic * form(branch, branch)]) > 0:
        return ANYTHING - {"saddle-node", "hopf"}
    return frozenset({"transcritical"} if quadratic != 0 else {"pitchfork", "degenerate"})


def _cleaned(vector: Any) -> Any:
    """With components that are only rounding error set to zero."""
    largest = mp.norm(vector, mp.inf)
    return vector.apply(lambda part: part if abs(part) > NEGLIGIBLE * largest else mp.zero)


def critical_points(
    field: WrittenField,
    starts: Candidates,
    values: Mapping[sp.Symbol, Any],
    parameter: sp.Symbol,
    low: float,
    high: float,
) -> Iterator[Precise]:
    """Equilibria near the starts with a zero eigenvalue or a pair ±λ, for the parameter from low to high."""
    tests = [calculus.determinant(field.jacobian)]
    if 1 < len(field.states) <= LARGEST_FOR_HOPF:
        tests.append(calculus.pair_test(field.jacobian))
    unknowns = [*field.states, parameter]
    for test in tests:
        equations = Residuals([*field.equations.formulas, test], field.real)
        ends = equations.solve(starts.table, unknowns)
        inside = ends.settled & (low <= ends.table[parameter]) & (ends.table[parameter] <= high)
        points, seen = Candidates(ends.table, starts.draw, ends.regular)[inside], list[Any]()
        for row, point in enumerate(np.column_stack([points.table[unknown] for unknown in unknowns])):
            if len(seen) < REFINED and not any(same_point(point, other) for other in seen):
                seen.append(point)
                guess = {**values, **{unknown: points.guess(row)[unknown] for unknown in unknowns}}
                if (place := equations.refine(guess, unknowns)) is not None:
                    yield place
