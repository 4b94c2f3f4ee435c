"""The intermediate formulas of an answer key, in the form that a student would reach by hand."""

from collections.abc import Mapping

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.model.model import Model

Known = Mapping[sp.Symbol, sp.Expr]


def zero_curve(model: Model, expr: sp.Expr, known: Known) -> tuple[sp.Expr, sp.Expr] | None:
    """The two sides of an equation for the curve expr = 0, with the numbers in and denominators cleared.

    It is solved for a state that enters linearly with a constant coefficient, if there is one. The result is
    None if the expression has one sign wherever the states are admissible, and is not zero at the origin.
    """
    side = sp.expand(sp.numer(sp.together(put(expr, known)))).as_content_primitive()[1]
    positive = {symbol: sp.Dummy(positive=True) for symbol in side.free_symbols - model.real}
    if side.xreplace(positive).is_zero is False and side.xreplace(dict.fromkeys(positive, 0)) != 0:
        return None
    for state in reversed(model.states):
        if side.is_polynomial(state) and sp.degree(side, state) == 1 and side.diff(state).is_number:
            return state, sp.expand(state - side / side.diff(state))
    return side, sp.S.Zero


def trace_and_determinant(block: sp.MatrixBase) -> tuple[sp.Expr, sp.Expr]:
    """Of a 2 x 2 block in symbols. The determinant is factored if that makes it shorter."""
    a, b, c, d = block
    return a + d, min(a * d - b * c, sp.factor(a * d - b * c), key=length)


def coefficients_in_entries(names: sp.MatrixBase, block: sp.MatrixBase) -> list[sp.Expr]:
    """The coefficients of a block's characteristic polynomial, in the `names` of its non-zero entries."""
    sparse = [
        [names[i, j] if block[i, j] != 0 else sp.S.Zero for j in range(block.cols)] for i in range(block.rows)
    ]
    return [sp.expand(coefficient) for coefficient in charpoly(sparse)]
