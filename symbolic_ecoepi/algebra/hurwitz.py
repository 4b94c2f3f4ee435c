"""Decide on which side of the imaginary axis a matrix has its eigenvalues, without computing them.

The same code serves formulas, exact numbers and balls, since it asks only for their arithmetic.
"""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Literal, Protocol, Self, TypeVar, cast

from flint import arb, arb_mat, fmpq, fmpq_mat
from sympy.utilities.iterables import strongly_connected_components

Spectrum = Literal["stable", "unstable", "nonhyperbolic"]


class RingElement(Protocol):
    """What can be added, subtracted and multiplied: integers and polynomials, for example."""

    def __add__(self, other: Self, /) -> Self: ...
    def __sub__(self, other: Self, /) -> Self: ...
    def __mul__(self, other: Self, /) -> Self: ...
    def __neg__(self) -> Self: ...


class FieldElement(RingElement, Protocol):
    """What can also be divided: rational and algebraic numbers, and quotients of polynomials."""

    def __truediv__(self, other: Self, /) -> Self: ...


class RealNumber(FieldElement, Protocol):
    """An exact number or a ball, which can also be multiplied by an integer."""

    def __mul__(self, other: Self | int, /) -> Self: ...


Entry = TypeVar("Entry")
Real = TypeVar("Real", bound=RealNumber)
InRing = TypeVar("InRing", bound=RingElement)
InField = TypeVar("InField", bound=FieldElement)


def irreducible_blocks(nonzero: Sequence[Sequence[bool]]) -> list[list[int]]:
    """Split a matrix into blocks whose eigenvalues together are its own.

    `nonzero` is the pattern of the entries. The result has the index sets of the diagonal blocks of its
    block-triangular form: the strongly connected components of its graph.
    """
    nodes = list(range(len(nonzero)))
    edges = [(i, j) for i in nodes for j in nodes if i != j and nonzero[i][j]]
    return sorted(sorted(block) for block in strongly_connected_components((nodes, edges)))


def submatrix(matrix: Sequence[Sequence[Entry]], block: Sequence[int]) -> list[list[Entry]]:
    """The rows and columns with these indices."""
    return [[matrix[i][j] for j in block] for i in block]


def _native(matrix: Sequence[Sequence[object]]) -> fmpq_mat | arb_mat | None:
    """FLINT's own, faster matrix, if the entries are its rationals or its balls."""
    kind = {fmpq: fmpq_mat, arb: arb_mat}.get(type(matrix[0][0]))
    return kind([list(row) for row in matrix]) if kind else None


def charpoly(matrix: Sequence[Sequence[InRing]]) -> list[InRing]:
    """The characteristic polynomial, as A_1..A_n in det(sI - M) = s^n + A_1 s^(n-1) + ... + A_n.

    Berkowitz's method takes O(n^4) products and no division. It borders the top left corner N with a row r, a
    column c and a diagonal entry a, and convolves the coefficients of N with (1, -a, -r c, -r N c, -r N^2 c,
    ...). A matrix of FLINT's rationals or balls is passed to FLINT.

    >>> charpoly([[1, 2], [3, 4]])
    [-5, -2]
    """

    def dot(row: Sequence[InRing], column: Sequence[InRing]) -> InRing:
        return reduce(add, (a * b for a, b in zip(row, column, strict=False)))

    if len(matrix) > 2 and (native := _native(matrix)) is not None:
        return cast("list[InRing]", native.charpoly().coeffs()[-2::-1])
    coefficients: list[InRing] = []
    for size, row in enumerate(matrix):
        column, toeplitz = [matrix[i][size] for i in range(size)], [-row[size]]
        for step in range(size):
            toeplitz.append(-dot(row, column))
            if step < size - 1:
                column = [dot(matrix[i], column) for i in range(size)]
        # Both sequences leave out their leading 1, so its two products are added separately.
        previous, coefficients = coefficients, []
        for k in range(size + 1):
            products = (toeplitz[k - 1 - j] * previous[j] for j in range(k))
            coefficients.append(reduce(add, [toeplitz[k], *previous[k : k + 1], *products]))
    return coefficients


def _determinant(matrix: Sequence[Sequence[InRing]]) -> InRing:
    """det M = (-1)^n A_n, which needs no division."""
    constant = charpoly(matrix)[-1]
    return -constant if len(matrix) % 2 else constant


def leading_minors(matrix: Sequence[Sequence[InField]]) -> list[InField]:
    """The determinants of the top left corners, smallest first.

    They are the running products of the pivots of Gaussian elimination, until a pivot is zero.

    >>> from fractions import Fraction
    >>> [int(m) for m in leading_minors([[Fraction(0), Fraction(2)], [Fraction(3), Fraction(4)]])]
    [0, -6]
    """
    rows = [list(row) for row in matrix]
    minors: list[InField] = []
    for k, row in enumerate(rows):
        if not row[k]:
            return minors + [_determinant(submatrix(matrix, range(last + 1))) for last in range(k, len(rows))]
        minors.append(minors[-1] * row[k] if minors else row[k])
        for other in (r for r in rows[k + 1 :] if r[k]):
            scale = other[k] / row[k]
            other[k:] = [a - scale * b if b else a for a, b in zip(other[k:], row[k:], strict=True)]
    return minors


def hurwitz_matrix(coefficients: Sequence[InRing], order: int, one: InRing) -> list[list[InRing]]:
    """The leading `order` rows and columns of the Hurwitz matrix of s^n + A_1 s^(n-1) + ... + A_n."""
    padded = dict(enumerate([one, *coefficients]))
    return [[padded.get(2 * j - i + 1, one - one) for j in range(order)] for i in range(order)]


def hurwitz_determinant(coefficients: Sequence[InRing], order: int, one: InRing) -> InRing:
    """D_order of the Routh-Hurwitz criterion: D_1 = A_1, D_2 = A_1 A_2 - A_3, and so on.

    All roots have negative real parts if and only if D_1..D_n are positive. `one` is the ring's unit.

    >>> hurwitz_determinant([2, 3, 5], 2, 1)
    1
    """
    matrix = hurwitz_matrix(coefficients, order, one)
    if (native := _native(matrix)) is not None:
        return cast("InRing", native.det())
    return _determinant(matrix)


def lienard_chipart(degree: int) -> tuple[list[int], list[int]]:
    """Which coefficients A_k and Hurwitz determinants D_k to test for stability, as two lists of k.

    All roots have Re < 0 if and only if A_n, the odd A_k, and D_(n-1), D_(n-3), ... are positive.

    >>> lienard_chipart(3), lienard_chipart(4)
    (([1, 3], [2]), ([1, 3, 4], [3]))
    """
    return sorted({*range(1, degree + 1, 2), degree}), list(range(degree - 1, 1, -2))[::-1]


def is_sign_stable(signs: Sequence[Sequence[int | None]]) -> bool:
    """Whether these signs alone prove an irreducible matrix stable. None is a sign that is not known.

    If the entries pair off with opposite signs along a tree, and none on the diagonal is positive, a weighted
    sum of squares never grows. Where it stays constant, the damped coordinates are zero, and so is the last
    neighbour of any that is zero. If that reaches them all, LaSalle's principle gives stability.

    >>> is_sign_stable([[-1, -1, 0], [1, 0, -1], [0, 1, 0]])
    True
    >>> is_sign_stable([[0, -1, 0], [1, -1, -1], [0, 1, 0]])
    False
    """
    nodes = range(len(signs))
    neighbours = [{j for j in nodes if j != i and signs[i][j] != 0} for i in nodes]
    if sum(map(len, neighbours)) != 2 * len(signs) - 2 or any(signs[i][i] not in (0, -1) for i in nodes):
        return False
    if any({signs[i][j], signs[j][i]} != {1, -1} for i in nodes for j in neighbours[i]):
        return False
    zero = {i for i in nodes if signs[i][i]}
    while forced := [left for i in zero if len(left := neighbours[i] - zero) == 1]:
        zero.update(*forced)
    return len(zero) == len(signs)


def classify_roots(coefficients: Sequence[Real], one: Real, sign: Callable[[Real], int]) -> Spectrum:
    """Where the roots lie, by Routh's array over an ordered field with exact signs.

    A row of zeros marks roots that are symmetric about the origin; the derivative of the row above replaces
    it. If the first column then stays positive, those roots are on the imaginary axis and the others left
    of it. Any other failure of positivity means a root with positive real part.

    >>> from fractions import Fraction
    >>> classify_roots([Fraction(c) for c in (1, 4, 4)], Fraction(1), lambda c: (c > 0) - (c < 0))
    'nonhyperbolic'
    """
    full, zero = [one, *coefficients], one - one
    upper, lower = full[::2], full[1::2]
    result: Spectrum = "stable"
    for order in range(len(coefficients), 0, -1):
        if not any(sign(entry) for entry in lower):
            result = "nonhyperbolic"
            lower = [entry * (order - 2 * k) for k, entry in enumerate(upper) if order > 2 * k]
        if sign(lower[0]) <= 0:
            return "unstable"
        ratio = upper[0] / lower[0]
        upper, lower = lower, [a - ratio * b for a, b in zip(upper[1:], [*lower[1:], zero], strict=False)]
    return result
