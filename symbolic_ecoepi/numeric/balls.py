"""SymPy expressions lambdified to ball arithmetic, where a comparison is certain or says that it is not."""

from collections.abc import Callable, Sequence
from functools import partial
from math import prod
from typing import Any

import sympy as sp
from flint import acb_mat, arb, ctx, fmpq
from sympy.printing.pycode import MpmathPrinter

from symbolic_ecoepi.algebra.hurwitz import Spectrum, charpoly, classify_roots, irreducible_blocks, submatrix

DIGITS = 50
BITS = 256
precise = partial(ctx.workprec, BITS)
"""The context in which balls are computed."""


class Undecided(Exception):
    """A ball holds zero, so its sign is not known."""


def _method(name: str) -> Callable[[Any], arb]:
    return lambda value: getattr(arb(value), name)()


def _power(base: Any, exponent: int) -> arb:
    """By products, since FLINT's own power of a ball around zero is not finite."""
    product = prod([arb(base)] * abs(exponent))
    return product if exponent > 0 else 1 / product


_METHODS = (
    "exp",
    "log",
    "sqrt",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "floor",
    "ceil",
)


class _Printer(MpmathPrinter):
    """Writes each symbol under its name in `names`, and does not spend time on putting terms in order."""

    def __init__(self, names: dict[sp.Symbol, str]) -> None:
        super().__init__({"fully_qualified_modules": False, "inline": True, "allow_unknown_functions": True})
        self.names = names

    def _print_Symbol(self, expr: sp.Symbol) -> str:
        return self.names[expr]

    _print_Dummy = _print_Symbol

    def _print_Add(self, expr: sp.Expr) -> str:
        return f"sum(({', '.join(map(self._print, expr.args))}))"

    def _print_Mul(self, expr: sp.Expr) -> str:
        return "*".join(f"({self._print(factor)})" for factor in expr.args)

    def _print_Pow(self, expr: sp.Expr) -> str:
        if expr.exp.is_Integer:
            return f"power({self._print(expr.base)}, {expr.exp})"
        return f"mpf({self._print(expr.base)})**({self._print(expr.exp)})"

    def _print_Heaviside(self, expr: sp.Expr) -> str:
        return f"((sign({self._print(expr.args[0])}) + 1)/2)"

    def _print_sign(self, expr: sp.Expr) -> str:
        return f"sign({self._print(expr.args[0])})"

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_Pi(self, expr: sp.Expr) -> str:
        return "acos(-1)"


def anonymous(
    arguments: Sequence[sp.Symbol], exprs: Sequence[sp.Expr]
) -> tuple[list[sp.Symbol], list[sp.Expr]]:
    """With the symbols renamed, so that no text of the user's reaches the code that `lambdify` writes."""
    names = {symbol: sp.Symbol(f"_{k}") for k, symbol in enumerate(arguments)}
    return list(names.values()), [sp.sympify(expr).xreplace(names) for expr in exprs]


def lambdify_balls(arguments: Sequence[sp.Symbol], exprs: Sequence[sp.Expr]) -> Callable[..., list[arb]]:
    """A function from balls to a list of balls. Division by a ball around zero is not finite."""
    namespace = {name: _method(name) for name in _METHODS}
    namespace |= {"mpf": arb, "sign": _method("sgn")}
    printer = _Printer({symbol: f"_{k}" for k, symbol in enumerate(arguments)})
    function = sp.lambdify(
        list(map(sp.Symbol, printer.names.values())),
        list(map(sp.sympify, exprs)),
        modules=[{"power": _power}, namespace],
        printer=printer,
        use_imps=False,
        docstring_limit=0,
    )
    return lambda *values: [arb(value) for value in function(*values)]


def to_ball(number: sp.Expr) -> arb:
    """A rational exactly, and a Float with an error of a few of its last digits."""
    if number.is_Rational:
        return arb(fmpq(number.p, number.q))
    middle = arb(str(number))
    return middle + middle * arb(0, 10.0 ** (6 - DIGITS))


def to_number(ball: arb) -> sp.Expr:
    return sp.S.Zero if ball.is_zero() else sp.Float(ball.mid().str(DIGITS + 5, radius=False), DIGITS)


def ball_sign(ball: arb) -> int:
    if ball > 0 or ball < 0 or ball.is_zero():
        return (ball > 0) - (ball < 0)
    raise Undecided


def diagonal_blocks(matrix: Sequence[Sequence[arb]]) -> list[list[int]]:
    return irreducible_blocks([[not entry.is_zero() for entry in row] for row in matrix])


def eigenvalues(matrix: Sequence[Sequence[arb]]) -> list[complex]:
    """Largest real part first. Computed block by block in high precision, so bad scaling does no harm."""
    middles = [[entry.mid() for entry in row] for row in matrix]
    found = []
    for block in diagonal_blocks(matrix):
        values = [complex(v) for v in acb_mat(submatrix(middles, block)).eig(algorithm="approx")]
        noise = 1e-32 * max(abs(float(entry)) for row in submatrix(middles, block) for entry in row)
        error = max(float(entry.rad()) for row in submatrix(matrix, block) for entry in row)
        found += [
            complex(*(0.0 if abs(p) <= max(noise, 100 * error) else p for p in (v.real, v.imag)))
            for v in values
        ]
    return sorted(found, key=lambda value: (-value.real, -value.imag))


def classify_block(block: Sequence[Sequence[arb]]) -> Spectrum:
    """Certain, or raises Undecided."""
    coefficients = charpoly(block)
    if any(coefficient < 0 for coefficient in coefficients):
        return "unstable"
    return classify_roots(coefficients, arb(1), ball_sign)


def worst(spectra: Sequence[Spectrum]) -> Spectrum:
    return (
        "unstable" if "unstable" in spectra else "nonhyperbolic" if "nonhyperbolic" in spectra else "stable"
    )


def classify_values(values: Sequence[complex], set_aside: int = 0) -> Spectrum:
    """From computed eigenvalues, less those nearest to zero."""
    kept = sorted(values, key=abs)[set_aside:]
    lead = max((value.real for value in kept), default=-1.0)
    return "stable" if lead < 0 else "unstable" if lead > 0 else "nonhyperbolic"
