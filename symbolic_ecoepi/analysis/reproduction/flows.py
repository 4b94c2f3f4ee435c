"""The gains and losses of each state, read from the mathematics of its rate and not from its spelling.

A rate is a sum of terms, each a coefficient in the parameters times a shape in the states. The sign of a
term does not tell a gain from a loss: -(1 - p)*g*I has the term +p*g*I. So a term that is a multiple of
another of the opposite sign is taken as a share of it, and the two make one flow. Putting 1 - q for p changes
the terms, but not the flow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Poly, factorization
from symbolic_ecoepi.algebra.simple_terms import simple_terms
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System, additive_terms, is_rational, put
from symbolic_ecoepi.model.syntax.printing import is_negated


@dataclass(frozen=True)
class Flux:
    """One gain or loss in the rate of `state`: the sum of `terms`, times `shape`.

    The first term is the whole rate constant, and the others are shares of it.
    """

    state: sp.Symbol
    shape: sp.Expr
    terms: tuple[sp.Expr, ...]

    @property
    def constant(self) -> sp.Expr:
        return self.terms[0]

    @property
    def coefficient(self) -> sp.Expr:
        return sp.Add(*self.terms)

    @property
    def is_gain(self) -> bool:
        return not is_negated(self.constant)

    @property
    def factors(self) -> set[sp.Symbol]:
        """The symbols of the shape, less those that only divide it."""
        above = (f for f in sp.Mul.make_args(self.shape) if not (f.is_Pow and f.exp.is_negative))
        return {symbol for factor in above for symbol in factor.free_symbols}


def flows_of(system: System, cases: Sequence[Values] = ()) -> list[Flux]:
    """Every flow. What exceeds the whole at the parameter values of one of the `cases` is no share."""
    return [
        flow
        for state, table in zip(system.states, _terms_by_shape(system), strict=True)
        for shape, terms in table.items()
        for flow in grouped(state, shape, terms, cases)
    ]


def grouped(
    state: sp.Symbol, shape: sp.Expr, terms: Sequence[sp.Expr], cases: Sequence[Values]
) -> list[Flux]:
    """The terms of one coefficient, with each share joined to its whole."""
    groups: list[list[sp.Expr]] = []
    for term in sorted(terms, key=lambda t: (_degree(t), sp.default_sort_key(t))):
        home = next((g for g in groups if any(_is_share(term, whole, cases) for whole in g)), None)
        if home is None:
            groups.append([term])
        else:
            home.append(term)
    return [Flux(state, shape, tuple(group)) for group in groups]


def letters(term: sp.Expr) -> sp.Expr:
    """The term without its sign and its number."""
    return term.as_coeff_Mul()[1]


def is_multiple(term: sp.Expr, of: sp.Expr) -> bool:
    """Whether the term has every factor of the other, numbers aside."""
    return _degree(term) == _degree(of) + _degree(letters(term) / letters(of))


def same_process(term: sp.Expr, of: sp.Expr) -> bool:
    """Whether the term holds the other's rate constant. Two plain numbers count as one constant."""
    return is_multiple(term, of) and (letters(of) != 1 or letters(term) == 1)


def exceeds(part: sp.Expr, whole: sp.Expr, cases: Sequence[Values]) -> bool:
    """Whether the part is the larger in size, in one of the cases."""
    margins = (abs(put(part, values)) - abs(put(whole, values)) for values in cases)
    return any(margin.is_positive for margin in margins)


def _is_share(term: sp.Expr, whole: sp.Expr, cases: Sequence[Values]) -> bool:
    opposite = is_negated(term) != is_negated(whole)
    return opposite and is_multiple(term, whole) and not exceeds(term, whole, cases)


def _degree(term: sp.Expr) -> sp.Expr:
    """The number of factors, above the line and below it."""
    powers = (factor.as_base_exp()[1] for factor in sp.Mul.make_args(letters(term)) if factor != 1)
    return sum((abs(power.as_coeff_Mul()[0]) for power in powers), sp.S.Zero)


@lru_cache(maxsize=8)
def _terms_by_shape(system: System) -> list[dict[sp.Expr, tuple[sp.Expr, ...]]]:
    """For each state, the terms of the coefficient of each shape."""
    field, tables = AtAnyState(system), []
    for rate in system.rates:
        sums: dict[sp.Expr, sp.Expr] = {}
        parts = [field.ring.ratio(term) for term in additive_terms(rate, system.states)]
        for term in simple_terms(parts, field.varying):
            factors = [*_factors(field, term.num), *(1 / factor for factor in _factors(field, term.den))]
            shape = sp.powsimp(sp.Mul(*(f for f in factors if f.has(*system.states))), combine="exp")
            coefficient = sp.Mul(*(f for f in factors if not f.has(*system.states)))
            sums[shape] = sums.get(shape, sp.S.Zero) + coefficient
        _join_complements(sums, system)
        tables.append({shape: sp.Add.make_args(total) for shape, total in sums.items() if total != 0})
    return tables


def _factors(field: AtAnyState, poly: Poly) -> list[sp.Expr]:
    """The factors as expressions, each sum turned so that its simplest term is positive: a + (1 - m)*x."""
    content, irreducible = factorization(poly)
    result = [sp.Integer(content)]
    for factor, times in irreducible:
        _, simplest = min(factor.terms(), key=lambda t: (sum(t[0][i] for i in field.varying), sum(t[0])))
        sign = 1 if simplest > 0 else -1
        result += [sp.Integer(sign) ** times, field.compact.poly(sign * factor) ** times]
    return result


def _join_complements(sums: dict[sp.Expr, sp.Expr], system: System) -> None:
    """Make c*y - c*y*exp(-x) one flow, of the shape y*(1 - exp(-x)): a chance of at least one contact."""
    for shape in list(sums):
        for factor in sp.Mul.make_args(shape):
            rest, whole = shape / factor, sp.Add.make_args(-sums[shape])
            at_zero = put(factor, dict.fromkeys(system.states, sp.S.Zero))
            paired = set(whole) <= set(sp.Add.make_args(sums.get(rest, sp.S.Zero)))
            if paired and at_zero == 1 and not is_rational(factor):
                sums[rest] += sums[shape]
                sums[rest * (1 - factor)] = -sums.pop(shape)
                break
