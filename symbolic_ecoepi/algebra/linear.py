"""Linear algebra over a field of quotients."""

from collections.abc import Sequence

from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio

MAX_ENTRY = 3000


def solve_linear(matrix: Sequence[Sequence[Ratio]], right: Sequence[Ratio]) -> list[Ratio]:
    """Gauss-Jordan with the shortest pivot. Raises ZeroDivisionError if the matrix is singular."""
    rows, solved = [[*row, b] for row, b in zip(matrix, right, strict=True)], {}
    open_rows = list(range(len(rows)))
    while open_rows:
        choices = [(i, j) for i in open_rows for j in range(len(rows)) if j not in solved and rows[i][j]]
        if not choices:
            raise ZeroDivisionError
        i, j = min(choices, key=lambda c: (sum(map(bool, rows[c[0]][:-1])), rows[c[0]][c[1]].size))
        open_rows.remove(i)
        solved[j] = i
        for k, row in enumerate(rows):
            if k != i and row[j]:
                scale = row[j] / rows[i][j]
                rows[k] = [a - scale * b if b else a for a, b in zip(row, rows[i], strict=True)]
                if max(entry.size for entry in rows[k]) > MAX_ENTRY:
                    raise OverBudget("a linear system grew too large")
    return [rows[solved[j]][-1] / rows[solved[j]][j] for j in range(len(rows))]


def reached(matrix: Sequence[Sequence[object]], start: Sequence[int]) -> list[int]:
    """The rows that depend, directly or not, on those in `start`, with these."""
    found = set(start)
    while more := {i for i, row in enumerate(matrix) if i not in found and any(row[j] for j in found)}:
        found |= more
    return sorted(found)


def transposed(matrix: Sequence[Sequence[Ratio]]) -> list[list[Ratio]]:
    return [list(column) for column in zip(*matrix, strict=True)]


def solve_without(matrix: Sequence[Sequence[Ratio]], right: Sequence[Ratio], pivot: int) -> list[Ratio]:
    """x with x[pivot] = 0 that satisfies every row but that one."""
    zero = right[0] - right[0]
    blanked = [[zero if pivot in (i, j) else e for j, e in enumerate(row)] for i, row in enumerate(matrix)]
    rows = reached(blanked, [i for i, entry in enumerate(right) if entry and i != pivot])
    found = solve_linear([[matrix[i][j] for j in rows] for i in rows], [right[i] for i in rows])
    return [dict(zip(rows, found, strict=True)).get(i, zero) for i in range(len(matrix))]


def null_vector(matrix: Sequence[Sequence[Ratio]], pivot: int) -> list[Ratio]:
    """V with V[pivot] = 1 that satisfies every other row; the pivot's too, if the matrix is singular."""
    vector = solve_without(matrix, [-row[pivot] for row in matrix], pivot)
    vector[pivot] = Ratio.of(vector[pivot].den)
    return vector


def null_space(matrix: Sequence[Sequence[Ratio]], one: Ratio) -> list[list[Ratio]]:
    """A basis in reduced form: each vector is 1 at a column of its own, the leftmost that can be."""
    size = len(matrix[0])
    pivots: dict[int, list[Ratio]] = {}
    for given in matrix:
        row = list(given)
        for column, known in pivots.items():
            row = [a - row[column] * b for a, b in zip(row, known, strict=True)] if row[column] else row
        if (column := next((j for j in reversed(range(size)) if row[j]), -1)) >= 0:
            row = [entry / row[column] for entry in row]
            pivots = {c: [a - r[column] * b for a, b in zip(r, row, strict=True)] for c, r in pivots.items()}
            pivots[column] = row
    return [
        [-pivots[j][free] if j in pivots else one if j == free else one - one for j in range(size)]
        for free in range(size)
        if free not in pivots
    ]
