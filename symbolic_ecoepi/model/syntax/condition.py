"""A comparison of two expressions."""

from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.runtime.display import Typeset


@dataclass(frozen=True)
class Condition(Typeset):
    """`left operator right`, where the operator is one of < <= > >= == !=.

    SymPy rewrites its own relations when they are built or copied; this class keeps the two sides as given.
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
