"""Look for points at which a statement holds, in floating point. What it finds is only a candidate.

The equations are solved for parameters, so every draw is an equilibrium. Seeded draws that come near to
meeting the inequalities are varied for some generations, which reaches regions that chance would not.
"""

from collections.abc import Iterator
from contextlib import suppress
from functools import reduce
from itertools import islice, takewhile

import numpy as np
import sympy as sp
from flint import fmpq

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, evaluator, variables
from symbolic_ecoepi.claims.language.grammar import Statement, all_of, conjuncts, normal
from symbolic_ecoepi.claims.search.claimed_set import ClaimedSet
from symbolic_ecoepi.claims.search.floats import Floats
from symbolic_ecoepi.claims.search.witnesses import Sample, digits, modest_exponents
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.region import Region
from symbolic_ecoepi.proof.substitutions import Chart

# A generation has this many draws, which NumPy scores about as fast as a few. The best tenth are bred from.
POPULATION = 500
PARENTS = 50
# The rest of a generation is drawn afresh, so that the search does not settle in one place.
OFFSPRING = 400
# With this many hits, some survive being rounded to short values.
ENOUGH = 120
# Values are kept within so many powers of ten of 1, where floating point still tells signs apart.
MOST_DECADES = 4
# Each coordinate outside the face costs this much, far more than any statement can.
OUTSIDE_PENALTY = 100.0
# Rounding is tried on this many hits, and of those that survive it this many are made exact.
MOST_ROUNDED = 1000
MOST_EXACT = 40
# Each case of the statement's own equations needs a chart and a sampler, so only the first few get one.
MOST_CASES = 4
_ROUND = np.array([0.1, 0.2, 0.5, 1, 2, 3, 5, 10])


def _polynomial(poly: Poly, rows: np.ndarray) -> np.ndarray:
    """Its value at each column, where the rows are the generators."""
    used, total = variables(poly), np.zeros(rows.shape[1])
    for powers, size in poly.terms():
        total += reduce(np.multiply, (rows[i] ** int(powers[i]) for i in used if powers[i]), float(size))
    return total


def _rounded(draws: np.ndarray, places: int) -> np.ndarray:
    """To that many significant digits; with none, to the nearest of a few round numbers."""
    sizes = np.abs(draws)
    if not places:
        return np.sign(draws) * _ROUND[np.abs(np.log(sizes[..., None] / _ROUND)).argmin(axis=-1)]
    unit = 10.0 ** (np.floor(np.log10(sizes)) + 1 - places)
    return np.round(draws / unit) * unit


class Sampler:
    """Breeds points of a set at which a statement holds, in the variables of a chart of its equations.

    A draw is a column, with a row for each of the chart's variables. `hits` are the draws that succeed.
    With `faithful`, a draw is a true equilibrium; with `exact`, its rational sample is one as well.
    """

    def __init__(self, claimed_set: ClaimedSet, statement: Statement, chart: Chart) -> None:
        self.claimed_set, self.ring = claimed_set, claimed_set.ring
        self.statement = normal(
            all_of(*claimed_set.system.assumptions, modest_exponents(claimed_set.system), statement)
        )
        tied = set().union(*(variables(poly) for poly, _ in claimed_set.equations))
        self._functions = [i for i in self.ring.atoms if i in tied and self.ring.root_relation(i) is None]
        self._steps = chart.substitutions
        if self._functions:
            self._steps = list(takewhile(lambda step: step[0] not in step[1].variables, self._steps))
        inner = [self.ring.generators[i] for i in self._functions]
        self.exact = not self._functions
        self.faithful = not any(f.has(self.ring.generators[i]) for f in inner for i, _ in self._steps)
        self._random = np.random.default_rng(0)
        self.hits = np.ones((self.ring.context.nvars(), 0))
        self._parents, self._scores = self.hits, np.zeros(0)

    def _points(self, draws: np.ndarray) -> np.ndarray:
        """The draws in the model's own variables."""
        rows = draws.copy()
        for index in self._functions:
            rows[index] = self._floats(rows).of(self.ring.generators[index])
        for index, value in reversed(self._steps):
            rows[index] = _polynomial(value.num, rows) / _polynomial(value.den, rows)
        return rows

    def _floats(self, rows: np.ndarray) -> Floats:
        pairs = zip(self.ring.generators, rows, strict=False)
        return Floats({g: row for g, row in pairs if g.is_Symbol}, rows.shape[1], self.claimed_set.entries)

    @np.errstate(all="ignore")
    def at_hits(self) -> Floats:
        return self._floats(self._points(self.hits))

    @np.errstate(all="ignore")
    def _score(self, draws: np.ndarray) -> np.ndarray:
        rows = self._points(draws)
        positive = [i for i in range(len(rows)) if i not in self.ring.real]
        outside = (~(rows[positive] > 0)).sum(axis=0) + ~np.isfinite(rows).all(axis=0)
        return np.where(outside, -OUTSIDE_PENALTY * outside, self._floats(rows).score(self.statement))

    def _fresh(self, count: int) -> np.ndarray:
        """Log-normal draws, some close to 1 and some widely spread."""
        random, rows = self._random, len(self.hits)
        draws = np.exp(random.normal(size=(rows, count)) * random.choice([0.8, 1.5, 3], count))
        for index in self.ring.real:
            draws[index] *= random.choice([1, -1], count)
        return draws

    def _offspring(self, count: int) -> np.ndarray:
        """The best draws so far, with a few, many or all coordinates moved, by small or large steps."""
        random = self._random
        parents = self._parents[:, random.integers(len(self._scores), size=count)]
        moved = random.random(parents.shape) < random.choice([0.15, 0.4, 1], count)
        return parents * np.exp(
            random.normal(size=parents.shape) * moved * random.choice([0.1, 0.4, 1.2], count)
        )

    def run(self, generations: int, enough: int = ENOUGH) -> "Sampler":
        """Breed for that many more generations, or until there are `enough` hits."""
        for _ in range(generations):
            if self.hits.shape[1] >= enough:
                break
            if len(self._scores):
                draws = np.hstack([self._fresh(POPULATION - OFFSPRING), self._offspring(OFFSPRING)])
            else:
                draws = self._fresh(POPULATION)
            draws = draws[:, (np.abs(np.log10(np.abs(draws))) < MOST_DECADES).all(axis=0)]
            scores = self._score(draws)
            self.hits = np.hstack([self.hits, draws[:, scores > 0]])
            draws, scores = np.hstack([self._parents, draws]), np.concatenate([self._scores, scores])
            best = np.argsort(-scores, kind="stable")[:PARENTS]
            self._parents, self._scores = draws[:, best], scores[best]
        return self

    def _samples(self, places: int, most: int) -> Iterator[Sample]:
        """The hits that survive rounding, in rational numbers."""
        draws = _rounded(self.hits[:, :MOST_ROUNDED], places)
        draws = draws[:, self._score(draws) > 0][:, :most]
        steps = [(i, evaluator(v.num), evaluator(v.den)) for i, v in reversed(self._steps) if self.exact]
        with np.errstate(all="ignore"):
            columns = (draws if self.exact else self._points(draws)).T
        for column in columns:
            point = [fmpq((r := sp.Rational(f"{value:.9g}")).p, r.q) for value in column]
            with suppress(ZeroDivisionError):
                for index, top, bottom in steps:
                    point[index] = top(*point) / bottom(*point)
                if all(value > 0 for i, value in enumerate(point) if i not in self.ring.real):
                    yield self.claimed_set.values(tuple(point))

    def shortest(self, count: int) -> list[Sample]:
        """The hits whose parameters have the fewest digits."""
        samples: list[Sample] = []
        for places in (0, 1, 2, 3, 6):
            if len(samples) < count and self.hits.size:
                samples += self._samples(places, MOST_EXACT)
        parameters = self.claimed_set.system.parameters
        return sorted(samples, key=lambda sample: sum(digits(sample[p]) for p in parameters))[:count]

    def varied(self, count: int) -> list[Sample]:
        """Hits as they came, rounded to two digits where that keeps them hits."""
        return list(self._samples(2, count)) or self.shortest(count)


def samplers(claimed_set: ClaimedSet, statement: Statement, for_states: bool = False) -> list[Sampler]:
    """A sampler for each way of meeting the equations that the statement itself demands.

    With `for_states` they are solved for states where that can be done, which leaves the parameters short.
    """
    demanded = [p for p in conjuncts(statement) if isinstance(p, Condition) and p.operator == "=="]
    made = []
    with suppress(OverBudget, ZeroDivisionError):
        for case in claimed_set.cases(all_of(*demanded))[:MOST_CASES]:
            equations = [c for c in [*claimed_set.equations, *case] if c[1] == "="]
            charts = Region(claimed_set.ring, equations, claimed_set.last).charts()
            # The first chart solves for parameters, and the second for states.
            usable = (c for c in islice(charts, int(for_states), None) if c.empty or not c.left_zero)
            if (chart := next(usable, None)) and not chart.empty:
                made.append(Sampler(claimed_set, statement, chart))
    return made
