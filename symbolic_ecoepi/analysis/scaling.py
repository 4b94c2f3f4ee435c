"""Make a model dimensionless, with as few parameters as scaling allows.

Give each state, each parameter and time an unknown exponent. That every sum adds like to like is a linear
system for the exponents; its null space is the group of scalings (Hubert and Labahn). One parameter for each
of its dimensions serves to build the units, and what is left of the coefficients are the new parameters.
"""

import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import combinations
from math import comb
from typing import NamedTuple

import sympy as sp
from flint import fmpq, fmpq_mat

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.elimination import decompose
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.system import System, derivative, put
from symbolic_ecoepi.errors import SelfCheckError

# The sets of parameters that are tried as a base for the units. If there are more, this many are drawn at
# random.
CHOICES = 400
# The cheapest of them are offered, since each may cost a rewriting of the whole system.
BEST_CHOICES = 12
# A choice costs the size of its exponents. A root reads worse than a power, and an exponent in a unit matters
# more than one in a new parameter.
ROOT_COST = 5
UNIT_WEIGHT = 3
# The self-check works to many digits and then compares floats, so its tolerance is far above the rounding.
# Its values stay away from 0 and 1, where formulas tend to have poles.
CHECK_DIGITS = 40
CHECK_TOLERANCE = 1e-9
CHECK_RANGE = (0.3, 0.9)

TIME = "time"
Units = Mapping[sp.Symbol | str, sp.Expr]


@dataclass(frozen=True)
class Scaling:
    """A dimensionless form of a model.

    Each state, and "time", is its `units` times a new variable. `equations` are in the new variables, which
    keep the old symbols, and in the new `parameters`. `inverse` gives old parameters back from the new ones
    and those that stay free. `symmetries` is the number of parameters that scaling can remove.
    """

    units: Units
    parameters: Mapping[sp.Symbol, sp.Expr]
    equations: Mapping[sp.Symbol, sp.Expr]
    inverse: Mapping[sp.Symbol, sp.Expr]
    symmetries: int


class _UnitChoice(NamedTuple):
    """A unit for each state and for time, as a product of powers of the parameters `bases`."""

    bases: tuple[sp.Symbol, ...]
    units: Units


def _symmetries(system: System) -> sp.Matrix:
    """A basis of the scalings that leave the equations unchanged, as rows of exponents.

    The columns are the states, time and the parameters. The terms of a sum must scale alike, the argument of
    a function such as exp must not scale, and each rate must scale as its state over time.
    """
    names = [*system.states, TIME, *system.parameters]
    constraints: list[sp.Matrix] = []

    def weight(expr: sp.Expr) -> sp.Matrix:
        """The exponent by which an expression scales, as a row. It adds the constraints that it meets."""
        if expr.is_Symbol or expr.is_number:
            return sp.Matrix([[int(name == expr) for name in names]])
        parts = [weight(argument) for argument in expr.args]
        if expr.is_Mul:
            return sum(parts[1:], parts[0])
        if expr.is_Pow and expr.exp.is_Rational:
            return expr.exp * parts[0]
        if expr.is_Add or isinstance(expr, sp.Min | sp.Max | sp.Abs):
            constraints.extend(part - parts[0] for part in parts[1:])
            return parts[0]
        constraints.extend(parts)
        return 0 * parts[0]

    time = sp.Matrix([[int(name == TIME) for name in names]])
    for state, rate in zip(system.states, system.rates, strict=True):
        if rate != 0:
            constraints.append(weight(rate) + time - weight(state))
    return sp.Matrix.vstack(0 * time, *constraints).to_DM().to_field().nullspace().to_Matrix()


def _unit_choices(system: System, group: sp.Matrix) -> Iterator[_UnitChoice]:
    """The simplest sets of parameters from which a unit for each variable can be built, with those units."""
    count = len(system.states) + 1
    usable = [k for k, parameter in enumerate(system.parameters) if parameter not in system.real]
    # With the positive parameters in the first columns, the first rows are the scalings that move them.
    columns = [count + k for k in usable] + list(range(count))
    reduced, pivots = group.extract(range(group.rows), columns).rref()
    rank = sum(pivot < len(usable) for pivot in pivots)
    rows = [[fmpq(v.p, v.q) for v in row] for row in reduced.tolist()[:rank]]
    options = []
    for chosen in _column_sets(rows, len(usable)):
        with suppress(ZeroDivisionError):
            solved = []
            if rank:
                square = fmpq_mat([[row[k] for k in chosen] for row in rows])
                solved = square.solve(fmpq_mat(rows)).tolist()
            options.append((_exponent_cost(solved, len(usable)), chosen, solved))
    for _, chosen, solved in sorted(options, key=lambda option: option[:2])[:BEST_CHOICES]:
        bases = tuple(system.parameters[usable[k]] for k in chosen)
        exponents = [[sp.Rational(int(v.p), int(v.q)) for v in row[len(usable) :]] for row in solved]
        units = {}
        for k, name in enumerate([*system.states, TIME]):
            units[name] = sp.Mul(*(base ** row[k] for base, row in zip(bases, exponents, strict=True)))
        yield _UnitChoice(bases, units)


def _column_sets(rows: list[list[fmpq]], columns: int) -> list[tuple[int, ...]]:
    """Ways to choose one of the first `columns` for each row: all, or a sample of independent ones."""
    if comb(columns, len(rows)) <= CHOICES:
        return list(combinations(range(columns), len(rows)))
    shuffle, sets = random.Random(0), []
    for _ in range(CHOICES):
        order = shuffle.sample(range(columns), columns)
        echelon = fmpq_mat([[row[k] for k in order] for row in rows]).rref()[0].tolist()
        pivots = (next(j for j, entry in enumerate(row) if entry) for row in echelon)
        sets.append(tuple(sorted(order[j] for j in pivots)))
    return list(dict.fromkeys(sets))


def _exponent_cost(exponents: list[list[fmpq]], first_unit: int) -> float:
    """How awkward these exponents are to read. Those of the units begin at the column `first_unit`."""
    total = fmpq(0)
    for row in exponents:
        for column, exponent in enumerate(row):
            cost = abs(exponent) + ROOT_COST if exponent.q > 1 else abs(exponent)
            total += UNIT_WEIGHT * cost if column >= first_unit else cost
    return float(total)


class _Rewriter:
    """Rewrites the equations in given units, keeping their brackets as the author wrote them.

    Each coefficient that is left, a product of parameters, is replaced by what `name` returns for it.
    """

    def __init__(self, system: System, units: Units, name: Callable[[sp.Expr], sp.Expr]) -> None:
        self.system, self.units, self.name = system, units, name

    def size(self, expr: sp.Expr, of_denominator: bool = False) -> sp.Expr:
        """The product of parameters that is taken out of `expr`."""
        if expr.is_Symbol:
            return self.units.get(expr, expr)
        if expr.is_Mul:
            return sp.Mul(*map(self.size, expr.args))
        if expr.is_Pow and expr.exp.is_Rational:
            return _power(self.size(expr.base, expr.exp < 0), expr.exp)
        if expr.is_Add:
            # A denominator keeps its state plain, as in c + x; a bracket keeps its constant, as in 1 - x.
            terms = sorted(
                expr.args,
                key=lambda t: (
                    t.has(*self.system.states) != of_denominator,
                    not t.is_number,
                    sp.count_ops(t),
                    str(t),
                ),
            )
            return self.size(terms[0])
        return sp.S.One

    def scaled(self, expr: sp.Expr, factor: sp.Expr) -> sp.Expr:
        """`factor` times `expr`, in the new variables and with its coefficients named."""
        if expr.is_Add:
            return sp.Add(*(self.scaled(term, factor) for term in expr.args))
        parts = sp.Mul.make_args(expr)
        brackets = [part for part in parts if part.is_Add]
        if len(brackets) == 1 and not (
            any(p in self.system.parameters for p in parts) and brackets[0].has(*self.system.states)
        ):
            others = [part for part in parts if part is not brackets[0]]
            return sp.Mul(
                *map(self._unit_sized, others), self.scaled(brackets[0], factor * self.size(sp.Mul(*others)))
            )
        return self.name(factor * self.size(expr)) * sp.Mul(*map(self._unit_sized, parts))

    def _unit_sized(self, part: sp.Expr, of_denominator: bool = False) -> sp.Expr:
        """One factor in the new variables, divided by its `size`."""
        if part.is_number or part.is_Symbol:
            return sp.S.One if part in self.system.parameters else part
        if part.is_Add:
            return self.scaled(part, 1 / self.size(part, of_denominator))
        if part.is_Mul:
            return sp.Mul(*map(self._unit_sized, part.args))
        if part.is_Pow and part.exp.is_Rational:
            return self._unit_sized(part.base, part.exp < 0) ** part.exp
        return part.func(*(self.scaled(argument, sp.S.One) for argument in part.args))

    def equations(self) -> dict[sp.Symbol, sp.Expr]:
        pairs = zip(self.system.states, self.system.rates, strict=True)
        return {state: self.scaled(rate, self.units[TIME] / self.units[state]) for state, rate in pairs}


def _power(monomial: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power of a product, taken factor by factor. That is right since the factors are positive."""
    return sp.Mul(*(base ** (own * exponent) for base, own in monomial.as_powers_dict().items()))


def _with_units(system: System, units: Units, bases: Sequence[sp.Symbol], symmetries: int) -> Scaling:
    """The dimensionless system in these units.

    A first pass collects the coefficients, which are products of powers of the parameters. Those with
    independent exponents, simplest first, become the new parameters. A second pass writes every coefficient
    in them.
    """
    seen: list[sp.Expr] = []

    def record(coefficient: sp.Expr) -> sp.Expr:
        seen.append(coefficient)
        return sp.Dummy()

    _Rewriter(system, units, record).equations()
    groups = list(dict.fromkeys(g for c in seen if (g := c.as_coeff_Mul()[1]) != 1))
    groups.sort(key=lambda group: sum(abs(e) for b, e in group.as_powers_dict().items() if b not in bases))
    letters = sorted(
        {base for group in groups for base in group.as_powers_dict()}, key=lambda b: (b in bases, str(b))
    )
    exponents = sp.Matrix(
        len(letters), len(groups), lambda i, j: groups[j].as_powers_dict().get(letters[i], 0)
    )
    reduced, pivots = exponents.rref()
    ordered = sorted(
        pivots, key=lambda j: next(k for k, c in enumerate(seen) if c.as_coeff_Mul()[1] == groups[j])
    )
    names = dict(zip(ordered, system.names("p a k", len(pivots)), strict=True))
    written = {
        g: sp.Mul(*(names[p] ** reduced[i, j] for i, p in enumerate(pivots))) for j, g in enumerate(groups)
    }
    equations = _Rewriter(
        system, units, lambda c: c.as_coeff_Mul()[0] * written.get(c.as_coeff_Mul()[1], 1)
    ).equations()
    solved, columns = exponents.extract(range(len(letters)), ordered).T.row_join(-sp.eye(len(ordered))).rref()
    symbols = [*letters, *names.values()]
    inverse = {
        symbols[c]: sp.Mul(*(s ** -solved[i, j] for j, s in enumerate(symbols) if j != c))
        for i, c in enumerate(columns)
        if symbols[c] in system.parameters
    }
    return Scaling(units, {name: groups[j] for j, name in names.items()}, equations, inverse, symmetries)


def scaling(system: System, fixed: Units) -> Scaling:
    """The dimensionless form with the fewest parameters, among those that keep the units in `fixed`."""
    options = []
    for bases, units in _unit_choices(system, _symmetries(system)):
        own = [p for p in system.parameters if any(unit.has(p) for unit in fixed.values())]
        options.append(_with_units(system, {**units, **fixed}, [*bases, *own], len(bases)))
        if len(fixed) in (0, len(units)):
            break
    best = min(options, key=lambda option: len(option.parameters))
    _check(system, best)
    return best


def scaled_rates(system: System, units: Units) -> list[sp.Expr]:
    """The right-hand sides in the new variables, by plain substitution."""
    change = {state: units[state] * state for state in system.states}
    return [
        put(rate, change) * units[TIME] / units[s]
        for s, rate in zip(system.states, system.rates, strict=True)
    ]


def _check(system: System, scaled: Scaling) -> None:
    """Compare the result with plain substitution at a random point. Raises SelfCheckError."""
    shuffle = random.Random(0)
    point = {
        s: sp.Float(shuffle.uniform(*CHECK_RANGE), CHECK_DIGITS) for s in (*system.states, *system.parameters)
    }
    new = point | {name: put(value, point) for name, value in scaled.parameters.items()}
    pairs = [
        *zip(scaled_rates(system, scaled.units), scaled.equations.values(), strict=True),
        *scaled.inverse.items(),
    ]
    for expected, given in pairs:
        truth = complex(put(expected, point))
        if abs(truth - complex(put(given, new))) > CHECK_TOLERANCE * (1 + abs(truth)):
            raise SelfCheckError(
                "self-check failed: the scaled system differs from the model. Please report this."
            )


def matching_parameters(
    original: System, units: Units, target: System
) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Find the values of the target's parameters that make it the scaled original; None if none are found.

    The coefficients of each monomial in the states must agree. The result is a list of pairs of equal sides;
    where only a sum of the target's parameters is determined, the left side is that sum.
    """
    stand_ins = {parameter: sp.Dummy(parameter.name) for parameter in target.parameters}
    renamed = stand_ins | dict(zip(target.states, original.states, strict=True))
    gaps = [
        put(rate, renamed) - own
        for rate, own in zip(target.rates, scaled_rates(original, units), strict=True)
    ]
    field = AtAnyState(original, tuple(stand_ins.values()), tuple(gaps))
    ring = field.ring
    equations = [part for gap in gaps for part in by_monomial(ring.ratio(gap).num, field.varying).values()]
    back = {dummy: parameter for parameter, dummy in stand_ins.items()}
    with suppress(OverBudget):
        for branch in decompose(ring, equations, [ring.index[d] for d in back], loci=False).branches:
            if not branch.equations and not any(ring.ratio(gap).after(branch.values.items()) for gap in gaps):
                pairs = []
                for index, value in sorted(branch.values.items()):
                    constant = value
                    if _is_affine(value, branch.unsolved):
                        constant = value.after((free, field.zero) for free in branch.unsolved)
                    left = ring.generators[index] + field.compact.ratio(constant - value)
                    pairs.append((put(left, back), field.compact.ratio(constant)))
                return pairs
    return None


def _is_affine(value: Ratio, free: frozenset[int]) -> bool:
    """Whether the generators in `free` occur only linearly, with numbers as coefficients."""
    return all(not value.derivative(index).variables for index in free)


def combinations_of(system: System) -> tuple[sp.Expr, ...]:
    """Find the sums and products of parameters that occur in no other way, so that only they matter.

    Parameters occur only as a sum if the derivatives dF/dp are numerical multiples of each other, and only as
    a product of powers if the p dF/dp are.
    """
    slopes = {p: [derivative(rate, p) for rate in system.rates] for p in system.parameters}
    ring = Ring(
        [*system.states, *system.parameters], [*system.rates, *(s for row in slopes.values() for s in row)]
    )
    combined = []
    for weighted in (False, True):
        groups: dict[str, list[tuple[sp.Symbol, sp.Rational]]] = {}
        for parameter, row in slopes.items():
            ratios = [ring.ratio(slope * parameter if weighted else slope) for slope in row]
            if lead := next((ratio for ratio in ratios if ratio), None):
                scale = sp.Rational(int(lead.num.leading_coefficient()), int(lead.den.leading_coefficient()))
                key = str([(r.num, r.den) for r in (ratio / ring.ratio(scale) for ratio in ratios)])
                groups.setdefault(key, []).append((parameter, scale))
        for members in (members for members in groups.values() if len(members) > 1):
            unit = min((scale for _, scale in members), key=abs)
            unit *= 1 if sum(scale / unit for _, scale in members) >= 0 else -1
            if weighted:
                combined.append(sp.Mul(*(p ** (s / unit) for p, s in members)))
            else:
                combined.append(sp.Add(*(p * s / unit for p, s in members)))
    return tuple(combined)
