"""Block structure, characteristic polynomials and the Routh-Hurwitz criterion, over any ring."""

from collections.abc import Callable, Sequence
from functools import reduce
from operator import add
from typing import Any, Literal

from flint import arb, arb_mat, fmpq, fmpq_mat
from sympy.utilities.iterables import strongly_connected_components

Matrix = Sequence[Sequence[Any]]
Spectrum = Literal["stable", "unstable", "nonhyperbolic"]


def irreducible_blocks(nonzero: Sequence[Sequence[bool]]) -> list[list[int]]:
    """Index sets of the diagonal blocks, once the matrix is permuted to block-triangular form."""
    nodes = list(range(len(nonzero)))
    edges = [(i, j) for i in nodes for j in nodes if i != j and nonzero[i][j]]
    return sorted(sorted(block) for block in strongly_connected_components((nodes, edges)))


def submatrix(matrix: Matrix, block: Sequence[int]) -> list[list[Any]]:
    return [[matrix[i][j] for j in block] for i in block]


def _native(matrix: Matrix) -> fmpq_mat | arb_mat | None:
    kind = {fmpq: fmpq_mat, arb: arb_mat}.get(type(matrix[0][0]))
    return kind([list(row) for row in matrix]) if kind else None


def charpoly(matrix: Matrix) -> list[Any]:
    """A_1..A_n in det(sI - M) = s^n + A_1 s^(n-1) + ... + A_n, by Berkowitz: O(n^4), without division.

    A matrix of FLINT's rationals or balls is passed to FLINT.

    >>> charpoly([[1, 2], [3, 4]])
    [-5, -2]
    """

    def dot(row: Sequence[Any], column: Sequence[Any]) -> Any:
        return reduce(add, (a * b for a, b in zip(row, column, strict=False)))

    if len(matrix) > 2 and (native := _native(matrix)) is not None:
        return native.charpoly().coeffs()[-2::-1]
    found: list[Any] = []
    for size, row in enumerate(matrix):
        column, toeplitz = [matrix[i][size] for i in range(size)], [-row[size]]
        for step in range(size):
            toeplitz.append(-dot(row, column))
            if step < size - 1:
                column = [dot(matrix[i], column) for i in range(size)]
        found = [
            reduce(add, [toeplitz[k], *found[k : k + 1], *(toeplitz[k - 1 - j] * found[j] for j in range(k))])
            for k in range(size + 1)
        ]
    return found


def leading_minors(matrix: Matrix) -> list[Any]:
    """The determinants of the top left corners, over a field.

    >>> from fractions import Fraction
    >>> [int(m) for m in leading_minors([[Fraction(0), Fraction(2)], [Fraction(3), Fraction(4)]])]
    [0, -6]
    """
    rows = [list(row) for row in matrix]
    found: list[Any] = []
    for k, row in enumerate(rows):
        if not row[k]:
            corners = (charpoly(submatrix(matrix, range(size)))[-1] for size in range(k + 1, len(rows) + 1))
            return found + [c if size % 2 else -c for size, c in enumerate(corners, k)]
        found.append(found[-1] * row[k] if found else row[k])
        for other in (r for r in rows[k + 1 :] if r[k]):
            scale = other[k] / row[k]
            other[k:] = [a - scale * b if b else a for a, b in zip(other[k:], row[k:], strict=True)]
    return found


def hurwitz_matrix(coefficients: Sequence[Any], order: int, one: Any) -> list[list[Any]]:
    """The leading `order` rows and columns of the Hurwitz matrix of s^n + A_1 s^(n-1) + ... + A_n."""
    padded = dict(enumerate([one, *coefficients]))
    return [[padded.get(2 * j - i + 1, one - one) for j in range(order)] for i in range(order)]


def hurwitz_determinant(coefficients: Sequence[Any], order: int, one: Any) -> Any:
    """
    >>> hurwitz_determinant([2, 3, 5], 2, 1)
    1
    """
    matrix = hurwitz_matrix(coefficients, order, one)
    if (native := _native(matrix)) is not None:
        return native.det()
    constant = charpoly(matrix)[-1]
    return -constant if order % 2 else constant


def lienard_chipart(degree: int) -> tuple[list[int], list[int]]:
    """The coefficients and the Hurwitz determinants that are positive iff all roots have Re < 0.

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


def classify_roots(coefficients: Sequence[Any], one: Any, sign: Callable[[Any], int]) -> Spectrum:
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
