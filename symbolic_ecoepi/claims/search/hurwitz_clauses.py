"""The words stable and unstable as clauses, by the Routh-Hurwitz criterion on each irreducible block."""

from collections.abc import Sequence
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

# The Hurwitz determinants of a larger block have too many terms for any proof.
MAX_ROWS = 5
# Up to this many rows, a root has a positive real part only if one of the tests is negative.
STRICT_ROWS = 3


class Hurwitz:
    """Says in polynomials that a matrix is stable, or that it is not.

    A block is stable exactly if some coefficients and Hurwitz determinants of its characteristic polynomial
    are positive. With `smooth`, no entry of the matrix has a pole where the field is defined.
    """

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
            coefficients = charpoly(submatrix(self.matrix, block))
            needed, orders = lienard_chipart(len(block))
            minors = [hurwitz_determinant(coefficients, order, Ratio.of(self.ring.one)) for order in orders]
            kept = coefficients if every else [coefficients[k - 1] for k in needed]
            self._known[number, every] = [*kept, *minors]
        return self._known[number, every]

    def _without_jacobian(self) -> Cases:
        """Where an entry has a pole, as that of a root has, neither stable nor unstable holds."""
        below = [] if self.smooth else distinct(entry.den for row in self.matrix for entry in row)
        return [case for poly in below for case in compared(self.ring, Ratio.of(poly), "=")]

    def comparisons(self, word: str, holds: bool) -> list[tuple[Ratio, str]]:
        """Comparisons with zero. All hold if no root is to the right; one holds if a root may be.

        In the first case a block that is too large is left out, which only weakens what is said. In the
        second it raises OverBudget.
        """
        listed = []
        for number, block in enumerate(self.blocks):
            if (word == "stable") == holds:
                with suppress(OverBudget):
                    listed += [(test, ">" if holds else ">=") for test in self._tests(number, every=True)]
            else:
                strict = word == "unstable" and len(block) <= STRICT_ROWS
                listed += [(-test, ">" if strict else ">=") for test in self._tests(number, every=strict)]
        return listed

    def clauses(self, word: str, holds: bool) -> list[Cases]:
        """Clauses that all hold wherever the word holds (or fails). Raises OverBudget."""
        undefined = [] if holds else self._without_jacobian()
        if (word == "stable") != holds:
            options = (compared(self.ring, *comparison) for comparison in self.comparisons(word, holds))
            return [undefined + [case for cases in options for case in cases]]
        necessary = []
        for comparison in self.comparisons(word, holds):
            with suppress(OverBudget):
                necessary.append(compared(self.ring, *comparison) + undefined)
        return necessary
