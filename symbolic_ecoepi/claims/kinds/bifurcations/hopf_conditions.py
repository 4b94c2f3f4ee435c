"""Conditions on an equilibrium under which a pair of eigenvalues does, or does not, cross the imaginary axis.

By Orlando's formula, the last but one Hurwitz determinant H of a block is, up to its sign, the product of all
sums of two eigenvalues. So H is zero at an imaginary pair. With two or three rows the other sums are then not
zero, and the pair crosses exactly where H changes sign along the branch of equilibria.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.polynomials import OverBudget, coefficients, factorization
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import derivative, is_rational, put
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.language.grammar import FALSE, Statement, all_of, any_of
from symbolic_ecoepi.claims.language.operators import jacobian, zeros
from symbolic_ecoepi.model.syntax.condition import Condition

# Beyond this many rows, no proof about a Hurwitz determinant ends within a claim's budget.
MOST_ROWS = 4


class _Block:
    """A diagonal block of the Jacobian, with two rows or more. Raises OverBudget if it is too large."""

    def __init__(self, entries: Sequence[Sequence[sp.Expr]]) -> None:
        if len(entries) > MOST_ROWS:
            raise OverBudget("a block is too large")
        self.size, self.coefficients = len(entries), charpoly(entries)
        self.test = hurwitz_determinant(self.coefficients, self.size - 1, sp.S.One)
        # Where the test is zero, this has the sign of the squared frequency: negative at a neutral saddle.
        self.frequency = self.coefficients[1]
        if self.size == 4:
            self.frequency = self.coefficients[0] * self.coefficients[2]

    @property
    def surely_imaginary(self) -> Statement:
        return all_of(Condition(self.test, "=="), Condition(self.frequency, ">"))

    @property
    def maybe_imaginary(self) -> Statement:
        if self.size < 4:
            return self.surely_imaginary
        # With two imaginary pairs, the first and third coefficients are both zero.
        return all_of(Condition(self.test, "=="), Condition(self.frequency, ">="))


@dataclass
class HopfConditions:
    """Statements that say where a pair of eigenvalues crosses the axis, at the equilibria on `support`.

    `never` proves that the claim's hypothesis rules out its arguments.
    """

    context: Context
    support: Support
    parameter: sp.Symbol
    never: Callable[..., bool]

    @cached_property
    def _matrices(self) -> list[list[list[sp.Expr]]]:
        matrix = jacobian(self.context.system, self.support, "simplified")
        blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
        return [submatrix(matrix, block) for block in blocks if len(block) > 1]

    @cached_property
    def _rates(self) -> list[sp.Expr]:
        """The equations that fix the equilibrium."""
        system = self.context.system
        absent = zeros(system, self.support)
        return [
            system.domain.restrict(system.rates[system.states.index(state)], absent) for state in self.support
        ]

    @property
    def _moves(self) -> bool:
        return any(rate.has(self.parameter) for rate in self._rates)

    def imaginary_pair(self) -> Statement:
        """True wherever there is an imaginary pair, whether it moves or not."""
        return any_of(FALSE, *(_Block(entries).maybe_imaginary for entries in self._matrices))

    def possible_crossing(self) -> Statement:
        """True wherever a pair crosses the axis, at any speed."""
        ways = []
        for entries in self._matrices:
            if self._moves or any(entry.has(self.parameter) for row in entries for entry in row):
                block = _Block(entries)
                ways.append(all_of(block.maybe_imaginary, *self._for_change_of_sign(block)))
        return any_of(FALSE, *ways)

    def _for_change_of_sign(self, block: _Block) -> list[Statement]:
        """Conditions that are needed for H to change sign along the branch.

        It must not be zero all along the branch, and a factor of odd multiplicity must vanish.
        """
        system = self.context.system
        if block.size > 3 or not is_rational(block.test):
            return []
        ring = Ring([*system.states, *system.parameters], real=system.real)
        if not ring.ratio(block.test):
            return [FALSE]
        if (branch := self._branch(ring, block)) is None:
            return []
        along = ring.ratio(put(block.test, branch)).num
        if along.is_zero():
            return [FALSE]
        needed, crossings = [], []
        for factor, multiplicity in factorization(along)[1]:
            parts = coefficients(factor, ring.index[self.parameter])
            needed.append(any_of(*(Condition(ring.expanded(part), "!=") for part in parts)))
            if multiplicity % 2 and len(parts) > 1:
                crossings.append(Condition(ring.expanded(factor), "=="))
        return [*needed, any_of(FALSE, *crossings)]

    def _branch(self, ring: Ring, block: _Block) -> Mapping[sp.Symbol, sp.Expr] | None:
        """Formulas for the coordinates that move, if proved to hold wherever the block has a pair."""
        if not self._moves:
            return {}
        explicit = self.context.explicit(self.support)
        if explicit is None or not all(map(is_rational, explicit.point.values())):
            return None
        for state in self.support:
            formula = ring.ratio(explicit.point[state])
            top, bottom = ring.expanded(formula.num), ring.expanded(formula.den)
            fails = any_of(Condition(bottom, "=="), Condition(bottom * state, "!=", top))
            if not self.never(block.maybe_imaginary, fails):
                return None
        return explicit.point

    def transversal_crossing(self) -> Statement:
        """True only where a pair crosses with non-zero speed, or where it has shrunk to a double zero."""
        ways = []
        for block in (_Block(entries) for entries in self._matrices if len(entries) <= MOST_ROWS):
            ways.append(all_of(block.surely_imaginary, Condition(self._speed(block.test), "!=")))
            ways.append(all_of(*(Condition(last, "==") for last in block.coefficients[-2:])))
        return any_of(FALSE, *ways)

    def _speed(self, test: sp.Expr) -> sp.Expr:
        """A formula that is zero exactly where the test has no slope along the branch.

        By Cramer's rule, it is that slope times the determinant of the face's own Jacobian.
        """
        if not self._moves:
            return derivative(test, self.parameter)
        if len(self.support) > MOST_ROWS:
            raise OverBudget("the face is too large")
        unknowns = (*self.support, self.parameter)
        return charpoly([[derivative(row, s) for s in unknowns] for row in (*self._rates, test)])[-1]
