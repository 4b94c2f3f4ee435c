"""Reads typeset formulas back as a reader would, to test them against what they should say."""

import re

import sympy as sp

_IGNORED = (
    r"\\(left|right|big[lr]?|q?quad|displaystyle|,)(?![a-z])|\\\\(\[\d+pt\])?|\{\}|&|\\(begin|end)\{aligned\}"
)
_FUNCTIONS = {r"\exp": sp.exp, r"\ln": sp.log}
_ENDS = {"+", "-", ")", "]", "}", ""}


def read_latex(text: str) -> sp.Expr:
    """Symbols are single letters or commands. A slash divides by the next factor only."""
    text = re.sub(_IGNORED, " ", text.replace(r"\,", " "))
    tokens = [*re.findall(r"\\[A-Za-z]+|\d+\.?\d*|\S", text), ""]

    def total() -> sp.Expr:
        value = sp.S.Zero if tokens[0] == "-" else product()
        while tokens[0] in ("+", "-"):
            value += (-1 if tokens.pop(0) == "-" else 1) * product()
        return value

    def product() -> sp.Expr:
        value = power()
        while tokens[0] not in _ENDS:
            operator = tokens.pop(0) if tokens[0] in ("/", r"\cdot", r"\times") else ""
            value = value / power() if operator == "/" else value * power()
        return value

    def power() -> sp.Expr:
        base = atom()
        return base ** atom() if tokens[0] == "^" and tokens.pop(0) else base

    def atom() -> sp.Expr:
        token = tokens.pop(0)
        if token in ("(", "[", "{"):
            inside = total()
            assert tokens.pop(0) == {"(": ")", "[": "]", "{": "}"}[token], text
            return inside
        if token in (r"\frac", r"\tfrac"):
            return atom() / atom()
        if token == r"\sqrt":
            return sp.sqrt(atom())
        if token in _FUNCTIONS:
            return _FUNCTIONS[token](atom())
        assert re.match(r"\\?\w", token), text
        return sp.Rational(token) if token[0].isdigit() else sp.Symbol(token.lstrip("\\"))

    result = total()
    assert tokens == [""], text
    return result
