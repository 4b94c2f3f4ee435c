"""Mathematical objects as JSON. Formulas are strings that the model parser reads back."""

from collections.abc import Iterable, Mapping
from typing import Any

import sympy as sp

from symbolic_ecoepi.model.syntax.printing import to_text

# Every document states this. It rises only if a field is removed, or changes its meaning.
SCHEMA = 1
Json = dict[str, Any]


def strings(items: Iterable[object]) -> list[str]:
    """Formulas, conditions or names, as text."""
    return [to_text(item) if isinstance(item, sp.Expr) else str(item) for item in items]


def optional_text(expr: sp.Expr | None) -> str | None:
    return None if expr is None else to_text(expr)


def formulas(table: Mapping[Any, sp.Expr | None]) -> Json:
    """A table of exact values, by name."""
    return {str(key): optional_text(value) for key, value in table.items()}


def numbers(table: Mapping[sp.Symbol, Any]) -> dict[str, float]:
    """A table of values in floating point, by name."""
    return {str(key): float(value) for key, value in table.items()}


def matrix_json(matrix: sp.ImmutableMatrix | None) -> list[list[str]] | None:
    return None if matrix is None else [strings(row) for row in matrix.tolist()]


def totals_json(totals: Iterable[tuple[sp.Expr, sp.Expr]]) -> Json:
    """Each conserved sum, with the value at which it is held."""
    return {to_text(law): to_text(total) for law, total in totals}
