"""Read the formulas in a certificate, and tell what signs their terms allow.

A formula has whole numbers, names, brackets and + - * / ^. It is parsed here, and never given to Python.
"""

import re
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from flint import fmpz, fmpz_mpoly as Poly, fmpz_mpoly_ctx

from symbolic_ecoepi.errors import InputError

Signs = frozenset[int]
"""The signs that a quantity may have, from -1, 0 and 1."""
POSITIVE, ZERO, ANY = frozenset({1}), frozenset({0}), frozenset({-1, 0, 1})
RELATIONS = {">": POSITIVE, ">=": POSITIVE | ZERO, "=": ZERO, "!=": ANY - ZERO}

# These limits keep a short formula, such as ((a + b + 9)^999)^999, from taking all the memory.
MAX_DEGREE = 1000
MAX_BITS = 100_000
MAX_WORDS_A_PRODUCT = 5_000_000
# A certificate may use this many machine words in all its products, which takes some seconds.
MAX_WORDS = 200_000_000

NAME = re.compile(r"[^\W\d]\w*")
_TOKEN = re.compile(r"[0-9]+|\w+|\S")


class Invalid(Exception):
    """The certificate is well formed, but a step of it does not follow."""


class Fact(NamedTuple):
    """A polynomial, and its relation to zero."""

    poly: Poly
    relation: str


class _Fraction(NamedTuple):
    """A numerator over the product of some factors. Nothing is ever cancelled."""

    top: Poly
    below: list[Poly]


def signs_of_product(factors: Iterable[Signs]) -> Signs:
    signs = POSITIVE
    for factor in factors:
        signs = frozenset(a * b for a in signs for b in factor)
    return signs


def signs_of_sum(terms: Iterable[Signs]) -> Signs:
    signs = ZERO
    for term in terms:
        if any(a * b < 0 for a in signs for b in term):
            return ANY
        signs = frozenset(a or b for a in signs for b in term)
    return signs


def signs_of_power(base: Signs, exponent: int) -> Signs:
    return frozenset(sign**exponent for sign in base)


class Algebra:
    """Polynomials with integer coefficients in the variables `names`, within the limits on size."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        context = fmpz_mpoly_ctx.get(("v", max(1, len(names))), "lex")
        self.variables = dict(zip(names, context.gens(), strict=False))
        self.one = context.constant(1)
        self._words_left = MAX_WORDS

    def product(self, factors: Iterable[Poly]) -> Poly:
        result = self.one
        for factor in factors:
            bits = sum(max((c.bit_length() for c in p.coeffs()), default=0) for p in (result, factor))
            words = len(result) * len(factor) * (1 + bits // 64 + len(self.names) // 8)
            self._words_left -= words
            too_long = bits > MAX_BITS or result.total_degree() + factor.total_degree() > MAX_DEGREE
            if too_long or words > MAX_WORDS_A_PRODUCT or self._words_left < 0:
                raise InputError("its polynomials are too large to check")
            result = result * factor
        return result

    def signs(self, poly: Poly, positive: Collection[str]) -> Signs:
        """The signs that the terms allow, if the `positive` variables are so and the others are real."""
        real = [k for k, name in enumerate(self.names) if name not in positive]
        return signs_of_sum(
            signs_of_product(
                [frozenset({1 if size > 0 else -1})]
                + [signs_of_power(ANY, int(powers[k])) for k in real if powers[k]]
            )
            for powers, size in poly.terms()
        )

    def polynomial(self, text: str, known: Collection[str]) -> Poly:
        """A formula without division, in the `known` variables."""
        top, below = _Reader(self, text, known).whole()
        if below:
            raise InputError(f"'{text[:40]}' must be a polynomial")
        return top

    def fact(self, text: str, known: Collection[str]) -> Fact:
        """Read "formula > 0" and the like. Wherever a quotient N/D has a value, it has the sign of N*D."""
        formula, *ending = text.rsplit(" ", 2)
        if len(ending) != 2 or ending[0] not in RELATIONS or ending[1] != "0":
            raise InputError(f"'{text[-40:]}' must end in '> 0', '>= 0', '= 0' or '!= 0'")
        top, below = _Reader(self, formula, known).whole()
        return Fact(self.product([top, *below]), ending[0])


class _Reader:
    """A recursive-descent parser, which expands a formula as it reads it."""

    def __init__(self, algebra: Algebra, text: str, known: Collection[str]) -> None:
        self.algebra, self.known = algebra, known
        self.tokens = ["", *reversed(_TOKEN.findall(text))]

    def _take(self, *wanted: str) -> str:
        return self.tokens.pop() if self.tokens[-1] in wanted else ""

    def _unexpected(self) -> InputError:
        return InputError(f"a formula cannot be read at '{''.join(self.tokens[:-20:-1])[:40] or 'its end'}'")

    def whole(self) -> _Fraction:
        value = self._sum()
        if self.tokens[-1]:
            raise self._unexpected()
        return value

    def _sum(self) -> _Fraction:
        terms = [self._term(self._take("-"))]
        while sign := self._take("+", "-"):
            terms.append(self._term(sign))
        # Adding in pairs keeps a long sum from being copied once for each of its terms.
        while len(terms) > 1:
            odd_one = terms[-1:] if len(terms) % 2 else []
            terms = [*map(self._added, terms[::2], terms[1::2]), *odd_one]
        return terms[0]

    def _added(self, first: _Fraction, second: _Fraction) -> _Fraction:
        """Over a common denominator, which has their shared factors once."""
        if not (first.below or second.below):
            return _Fraction(first.top + second.top, [])
        only_first, only_second = list(first.below), []
        for factor in second.below:
            if factor in only_first:
                only_first.remove(factor)
            else:
                only_second.append(factor)
        product = self.algebra.product
        top = product([first.top, *only_second]) + product([second.top, *only_first])
        return self._fraction(top, first.below + only_second)

    def _fraction(self, top: Poly, below: list[Poly]) -> _Fraction:
        if len(below) > MAX_DEGREE:
            raise InputError("its denominators are too large to check")
        return _Fraction(top, below)

    def _term(self, sign: str) -> _Fraction:
        tops, below, operator = [], [], "*"
        while operator:
            base = self._base()
            exponent = self._exponent() if self._take("^") else 1
            if operator == "*":
                tops += [base.top] * exponent
                below += base.below * exponent
            elif base.top.is_zero():
                raise Invalid("a formula divides by zero")
            else:
                tops += base.below * exponent
                below += [base.top] * exponent
            if len(tops) + len(below) > 2 * MAX_DEGREE:
                raise InputError("a product in it is too long to check")
            operator = self._take("*", "/")
        top = self.algebra.product(tops)
        return self._fraction(-top if sign == "-" else top, below)

    def _exponent(self) -> int:
        if not re.fullmatch("[0-9]{1,3}", self.tokens[-1]):
            raise self._unexpected()
        return int(self.tokens.pop())

    def _base(self) -> _Fraction:
        token = self.tokens[-1]
        if self._take("("):
            inner = self._sum()
            if not self._take(")"):
                raise self._unexpected()
            return inner
        if token.isascii() and token.isdigit():
            return _Fraction(self.algebra.one * fmpz(self.tokens.pop()), [])
        if not NAME.fullmatch(token):
            raise self._unexpected()
        if token not in self.known:
            raise Invalid(f"the variable {token[:40]} is not defined there")
        return _Fraction(self.algebra.variables[self.tokens.pop()], [])
