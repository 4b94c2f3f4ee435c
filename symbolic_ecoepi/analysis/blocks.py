"""The stability test of one irreducible block of a Jacobian.

The test is Routh-Hurwitz in the form of Lienard and Chipart. A block of three or more rows with no negative
entry off its diagonal has a simpler one: the leading minors of minus the block must be positive.
"""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from math import prod
from typing import Any

import sympy as sp
from flint import fmpq

from symbolic_ecoepi.algebra.compact import Compactor
from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, leading_minors, lienard_chipart
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio, evaluator
from symbolic_ecoepi.algebra.region import sign_of
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.setting import Setting
from symbolic_ecoepi.model.condition import Condition

MAX_EXPANSION = 3000
"""A block is expanded in symbols only if this bounds the number of terms of its determinant."""
MAX_NAMED_TERMS = 130
MAX_PROOF_TERMS = 4000


@dataclass
class Quantity:
    """Something that must be positive: its values at the samples, and its formula if that is affordable."""

    named: Condition
    sampled: list[fmpq]
    formula: Callable[[], Ratio | None]
    sign_by_entries: int | None = None


class BlockTest:
    """`names` and `ratios` are the block's entries; `signs` has the proved signs, by name."""

    def __init__(
        self,
        setting: Setting,
        names: list[list[sp.Expr]],
        ratios: list[list[Ratio]],
        signs: dict[sp.Symbol, int],
        letter: str,
    ) -> None:
        self.setting, self.names, self.ratios, self.signs = setting, names, ratios, signs
        self.size = len(names)
        self.symbols = [sp.Symbol(f"{letter}{k + 1}") for k in range(self.size)]
        entries = [name for row in names for name in row if name != 0]
        self.ring = Ring(entries, real=[name for name in entries if name not in signs])
        self.affordable = prod(sum(1 for n in row if n != 0) for row in names) <= MAX_EXPANSION
        values = [[(evaluator(r.num), evaluator(r.den)) for r in row] for row in ratios]
        self.sampled = []
        for point in setting.region.samples:
            with suppress(ZeroDivisionError):
                self.sampled.append([[top(*point) / bottom(*point) for top, bottom in row] for row in values])
        self.sampled_coefficients = [charpoly(matrix) for matrix in self.sampled]
        off_diagonal = [n for i, row in enumerate(names) for j, n in enumerate(row) if i != j and n != 0]
        self.zeros = self._count_zeros()
        self.metzler = self.size > 2 and not self.zeros and all(signs.get(n) == 1 for n in off_diagonal)
        self.degree = self.size - self.zeros

    @cached_property
    def _coefficients(self) -> list[Ratio] | None:
        with suppress(OverBudget):
            if self.affordable and prod(max(r.size for r in row) for row in self.ratios) < 10**5:
                return charpoly(self.ratios)
        return None

    def _count_zeros(self) -> int:
        """How many of the last coefficients are proved to vanish."""
        zeros = 0
        while zeros < self.size and not any(c[-1 - zeros] for c in self.sampled_coefficients):
            known = self._coefficients
            if known is None or self.setting.sign(known[-1 - zeros]) != 0:
                break
            zeros += 1
        return zeros

    def _in_names(self, compute: Callable[[list[list[Any]]], list[Any]], signed: bool) -> list[Any]:
        """With `signed`, each name stands for the entry's absolute value where the sign is known."""
        if not self.affordable:
            return [None] * self.size
        scale = self.signs if signed else {}
        return compute([[self.ring.ratio(n * scale.get(n, 1)) for n in row] for row in self.names])

    def _shown(self, ratio: Ratio | None) -> sp.Expr | None:
        if ratio is None or ratio.size > MAX_NAMED_TERMS:
            return None
        if self.size <= 2:
            return self.ring.expanded(ratio.num)
        return Compactor(self.ring).ratio(ratio, keep_minus=True)

    def coefficients(self) -> dict[sp.Symbol, sp.Expr | None]:
        if self.size == 1:
            return {}
        found = self._in_names(charpoly, False)
        return {self.symbols[k]: self._shown(found[k]) for k in range(self.degree)}

    def tests(
        self, symbol_for: Callable[[int], sp.Symbol]
    ) -> tuple[list[Quantity], dict[sp.Symbol, tuple[int, Any]]]:
        """What must be positive, and the determinants that this names."""
        if self.size == 1:
            entry, sampled = self.names[0][0], [c[0] for c in self.sampled_coefficients]
            return [Quantity(Condition(entry, "<"), sampled, lambda: -self.ratios[0][0])][: self.degree], {}
        return self._minor_tests(symbol_for) if self.metzler else self._hurwitz_tests(symbol_for)

    def _minor_tests(
        self, symbol_for: Callable[[int], sp.Symbol]
    ) -> tuple[list[Quantity], dict[sp.Symbol, Any]]:
        def minors(matrix: Sequence[Sequence[Any]]) -> list[Any]:
            return leading_minors([[-entry for entry in row] for row in matrix])

        exact: list[Any] = [None] * self.size
        with suppress(OverBudget):
            exact = minors(self.ratios)
        sampled, named = list(map(minors, self.sampled)), self._in_names(minors, False)
        tests = [
            Quantity(Condition(symbol_for(k + 1), ">"), [row[k] for row in sampled], lambda k=k: exact[k])  # type: ignore[misc]
            for k in range(self.size)
        ]
        return tests, {symbol_for(k + 1): (k + 1, self._shown(named[k])) for k in range(self.size)}

    def coefficient_test(self, k: int, signed: list[Any]) -> Quantity:
        return Quantity(
            Condition(self.symbols[k - 1], ">"),
            [c[k - 1] for c in self.sampled_coefficients],
            lambda: None if self._coefficients is None else self._coefficients[k - 1],
            None if signed[k - 1] is None else self.ring.ratio_sign(signed[k - 1]),
        )

    def _hurwitz_tests(
        self, symbol_for: Callable[[int], sp.Symbol]
    ) -> tuple[list[Quantity], dict[sp.Symbol, Any]]:
        degree, signed = self.degree, self._in_names(charpoly, True)
        needed, orders = lienard_chipart(degree) if degree else ([], [])
        tests = [self.coefficient_test(k, signed) for k in range(1, degree + 1)]
        # A coefficient outside the criterion still matters if it is never positive.
        tests = [t for k, t in enumerate(tests, 1) if k in needed or (t.sampled and max(t.sampled) < 0)]
        ring, determinants = Ring(self.symbols), {}
        for order in orders:
            formula = None
            if degree <= 6:
                poly = hurwitz_determinant([ring.gen(s) for s in self.symbols[:degree]], order, ring.one)
                formula = ring.expanded(poly)
            determinants[symbol_for(order)] = order, formula
            by_entries = None
            if degree <= 4 and self.affordable:
                by_entries = self.ring.ratio_sign(
                    hurwitz_determinant(signed[:degree], order, Ratio.of(self.ring.one))
                )
            sampled = [hurwitz_determinant(c[:degree], order, fmpq(1)) for c in self.sampled_coefficients]
            tests.append(
                Quantity(
                    Condition(symbol_for(order), ">"),
                    sampled,
                    lambda o=order: self._determinant(o),
                    by_entries,
                )  # type: ignore[misc]
            )
        return tests, determinants

    def _determinant(self, order: int) -> Ratio | None:
        known = self._coefficients
        if known is None or prod(c.size for c in known[: order + 1]) > 10**7:
            return None
        with suppress(OverBudget):
            found = hurwitz_determinant(known[: self.degree], order, Ratio.of(self.setting.ring.one))
            return found if found.size <= MAX_PROOF_TERMS else None
        return None


def sampled_signs(quantity: Quantity) -> set[int]:
    return set(map(sign_of, quantity.sampled))
