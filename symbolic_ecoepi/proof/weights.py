"""Choose positive weights that make some linear forms non-positive, for as many parameters as can be.

The weights are fixed one at a time. The candidates for each are 1, a value that makes one form vanish, and
the least of its upper bounds. Random parameter values only rank the candidates: what the chosen weights need
is then derived exactly, and returned as conditions.
"""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from operator import add, mul
from typing import NamedTuple

import numpy as np

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio, distinct
from symbolic_ecoepi.proof.region import Region

SAMPLES = 240
BEAM = 10
MAX_TERMS = 50


class LinearForm(NamedTuple):
    """The sum of coefficient times weight must be negative if `strict`, and otherwise not positive."""

    coefficients: Sequence[Ratio]
    strict: bool = False


@dataclass
class Weights:
    """`values` are the weights; one that is the least of several `bounds` is a spare generator of the ring.

    `nets` are the forms' values, and `signs` their proved signs: -1, 0, or None for "not positive". All this
    holds where each of `conditions` is positive, and parameters that meet them are known.
    """

    values: list[Ratio]
    bounds: dict[int, list[Ratio]]
    nets: list[Ratio]
    signs: list[int | None]
    conditions: list[Poly]


@dataclass
class _Partial:
    values: dict[int, Ratio] = field(default_factory=dict)
    numbers: dict[int, np.ndarray] = field(default_factory=dict)
    bounds: dict[int, list[Ratio]] = field(default_factory=dict)
    settled: frozenset[int] = frozenset()
    good: np.ndarray | bool = True
    faults: float = 0.0
    size: int = 0


def open_part(region: Region, ratio: Ratio) -> Poly:
    """A polynomial with the sign of `ratio`, less the factors whose sign is fixed on the region."""
    sign, factors, _ = region.split_sign(ratio)
    return reduce(mul, factors, region.ring.one * sign)


def find_weights(region: Region, forms: Sequence[LinearForm], spares: Sequence[int]) -> Weights | None:
    """`spares` are unused generators, one for each weight. None if no choice is known to work anywhere."""
    search = _Search(region, forms, spares)
    if not len(search.points):
        return None
    beam = [_Partial()]
    for _ in spares:
        index = search.next_index(beam[0].values.keys())
        with np.errstate(all="ignore"):
            grown = [option for partial in beam for option in search.extended(partial, index)]
        beam = sorted(grown, key=lambda p: (-round(float(np.mean(p.good)), 3), round(p.faults, 2), p.size))[
            :BEAM
        ]
    shares, results = [float(np.mean(partial.good)) for partial in beam], []
    for partial, share in zip(beam[:4], shares, strict=False):
        with suppress(OverBudget):
            if share > 0.8 * shares[0] and (found := search.verified(partial)):
                results.append(found)
                if sum(map(len, found.conditions)) <= 4 * len(spares):
                    break
    return min(results, key=lambda found: sum(map(len, found.conditions)), default=None)


class _Search:
    def __init__(self, region: Region, forms: Sequence[LinearForm], spares: Sequence[int]) -> None:
        self.region, self.forms, self.spares, self.ring = region, forms, spares, region.ring
        drawn = islice(region.draw(4 * SAMPLES), SAMPLES)
        self.points = np.array([list(map(float, point)) for point in drawn]).reshape(
            -1, self.ring.context.nvars()
        )
        self.numbers = [{k: self._sampled(c) for k, c in enumerate(form.coefficients) if c} for form in forms]
        self.one = Ratio.of(self.ring.one)

    def _sampled(self, ratio: Ratio) -> np.ndarray:
        top, bottom = self._values(ratio.num), self._values(ratio.den)
        return top / np.where(bottom == 0, 1, bottom)

    def _values(self, poly: Poly) -> np.ndarray:
        """At each point; zero where the terms cancel to within rounding."""
        exponents = np.array(poly.monoms(), int)
        used = exponents.any(axis=0)
        terms = (self.points[:, None, used] ** exponents[:, used]).prod(axis=2) * list(
            map(float, poly.coeffs())
        )
        total = terms.sum(axis=1)
        return np.where(np.abs(total) > 1e-13 * np.abs(terms).sum(axis=1), total, 0.0)

    def next_index(self, done: Collection[int]) -> int:
        """The weight with the most forms that bound it from above by those already fixed."""
        fixed = set(done)

        def merit(index: int) -> tuple[int, int, int]:
            own = [row for row in self.numbers if index in row and len(row) > 1]
            waiting = sum(bool((row[index] > 0).all()) and not row.keys() <= fixed | {index} for row in own)
            return not any(row.keys() <= fixed | {index} for row in own) and bool(fixed), waiting, index

        return min((index for index in range(len(self.spares)) if index not in fixed), key=merit)

    def extended(self, partial: _Partial, index: int) -> Iterator[_Partial]:
        ready = [
            k for k, row in enumerate(self.numbers) if index in row and row.keys() <= {*partial.values, index}
        ]
        options = [(self.one, np.ones(len(self.points)), list[Ratio](), frozenset[int]())]
        uppers = []
        for k in (k for k in ready if len(self.numbers[k]) > 1):
            row, form = self.numbers[k], self.forms[k]
            value = (
                -reduce(add, (form.coefficients[j] * partial.values[j] for j in row if j != index))
                / form.coefficients[index]
            )
            number = -sum(row[j] * partial.numbers[j] for j in row if j != index) / row[index]
            upper = bool((row[index] > 0).all())
            if form.strict:
                factor = (self.one / (self.one + self.one), 0.5) if upper else (self.one + self.one, 2.0)
                value, number = value * factor[0], number * factor[1]
            if value and value.size <= 24 and (number > 0).any():
                options.append((value, number, [], frozenset()))
                proved = (
                    upper
                    and self.ring.ratio_sign(form.coefficients[index]) == self.ring.ratio_sign(value) == 1
                )
                uppers += [(value, number, k)] if proved else []
        if len(uppers) > 1:
            least = Ratio.of(self.ring.context.gen(self.spares[index]))
            options.append(
                (
                    least,
                    np.min([n for _, n, _ in uppers], axis=0),
                    [v for v, _, _ in uppers],
                    frozenset(k for _, _, k in uppers),
                )
            )
        for position, (value, number, bounds, settled) in enumerate(options):
            if any(not value - other[0] for other in options[:position]):
                continue
            numbers, holds = partial.numbers | {index: number}, [number > 0]
            for k in ready:
                terms = np.array([part * numbers[j] for j, part in self.numbers[k].items()])
                total, slack = terms.sum(axis=0), 1e-10 * np.abs(terms).sum(axis=0)
                holds.append(total < -slack if self.forms[k].strict else total <= slack)
            yield _Partial(
                partial.values | {index: value},
                numbers,
                partial.bounds | ({index: bounds} if bounds else {}),
                partial.settled | settled,
                partial.good & np.all(holds, axis=0),
                partial.faults + sum(1 - float(np.mean(h)) for h in holds),
                partial.size + value.size + len(value.variables) + sum(bound.size + 2 for bound in bounds),
            )

    def verified(self, partial: _Partial) -> Weights | None:
        """A form that bounds a least weight holds by that choice. Any other is proved or is a condition."""
        values = [partial.values[index] for index in range(len(self.spares))]
        nets = [
            reduce(add, (c * w for c, w in zip(form.coefficients, values, strict=True)))
            for form in self.forms
        ]
        if any(net.size > MAX_TERMS for net in nets):
            return None
        signs: list[int | None] = []
        needed = [open_part(self.region, value) for value in values]
        for k, net in enumerate(nets):
            if k in partial.settled:
                signs.append(-1 if self.forms[k].strict else None)
            elif not net or self.region.sign(net.num) == 0:
                signs.append(0)
                needed += [-self.ring.one] * self.forms[k].strict
            else:
                signs.append(-1)
                needed.append(open_part(self.region, -net))
        conditions = self._without_least_weights(distinct(p for p in needed if not p.is_one()), partial)
        if conditions is None or any(poly.is_constant() for poly in conditions):
            return None
        # A factor that is a condition by itself has a known sign in the others.
        for single in sorted(conditions, key=len):
            conditions = distinct(
                p / single
                if p != single and single in conditions and single.gcd(p) in (single, -single)
                else p
                for p in conditions
            )
        for poly in sorted(conditions, key=len, reverse=True):
            others = [(other, ">") for other in conditions if other != poly]
            if others and len(poly) < 40 and self.region.where(*others).implies(poly):
                conditions.remove(poly)
        if conditions and self.region.where(*((poly, ">") for poly in conditions)).empty is not False:
            return None
        return Weights(values, partial.bounds, nets, signs, conditions)

    def _without_least_weights(self, conditions: list[Poly], partial: _Partial) -> list[Poly] | None:
        """A least weight equals one of its bounds, so a condition may be asked of each bound instead."""
        for index, bounds in reversed(partial.bounds.items()):
            spare = self.spares[index]
            spread = [
                open_part(self.region, Ratio.of(poly).at(spare, bound))
                for poly in conditions
                for bound in (bounds if poly.degrees()[spare] > 0 else bounds[:1])
            ]
            conditions = distinct(poly for poly in spread if not poly.is_one())
        return conditions if len(conditions) <= 12 else None
