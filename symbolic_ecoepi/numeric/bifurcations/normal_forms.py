"""Bifurcation coefficients at one point, in ball arithmetic.

Derivatives come from evaluating the field on truncated power series, so this shares nothing with the
symbolic formulas that it is used to check. A quantity counts as zero if its ball, of about 50 digits, holds
zero. The formulas are those of Kuznetsov, Elements of Applied Bifurcation Theory, section 5.4.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from math import factorial, prod
from operator import add, methodcaller, mul
from typing import Any

import numpy as np
import sympy as sp
from flint import acb, acb_mat, acb_poly, acb_series, arb

from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.balls import Undecided
from symbolic_ecoepi.numeric.evaluate import Known, values_of

# An approximate eigenvalue is tested if its real part is below this share of its imaginary part. It is then
# given a radius that is wide beside the 50 digits of the point, and the characteristic polynomial decides.
NEAR_AXIS, FREQUENCY_RADIUS = 1e-20, 1e-38
# A double zero splits by the square root of the error, so a frequency below this share of the Jacobian's
# largest entry may be one.
LOWEST_FREQUENCY = 1e-18
Components = Sequence[Any]
"""A component for each state and, optionally, a last one for the parameter."""

_SERIES: dict[object, Callable[[Any], Any]] = {
    **{getattr(sp, name): methodcaller(name) for name in ("exp", "log", "sin", "cos", "tan", "atan")},
    sp.sinh: lambda s: (s.exp() - (-s).exp()) / 2,
    sp.cosh: lambda s: (s.exp() + (-s).exp()) / 2,
    sp.tanh: lambda s: 1 - 2 / ((2 * s).exp() + 1),
}


def is_zero(value: Any) -> bool:
    return bool(acb(value).contains(0))


def dot(left: Components, right: Components) -> Any:
    return reduce(add, (a * b for a, b in zip(left, right, strict=False)))


class Expansion:
    """The field's multilinear forms in the states and one parameter. Raises Undecided at a pole."""

    def __init__(self, system: System, known: Known, parameter: sp.Symbol) -> None:
        self.system, self.known = system, known
        self.variables = (*system.states, parameter)
        self.size = len(system.states)
        self.along_parameter = [0] * self.size + [1]

    def _taylor(self, direction: Components, order: int) -> list[acb]:
        """The coefficient of t^order in F(point + t direction)."""
        line = [
            None if acb(d).is_zero() else acb_series([self.known[s], d], prec=order + 1)
            for s, d in zip(self.variables, direction, strict=False)
        ]
        return [series[order] for series in self.along(self.system.rates, line, order)]

    def along(
        self, exprs: Sequence[sp.Expr], curve: Sequence[acb_series | None], order: int
    ) -> list[acb_series]:
        """The formulas as series, to this order. `curve` has a series for each variable that moves."""
        moving = {s: series for s, series in zip(self.variables, curve, strict=False) if series is not None}
        memo: dict[sp.Expr, Any] = dict(moving)

        def value(expr: sp.Expr) -> Any:
            if expr not in memo:
                memo[expr] = compute(expr)
            return memo[expr]

        def compute(expr: sp.Expr) -> Any:
            if expr.is_Symbol or expr.is_Rational:
                return acb(self.known[expr] if expr.is_Symbol else arb(expr.p) / expr.q)
            if expr.is_Add or expr.is_Mul:
                return reduce(add if expr.is_Add else mul, map(value, expr.args))
            if expr.is_Pow and expr.exp.is_Integer:
                power = reduce(mul, [value(expr.base)] * abs(int(expr.exp)))
                return power if expr.exp > 0 else 1 / power
            if not expr.free_symbols & moving.keys():
                return acb(values_of([expr], self.known)[0])
            if expr.is_Pow:
                return (value(expr.exp) * value(expr.base).log()).exp()
            return _SERIES[expr.func](value(expr.args[0]))

        try:
            values = [value(expr) for expr in exprs]
        except (ZeroDivisionError, ValueError, KeyError):
            raise Undecided from None
        result = [s if isinstance(s, acb_series) else acb_series([s], prec=order + 1) for s in values]
        if not all(series[order].is_finite() for series in result):
            raise Undecided
        return result

    def field(self) -> list[acb]:
        return self._taylor([], 0)

    def form(self, *vectors: Components) -> list[acb]:
        """D^k F(v_1, ..., v_k), by polarisation."""
        order = len(vectors)
        if all(vector is vectors[0] for vector in vectors):
            return [factorial(order) * entry for entry in self._taylor(vectors[0], order)]
        padded = [[*vector, 0][: self.size + 1] for vector in vectors]
        total = [acb(0)] * self.size
        for signs in product((1, -1), repeat=order - 1):
            terms = self._taylor([dot((1, *signs), column) for column in zip(*padded, strict=True)], order)
            total = [a + prod(signs) * b / 2 ** (order - 1) for a, b in zip(total, terms, strict=True)]
        return total

    @cached_property
    def jacobian(self) -> list[list[acb]]:
        columns = [self.form([int(i == j) for i in range(self.size)]) for j in range(self.size)]
        return [list(row) for row in zip(*columns, strict=True)]

    @cached_property
    def characteristic(self) -> list[acb]:
        """The coefficients of the characteristic polynomial, highest first."""
        return acb_mat(self.jacobian).charpoly().coeffs()[::-1]

    @cached_property
    def zero_eigenvalues(self) -> int:
        return next(k for k, value in enumerate(reversed(self.characteristic)) if not is_zero(value))

    def solve(
        self, right: Components, shift: Any = 0, omit: tuple[int, int] | None = None, transposed: bool = False
    ) -> list[acb]:
        """Solve (J - shift) x = right. With `omit`, that row is left out and that component of x is zero."""
        matrix = [[e - shift * (i == j) for j, e in enumerate(row)] for i, row in enumerate(self.jacobian)]
        matrix = [list(column) for column in zip(*matrix, strict=True)] if transposed else matrix
        rows, columns = ([k for k in range(self.size) if not omit or k != omit[side]] for side in (0, 1))
        if not rows:
            return [acb(0)]
        try:
            solved = acb_mat([[matrix[i][j] for j in columns] for i in rows]).solve(
                acb_mat([[right[i]] for i in rows])
            )
        except ZeroDivisionError:
            raise Undecided from None
        components = dict(zip(columns, solved.entries(), strict=True))
        return [components.get(k, acb(0)) for k in range(self.size)]

    def eigenvectors(
        self, value: Any, pivot: tuple[int, int] | None = None
    ) -> tuple[list[acb], list[acb], tuple[int, int]]:
        """V and W for a simple eigenvalue, and the pivot (i, j) at which W_i = V_j = 1."""
        if pivot is None:
            shifted = np.array([[complex(e) for e in row] for row in self.jacobian]) - complex(
                value
            ) * np.eye(self.size)
            left, _, right = np.linalg.svd(shifted)
            pivot = int(np.abs(left[:, -1]).argmax()), int(np.abs(right[-1]).argmax())
        row, column = pivot
        entries = [[e - value * (i == j) for j, e in enumerate(line)] for i, line in enumerate(self.jacobian)]
        right_vector = self.solve([-line[column] for line in entries], value, pivot)
        left_vector = self.solve([-entry for entry in entries[row]], value, (column, row), transposed=True)
        right_vector[column] = left_vector[row] = acb(1)
        return right_vector, left_vector, pivot


@dataclass(frozen=True)
class ZeroCoefficients:
    """Sotomayor's quantities, with those that allow for a moving equilibrium and for the centre manifold.

    `crossing` is b^2 - c d for the reduced equation c u^2 + 2 b u m + d m^2 = 0: positive where two branches
    cross. It and `true_cubic` have a meaning only if `drift`, and `quadratic`, are zero.
    """

    right: list[acb]
    left: list[acb]
    drift: arb
    mixed: arb
    quadratic: arb
    cubic: arb
    true_cubic: arb
    crossing: arb


def zero_coefficients(point: Expansion, pivot: tuple[int, int] | None = None) -> ZeroCoefficients:
    """The null vectors and Sotomayor's quantities, at a point with a simple zero eigenvalue."""
    right, left, pivot = point.eigenvectors(0, pivot)
    drift, square = point.form(point.along_parameter), point.form(right, right)
    tangent = [*point.solve([-entry for entry in drift], omit=pivot), 1]
    manifold = point.solve([-entry for entry in square], omit=pivot)
    quadratic, cubic = dot(left, square), dot(left, point.form(right, right, right))
    along = dot(left, point.form(right, tangent))
    return ZeroCoefficients(
        right,
        left,
        dot(left, drift).real,
        dot(left, point.form(right, point.along_parameter)).real,
        quadratic.real,
        cubic.real,
        (cubic + 3 * dot(left, point.form(right, manifold))).real,
        (along * along - quadratic * dot(left, point.form(tangent, tangent))).real,
    )


def imaginary_frequencies(point: Expansion) -> list[arb]:
    """Each w > 0 for which i w is an eigenvalue."""
    polynomial = acb_poly(point.characteristic[::-1])
    frequencies = []
    for value in acb_mat(point.jacobian).mid().eig(algorithm="approx"):
        if abs(value.real.mid()) < NEAR_AXIS * value.imag.mid():
            frequency = value.imag.mid() * arb(1, FREQUENCY_RADIUS)
            if is_zero(polynomial(acb(0, frequency))):
                frequencies.append(frequency)
    scale = max((abs(entry).mid() for row in point.jacobian for entry in row), default=arb(0))
    return [frequency for frequency in frequencies if frequency > LOWEST_FREQUENCY * scale]


def hopf_coefficients(point: Expansion, frequency: arb) -> tuple[arb, arb]:
    """The first Lyapunov coefficient, for |q| = 1, and the speed of the real part along the branch."""
    eigenvalue = acb(0, frequency)
    q, p, _ = point.eigenvectors(eigenvalue)
    conjugate = [entry.conjugate() for entry in q]
    steady = point.solve(point.form(q, conjugate))
    doubled = point.solve([-entry for entry in point.form(q, q)], 2 * eigenvalue)
    terms = (point.form(q, q, conjugate), point.form(q, steady), point.form(conjugate, doubled))
    total = dot((1, -2, 1), [dot(p, term) for term in terms]) / dot(p, q)
    tangent = [*point.solve([-entry for entry in point.form(point.along_parameter)]), 1]
    speed = dot(p, point.form(q, tangent)) / dot(p, q)
    return total.real / (2 * frequency * dot(q, conjugate).real), speed.real
