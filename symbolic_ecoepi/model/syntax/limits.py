"""Limits on input. They lie far above real models, and keep a hostile file from hanging the program."""

import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.errors import InputError

# A file, and the formulas in it, are read whole. These bound the memory and the time for that.
MAX_FILE_BYTES = 2_000_000
MAX_CHARACTERS = 100_000
# The parser and SymPy recurse several times for each level, and Python's stack is short.
MAX_NESTING = 50
# Multiplying out a power, as the analyses do, takes time that grows quickly with its degree.
MAX_DEGREE = 100
# The numerical work needs each number as a float, and floats end near 1e308.
MAX_DIGITS = 300
# An intermediate result may be a little over twice as long, since it can still cancel.
MAX_BITS = 8 * MAX_DIGITS
# Symbols and operations in one formula. Definitions that use one another can double it at each step.
MAX_NODES = 20_000
# Functions inside one another: SymPy's time doubles with each level.
MAX_CALL_DEPTH = 5
# The arguments of a min or a max, and their number inside one another: SymPy compares every pair.
MAX_EXTREMA = 8
# To round or compare exp(x), SymPy works out a number of digits that grows with x.
MAX_EXP_ARGUMENT = 10**6
# The sizes of a model's tables, each entry of which is checked against the equations.
MAX_STATES = 60
MAX_DEFINITIONS = 1000
MAX_PARAMETERS = 400
MAX_SCENARIOS = 1000


def past_limit(what: str, limit: int | str) -> InputError:
    """The error for any exceeded limit."""
    return InputError(f"{what} is past the limit of {limit}. Simplify or rescale the model.")


def check_number(number: sp.Rational) -> None:
    """Refuse a fraction with too many digits."""
    if max(abs(number.p), number.q) >= 10**MAX_DIGITS:
        raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_length(characters: int) -> None:
    """Refuse too much text before it is read."""
    if characters > MAX_CHARACTERS:
        raise past_limit("the length of the formulas", f"{MAX_CHARACTERS} characters")


def check_magnitude(expr: sp.Expr) -> None:
    """Refuse a term such as exp(999999), whose digits SymPy would work out to round or compare it."""
    for term in sp.Add.make_args(expr):
        if term.is_Rational:
            check_number(term)
        elif term.is_number:
            size = abs(term.evalf())
            if size.is_Float and size > sp.Float(10) ** MAX_DIGITS:
                raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_sum(terms: Iterable[sp.Expr]) -> None:
    """Refuse terms whose common denominator is huge, before SymPy adds them."""
    denominators: dict[sp.Expr, int] = {}
    for term in (term for part in terms for term in sp.Add.make_args(part)):
        coefficient, rest = term.as_coeff_Mul(rational=True)
        denominators[rest] = math.lcm(denominators.get(rest, 1), coefficient.q)
        if denominators[rest].bit_length() > MAX_BITS:
            raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power before SymPy tries to evaluate it."""
    check_magnitude(exponent)
    constant = exponent.as_coeff_Add()[0]
    if not constant.is_Rational:
        return
    if abs(constant) > (MAX_DIGITS if base.is_Rational else MAX_DEGREE):
        raise past_limit("an exponent", MAX_DEGREE)
    coefficient = base.as_coeff_Mul()[0]
    if coefficient.is_Rational:
        check_number(coefficient)
        if max(abs(coefficient.p), coefficient.q).bit_length() * abs(constant) > MAX_BITS:
            raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_call(function: object, *arguments: sp.Expr) -> None:
    """Refuse a call that SymPy could take minutes over: its time doubles with each level of calls."""
    for argument in arguments:
        if _call_depth(argument) >= MAX_CALL_DEPTH:
            raise past_limit("the nesting of functions", f"{MAX_CALL_DEPTH} levels")
        check_magnitude(argument)
    if function in (sp.Min, sp.Max) and len(sp.Tuple(*arguments).atoms(sp.Min, sp.Max)) >= MAX_EXTREMA:
        raise past_limit("the number of min and max inside one another", MAX_EXTREMA)
    if function in (sp.exp, sp.sinh, sp.cosh):
        for term in sp.Add.make_args(arguments[0]):
            # SymPy turns exp(n*log(a)) into a power.
            if term.has(sp.log) and abs(term.as_coeff_Mul(rational=True)[0]) > MAX_DEGREE:
                raise past_limit("an exponent", MAX_DEGREE)
            if term.is_number and (size := abs(term.evalf())).is_Float and size > MAX_EXP_ARGUMENT:
                raise past_limit("the argument of an exponential", "a million")


@lru_cache(maxsize=4096)
def _call_depth(expr: sp.Basic) -> int:
    """The most function calls that lie inside one another."""
    inner = max(map(_call_depth, expr.args), default=0)
    return inner + 1 if isinstance(expr, sp.Function | sp.Min | sp.Max) else inner


class _Size(NamedTuple):
    """How large an expression is. `degree` counts a negative or fractional power by its size, rounded up."""

    degree: int
    nodes: int
    depth: int


@lru_cache(maxsize=4096)
def _measure(expr: sp.Basic) -> _Size:
    """Measure an expression without multiplying it out, and check each of its numbers on the way."""
    if expr.is_Rational:
        check_number(expr)
    if not expr.args:
        return _Size(degree=1 if expr.is_Symbol else 0, nodes=1, depth=0)
    degrees, sizes, depths = zip(*map(_measure, expr.args), strict=True)
    if expr.is_Pow and expr.exp.is_Rational:
        degree = degrees[0] * int(sp.ceiling(abs(expr.exp)))
    elif expr.is_Mul:
        degree = sum(degrees)
    else:
        degree = max(degrees)
    return _Size(degree, nodes=1 + sum(sizes), depth=1 + max(depths))


def check_size(expr: sp.Basic) -> None:
    """Refuse an expression that is too long, too deep or of too high a degree."""
    try:
        degree, size, depth = _measure(expr)
    except RecursionError:
        raise past_limit("the nesting", f"{MAX_NESTING} levels") from None
    if degree > MAX_DEGREE:
        raise past_limit(f"the degree {degree}", MAX_DEGREE)
    if size > MAX_NODES:
        raise past_limit("the length of the expression", f"{MAX_NODES} symbols and operations")
    if depth > MAX_NESTING:
        raise past_limit("the nesting", f"{MAX_NESTING} levels")
