"""Seeded parameter values to try: ordinary ones, wide ones, and the special ones that proofs overlook."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np
import sympy as sp

from symbolic_ecoepi.second_opinion.methods.newton import Columns

_SIMPLE = (1.0, 0.5, 2.0, 3.0, 0.25, 4.0)


def table_of(rows: Sequence[Mapping[sp.Symbol, object]], symbols: Sequence[sp.Symbol]) -> Columns:
    return {symbol: np.array([row[symbol] for row in rows], float) for symbol in symbols}


def _rounded(values: np.ndarray, digits: int) -> np.ndarray:
    return np.array([float(f"{value:.{digits}g}") for value in values])


def _spread(random: np.random.Generator, signed: np.ndarray, decades: float) -> np.ndarray:
    signs = np.where(signed, random.choice([-1, 1], len(signed)), 1)
    return signs * 10 ** random.uniform(-decades, decades, len(signed))


def _nearby(random: np.random.Generator, centre: np.ndarray, decades: float) -> np.ndarray:
    """A value of zero is allowed in a scenario, but general results are about positive ones."""
    return np.where(centre == 0, 1e-3, centre) * 10 ** random.uniform(-decades, decades, len(centre))


def _special(random: np.random.Generator, signed: np.ndarray) -> np.ndarray:
    """Simple values, of which one is then another, its square, or a sum or product of two others."""
    if random.random() < 0.5:
        values = random.choice(_SIMPLE, len(signed))
    else:
        values = _rounded(10 ** random.uniform(-1, 1, len(signed)), 2)
    values *= np.where(signed, random.choice([-1, 0, 1], len(signed)), 1)
    target = random.integers(len(values))
    a, b = random.choice(values, 2)
    values[target] = random.choice([a, a * a, a + b, a * b])
    return values


def draws(
    symbols: Sequence[sp.Symbol],
    real: Collection[sp.Symbol],
    centres: Sequence[Mapping[sp.Symbol, sp.Expr]],
    count: int,
    generic: bool = False,
) -> np.ndarray:
    """Up to `count` rows of values for the symbols. Some are the `centres`, or lie around them.

    With `generic`, no value is special and no two are related.
    """
    if not symbols:
        return np.empty((1, 0))
    random, signed = np.random.default_rng(0), np.array([symbol in real for symbol in symbols])
    known = [np.array([float(centre.get(symbol, 1)) for symbol in symbols]) for centre in centres]
    if generic:
        rows = [_rounded(_nearby(random, centre, 1e-3), 9) for centre in known]
    else:
        rows = [*known, *(np.full(len(symbols), value) for value in _SIMPLE[:3])]
    for turn in range(count - len(rows)):
        if turn % 3 == 0 and not generic:
            rows.append(_special(random, signed))
            continue
        if turn % 3 == 1 and known:
            values = _nearby(random, known[random.integers(len(known))], random.choice([0.2, 0.7]))
        else:
            values = _spread(random, signed, random.choice([0.5, 1, 1, 2, 4]))
        rows.append(_rounded(values, 9 if generic else 3))
    table = np.array(rows[:count])
    return table[((table > 0) | signed).all(axis=1)]
