"""Find the conserved totals of a closed population, from values of the field."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.second_opinion.methods.calculus import plus, times
from symbolic_ecoepi.second_opinion.methods.places import Precise, Rough, mp

Law = dict[sp.Symbol, sp.Rational]
"""The weights of a conserved sum. The first is 1, and its state has a share in no other law."""

# Rates of size 1 whose combination is below this may be conserved, as far as floating point can tell.
DEPENDENT = 1e-11
# A weight below this, in a basis of unit vectors, is a rounding error and not a share in a sum.
NO_SHARE = 1e-7
# A plain total has weights with denominators up to this. They are then checked to 120 digits.
SIMPLE = 1000


def conserved_sums(
    rates: Mapping[sp.Symbol, sp.Expr], parameter_sets: Sequence[Mapping[sp.Symbol, Any]]
) -> list[Law] | None:
    """The sums that are constant for all these parameters. None if one is, but is no plain total.

    The weights w of such a sum have w·F(x) = 0 at random states x. A plain total has simple, non-negative
    weights that do not depend on the parameters.
    """
    states = list(rates)
    points = np.random.default_rng(0).uniform(0.05, 1, (len(states), 3 * len(states) + 5))
    place = Rough(
        {s: np.float64(v) for s, v in parameter_sets[0].items()} | dict(zip(states, points, strict=True))
    )
    samples = np.column_stack([place.value(rate) + 0 * points[0] for rate in rates.values()])
    usable = np.isfinite(samples).all(axis=1)
    if usable.sum() <= len(states):
        return []
    sizes = np.abs(samples[usable]).max(axis=0)
    sizes[sizes == 0] = 1
    _, singular, directions = np.linalg.svd(samples[usable] / sizes)
    kernel = directions[singular < DEPENDENT]
    if not len(kernel):
        return []

    pivots: list[int] = []
    for column in range(len(states)):
        if np.linalg.matrix_rank(kernel[:, [*pivots, column]], NO_SHARE) > len(pivots):
            pivots.append(column)
    weights = np.linalg.solve(kernel[:, pivots], kernel) * sizes[pivots, None] / sizes
    laws = [_simplest(states, row) for row in weights]
    state = dict(zip(states, map(mp.mpf, points[:, usable.argmax()]), strict=True))
    for law, pivot in zip(laws, pivots, strict=True):
        change = plus(*(times(weight, rates[s]) for s, weight in law.items()))
        constant = all(Precise({**values, **state}).value(change) == 0 for values in parameter_sets)
        if not constant or min(law.values()) < 0 or next(iter(law)) != states[pivot]:
            return None
    return laws


def _simplest(states: Sequence[sp.Symbol], weights: np.ndarray) -> Law:
    fractions = (Fraction(weight).limit_denominator(SIMPLE) for weight in weights)
    return {state: sp.Rational(weight) for state, weight in zip(states, fractions, strict=True) if weight}
