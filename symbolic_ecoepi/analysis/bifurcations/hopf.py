"""Describe a Hopf bifurcation: Liu's criterion, and the first Lyapunov coefficient of a planar block.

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
from symbolic_ecoepi.analysis.at_equilibrium import AtEquilibrium
from symbolic_ecoepi.analysis.bifurcations.critical import Critical, Quantity
from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.results import Block
from symbolic_ecoepi.model.syntax.condition import Condition

# Beyond this degree the Hurwitz determinants are too long to print, even in the named coefficients.
MAX_WRITTEN_DEGREE = 6
# The terms of a test that is differentiated along the equilibrium, which makes it several times longer.
MAX_DIFFERENTIATED = 60
# The printed length of w^2, for which the named coefficients can stand in, and of w l_1, for which nothing
# can.
MAX_FREQUENCY = 20
MAX_LYAPUNOV = 45
# l_1 multiplies many entries of the Jacobian and higher derivatives together, so each may have only so many
# terms.
MAX_ENTRY = 14
MAX_DERIVATIVE = 40


@dataclass(frozen=True)
class Hopf:
    """What is known where a block has a pair of imaginary eigenvalues +-iw.

    `requirements` must hold besides the critical condition; None if they are too long to write.
    `frequency_squared` is w^2 in the block's coefficients, and `frequency_written` is the same written out.
    `transversality` is the derivative, along the equilibrium, of the quantity that vanishes. `lyapunov` is w
    l_1, with l_1 the first Lyapunov coefficient for an eigenvector of unit length in the block: negative
    means supercritical. It is None unless the block is planar.
    """

    requirements: tuple[Condition, ...] | None
    frequency_squared: sp.Expr | None
    frequency_written: sp.Expr | None
    transversality: Quantity
    lyapunov: Quantity | None


def _in_coefficients(block: Block) -> tuple[tuple[Condition, ...] | None, sp.Expr | None]:
    """Liu's requirements, and w^2, in the names A_k of the block's coefficients."""
    names = list(block.coefficients)
    if len(names) > MAX_WRITTEN_DEGREE:
        return None, None
    ring = Ring(names)
    generators = list(map(ring.gen, names))
    earlier = [ring.expanded(hurwitz_determinant(generators, k, ring.one)) for k in range(1, len(names) - 1)]
    requirements = tuple(Condition(side, ">") for side in [*earlier, names[-1]])
    # With D_(-1) = D_0 = 1, the formula for w^2 holds for two and three rows too.
    minors = [sp.S.One, sp.S.One, *earlier]
    return requirements, names[-1] * minors[-2] / minors[-1]


def hopf(
    critical: Critical | None, block: Block, coefficients: Sequence[Ratio], parameter: sp.Symbol
) -> Hopf:
    """Describe the crossing of a block's imaginary pair as `parameter` changes. Raises OverBudget.

    `coefficients` are the block's A_k. Without `critical`, the result has only what can be said in their
    names.
    """
    requirements, frequency = _in_coefficients(block)
    if critical is None:
        return Hopf(
            requirements, frequency, frequency_written=None, transversality=Quantity(None), lyapunov=None
        )
    at_equilibrium, slope, written, lyapunov = critical.at_equilibrium, None, None, None
    if critical.test.size < MAX_DIFFERENTIATED:
        with suppress(OverBudget, ZeroDivisionError):
            slope = at_equilibrium.along(critical.test, parameter)
    speed = Quantity(None) if slope is None else critical.quantity([slope])
    if len(coefficients) <= 3:
        # For two rows, and for three at criticality, w^2 = A_2.
        written = critical.written([coefficients[1]], MAX_FREQUENCY)
    rows = [at_equilibrium.system.states.index(state) for state in block.states]
    if len(rows) == 2 and _is_planar(at_equilibrium, block):
        lyapunov = Quantity(None)
        with suppress(OverBudget, ZeroDivisionError, Undefined):
            lyapunov = critical.quantity([_planar_lyapunov(critical, rows)], most=MAX_LYAPUNOV)
    return Hopf(requirements, frequency, frequency_written=written, transversality=speed, lyapunov=lyapunov)


def _is_planar(at_equilibrium: AtEquilibrium, block: Block) -> bool:
    """Whether the block's states are present, and no other state that can move acts on them.

    An absent state can move if the face is not invariant. It then bends the centre manifold, as a present one
    does, and the planar formula misses that.
    """
    face = at_equilibrium.face
    rates = dict(zip(face.system.states, face.system.rates, strict=True))
    invariant = all(rate == 0 for state, rate in face.rates.items() if state not in face.support)
    moving = set(face.support if invariant else rates) - set(block.states)
    acted_on = any(rates[state].free_symbols & moving for state in block.states)
    return set(block.states) <= set(face.support) and not acted_on


@dataclass(frozen=True)
class _Complex:
    """The number real + imaginary * iw, where w^2 is `square`. In this form no square root is needed."""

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
    """The quantity whose sign tells a stable cycle from an unstable one: w l_1 = Re(g21 + i g20 g11/w)/2.

    Here g20 = <p, B(q, q)>, g11 = <p, B(q, q*)> and g21 = <p, C(q, q, q*)>, where B and C are the second and
    third derivatives of the field. At criticality the block is [[a, b], [c, -a]], with w^2 = -a^2 - b c and
    the eigenvector q = (b, iw - a). The left eigenvector p has <p, q> = 1. Dividing by |q|^2 = b^2 - b c
    gives the value for a q of unit length.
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
        """<p, D^k F(vectors)>; or, with `row`, one component of it, already differentiated `by`."""
        if row is None:
            return p[0] * form(*vectors, row=rows[0]) + p[1] * form(*vectors, row=rows[1])
        if not vectors:
            value = reduced(at_equilibrium.total(at_equilibrium.partial(row, *by)))
            if value.size > MAX_DERIVATIVE:
                raise OverBudget("the derivatives are too long")
            return _Complex(value, zero, square)
        first, second = (
            vectors[0][k] * form(*vectors[1:], by=(*by, at_equilibrium.system.states[rows[k]]), row=row)
            for k in (0, 1)
        )
        return first + second

    if max(entry.size for entry in (a, b, c)) > MAX_ENTRY:
        raise OverBudget("the entries are too long")
    g21, g20, g11 = form(q, q, conjugate), form(q, q), form(q, conjugate)
    # Re(i z / w) is minus the part of z that multiplies iw.
    return (g21.real - (g20 * g11).imaginary) / (two * (b * b - b * c))


def _reduced(critical: Critical, ratio: Ratio) -> Ratio:
    """Put in the coordinates and the critical value, where there are formulas for them."""
    if critical.solved is None:
        return ratio
    composed = None
    if critical.at_equilibrium.equilibrium.form == "explicit":
        composed = critical.at_equilibrium.in_parameters(ratio)
    return (ratio if composed is None else composed).at(*critical.solved)
