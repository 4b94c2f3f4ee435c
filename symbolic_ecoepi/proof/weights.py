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

# Choices are ranked by the share of this many samples at which they work, from four times as many attempts.
SAMPLES = 240
ATTEMPTS = 4 * SAMPLES
# So many partial choices are kept after each weight. Only the best few are verified, since that is slow.
BEAM = 10
MOST_VERIFIED = 4
# A choice is verified only if it works at nearly as many samples as the best one.
NEARLY_AS_GOOD = 0.8
# A reader has to follow the result. These limit the terms of a weight and of a form's value, and the number
# of conditions. Conditions with at most SHORT_CONDITIONS terms for each weight end the search.
MAX_WEIGHT_TERMS = 24
MAX_TERMS = 50
MAX_CONDITIONS = 12
SHORT_CONDITIONS = 4
# A proof that a condition follows from the others is sought only if it has fewer terms than this.
MAX_IMPLIED_TERMS = 40
# A sum below this share of its terms is rounding error: in one polynomial, and in a form built from several.
ROUNDING = 1e-13
FORM_ROUNDING = 1e-10


class LinearForm(NamedTuple):
    """The sum of coefficient times weight must be negative if `strict`, and otherwise not positive."""

    coefficients: Sequence[Ratio]
    strict: bool = False


@dataclass
class Weights:
    """A choice of weights, with what it proves and what it needs.

    `values` are the weights; one that is the least of several `bounds` is a spare generator of the ring.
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
    """A choice of the first few weights, as formulas and as `numbers` at the samples.

    The forms in `settled` hold by the choice of a least weight. `good` marks the samples at which all the
    forms so far hold, `faults` adds up the shares at which each fails, and `size` measures the formulas.
    """

    values: dict[int, Ratio] = field(default_factory=dict)
    numbers: dict[int, np.ndarray] = field(default_factory=dict)
    bounds: dict[int, list[Ratio]] = field(default_factory=dict)
    settled: frozenset[int] = frozenset()
    good: np.ndarray | bool = True
    faults: float = 0.0
    size: int = 0

    @property
    def share(self) -> float:
        return float(np.mean(self.good))

    @property
    def rank(self) -> tuple[float, float, int]:
        """Lower is better. Rounding lets the shorter formula win a near tie."""
        return -round(self.share, 3), round(self.faults, 2), self.size


class _Option(NamedTuple):
    """A candidate for one weight. If it is the least of some `bounds`, that settles their forms."""

    value: Ratio
    number: np.ndarray
    bounds: tuple[Ratio, ...] = ()
    settled: frozenset[int] = frozenset()


def open_part(region: Region, ratio: Ratio) -> Poly:
    """A polynomial with the sign of `ratio`, less the factors whose sign is fixed on the region."""
    sign, factors, _ = region.split_sign(ratio)
    return reduce(mul, factors, region.ring.one * sign)


def find_weights(region: Region, forms: Sequence[LinearForm], spares: Sequence[int]) -> Weights | None:
    """Find positive weights at which the forms hold on as much of the region as can be.

    `spares` are unused generators, one for each weight. None if no choice is known to work anywhere.
    """
    search = _Search(region, forms, spares)
    if not len(search.points):
        return None
    beam = [_Partial()]
    for _ in spares:
        index = search.next_index(beam[0].values.keys())
        with np.errstate(all="ignore"):
            grown = [option for partial in beam for option in search.extended(partial, index)]
        beam = sorted(grown, key=lambda partial: partial.rank)[:BEAM]
    results = []
    for partial in beam[:MOST_VERIFIED]:
        with suppress(OverBudget):
            if partial.share > NEARLY_AS_GOOD * beam[0].share and (weights := search.verified(partial)):
                results.append(weights)
                if _terms_in_conditions(weights) <= SHORT_CONDITIONS * len(spares):
                    break
    return min(results, key=_terms_in_conditions, default=None)


def _terms_in_conditions(weights: Weights) -> int:
    return sum(map(len, weights.conditions))


class _Search:
    """Holds the samples, with each coefficient of each form at them in `numbers`."""

    def __init__(self, region: Region, forms: Sequence[LinearForm], spares: Sequence[int]) -> None:
        self.region, self.forms, self.spares, self.ring = region, forms, spares, region.ring
        drawn = islice(region.draw(ATTEMPTS), SAMPLES)
        self.points = np.array([list(map(float, point)) for point in drawn]).reshape(
            -1, self.ring.context.nvars()
        )
        self.numbers = [{k: self._sampled(c) for k, c in enumerate(form.coefficients) if c} for form in forms]
        self.one = Ratio.of(self.ring.one)

    def _sampled(self, ratio: Ratio) -> np.ndarray:
        top, bottom = self._values(ratio.num), self._values(ratio.den)
        return top / np.where(bottom == 0, 1, bottom)

    def _values(self, poly: Poly) -> np.ndarray:
        """The polynomial at each sample; zero where the terms cancel to within rounding."""
        exponents = np.array(poly.monoms(), int)
        used = exponents.any(axis=0)
        terms = (self.points[:, None, used] ** exponents[:, used]).prod(axis=2) * list(
            map(float, poly.coeffs())
        )
        total = terms.sum(axis=1)
        return np.where(np.abs(total) > ROUNDING * np.abs(terms).sum(axis=1), total, 0.0)

    def next_index(self, done: Collection[int]) -> int:
        """The weight to fix next: one that completes a form, with the fewest upper bounds still unknown."""
        fixed = set(done)

        def merit(index: int) -> tuple[int, int, int]:
            own = [row for row in self.numbers if index in row and len(row) > 1]
            waiting = sum(bool((row[index] > 0).all()) and not row.keys() <= fixed | {index} for row in own)
            return not any(row.keys() <= fixed | {index} for row in own) and bool(fixed), waiting, index

        return min((index for index in range(len(self.spares)) if index not in fixed), key=merit)

    def _options(self, partial: _Partial, index: int, ready: Sequence[int]) -> list[_Option]:
        """1; each value at which a form that is `ready` just holds; and the least of the upper bounds."""
        options, uppers = [_Option(self.one, np.ones(len(self.points)))], {}
        two = self.one + self.one
        for k in (k for k in ready if len(self.numbers[k]) > 1):
            row, form = self.numbers[k], self.forms[k]
            others = [j for j in row if j != index]
            pivot = form.coefficients[index]
            value = -reduce(add, (form.coefficients[j] * partial.values[j] for j in others)) / pivot
            number = -sum(row[j] * partial.numbers[j] for j in others) / row[index]
            upper = bool((row[index] > 0).all())
            if form.strict:
                value, number = (value / two, number / 2) if upper else (value * two, number * 2)
            if value and value.size <= MAX_WEIGHT_TERMS and (number > 0).any():
                options.append(_Option(value, number))
                if upper and self.ring.ratio_sign(pivot) == self.ring.ratio_sign(value) == 1:
                    uppers[k] = options[-1]
        if len(uppers) > 1:
            least = Ratio.of(self.ring.context.gen(self.spares[index]))
            numbers = np.min([bound.number for bound in uppers.values()], axis=0)
            options.append(
                _Option(least, numbers, tuple(b.value for b in uppers.values()), frozenset(uppers))
            )
        return options

    def extended(self, partial: _Partial, index: int) -> Iterator[_Partial]:
        """The choice with each candidate for one more weight, scored on the forms that this completes."""
        fixed = {*partial.values, index}
        ready = [k for k, row in enumerate(self.numbers) if index in row and row.keys() <= fixed]
        options = self._options(partial, index, ready)
        for position, (value, number, bounds, settled) in enumerate(options):
            if any(not value - other.value for other in options[:position]):
                continue
            numbers, holds = partial.numbers | {index: number}, [number > 0]
            for k in ready:
                terms = np.array([part * numbers[j] for j, part in self.numbers[k].items()])
                total, slack = terms.sum(axis=0), FORM_ROUNDING * np.abs(terms).sum(axis=0)
                holds.append(total < -slack if self.forms[k].strict else total <= slack)
            yield _Partial(
                values=partial.values | {index: value},
                numbers=numbers,
                bounds=partial.bounds | ({index: list(bounds)} if bounds else {}),
                settled=partial.settled | settled,
                good=partial.good & np.all(holds, axis=0),
                faults=partial.faults + sum(1 - float(np.mean(h)) for h in holds),
                size=partial.size + value.size + len(value.variables) + sum(b.size + 2 for b in bounds),
            )

    def verified(self, partial: _Partial) -> Weights | None:
        """Derive exactly what a full choice needs; None if that is too long, or is not known to be possible.

        A form that bounds a least weight holds by that choice. Any other is proved or is a condition.
        """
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
                if self.forms[k].strict:
                    return None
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
            if others and len(poly) < MAX_IMPLIED_TERMS and self.region.where(*others).implies(poly):
                conditions.remove(poly)
        if conditions and self.region.where(*((poly, ">") for poly in conditions)).empty is not False:
            return None
        return Weights(values, partial.bounds, nets, signs, conditions)

    def _without_least_weights(self, conditions: list[Poly], partial: _Partial) -> list[Poly] | None:
        """The conditions in the parameters alone: a least weight is one of its bounds, so each is asked."""
        for index, bounds in reversed(partial.bounds.items()):
            spare = self.spares[index]
            spread = [
                open_part(self.region, Ratio.of(poly).at(spare, bound))
                for poly in conditions
                for bound in (bounds if poly.degrees()[spare] > 0 else bounds[:1])
            ]
            conditions = distinct(poly for poly in spread if not poly.is_one())
        return conditions if len(conditions) <= MAX_CONDITIONS else None
