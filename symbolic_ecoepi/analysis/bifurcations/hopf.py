"""A pair of imaginary eigenvalues: Liu's criterion, and the first Lyapunov coefficient of a planar block.

For s^n + A_1 s^(n-1) + ... + A_n with Hurwitz determinants D_k, there is a pair +-iw and all other roots lie
to the left exactly if D_(n-1) = 0 while A_n and the earlier D_k are positive. Then w^2 = A_n D_(n-3)/D_(n-2),
and the pair crosses the axis where D_(n-1) changes sign with non-zero slope.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import hurwitz_determinant
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.bifurcations.critical import Critical, Quantity
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Block
from symbolic_ecoepi.model.syntax.condition import Condition


@dataclass(frozen=True)
class Hopf:
    """`requirements` must hold besides the critical condition; None if they are too long to write.

    `frequency_squared` is in the block's coefficients, and `frequency_written` is the same written out.
    `transversality` is the derivative, along the equilibrium, of the quantity that vanishes. `lyapunov` is
    w l_1, with l_1 the first Lyapunov coefficient for an eigenvector of unit length in the block: negative
    means supercritical. It is None unless the block is planar.
    """

    requirements: tuple[Condition, ...] | None
    frequency_squared: sp.Expr | None
    frequency_written: sp.Expr | None
    transversality: Quantity
    lyapunov: Quantity | None


def _in_coefficients(block: Block) -> tuple[tuple[Condition, ...] | None, sp.Expr | None]:
    names = list(block.coefficients)
    if len(names) > 6:
        return None, None
    ring = Ring(names)
    earlier = (hurwitz_determinant(list(map(ring.gen, names)), k, ring.one) for k in range(1, len(names) - 1))
    minors = [sp.S.One, sp.S.One, *map(ring.expanded, earlier)]
    return tuple(Condition(side, ">") for side in [*minors[2:], names[-1]]), names[-1] * minors[-2] / minors[
        -1
    ]


def hopf(
    critical: Critical | None, block: Block, coefficients: Sequence[Ratio], parameter: sp.Symbol
) -> Hopf:
    """Without `critical`, only what can be said in the named coefficients. Raises OverBudget."""
    requirements, frequency = _in_coefficients(block)
    if critical is None:
        return Hopf(requirements, frequency, None, Quantity(None), None)
    at_equilibrium, slope, written, lyapunov = critical.at_equilibrium, None, None, None
    with suppress(OverBudget, ZeroDivisionError):
        slope = at_equilibrium.along(critical.test, parameter) if critical.test.size < 60 else None
    speed = Quantity(None) if slope is None else critical.quantity([slope])
    if len(coefficients) <= 3:
        written = critical.written([coefficients[1]], 20)
    rows = [at_equilibrium.system.states.index(state) for state in block.states]
    others = [state for state in at_equilibrium.face.support if state not in block.states]
    closed = not any(at_equilibrium.system.rates[row].has(*others) for row in rows) if others else True
    if len(rows) == 2 and closed and set(block.states) <= set(at_equilibrium.face.support):
        lyapunov = Quantity(None)
        with suppress(OverBudget, ZeroDivisionError, Undefined):
            lyapunov = critical.quantity([_planar_lyapunov(critical, rows)], most=45)
    return Hopf(requirements, frequency, written, speed, lyapunov)


@dataclass(frozen=True)
class _Complex:
    """real + imaginary * iw, where w^2 is `square`."""

    real: Ratio
    imaginary: Ratio
    square: Ratio

    def __add__(self, other: "_Complex") -> "_Complex":
        return _Complex(self.real + other.real, self.imaginary + other.imaginary, self.square)

    def __mul__(self, other: "_Complex") -> "_Complex":
        real = self.real * other.real - self.square * self.imaginary * other.imaginary
        return _Complex(real, self.real * other.imaginary + self.imaginary * other.real, self.square)

    def conjugate(self) -> "_Complex":
        return _Complex(self.real, -self.imaginary, self.square)


def _planar_lyapunov(critical: Critical, rows: Sequence[int]) -> Ratio:
    """w l_1 = Re(g21 + i g20 g11 / w)/2.

    Here g20 = <p, B(q, q)>, g11 = <p, B(q, q*)> and g21 = <p, C(q, q, q*)>.
    """
    at_equilibrium, reduced = critical.at_equilibrium, partial(_reduced, critical)
    (a, b), (c, _) = ([reduced(at_equilibrium.matrix[i][j]) for j in rows] for i in rows)
    square, zero, one = -(a * a) - b * c, at_equilibrium.zero, Ratio.of(at_equilibrium.ring.one)
    q = [_Complex(b, zero, square), _Complex(-a, one, square)]
    conjugate, two = [part.conjugate() for part in q], one + one
    p = [
        _Complex(one / (two * b), -a / (two * b * square), square),
        _Complex(zero, -one / (two * square), square),
    ]

    def form(*vectors: list[_Complex], by: tuple[sp.Symbol, ...] = (), row: int | None = None) -> _Complex:
        if row is None:
            return p[0] * form(*vectors, row=rows[0]) + p[1] * form(*vectors, row=rows[1])
        if not vectors:
            value = reduced(at_equilibrium.total(at_equilibrium.partial(row, *by)))
            if value.size > 40:
                raise OverBudget("the derivatives are too long")
            return _Complex(value, zero, square)
        first, second = (
            vectors[0][k] * form(*vectors[1:], by=(*by, at_equilibrium.system.states[rows[k]]), row=row)
            for k in (0, 1)
        )
        return first + second

    if max(entry.size for entry in (a, b, c)) > 14:
        raise OverBudget("the entries are too long")
    # Re(i z / w) is minus the part of z that multiplies iw.
    return (form(q, q, conjugate).real - (form(q, q) * form(q, conjugate)).imaginary) / (
        two * (b * b - b * c)
    )


def _reduced(critical: Critical, ratio: Ratio) -> Ratio:
    """With the coordinates and the critical value put in, where there are formulas for them."""
    if critical.solved is None:
        return ratio
    composed = (
        critical.at_equilibrium.in_parameters(ratio)
        if critical.at_equilibrium.equilibrium.form == "explicit"
        else None
    )
    return (ratio if composed is None else composed).at(*critical.solved)
