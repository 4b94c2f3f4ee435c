"""Bring what users write, as text, numbers or SymPy, into one exact and checked form."""

import math
from collections.abc import Collection, Iterable, Mapping
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.names import canonical_name
from symbolic_ecoepi.model.syntax.parser import FUNCTIONS, applied, exact_number, parse_expression
from symbolic_ecoepi.model.syntax.refusals import BRANCHES, DELAY, FIRST_ORDER

_SWITCHES = (sp.Piecewise, sp.Heaviside, sp.Min, sp.Max, sp.Abs, sp.sign, sp.floor, sp.ceiling)
_PLAIN = (sp.Add, sp.Mul, sp.Pow, sp.Symbol, sp.Rational, type(sp.E), type(sp.pi))

# A float is taken for a fraction such as 1/3 only if it has more digits than people type, and is exactly the
# float of a fraction with a small denominator. A large float has too few decimals left to show that.
_TYPED_DIGITS = 12
_LARGEST_DENOMINATOR = 1000
_LARGEST_FRACTION = 10**6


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
        number = _from_float(value) if math.isfinite(value) else sp.nan
    else:
        number = sp.nan
    if not number.is_Rational:
        formula = value if isinstance(value, sp.Expr) else number
        if formula.is_number and formula.is_real:
            limits.check_magnitude(formula)
            raise InputError(f"'{value}' is not a decimal or a fraction. Write {formula.evalf(12)}.")
        raise InputError(
            f"'{str(value)[:80]}' is not a finite decimal or fraction. Write one such as 0.25 or \"1/4\"."
        )
    limits.check_number(number)
    return number


def _from_float(value: Any) -> sp.Rational:
    """Recover what the author typed: 0.1 is 1/10, and the float that Python makes of 1/3 is a third."""
    number = float(value if isinstance(value, float | sp.Float) else str(value))
    fraction = Fraction(number).limit_denominator(_LARGEST_DENOMINATOR)
    looks_typed = float(f"{number:.{_TYPED_DIGITS}g}") == number
    if not looks_typed and number == float(fraction) and abs(number) < _LARGEST_FRACTION:
        return sp.Rational(fraction)
    return exact_number(f"{number:.15g}")


def name_of(key: object) -> str:
    """The canonical name of a string, a symbol or a state written as x(t)."""
    if isinstance(key, str):
        return canonical_name(key)
    if isinstance(key, sp.Symbol | AppliedUndef | sp.core.function.UndefinedFunction):
        return canonical_name(key.name)
    raise InputError(
        f"'{key}' is not a symbol or a name. Make it with sympy.symbols, or give its name in quotes."
    )


def to_expression(value: object, names: Mapping[str, sp.Expr], states: Collection[str] = ()) -> sp.Expr:
    """An exact expression in which each name in `names` is replaced by what it stands for."""
    if isinstance(value, str):
        expr = parse_expression(value, names, states)
    elif isinstance(value, sp.Expr) and not value.is_Matrix:
        limits.check_size(value)
        swaps = {number: to_rational(number) for number in value.atoms(sp.Float)}
        for call in value.atoms(AppliedUndef):
            swaps[call] = _state_called(call, names, states)
        swaps |= {s: names.get(name_of(s), sp.Symbol(name_of(s))) for s in value.free_symbols}
        expr = value.xreplace(swaps)
    elif isinstance(value, Real | Decimal) and not isinstance(value, bool):
        expr = to_rational(value)
    else:
        raise InputError(
            f"'{str(value)[:80]}' is not a formula. Give one formula, such as \"r*x*(1 - x/K)\"."
        )
    limits.check_size(expr)
    return expr


def _state_called(call: AppliedUndef, names: Mapping[str, sp.Expr], states: Collection[str]) -> sp.Expr:
    """The state that a call such as x(t) stands for. A delay or an unknown function is refused."""
    if name_of(call) not in states:
        raise InputError(f"{call} is an unspecified function. Give its formula, or an equation for it.")
    if len(call.args) != 1 or not call.args[0].is_Symbol:
        raise InputError(f"{call} {DELAY}")
    return names[name_of(call)]


def check_rate(expr: sp.Expr, states: Iterable[sp.Symbol]) -> None:
    """Refuse a right-hand side that is not a real function, smooth inside the orthant."""
    if expr.has(sp.zoo, sp.nan, sp.oo, -sp.oo, sp.AccumBounds):
        raise InputError("it is infinite or undefined. Look for a division by zero or log(0).")
    if expr.has(sp.I):
        raise InputError("it is not real. Look for a root or a logarithm of a negative number.")
    if expr.has(sp.Derivative, sp.Integral):
        raise InputError(f"it holds a derivative or an integral. {FIRST_ORDER}")
    moving = set(states)
    for part in sp.preorder_traversal(expr):
        if not isinstance(part, _PLAIN):
            _check_function(part, moving)


def _check_function(call: sp.Basic, states: set[sp.Symbol]) -> None:
    """Refuse a function that is not supported, or that switches with the state."""
    name = type(call).__name__
    deciding = sp.Tuple(*(branch.cond for branch in call.args)) if call.is_Piecewise else call
    if isinstance(call, _SWITCHES) and deciding.free_symbols & states:
        raise InputError(f"{name.lower()}(...) is a switch that depends on the state. {BRANCHES}")
    if call.is_Piecewise or (isinstance(call, sp.Heaviside) and call.args[1] != sp.S.Half):
        raise InputError(
            f"{name}(...) is a switch between parameter ranges. Write it with Min, Max or a "
            "one-argument Heaviside, or analyse each branch as a model of its own."
        )
    if name.lower() not in FUNCTIONS:
        raise InputError(f"{name} is not supported. Write it out with + - * / ^ and {', '.join(FUNCTIONS)}.")


def substituted(expr: sp.Expr, values: Mapping[sp.Symbol, sp.Expr]) -> sp.Expr:
    """`expr` at the given values, within the limits on powers. A division by zero is refused by name."""
    if not expr.args:
        return values.get(expr, expr)
    if expr.is_Piecewise or not isinstance(expr, (*_PLAIN, sp.Function, sp.Min, sp.Max)):
        return expr.xreplace(values)
    arguments = [substituted(argument, values) for argument in expr.args]
    if expr.is_Add:
        limits.check_sum(arguments)
    if expr.is_Add or expr.is_Mul:
        return expr.func(*arguments)
    if expr.is_Pow:
        limits.check_power(*arguments)
    try:
        result = sp.Pow(*arguments) if expr.is_Pow else applied(expr.func, *arguments)
    except InputError:
        raise
    except (ValueError, TypeError):
        result = sp.I
    if result.is_number and result.is_real is False:
        culprits = ", ".join(sorted(f"{s} = {values[s]}" for s in expr.free_symbols if s in values))
        if not culprits:
            raise InputError(f"{expr} is not real. Check its roots and logarithms.")
        fault = "a division by zero" if result is sp.zoo and expr.is_Pow else "a value that is not real"
        raise InputError(f"{culprits} gives {fault} in {expr}. Choose another value.")
    return result
