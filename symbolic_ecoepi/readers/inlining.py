"""What the SBML and XPPAUT readers share: writing out a file's functions and rules within the limits."""

from collections.abc import Iterator
from contextlib import contextmanager

import sympy as sp

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.expressions import to_rational
from symbolic_ecoepi.model.syntax.refusals import circular

# A message suggests a near miss from among so many names at most, since each comparison takes time.
MOST_SUGGESTED = 100


class Inlining:
    """Keeps track of the formulas that are being written out, and of their total length."""

    def __init__(self) -> None:
        self.sizes: dict[sp.Expr, int] = {}
        self.open: list[str] = []
        self.work = 0

    @contextmanager
    def inside(self, key: str) -> Iterator[None]:
        """Mark a rule or a function as being read, to catch circles."""
        if key in self.open:
            raise circular([*self.open[self.open.index(key) :], key])
        self.open.append(key)
        try:
            yield
        finally:
            self.open.pop()

    def size(self, expr: sp.Expr) -> int:
        """The number of nodes, where a symbol listed in `sizes` counts for what it stands for."""
        if expr not in self.sizes:
            self.sizes[expr] = 1 + sum(map(self.size, expr.args))
        return self.sizes[expr]

    def spend(self, work: int) -> None:
        """Count work against one budget for the whole file."""
        self.work += work
        if self.work > limits.MAX_NODES:
            what = "the length of the formulas, with functions and definitions written out,"
            raise limits.past_limit(what, f"{limits.MAX_NODES} symbols and operations")


def decimal(number: sp.Expr) -> sp.Expr:
    """An irrational number rounded to the 15 digits that a file would hold."""
    if number.is_Rational or number is sp.nan:
        return number
    rounded = number.evalf(17)  # As many digits as determine a float.
    if not rounded.is_real:
        raise InputError("a formula has no real value. Check its roots and logarithms.")
    limits.check_magnitude(rounded)
    return to_rational(rounded)
