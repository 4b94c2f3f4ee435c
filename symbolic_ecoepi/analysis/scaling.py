"""Scaling symmetries, and the dimensionless system that they give.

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

import sympy as sp
from flint import fmpq, fmpq_mat

from symbolic_ecoepi.algebra.collect_terms import by_monomial
from symbolic_ecoepi.algebra.elimination import decompose
from symbolic_ecoepi.algebra.polynomials import OverBudget, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.system import System, derivative, put
from symbolic_ecoepi.errors import SelfCheckError

TIME = "time"
Units = Mapping[sp.Symbol | str, sp.Expr]
CHOICES = 400


@dataclass(frozen=True)
class Scaling:
    """Each state, and "time", is its `units` times a new variable. `equations` are in the new variables,
    which keep the old symbols, and in the new `parameters`.

    `inverse` gives old parameters back from the new ones and those that stay free. `symmetries` is the number
    of parameters that scaling can remove.
    """

    units: Units
    parameters: Mapping[sp.Symbol, sp.Expr]
    equations: Mapping[sp.Symbol, sp.Expr]
    inverse: Mapping[sp.Symbol, sp.Expr]
    symmetries: int


def _symmetries(system: System) -> sp.Matrix:
    """One row for each symmetry; the columns are the states, time and the parameters."""
    names = [*system.states, TIME, *system.parameters]
    constraints: list[sp.Matrix] = []

    def weight(expr: sp.Expr) -> sp.Matrix:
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
        constraints += [weight(rate) + time - weight(state)] if rate != 0 else []
    return sp.Matrix.vstack(0 * time, *constraints).to_DM().to_field().nullspace().to_Matrix()


def _unit_choices(system: System, group: sp.Matrix) -> Iterator[tuple[tuple[sp.Symbol, ...], Units]]:
    """The simplest sets of parameters from which a unit for each variable can be built, with those units."""
    count = len(system.states) + 1
    usable = [k for k, parameter in enumerate(system.parameters) if parameter not in system.real]
    reduced, pivots = group.extract(
        range(group.rows), [count + k for k in usable] + list(range(count))
    ).rref()
    rank = sum(pivot < len(usable) for pivot in pivots)
    rows = [[fmpq(v.p, v.q) for v in row] for row in reduced.tolist()[:rank]]
    shuffle, found = random.Random(0), []
    sets = list(combinations(range(len(usable)), rank)) if comb(len(usable), rank) <= CHOICES else []
    for _ in range(0 if sets else CHOICES):
        order = shuffle.sample(range(len(usable)), len(usable))
        echelon = fmpq_mat([[row[k] for k in order] for row in rows]).rref()[0].tolist()
        sets.append(tuple(sorted(order[next(j for j, v in enumerate(row) if v)] for row in echelon)))
    for chosen in dict.fromkeys(sets):
        with suppress(ZeroDivisionError):
            solved = (
                fmpq_mat([[row[k] for k in chosen] for row in rows]).solve(fmpq_mat(rows)).tolist()
                if rank
                else []
            )
            cost = sum(
                (abs(v) + 5 * (v.q > 1)) * (3 if j >= len(usable) else 1)
                for row in solved
                for j, v in enumerate(row)
            )
            found.append((float(cost), chosen, solved))
    for _, chosen, solved in sorted(found, key=lambda item: item[:2])[:12]:
        bases = tuple(system.parameters[usable[k]] for k in chosen)
        exponents = [[sp.Rational(int(v.p), int(v.q)) for v in row[len(usable) :]] for row in solved]
        variables = enumerate([*system.states, TIME])
        yield (
            bases,
            {
                name: sp.Mul(*(b ** row[k] for b, row in zip(bases, exponents, strict=True)))
                for k, name in variables
            },
        )


class _Rewriter:
    """Puts the units in, and hands each coefficient that is left to `name`."""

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
        """`factor` times `expr`."""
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
    """Of a product of positive factors."""
    return sp.Mul(*(base ** (own * exponent) for base, own in monomial.as_powers_dict().items()))


def _with_units(system: System, units: Units, bases: Sequence[sp.Symbol], symmetries: int) -> Scaling:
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
    """The fewest parameters, given the units in `fixed`."""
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


def _check(system: System, found: Scaling) -> None:
    shuffle = random.Random(0)
    point = {s: sp.Float(shuffle.uniform(0.3, 0.9), 40) for s in (*system.states, *system.parameters)}
    new = point | {name: put(value, point) for name, value in found.parameters.items()}
    pairs = [
        *zip(scaled_rates(system, found.units), found.equations.values(), strict=True),
        *found.inverse.items(),
    ]
    for expected, given in pairs:
        if abs(complex(put(expected, point)) - complex(put(given, new))) > 1e-9 * (
            1 + abs(complex(put(expected, point)))
        ):
            raise SelfCheckError(
                "self-check failed: the scaled system differs from the model. Please report this."
            )


def matching_parameters(
    original: System, units: Units, target: System
) -> list[tuple[sp.Expr, sp.Expr]] | None:
    """Values of the target's parameters that make it the scaled original, as pairs of equal sides."""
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
                    constant = (
                        value.after((free, field.zero) for free in branch.unsolved)
                        if _is_affine(value, branch.unsolved)
                        else value
                    )
                    left = ring.generators[index] + field.compact.ratio(constant - value)
                    pairs.append((put(left, back), field.compact.ratio(constant)))
                return pairs
    return None


def _is_affine(value: Ratio, free: frozenset[int]) -> bool:
    return all(not value.derivative(index).variables for index in free)


def combinations_of(system: System) -> tuple[sp.Expr, ...]:
    """Sums and products such that their parameters occur in no other way: only the combination matters."""
    slopes = {p: [derivative(rate, p) for rate in system.rates] for p in system.parameters}
    ring = Ring(
        [*system.states, *system.parameters], [*system.rates, *(s for row in slopes.values() for s in row)]
    )
    found = []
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
            found.append(
                sp.Mul(*(p ** (s / unit) for p, s in members))
                if weighted
                else sp.Add(*(p * s / unit for p, s in members))
            )
    return tuple(found)
