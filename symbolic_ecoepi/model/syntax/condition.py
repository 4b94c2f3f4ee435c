"""A comparison of two expressions."""

from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.runtime.display import Typeset


@dataclass(frozen=True)
class Condition(Typeset):
    """A comparison `left operator right`, such as a condition for an equilibrium to exist or be stable.

    `left` and `right` are SymPy expressions, and `right` is zero by default. `operator` is one of < <= > >=
    == !=. SymPy rewrites its own relations when they are built or copied; this class keeps the two sides as
    given.

    >>> b, g = sp.symbols("b g")
    >>> dies_out = Condition(b, "<", g)
    >>> print(dies_out)
    b < g
    >>> dies_out.margin, dies_out.relation.subs({b: 1, g: 2})
    (-b + g, True)
    """

    left: sp.Expr
    operator: str
    right: sp.Expr = sp.S.Zero

    @property
    def relation(self) -> sp.Basic:
        """The same comparison as a SymPy relation."""
        return sp.Rel(self.left, self.right, self.operator)

    @property
    def margin(self) -> sp.Expr:
        """The difference of the sides, signed so that it is positive where an inequality holds strictly."""
        return self.right - self.left if self.operator in ("<", "<=") else self.left - self.right

    def _sympy_(self) -> sp.Basic:
        return self.relation

    def __str__(self) -> str:
        return f"{to_text(self.left)} {self.operator} {to_text(self.right)}"
