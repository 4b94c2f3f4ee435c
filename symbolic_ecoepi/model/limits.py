"""Limits on input. They lie far above real models, and keep a hostile file from hanging the program."""

from functools import lru_cache

import sympy as sp

from symbolic_ecoepi.errors import InputError

MAX_FILE_BYTES = 2_000_000
MAX_NESTING = 50
MAX_DEGREE = 100
MAX_DIGITS = 300
MAX_NODES = 20_000
MAX_STATES = 60
MAX_PARAMETERS = 400
MAX_SCENARIOS = 1000


def past_limit(what: str, limit: int | str) -> InputError:
    """The error for any exceeded limit."""
    return InputError(f"{what} is past the limit of {limit}. Simplify or rescale the model.")


def check_number(number: sp.Rational) -> None:
    """Refuse a fraction with too many digits."""
    if max(abs(number.p), number.q) >= 10**MAX_DIGITS:
        raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_power(base: sp.Expr, exponent: sp.Expr) -> None:
    """Refuse a power before SymPy tries to evaluate it."""
    constant = exponent.as_coeff_Add()[0]
    if not constant.is_Rational:
        return
    if abs(constant) > (MAX_DIGITS if base.is_Rational else MAX_DEGREE):
        raise past_limit("an exponent", MAX_DEGREE)
    coefficient = base.as_coeff_Mul()[0]
    if coefficient.is_Rational:
        check_number(coefficient)
        if max(abs(coefficient.p), coefficient.q).bit_length() * abs(constant) > 8 * MAX_DIGITS:
            raise past_limit("the size of a number", f"{MAX_DIGITS} digits")


def check_call(function: object, argument: sp.Expr) -> None:
    """Refuse exp(n*log(a)) for huge n, which SymPy would turn into a power, and towers of exp."""
    if function in (sp.exp, sp.sinh, sp.cosh):
        for term in sp.Add.make_args(argument):
            if term.has(sp.log) and abs(term.as_coeff_Mul()[0]) > MAX_DEGREE:
                raise past_limit("an exponent", MAX_DEGREE)
        if argument.is_number and argument.is_finite and abs(argument.evalf()) > 10**6:
            raise past_limit("the argument of an exponential", "a million")


@lru_cache(maxsize=4096)
def _measure(expr: sp.Basic) -> tuple[int, int, int]:
    """The degree, the number of nodes and the depth."""
    if expr.is_Rational:
        check_number(expr)
    if not expr.args:
        return int(expr.is_Symbol), 1, 0
    degrees, sizes, depths = zip(*map(_measure, expr.args), strict=True)
    if expr.is_Pow and expr.exp.is_Rational:
        degree = degrees[0] * int(sp.ceiling(abs(expr.exp)))
    else:
        degree = sum(degrees) if expr.is_Mul else max(degrees)
    return degree, 1 + sum(sizes), 1 + max(depths)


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
