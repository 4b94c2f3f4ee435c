"""Tell what happens at a critical point where the first-order tests of a bifurcation vanish.

Whether an eigenvalue crosses the imaginary axis or only touches it depends on the parity of the first term
of a power series that is not zero. Each function here solves for one such series term by term: the next term
always solves a linear system with the Jacobian at the point. None of them needs a step size.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from flint import acb, acb_series, arb, ctx

from symbolic_ecoepi.numeric.bifurcations.normal_forms import Expansion, dot, is_zero

# Enough for (p - 1)^7 in a transcritical bifurcation, where the series is that of its square.
HIGHEST_ORDER = 16

SeriesRows = list[list[acb]]
"""A vector that is a power series: the vector of each power, the constant one first."""


@contextmanager
def _long_series() -> Iterator[None]:
    """FLINT cuts every series off at `ctx.cap` terms."""
    usual, ctx.cap = ctx.cap, HIGHEST_ORDER + 1
    try:
        yield
    finally:
        ctx.cap = usual


def _series(terms: SeriesRows, order: int) -> list[acb_series]:
    return [acb_series(list(component), prec=order + 1) for component in zip(*terms, strict=True)]


def _negated(vector: Sequence[acb]) -> list[acb]:
    return [-entry for entry in vector]


class _Path:
    """A curve through the point: the states are power series in t, and the parameter moves at `speed`."""

    def __init__(self, point: Expansion, speed: int) -> None:
        self.point, self.speed = point, speed
        self.terms: SeriesRows = [[acb(point.known[state]) for state in point.system.states]]

    def _variables(self, order: int) -> list[acb_series]:
        parameter = self.point.known[self.point.variables[-1]]
        return [*_series(self.terms, order), acb_series([parameter, self.speed], prec=order + 1)]

    def field(self, order: int) -> list[acb]:
        """The coefficient of t^order in the field along the curve."""
        rates = self.point.along(self.point.system.rates, self._variables(order), order)
        return [series[order] for series in rates]

    def jacobian_times(self, vector: SeriesRows, order: int) -> list[acb]:
        """The coefficient of t^order in the Jacobian along the curve, times the vector."""
        size, components = self.point.size, _series(vector, order)
        entries = self.point.along(list(self.point.system.jacobian), self._variables(order), order)
        return [dot(entries[row * size : (row + 1) * size], components)[order] for row in range(size)]


@_long_series()
def order_of_pair(point: Expansion, frequency: arb) -> int | None:
    """The order to which the real part of a simple pair vanishes, along the branch of equilibria.

    The pair crosses the axis if that is odd. None means that it stays there to the highest order.
    """
    values = [acb(0, frequency)]
    right, left, pivot = point.eigenvectors(values[0])
    path, vector = _Path(point, 1), [right]
    for order in range(1, HIGHEST_ORDER + 1):
        path.terms.append(point.solve(_negated(path.field(order))))
        # The terms of (J - eigenvalue) vector = 0 that hold neither unknown of this order.
        residue = path.jacobian_times(vector, order)
        for k in range(1, order):
            residue = [r - values[k] * part for r, part in zip(residue, vector[order - k], strict=True)]
        values.append(dot(left, residue) / dot(left, right))
        if not is_zero(values[-1].real):
            return order
        needed = [values[-1] * part - r for part, r in zip(right, residue, strict=True)]
        vector.append(point.solve(needed, values[0], pivot))
    return None


@_long_series()
def order_in_state(point: Expansion) -> int | None:
    """At a simple zero eigenvalue: how many equilibria coincide. None suggests a line of them.

    It is the order of the equation along the null vector, once the other equations are solved.
    """
    right, left, pivot = point.eigenvectors(0)
    path = _Path(point, 0)
    path.terms.append(right)
    for order in range(2, HIGHEST_ORDER + 1):
        residue = path.field(order)
        if not is_zero(dot(left, residue)):
            return order
        path.terms.append(point.solve(_negated(residue), omit=pivot))
    return None


@_long_series()
def order_of_splitting(point: Expansion) -> tuple[int, bool] | None:
    """How a double equilibrium splits as the parameter moves by t. None if it stays double.

    By Morse's lemma the equilibria solve u^2 = a t^k + ... in suitable coordinates. This gives k, and
    whether a > 0. It follows the points where the Jacobian is singular and all equations but one hold:
    what is left of that one is a multiple of a t^k.
    """
    right, left, pivot = point.eigenvectors(0)
    square = point.form(right, right)
    quadratic = dot(left, square)
    path, vector = _Path(point, 1), [right]
    for order in range(1, HIGHEST_ORDER + 1):
        residue = path.field(order)
        if not is_zero(left_over := dot(left, residue)):
            return order, bool((left_over * quadratic).real < 0)
        step = point.solve(_negated(residue), omit=pivot)
        path.terms.append(step)
        # The step is free along the null vector. Choose that part so that the Jacobian stays singular.
        residue = path.jacobian_times(vector, order)
        slide = -dot(left, residue) / quadratic
        path.terms[-1] = [part + slide * null for part, null in zip(step, right, strict=True)]
        vector.append(point.solve([-r - slide * s for r, s in zip(residue, square, strict=True)], omit=pivot))
    return None
