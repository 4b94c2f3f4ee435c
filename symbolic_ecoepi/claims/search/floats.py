"""Evaluate formulas and score statements at many points at once, in floating point."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.claims.language.grammar import Statement, Word
from symbolic_ecoepi.model.syntax.condition import Condition

# Sides that differ by less than this share of their size may be equal: a long formula loses some digits.
NOISE = 1e-11
# Eigenvalues are less accurate than formulas, so a real part must clear more than that.
EIGENVALUE_NOISE = 100 * NOISE
# An eigenvalue is measured against at least this share of the largest, so that a tiny one counts for little.
SMALL_EIGENVALUE = 0.01
# The score where there is no value, or an equation fails. Any other comparison scores at least -1.
HOPELESS = -2.0
_FOLDS: dict[object, Callable[[Any, Any], Any]] = {
    sp.Add: np.add,
    sp.Mul: np.multiply,
    sp.Pow: np.power,
    sp.Min: np.minimum,
    sp.Max: np.maximum,
}
_NUMPY_NAMES = {"Abs": "abs", "asin": "arcsin", "acos": "arccos", "atan": "arctan"}


class Floats:
    """Many points, at which formulas are evaluated and remembered.

    `values` has `count` numbers for each symbol. `entries` gives the Jacobian, if a word needs it.
    """

    def __init__(
        self,
        values: Mapping[sp.Symbol, np.ndarray],
        count: int,
        entries: Callable[[], Sequence[Sequence[sp.Expr]]],
    ) -> None:
        self._known: dict[sp.Expr, np.ndarray] = dict(values)
        self._sizes: dict[sp.Expr, np.ndarray] = {}
        self.count, self._entries = count, entries

    @np.errstate(all="ignore")
    def of(self, expr: sp.Expr) -> np.ndarray:
        """The formula at each point; not a number where it has no real value."""
        if expr not in self._known:
            self._known[expr] = self._computed(expr)
        return self._known[expr]

    def _computed(self, expr: sp.Expr) -> np.ndarray:
        if expr.func in _FOLDS:
            return reduce(_FOLDS[expr.func], map(self.of, expr.args))
        name = type(expr).__name__
        if len(expr.args) == 1 and (function := getattr(np, _NUMPY_NAMES.get(name, name), None)):
            return np.asarray(function(self.of(expr.args[0])))
        return np.full(self.count, float(expr) if expr.is_number and expr.is_real else np.nan)

    @cached_property
    def _growth(self) -> np.ndarray:
        """The largest real part of an eigenvalue, as a share of its modulus."""
        matrices = np.array([[self.of(entry) for entry in row] for row in self._entries()]).transpose(2, 0, 1)
        finite, growth = np.isfinite(matrices).all(axis=(1, 2)), np.full(self.count, np.nan)
        values = np.linalg.eigvals(matrices[finite])
        sizes = np.abs(values)
        growth[finite] = (values.real / (sizes + SMALL_EIGENVALUE * sizes.max(axis=1, keepdims=True))).max(
            axis=1
        )
        return growth

    @np.errstate(all="ignore")
    def score(self, statement: Statement) -> np.ndarray:
        """How nearly a statement in normal form holds: positive where it clearly does, lower further off."""
        if isinstance(statement, Word):
            return self._word(statement, 1)
        if isinstance(statement, Condition):
            return self._comparison(statement)
        if statement.operator == "not" and isinstance(word := statement.parts[0], Word):
            return self._word(word, -1)
        scores = np.array([self.score(part) for part in statement.parts]).reshape(
            len(statement.parts), self.count
        )
        if statement.operator == "or":
            return np.asarray(scores.max(axis=0, initial=HOPELESS))
        least = scores.min(axis=0, initial=1)
        return np.where(least > 0, least, np.minimum(scores, 0).sum(axis=0))

    def _word(self, word: Word, sign: int) -> np.ndarray:
        wanted = -sign if word.name == "stable" else sign
        return np.nan_to_num(self._growth * wanted - EIGENVALUE_NOISE, nan=HOPELESS)

    def _size(self, expr: sp.Expr) -> np.ndarray:
        """What the value would be if nothing in it cancelled, which sets the scale of its rounding error."""
        if expr not in self._sizes:
            spread = expr.is_Add or expr.is_Mul or (expr.is_Pow and expr.exp.is_Integer and expr.exp > 0)
            self._sizes[expr] = (
                reduce(_FOLDS[expr.func], map(self._size, expr.args)) if spread else np.abs(self.of(expr))
            )
        return self._sizes[expr]

    def _comparison(self, condition: Condition) -> np.ndarray:
        """The margin by which it holds, as a share of the sizes of its terms."""
        left, operator, right = condition.left, condition.operator, condition.right
        gap = (self.of(left) - self.of(right)) * (-1 if "<" in operator else 1)
        tight = np.abs(gap) <= NOISE * (self._size(left) + self._size(right))
        if operator == "==":
            return np.where(tight, 1.0, HOPELESS)
        scale = sum(np.abs(self.of(term)) for side in (left, right) for term in sp.Add.make_args(side))
        share = (np.abs(gap) if operator == "!=" else gap) / scale
        if_equal = NOISE if operator in ("<=", ">=") else -NOISE
        return np.nan_to_num(np.where(tight, if_equal, share), nan=HOPELESS)
