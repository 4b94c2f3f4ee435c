"""MathML to SymPy, by walking libsbml's syntax tree."""

import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from functools import cache
from itertools import pairwise
from typing import Any

import sympy as sp

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.expressions import to_rational
from symbolic_ecoepi.model.syntax.parser import FUNCTIONS, applied
from symbolic_ecoepi.model.syntax.refusals import DELAY
from symbolic_ecoepi.readers.inlining import Inlining, decimal
from symbolic_ecoepi.readers.sbml.document import import_libsbml

BoundNames = Mapping[str, sp.Expr]

_CONSTANTS = {"e": sp.E, "pi": sp.pi, "true": sp.S.One, "false": sp.S.Zero}
_SAME = ("exp", "ln", "sin", "cos", "tan", "sinh", "cosh", "tanh", "abs", "floor", "ceiling")
_UNARY = {name: FUNCTIONS[name] for name in _SAME} | {"arcsin": sp.asin, "arccos": sp.acos, "arctan": sp.atan}
_RECIPROCALS = {"sec": "cos", "csc": "sin", "cot": "tan", "sech": "cosh", "csch": "sinh", "coth": "tanh"}
_RELATIONS = {name: getattr(operator, name) for name in ("eq", "lt", "gt")}
_RELATIONS |= {"neq": operator.ne, "leq": operator.le, "geq": operator.ge}
_LOGIC: dict[str, Callable[[list[bool]], bool]] = {
    "and": all,
    "or": any,
    "xor": lambda truths: sum(truths) % 2 == 1,
    "not": lambda truths: not any(truths),
    "implies": lambda truths: not all(truths[:1]) or all(truths),
}
_REFUSED = {
    "delay": f"delay(...) {DELAY}",
    "rate_of": "it uses rateOf. Write out the rate of change in its place.",
}


@cache
def _kinds() -> dict[int, str]:
    """Short names for libsbml's node types: AST_FUNCTION_EXP is "exp"."""
    codes = {
        name[4:].lower(): code for name, code in vars(import_libsbml()).items() if name.startswith("AST_")
    }
    groups = ("function", "constant", "relational", "logical")
    kinds = {}
    for name, code in codes.items():
        _, _, member = name.partition("_")
        kinds[code] = member if member and name.startswith(groups) else name
    return kinds


def _children(node: Any) -> list[Any]:
    return [node.getChild(index) for index in range(node.getNumChildren())]


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """A power within the limits. A root of a number is rounded, since the exact one can be very slow."""
    limits.check_power(base, exponent)
    if base == 0 and exponent.is_negative:
        raise InputError("there is a division by zero. Check the denominators.")
    if base.is_number and exponent.is_number and not exponent.is_Integer:
        return decimal(sp.Pow(base.evalf(20), decimal(exponent).evalf(20)))
    return sp.Pow(base, exponent)


class Walker(Inlining, ABC):
    """Reads formulas, and writes out calls of the file's functions.

    A subclass says what names and the time stand for. A truth is 1 or 0, and an unknown value is nan.
    """

    def __init__(self, functions: Mapping[str, Any]) -> None:
        super().__init__()
        self.functions = functions
        self.depth = 0

    @abstractmethod
    def name(self, key: str) -> sp.Expr:
        """What an identifier stands for."""

    @abstractmethod
    def time(self) -> sp.Expr:
        """What the time stands for."""

    @abstractmethod
    def decide(self, expr: sp.Expr) -> sp.Expr:
        """The number that `expr` has in a condition."""

    def read(self, node: Any, bound: BoundNames) -> sp.Expr:
        """The formula under `node`. `bound` holds the arguments of a function, or the local parameters."""
        if node is None:
            raise InputError("the formula is missing. Add its <math>.")
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise limits.past_limit("the nesting", f"{limits.MAX_NESTING} levels")
        self.spend(1)
        expr = self._node(node, _kinds().get(node.getType(), "unknown"), bound)
        limits.check_size(expr)
        self.depth -= 1
        return expr

    def _node(self, node: Any, kind: str, bound: BoundNames) -> sp.Expr:
        """Translate one node, by its kind. A comparison or a logical operation is decided at once."""
        if kind == "name":
            expr = bound[node.getName()] if node.getName() in bound else self.name(node.getName())
            self.spend(self.size(expr) - 1)
            return expr
        if kind == "name_time":
            return self.time()
        if kind in _CONSTANTS:
            return _CONSTANTS[kind]
        if node.isNumber() or kind == "name_avogadro":
            if kind == "rational" and node.getDenominator():
                return sp.Rational(node.getNumerator(), node.getDenominator())
            return to_rational(node.getValue())
        if kind in _REFUSED:
            raise InputError(_REFUSED[kind])
        if kind == "piecewise":
            return self._piecewise(_children(node), bound)
        if kind in ("plus", "times"):
            return (sp.Add if kind == "plus" else sp.Mul)(*self._operands(node, bound))
        arguments = [self.read(child, bound) for child in _children(node)]
        if kind == "function":
            return self._call(node.getName(), arguments)
        if kind in _RELATIONS:
            pairs = pairwise([self.decide(argument) for argument in arguments])
            return sp.Integer(all(_RELATIONS[kind](*pair) for pair in pairs))
        if kind in _LOGIC:
            return sp.Integer(_LOGIC[kind]([self.decide(argument) != 0 for argument in arguments]))
        return sp.nan if sp.nan in arguments else _applied(kind, arguments)

    def _operands(self, node: Any, bound: BoundNames) -> list[sp.Expr]:
        """The operands of a sum or a product, which libsbml stores as a chain of pairs."""
        found, pending = [], [node]
        while pending:
            child = pending.pop()
            if child.getType() == node.getType():
                self.spend(1)
                pending += reversed(_children(child))
            else:
                found.append(self.read(child, bound))
        if node.getCharacter() == "*" and len(found) > 2 * limits.MAX_DEGREE:
            raise limits.past_limit("the number of factors in a product", 2 * limits.MAX_DEGREE)
        return found

    def _piecewise(self, parts: list[Any], bound: BoundNames) -> sp.Expr:
        """The first branch whose condition holds. `parts` are value, condition, ..., then any default."""
        for value, condition in zip(parts[::2], parts[1::2], strict=False):
            if self.decide(self.read(condition, bound)) != 0:
                return self.read(value, bound)
        if len(parts) % 2 == 0:
            raise InputError("no branch of a piecewise holds at the file's values. Add an <otherwise>.")
        return self.read(parts[-1], bound)

    def _call(self, name: str, arguments: list[sp.Expr]) -> sp.Expr:
        """Write out a call of one of the file's own functions."""
        if name not in self.functions:
            raise InputError(f"the function {name} is not defined. Add its <functionDefinition>.")
        function = self.functions[name]
        if (body := function.getBody()) is not None and body.isNaN():
            # Before Level 3 Version 2, tools export rateOf and random draws as functions with no value.
            raise InputError(
                _REFUSED["rate_of"] if name == "rateOf" else f"{name} has no formula. Give it one."
            )
        names = [function.getArgument(index).getName() for index in range(function.getNumArguments())]
        if len(names) != len(arguments):
            raise InputError(f"{name} takes {len(names)} arguments, not {len(arguments)}. Correct the call.")
        with self.inside(name):
            return self.read(function.getBody(), dict(zip(names, arguments, strict=True)))


def _applied(kind: str, arguments: list[sp.Expr]) -> sp.Expr:
    """Apply one of MathML's built-in operations, or refuse it by name."""
    if kind in ("min", "max", "abs") and any(argument.is_real is False for argument in arguments):
        raise InputError(f"{kind}(...) has no real value. Check its arguments.")
    match kind, arguments:
        case "minus", [x]:
            return -x
        case "minus", [x, y]:
            return x - y
        case "divide", [x, y]:
            return x * power(y, sp.S.NegativeOne)
        case "power", [x, y]:
            return power(x, y)
        case "root", [degree, x]:
            return power(x, power(degree, sp.S.NegativeOne))
        case "log", [base, x]:
            return _applied("divide", [_applied("ln", [x]), _applied("ln", [base])])
        case "min" | "max", [_, *rest] if len(rest) < limits.MAX_EXTREMA:
            return applied(FUNCTIONS[kind], *arguments)
        case _, [x] if kind in _RECIPROCALS:
            return power(_applied(_RECIPROCALS[kind], [x]), sp.S.NegativeOne)
        case _, [x] if kind in _UNARY:
            result = applied(_UNARY[kind], x)
            if result.is_real is False or result.has(sp.I):
                raise InputError(f"{kind}({x}) has no real value. Check its argument.")
            limits.check_magnitude(result)
            return result
    raise InputError(
        f"<{kind}> with {len(arguments)} argument(s) is not supported. Write it with + - * / ^ and "
        f"{', '.join(_UNARY)}."
    )
