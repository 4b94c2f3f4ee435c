"""The words stable and unstable as clauses, by the Routh-Hurwitz criterion on each irreducible block."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from symbolic_ecoepi.algebra.hurwitz import (
    charpoly,
    hurwitz_determinant,
    irreducible_blocks,
    lienard_chipart,
    submatrix,
)
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio, distinct
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.claims.search.to_clauses import compared
from symbolic_ecoepi.proof.smt import Cases

MAX_ROWS = 5


class Hurwitz:
    """With `smooth`, no entry of the matrix has a pole where the field is defined."""

    def __init__(self, ring: Ring, matrix: Sequence[Sequence[Ratio]], smooth: bool = True) -> None:
        self.ring, self.matrix, self.smooth = ring, matrix, smooth
        self.blocks = irreducible_blocks([[bool(entry) for entry in row] for row in matrix])
        self._known: dict[tuple[int, bool], list[Ratio]] = {}

    def _tests(self, number: int, every: bool) -> list[Ratio]:
        """What is positive exactly where a block is stable; with `every`, the other coefficients as well."""
        if (number, every) not in self._known:
            block = self.blocks[number]
            if len(block) > MAX_ROWS:
                raise OverBudget(f"a block of {len(block)} rows is too large for an exact stability test")
            found, (needed, orders) = charpoly(submatrix(self.matrix, block)), lienard_chipart(len(block))
            minors = [hurwitz_determinant(found, order, Ratio.of(self.ring.one)) for order in orders]
            self._known[number, every] = [*(found if every else (found[k - 1] for k in needed)), *minors]
        return self._known[number, every]

    def _without_jacobian(self) -> Cases:
        """Where an entry has a pole, as that of a root has, neither stable nor unstable holds."""
        below = [] if self.smooth else distinct(entry.den for row in self.matrix for entry in row)
        return [case for poly in below for case in compared(self.ring, Ratio.of(poly), "=")]

    def _necessary(self, relation: str) -> Iterator[Cases]:
        """A block that is too large is left out, which only weakens the clauses."""
        for number in range(len(self.blocks)):
            with suppress(OverBudget):
                yield from [compared(self.ring, test, relation) for test in self._tests(number, True)]

    def clauses(self, word: str, holds: bool) -> list[Cases]:
        """All of them hold wherever the word holds (or fails). Raises OverBudget."""
        if word == "stable" and holds:
            return list(self._necessary(">"))
        if word == "unstable" and not holds:
            return [cases + self._without_jacobian() for cases in self._necessary(">=")]
        failing = self._without_jacobian() if word == "stable" else []
        for number, block in enumerate(self.blocks):
            # Up to three rows, a root has a positive real part only if one of these is negative.
            strict = word == "unstable" and len(block) <= 3
            for test in self._tests(number, strict):
                failing += compared(self.ring, -test, ">" if strict else ">=")
        return [failing]
