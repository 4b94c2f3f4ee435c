"""Finish an elimination in which exp, log or powers were treated as free unknowns.

What is left is each atom's own definition. Where its unknown occurs once, the functions around it are
inverted, which gives a closed form; otherwise the equation is kept, to be solved numerically.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.analysis.system import put


class Inverse(NamedTuple):
    """The solution of an equation, and what must be positive for it to be real."""

    value: sp.Expr
    domain: list[sp.Expr]


_INVERSES: dict[object, Callable[[sp.Expr], Inverse]] = {
    sp.exp: lambda y: Inverse(sp.log(y), [y]),
    sp.log: lambda y: Inverse(sp.exp(y), []),
    sp.tanh: lambda y: Inverse(sp.log((1 + y) / (1 - y)) / 2, [1 + y, 1 - y]),
}


@dataclass
class Reduced:
    """What is left to solve once the atoms have their meaning again.

    `unknowns` solve `equations`; then `coordinates` follow in order. All of `domain` is positive.
    """

    coordinates: dict[sp.Symbol, sp.Expr]
    unknowns: list[sp.Symbol]
    equations: list[sp.Expr]
    domain: list[sp.Expr]


def invert(expr: sp.Expr, target: sp.Expr, unknown: sp.Symbol) -> Inverse | None:
    """Solve expr = target by undoing the functions round the unknown, from the outside in.

    None unless the unknown occurs once, and each of those functions is one to one.

    >>> x, a, D = sp.symbols("x a D")
    >>> invert(sp.exp(-a*x), 1 - D, x)
    Inverse(value=-log(1 - D)/a, domain=[1 - D])
    >>> invert((1 - x/D)**a, sp.S.Zero, x)
    Inverse(value=D, domain=[a])
    """
    domain: list[sp.Expr] = []
    while expr != unknown:
        if expr.count(unknown) != 1:
            return None
        if expr.is_Add:
            constant, expr = expr.as_independent(unknown, as_Add=True)
            target = target - constant
        elif expr.is_Mul:
            constant, expr = expr.as_independent(unknown, as_Add=False)
            target = target / constant
        elif expr.is_Pow and expr.exp.has(unknown):
            domain.append(target)
            expr, target = expr.exp, sp.log(target) / sp.log(expr.base)
        elif expr.is_Pow and (expr.exp == -1 or not expr.exp.is_Integer):
            if target == 0:
                # Only a zero base gives a zero power, and only if the exponent is positive.
                domain.append(expr.exp)
                expr = expr.base
                continue
            if expr.exp != -1:
                domain.append(target)
            expr, target = expr.base, target ** (1 / expr.exp)
        elif expr.func in _INVERSES:
            target, needed = _INVERSES[expr.func](target)
            expr, domain = expr.args[0], domain + needed
        else:
            return None
    return Inverse(target, domain)


def reduce_atoms(
    values: dict[sp.Symbol, sp.Expr],
    unknowns: Sequence[sp.Symbol],
    relations: Sequence[tuple[sp.Expr, sp.Expr]],
) -> Reduced:
    """Put the formulas in an order in which they can be evaluated, and solve what can be inverted.

    `values` may hold atoms of the very symbols that they give, as in x = a*exp(-x); such a symbol becomes an
    unknown again. `relations` are further equations, as pairs of equal sides.
    """
    pending, free, sides = dict(values), list(unknowns), list(relations)
    ordered: dict[sp.Symbol, sp.Expr] = {}
    while pending:
        ready = next((s for s, value in pending.items() if not value.free_symbols & pending.keys()), None)
        if ready is None:
            circular = next(s for s in pending if any(value.has(s) for value in pending.values()))
            free.append(circular)
            sides.append((circular, pending.pop(circular)))
        else:
            ordered[ready] = pending.pop(ready)
    for symbol, value in reversed(ordered.items()):
        sides = [(put(left, {symbol: value}), put(right, {symbol: value})) for left, right in sides]
    first: dict[sp.Symbol, sp.Expr] = {}
    domain: list[sp.Expr] = []
    for left, right in list(sides):
        involved = (left - right).free_symbols & set(free)
        if len(involved) == 1 and (inverse := invert(left - right, sp.S.Zero, *involved)):
            sides.remove((left, right))
            free.remove(*involved)
            domain += [put(value, first) for value in inverse.domain]
            first[involved.pop()] = put(inverse.value, first)
    equations = [put(left - right, first) for left, right in sides]
    return Reduced(first | ordered, free, [e for e in equations if e != 0], domain)
