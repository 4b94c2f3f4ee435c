"""The truth of a statement at one point: exactly for rationals, and otherwise in ball arithmetic."""

import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.system import put
from symbolic_ecoepi.claims.language.grammar import Statement, Word
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.evaluate import values_of

_TESTS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


@dataclass(frozen=True)
class Instance:
    """One point at which a statement is tested: values for its symbols, and for words such as stable.

    A comparison that needs a missing value is neither true nor false.
    """

    values: Mapping[sp.Symbol, sp.Expr]
    words: Mapping[str, bool | None]


def number(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> Any:
    """The formula at the values: a SymPy rational if it is one, else a ball, or None if it is not real."""
    piecewise = all(isinstance(call, sp.Min | sp.Max | sp.Abs) for call in expr.atoms(sp.Function))
    if piecewise and all(values[symbol].is_Rational for symbol in expr.free_symbols):
        try:
            exact = put(expr, values)
        except ValueError:
            # SymPy refuses the least or the greatest of numbers that are not real.
            return None
        if exact.is_Rational or exact.is_real is not True:
            return exact if exact.is_Rational else None
    with balls.precise():
        try:
            enclosures = {symbol: balls.to_ball(values[symbol]) for symbol in expr.free_symbols}
            return values_of([expr], enclosures)[0]
        except balls.Undecided:
            return None


def truth(statement: Statement, instance: Instance) -> bool | None:
    """Whether the statement holds at the instance, or None if that cannot be told for certain."""
    if isinstance(statement, Word):
        return instance.words.get(statement.name)
    if isinstance(statement, Condition):
        return _compared(statement, instance)
    parts = [truth(part, instance) for part in statement.parts]
    if statement.operator in ("not", "=>"):
        parts[0] = None if parts[0] is None else not parts[0]
    if statement.operator == "<=>":
        return None if None in parts else parts[0] == parts[1]
    decisive = statement.operator != "and"
    if decisive in parts:
        return decisive
    return None if None in parts else not decisive


def _compared(condition: Condition, instance: Instance) -> bool | None:
    difference = condition.left - condition.right
    if not difference.free_symbols <= instance.values.keys():
        return None
    value = number(difference, instance.values)
    if value is None or (not isinstance(value, sp.Expr) and value.contains(0) and not value.is_zero()):
        return None
    return bool(_TESTS[condition.operator](value, 0))
