"""Bring what users write, as text, numbers or SymPy, into one exact and checked form."""

import math
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model import limits
from symbolic_ecoepi.model.names import canonical_name
from symbolic_ecoepi.model.parser import FUNCTIONS, exact_number, parse_expression

_SWITCHES = (sp.Piecewise, sp.Heaviside, sp.Min, sp.Max, sp.Abs, sp.sign, sp.floor, sp.ceiling)
NOT_AUTONOMOUS = (
    "it depends on the time {time}, and only autonomous models are analysed. Replace the forcing by its "
    "mean, or make it a parameter and sweep that."
)


def to_rational(value: object) -> sp.Rational:
    """An exact number from an integer, a decimal, a fraction or text such as "1/4".

    >>> to_rational(0.1), to_rational("1/4"), to_rational(2.0)
    (1/10, 1/4, 2)
    """
    if isinstance(value, str):
        number = parse_expression(value)
    elif isinstance(value, bool):
        number = sp.nan
    elif isinstance(value, sp.Rational | Integral | Fraction):
        number = sp.Rational(value)
    elif isinstance(value, Decimal):
        number = exact_number(str(value)) if value.is_finite() else sp.nan
    elif isinstance(value, Real | sp.Float):
        number = exact_number(f"{float(value):.15g}") if math.isfinite(value) else sp.nan
    else:
        number = sp.nan
    if not number.is_Rational:
        raise InputError(f"'{value}' is not a finite decimal or fraction. Write one such as 0.25 or \"1/4\".")
    limits.check_number(number)
    return number


def name_of(key: object) -> str:
    """The canonical name of a string, a symbol or a state written as x(t)."""
    if isinstance(key, str):
        return canonical_name(key)
    if isinstance(key, sp.Symbol | AppliedUndef | sp.core.function.UndefinedFunction):
        return canonical_name(key.name)
    raise InputError(f"'{key}' is not a symbol or a name.")


def to_expression(value: object, names: Mapping[str, sp.Expr], states: Collection[str] = ()) -> sp.Expr:
    """An exact expression in which each name in `names` is replaced by what it stands for."""
    if isinstance(value, str):
        expr = parse_expression(value, names, states)
    elif isinstance(value, sp.Expr):
        limits.check_size(value)
        swaps = {number: to_rational(number) for number in value.atoms(sp.Float)}
        for call in value.atoms(AppliedUndef):
            swaps[call] = _state_called(call, names, states)
        swaps |= {s: names.get(name_of(s), sp.Symbol(name_of(s))) for s in value.free_symbols}
        expr = value.xreplace(swaps)
    else:
        expr = to_rational(value)
    limits.check_size(expr)
    return expr


def _state_called(call: AppliedUndef, names: Mapping[str, sp.Expr], states: Collection[str]) -> sp.Expr:
    if name_of(call) not in states:
        raise InputError(f"{call} is an unspecified function. Give its formula, or an equation for it.")
    if len(call.args) != 1 or not call.args[0].is_Symbol:
        raise InputError(
            f"{call} is a delay, and only ordinary differential equations are analysed. "
            "Set the delay to zero, or replace it by a chain of intermediate stages."
        )
    return names[name_of(call)]


def check_rate(expr: sp.Expr, states: Iterable[sp.Symbol]) -> None:
    """Refuse a right-hand side that is not a real function, smooth inside the orthant."""
    if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds):
        raise InputError("it is infinite or undefined. Look for a division by zero or log(0).")
    if expr.has(sp.I):
        raise InputError("it is not real. If I is meant as a state, make it with sympy.symbols('I').")
    if expr.has(sp.Derivative, sp.Integral):
        raise InputError("it holds a derivative or an integral. Write the model as a first-order system.")
    for call in expr.atoms(sp.Function, sp.Min, sp.Max):
        name = type(call).__name__
        if isinstance(call, _SWITCHES) and call.has(*states):
            raise InputError(
                f"{name.lower()}(...) is a switch that depends on the state. Analyse each branch as a model "
                "of its own, or use a smooth step such as x^4/(h^4 + x^4)."
            )
        if name.lower() not in FUNCTIONS:
            raise InputError(f"the function {name} is not supported. Use: {', '.join(FUNCTIONS)}.")


def substituted(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` at the given values, within the limits on powers. A division by zero is refused by name."""
    if not expr.args:
        return values.get(expr, expr)
    arguments = [substituted(argument, values) for argument in expr.args]
    if expr.is_Pow:
        limits.check_power(*arguments)
    limits.check_call(expr.func, arguments[0])
    result = expr.func(*arguments)
    if not (expr.is_Add or expr.is_Mul) and result.is_number and result.is_real is False:
        culprits = sorted(f"{s} = {values[s]}" for s in expr.free_symbols if s in values)
        fault = "a division by zero" if result is sp.zoo and expr.is_Pow else "a value that is not real"
        raise InputError(f"{', '.join(culprits)} gives {fault} in {expr}. Choose another value.")
    return result
