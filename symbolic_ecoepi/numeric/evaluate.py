"""Evaluate an equilibrium's general formulas at given parameter values, in ball arithmetic."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache

import sympy as sp
from flint import acb_poly, arb, fmpq, fmpq_mpoly, fmpq_mpoly_ctx

from symbolic_ecoepi.algebra.hurwitz import charpoly, hurwitz_determinant, leading_minors, submatrix
from symbolic_ecoepi.analysis.domain.leading_terms import Undefined, Undetermined
from symbolic_ecoepi.analysis.results import Equilibrium, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.numeric.balls import BITS, Undecided, ball_sign, lambdify_balls

Known = dict[sp.Symbol, arb]
"""A ball for each symbol whose value is known so far."""

# Roots are enclosed a few digits more tightly than the 50 that results keep.
ROOT_RADIUS = 1e-55


@lru_cache(maxsize=2048)
def _compiled(exprs: tuple[sp.Expr, ...]) -> tuple[list[sp.Symbol], Callable[..., list[arb]]]:
    """The symbols of the formulas, and a function from their balls to those of the formulas."""
    if any(expr.has(sp.I) for expr in exprs):
        raise Undecided
    arguments = sorted(set().union(*(expr.free_symbols for expr in exprs)), key=str)
    return arguments, lambdify_balls(arguments, exprs)


def values_of(exprs: Iterable[sp.Expr], known: Mapping[sp.Symbol, arb]) -> list[arb]:
    """Evaluate formulas at the known values. Raises Undecided if one is singular there, or is not real."""
    arguments, function = _compiled(tuple(exprs))
    found = function(*(known[symbol] for symbol in arguments))
    if not all(value.is_finite() for value in found):
        raise Undecided
    return found


def all_hold(conditions: Sequence[Condition], known: Mapping[sp.Symbol, arb]) -> bool:
    """Whether all the inequalities hold at the known values.

    Raises Undecided if the answer rests on one that is at or near equality.
    """
    margins = values_of((condition.margin for condition in conditions), known)
    if any(margin < 0 for margin in margins):
        return False
    if not all(margin > 0 for margin in margins):
        raise Undecided
    return True


def completed(equilibrium: Equilibrium, known: Known) -> Known:
    """Add an equilibrium's coordinates to `known`, which holds the parameters and the unknowns."""
    found = dict.fromkeys(equilibrium.states, arb(0)) | known
    for symbol, formula in equilibrium.coordinates.items():
        found[symbol] = values_of([formula], found)[0]
    return found


def long_coefficient_values(equilibrium: Equilibrium, values: Values) -> list[fmpq]:
    """Evaluate the coefficients of an equilibrium's polynomial that were too long to keep except as text.

    They come highest first. The system must be rational.
    """
    polys = _long_coefficients(equilibrium.long_coefficients, tuple(p.name for p in values))
    point = [fmpq(value.p, value.q) for value in values.values()]
    return [poly(*point) for poly in polys]


@lru_cache(maxsize=4)
def _long_coefficients(texts: tuple[str, ...], names: tuple[str, ...]) -> list[fmpq_mpoly]:
    """Read expanded polynomials with integer coefficients, such as "2*a^2*b - c", without SymPy."""
    context, index = fmpq_mpoly_ctx.get(("v", len(names))), {name: k for k, name in enumerate(names)}

    def polynomial(text: str) -> fmpq_mpoly:
        terms = {}
        for term in text.replace(" - ", " + -").split(" + "):
            coefficient = -1 if term.startswith("-") else 1
            powers = [0] * len(names)
            for base, _, exponent in (factor.partition("^") for factor in term.lstrip("-").split("*")):
                if base in index:
                    powers[index[base]] = int(exponent or 1)
                else:
                    coefficient *= int(base)
            terms[tuple(powers)] = coefficient
        return context.from_dict(terms)

    return list(map(polynomial, texts))


def polynomial_solutions(equilibrium: Equilibrium, parameters: Known) -> list[Known]:
    """Solve an equilibrium's polynomial: the parameters with each real root, of either sign, for its unknown.

    An explicit equilibrium has no unknown, and one solution. Raises Undecided if the leading coefficient may
    vanish, or the roots cannot be told apart.
    """
    if not equilibrium.unknowns:
        return [dict(parameters)]
    coefficients = values_of(equilibrium.coefficients, parameters)
    if not ball_sign(coefficients[0]):
        raise Undecided
    try:
        roots = acb_poly(coefficients[::-1]).roots(tol=ROOT_RADIUS, maxprec=4 * BITS)
    except ValueError:
        raise Undecided from None
    # The balls are disjoint, so one that meets the real axis holds a root that is its own conjugate.
    return [parameters | {equilibrium.unknowns[0]: root.real} for root in roots if root.imag.contains(0)]


def is_positive(system: System, equilibrium: Equilibrium, known: Known) -> bool:
    """Whether every coordinate that must be positive is. Raises Undecided near the boundary."""
    roots = (name for name, value in equilibrium.auxiliaries.items() if value.is_Pow)
    needed = [state for state in equilibrium.support if state not in system.real]
    needed += [name for name in roots if equilibrium.coordinates.get(name) != 0]
    return all_hold([Condition(symbol, ">") for symbol in needed], known)


def with_named_quantities(equilibrium: Equilibrium, known: Known) -> Known:
    """Add to `known` the quantities that the stability conditions mention by name.

    They are the Jacobian's entries and, for each diagonal block, the coefficients of its characteristic
    polynomial and its Hurwitz determinants (for a Metzler block J, the leading minors of -J). Where a formula
    was derived it is used, so that checks test it; the rest are computed from the entries.
    """
    stability, found = equilibrium.stability, dict(known)
    assert stability.named is not None
    entries = stability.entries
    found |= zip(entries, values_of(entries.values(), known), strict=True)
    matrix = [[found.get(name, arb(0)) for name in row] for row in stability.named.tolist()]
    for block in stability.blocks:
        part = submatrix(matrix, [equilibrium.states.index(state) for state in block.states])
        computed = charpoly(part)
        minors = leading_minors([[-entry for entry in row] for row in part]) if block.metzler else []
        for (name, formula), value in zip(block.coefficients.items(), computed, strict=False):
            found[name] = value if formula is None else values_of([formula], found)[0]
        for name, (order, formula) in block.determinants.items():
            if formula is not None:
                found[name] = values_of([formula], found)[0]
            elif block.metzler:
                found[name] = minors[order - 1]
            else:
                found[name] = hurwitz_determinant(computed[: len(block.coefficients)], order, arb(1))
    return found


def jacobian_values(system: System, known: Known) -> list[list[arb]] | None:
    """The Jacobian, differentiated directly; None where an entry is undefined."""
    try:
        entries = values_of(_jacobian_on_face(system, _vanishing(system, known), known), known)
    except (Undefined, Undecided):
        return None
    size = len(system.states)
    return [entries[k * size : (k + 1) * size] for k in range(size)]


def _vanishing(system: System, known: Known) -> tuple[sp.Expr, ...]:
    """The states and radicands that are zero. Only roots and logarithms need these put in as limits."""
    if system.is_rational:
        return ()
    zero = [state for state in system.states if known[state].is_zero()]
    for base, _ in system.domain.radicands(system.rates):
        with suppress(Undecided):
            value = values_of([base], known)[0]
            is_accounted_for = value.is_zero() and base.has(*zero)
            if value.contains(0) and not is_accounted_for:
                zero.append(base)
    return tuple(zero)


def _jacobian_on_face(system: System, zero: tuple[sp.Expr, ...], known: Known) -> tuple[sp.Expr, ...]:
    """The Jacobian's entries, row by row, in the limit where everything in `zero` vanishes.

    Where a limit depends on the sign of an exponent, the sign at the known values is taken.
    """
    try:
        return _restricted_jacobian(system, zero)
    except Undetermined as doubt:
        sign = ball_sign(values_of([doubt.exponent], known)[0])
        case = Condition(doubt.exponent, {1: ">", 0: "==", -1: "<"}[sign])
        return _jacobian_on_face(system.assuming([case]), zero, known)


@lru_cache(maxsize=2048)
def _restricted_jacobian(system: System, zero: tuple[sp.Expr, ...]) -> tuple[sp.Expr, ...]:
    absent = {state: sp.S.Zero for state in zero if state in system.states}
    bases = [base for base in zero if base not in absent]
    return tuple(system.domain.restrict_at_zeros(entry, bases, absent) for entry in system.jacobian.flat())
