"""What a proof may use about exp, log, powers and corners, which are otherwise free variables to it.

Each function is known at a few points of its graph, one for each atom. Any two of them are ordered as their
arguments are, or the other way round. So (x/K)^n = 1 gives x = K, and log(x) = a gives x = exp(a).
"""

from collections.abc import Iterator, Sequence
from itertools import combinations

import sympy as sp

from symbolic_ecoepi.claims.language.grammar import Statement, all_of, any_of, poles, unreal
from symbolic_ecoepi.model.syntax.condition import Condition

# Each pair of points gives a clause, so only the first few are used.
MOST_POINTS = 6
_ZERO, _ONE = sp.S.Zero, sp.S.One
Graph = list[tuple[sp.Expr, sp.Expr]]
"""Pairs of an argument and the function's value there."""


def order_facts(atoms: Sequence[sp.Expr]) -> Iterator[Statement]:
    """Statements about the atoms that hold for all values of their symbols."""
    yield from (_corner(atom) for atom in atoms if isinstance(atom, sp.Min | sp.Max | sp.Abs))
    exponentials = [(atom.args[0], atom) for atom in atoms if isinstance(atom, sp.exp)]
    logarithms = [(atom, atom.args[0]) for atom in atoms if isinstance(atom, sp.log)]
    yield from _ordered([(_ZERO, _ONE), *exponentials])
    yield from _ordered([(_ZERO, _ONE), *logarithms])
    # The logarithms lie on the graph of exp too, and so do their negatives, as -log(w) is log(1/w).
    for index, (value, argument) in enumerate(logarithms[:MOST_POINTS]):
        for exponential in exponentials[:MOST_POINTS]:
            yield from _ordered([exponential, (value, argument)])
        for other in [*exponentials, *logarithms[:index]][:MOST_POINTS]:
            yield from _ordered([other, (-value, 1 / argument)])

    # A root with a rational exponent has a polynomial equation, which says more.
    powers = [atom for atom in atoms if atom.is_Pow and not atom.exp.is_Rational]
    for power in powers:
        positive = Condition(power, ">")
        yield any_of(positive, *_without_value(positive))
    for exponent in dict.fromkeys(power.exp for power in powers):
        direct = [(power.base, power) for power in powers if power.exp == exponent]
        inverse = [(power, power.base) for power in powers if power.exp * exponent == 1]
        yield from _ordered([(_ONE, _ONE), *direct, *inverse], exponent)
    for base in dict.fromkeys(power.base for power in powers):
        yield from _ordered([(_ONE, base), *((p.exp, p) for p in powers if p.base == base)], base - 1)


def _corner(atom: sp.Expr) -> Statement:
    """The least, or the greatest, of some formulas is one of them. |u| is the greater of u and -u."""
    options = (atom.args[0], -atom.args[0]) if isinstance(atom, sp.Abs) else atom.args
    beats = "<=" if isinstance(atom, sp.Min) else ">="
    choices = (
        all_of(Condition(atom, "==", chosen), *(Condition(chosen, beats, other) for other in options))
        for chosen in options
    )
    return any_of(*choices, *_without_value(Condition(atom, "==")))


def _ordered(graph: Graph, slope: sp.Expr = _ONE) -> Iterator[Statement]:
    """The function rises or falls as `slope` is positive or negative, wherever the formulas have values."""
    for (u, at_u), (v, at_v) in combinations(graph[:MOST_POINTS], 2):
        orders = (
            all_of(Condition(slope * (u - v), sign), Condition(at_u, sign, at_v)) for sign in ("<", "==", ">")
        )
        formulas = all_of(Condition(u, "==", v), Condition(at_u, "==", at_v), Condition(slope, "=="))
        yield any_of(*orders, *_without_value(formulas))


def _without_value(formulas: Statement) -> list[Condition]:
    """Where a denominator is zero, or a base is not positive. Nothing is said about those places."""
    return [*poles(formulas), *(Condition(below.left, "<=") for below in unreal(formulas))]
