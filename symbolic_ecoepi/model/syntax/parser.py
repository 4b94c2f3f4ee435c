"""A recursive-descent parser from text to SymPy. It never evaluates text as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
"""

from collections.abc import Callable, Collection, Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction

import sympy as sp

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.names import GREEK, canonical_name, split_into
from symbolic_ecoepi.model.syntax.refusals import BRANCHES, DELAY, NOT_AUTONOMOUS
from symbolic_ecoepi.model.syntax.tokens import Token, clean, tokenize

FUNCTIONS: dict[str, Callable[..., sp.Expr]] = {
    **{name: getattr(sp, name) for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "asin", "acos")},
    **{name: getattr(sp, name) for name in ("atan", "sinh", "cosh", "tanh", "sign", "floor", "ceiling")},
    "ln": sp.log,
    "log10": lambda x: sp.log(x, 10),
    "arctan": sp.atan,
    "abs": sp.Abs,
    "min": sp.Min,
    "max": sp.Max,
    "heaviside": sp.Heaviside,
}
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_COMPARISONS = ("<", "<=", ">", ">=")
# The characters of a formula that an error quotes, to show the place.
_EXCERPT = 30
_SPELLED_OUT = {
    "pow": "Write a power as (a)^(b).",
    "power": "Write a power as (a)^(b).",
    "log": "For the base b write log(x)/log(b).",
}


def applied(function: Callable[..., sp.Expr], *arguments: sp.Expr) -> sp.Expr:
    """Apply a function, within the limits on input. Every symbol is real, whether or not SymPy knows it."""
    limits.check_call(function, *arguments)
    result = function(*arguments)
    if function is sp.Abs and result.has(sp.re, sp.im, sp.arg):
        return sp.Abs(*arguments, evaluate=False)
    return result


def exact_number(text: str) -> sp.Rational:
    """A decimal literal as an exact fraction."""
    mantissa, _, exponent = text.lower().partition("e")
    if len(mantissa) > limits.MAX_DIGITS or len(exponent) > 6 or abs(int(exponent or 0)) > limits.MAX_DIGITS:
        raise limits.past_limit("the size of a number", f"{limits.MAX_DIGITS} digits")
    return sp.Rational(Fraction(text))


class Parser:
    """Reads one formula.

    A name found in `names` stands for that expression; any other becomes a plain symbol. `states` only
    improves the messages. With `evaluate=False` the terms and factors keep their written order.
    """

    def __init__(
        self,
        text: str,
        names: Mapping[str, sp.Expr] | None = None,
        states: Collection[str] = (),
        evaluate: bool = True,
    ) -> None:
        limits.check_length(len(text))
        self.text = clean(text)
        self.tokens = tokenize(self.text)
        self.names = names or {}
        self.states = states
        self.evaluate = evaluate
        self.position = 0
        self.depth = 0

    @property
    def next(self) -> Token:
        """The token that has not been consumed yet."""
        return self.tokens[self.position]

    def take(self, *texts: str) -> str | None:
        """Consume and return the next token if it is one of `texts`."""
        if self.next.text not in texts:
            return None
        self.position += 1
        return self.tokens[self.position - 1].text

    def finish(self) -> None:
        """Refuse anything that is left over."""
        if self.next.kind != "end":
            raise self._unexpected()

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Count one level of nesting, so that deep brackets are refused before the stack runs out."""
        self.depth += 1
        if self.depth > limits.MAX_NESTING:
            raise limits.past_limit("the nesting", f"{limits.MAX_NESTING} levels")
        try:
            yield
        finally:
            self.depth -= 1

    def sum(self) -> sp.Expr:
        """Read terms joined by + and -. A whole formula is one sum."""
        terms = [self._product()]
        while sign := self.take("+", "-"):
            term = self._product()
            terms.append(self._negated(term) if sign == "-" else term)
        if len(terms) > 1:
            limits.check_sum(terms)
        return sp.Add(*terms, evaluate=self.evaluate)

    def _negated(self, expr: sp.Expr) -> sp.Expr:
        return -expr if self.evaluate or expr.is_Rational else sp.Mul(-1, expr, evaluate=False)

    def _product(self) -> sp.Expr:
        """Read factors joined by * and /."""
        # SymPy multiplies a lone number into a bracket. Keeping the sign of -(a + b)/c and the 2 of
        # 1/(2*(a + b)) for the whole product lets printed text read back as the very same expression.
        first = self.position
        factors = [sp.S.NegativeOne] if self.evaluate and self.take("-") else []
        factors.append(self._signed())
        while operator := self.take("*", "/"):
            factor = self._signed()
            factors.append(factor if operator == "*" else self._power(factor, sp.S.NegativeOne))
            if len(factors) > 2 * limits.MAX_DEGREE:
                raise limits.past_limit("the number of factors in a product", 2 * limits.MAX_DEGREE)
        if len(factors) == 2 and factors[0].is_Integer and factors[1].is_Add and self._is_denominator(first):
            return sp.Mul(*factors, evaluate=factors[0] in (0, 1, -1) and self.evaluate)
        product = sp.Mul(*factors, evaluate=self.evaluate)
        if len(factors) > 1:
            for term in sp.Add.make_args(product):
                limits.check_number(term.as_coeff_Mul(rational=True)[0])
        return product

    def _is_denominator(self, first: int) -> bool:
        """Whether the tokens read since `first` fill a bracket that divides."""
        around = [*self.tokens[max(first - 2, 0) : first], *self.tokens[self.position : self.position + 2]]
        texts = [token.text for token in around]
        return texts[:3] == ["/", "(", ")"] and texts[3] not in ("^", "**")

    def _signed(self) -> sp.Expr:
        """Read an atom with its signs and its exponent. The power binds tighter: -x^2 is -(x^2)."""
        with self.nested():
            negative = False
            while sign := self.take("+", "-"):
                negative ^= sign == "-"
            value = self._atom()
            if self.take("^", "**"):
                value = self._power(value, self._signed())
            return self._negated(value) if negative else value

    def _power(self, base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
        if base == 0 and exponent.is_negative:
            raise InputError("there is a division by zero. Check the denominators.")
        limits.check_power(base, exponent)
        return sp.Pow(base, exponent, evaluate=self.evaluate)

    def _atom(self) -> sp.Expr:
        """Read a number, a name, a call, or a sum in brackets."""
        token = self.next
        if token.kind == "number":
            self.position += 1
            return exact_number(token.text)
        if token.kind == "name":
            self.position += 1
            return self._call(token) if self.next.text in _CLOSING else self.name(token.text)
        if token.text in _CLOSING:
            self.position += 1
            inside = self.sum()
            self.close(token)
            return inside
        if token.kind == "end":
            raise InputError("the formula is empty or stops short. Complete it.")
        raise InputError(f"a number, a name or a bracket should come before '{self._excerpt(token)}'.")

    def close(self, opening: Token) -> None:
        """Consume the bracket that matches `opening`."""
        if self.take(_CLOSING[opening.text]):
            return
        if self.next.kind == "end" or self.next.text in _CLOSING.values():
            raise InputError(
                f"the bracket at '{self._excerpt(opening)}' is never closed. Add '{_CLOSING[opening.text]}'."
            )
        raise self._unexpected()

    def name(self, text: str) -> sp.Expr:
        """What a bare name stands for."""
        name = canonical_name(text)
        if name in self.names:
            return self.names[name]
        first = GREEK.get(text[0], "")
        if first and (parts := split_into(name, {first, *self.states})):
            raise InputError(f"'{text}' may be one name or a product. For a product write {'*'.join(parts)}.")
        return sp.Symbol(name)

    def _call(self, token: Token) -> sp.Expr:
        """Read the brackets after the name `token`: a function's arguments, or the (t) of a state.

        Anything else is refused with its likely cause: a switch, a delay, forcing, or a missing *.
        """
        opening, name = self.next, canonical_name(token.text)
        self.position += 1
        if name.lower() in ("piecewise", "if", "ifelse"):
            raise InputError(f"'{name}' is a switch. {BRANCHES}")
        if name.lower() in ("delay", "lag", "lagvalue") and name not in self.names:
            raise InputError(f"{name}(...) {DELAY}")
        arguments = [self.sum()]
        while self.take(","):
            if self._at_decimal_comma() and name.lower() not in ("min", "max"):
                raise self._decimal_comma(self.tokens[self.position - 1])
            arguments.append(self.sum())
        self.close(opening)
        group = self.text[opening.start : self.tokens[self.position - 1].start + 1]
        function = FUNCTIONS.get(name.lower())
        if name in self.states or (function is None and "t" not in self.states):
            if group[1:-1].strip() == "t":
                if name in self.states or name in self.names:
                    return self.name(token.text)
                raise InputError(f"{name}{group}: {NOT_AUTONOMOUS.format(time='t')}")
            if name in self.states and "t" not in self.states and arguments[0].has(sp.Symbol("t")):
                raise InputError(f"{name}{group[:60]} {DELAY}")
        if len(arguments) > 1 and name.lower() in _SPELLED_OUT:
            raise InputError(f"{name}{group[:60]} is not read. {_SPELLED_OUT[name.lower()]}")
        if function is None or name in self.states:
            raise InputError(
                f"'{name}' is not a known function. For a product write {name}*{group[:60]}. "
                f"The functions are: {', '.join(FUNCTIONS)}."
            )
        most_arguments = limits.MAX_EXTREMA if function in (sp.Min, sp.Max) else 1
        if len(arguments) > most_arguments:
            raise InputError(
                f"{name}{group[:60]} is past the limit of 1 argument, "
                f"or {limits.MAX_EXTREMA} for min and max."
            )
        try:
            result = applied(function, *arguments)
        except InputError:
            raise
        except (ValueError, TypeError):
            raise InputError(f"{name}{group[:60]} has no real value. Check its arguments.") from None
        limits.check_magnitude(result)
        return result

    def _excerpt(self, token: Token) -> str:
        return self.text[token.start : token.start + _EXCERPT]

    def _at_decimal_comma(self) -> bool:
        """Whether the comma just consumed stands inside a number, as in 0,5."""
        before, comma, after = self.tokens[self.position - 2 : self.position + 1]
        return before.kind == after.kind == "number" and after.start == comma.start + 1

    def _decimal_comma(self, comma: Token) -> InputError:
        index = self.tokens.index(comma)
        whole, part = self.tokens[index - 1].text, self.tokens[index + 1].text
        return InputError(
            f"'{whole},{part}' has a comma. Write {whole}.{part}, or {whole}{part} if thousands."
        )

    def _unexpected(self) -> InputError:
        """The error for a next token that cannot go on the formula, with the likeliest cure."""
        token = self.next
        if self.take(",") and self._at_decimal_comma():
            return self._decimal_comma(token)
        if token.text in _CLOSING.values():
            return InputError(
                f"the bracket at '{self._excerpt(token)}' closes nothing. Remove it or open it."
            )
        if token.kind in ("name", "number") or token.text in _CLOSING:
            return self._juxtaposed()
        if token.text in _COMPARISONS:
            return InputError(f"the comparison at '{self._excerpt(token)}' is a switch. {BRANCHES}")
        if token.text == "=":
            return InputError("'=' is out of place. Give the right-hand side alone.")
        return InputError(f"'{token.text}' is out of place at '{self._excerpt(token)}'. Remove it.")

    def _juxtaposed(self) -> InputError:
        """The error for two operands with nothing between them."""
        before, token = self.tokens[self.position - 1], self.next
        if before.text.lower() in FUNCTIONS:
            return InputError(f"{before.text} needs brackets. Write {before.text}(...).")
        if before.kind == token.kind == "number" and len(token.text) == 3:
            return InputError(f"a number holds a space. Write {before.text}{token.text}.")
        divides = self.tokens[self.position - 2].text == "/"
        other = ", or bracket the whole denominator" if divides else ""
        return InputError(f"a multiplication sign is missing. Write {self._with_stars()[:200]}{other}")

    def _with_stars(self) -> str:
        """The formula with a * wherever one seems to be missing, to offer as the cure."""
        pieces = []
        for token, following in zip(self.tokens, self.tokens[1:], strict=False):
            ends = token.kind != "operator" or token.text in _CLOSING.values()
            starts = following.kind in ("name", "number") or following.text in _CLOSING
            call = token.text.lower() in FUNCTIONS and following.text in _CLOSING
            joined = ends and starts and not call
            pieces.append(token.text + "*" if joined else self.text[token.start : following.start])
        return "".join(pieces)


def parse_expression(
    text: str, names: Mapping[str, sp.Expr] | None = None, states: Collection[str] = (), evaluate: bool = True
) -> sp.Expr:
    """Read a formula as a SymPy expression, without ever running it as code.

    Decimals are exact, and no name is reserved: E, I and S are ordinary symbols.

    - `text`: the formula, typed or pasted from a paper.
    - `names`: the expression that each known name stands for. Any other name becomes a plain symbol.
    - `states`: the names of the states, so that x(t) is read as x, and x(t - 1) is refused as a delay.
    - `evaluate`: if false, terms and factors keep their written order and are not combined.

    >>> parse_expression("0.1·β·S² − E/[1 + I]")
    -E/(I + 1) + S**2*beta/10
    >>> parse_expression("S(t)/N", names={"N": parse_expression("S + I")}, states=["S", "I"])
    S/(I + S)
    """
    parser = Parser(text, names, states, evaluate)
    value = parser.sum()
    parser.finish()
    return value


def parse_inequalities(text: str, names: Mapping[str, sp.Expr] | None = None) -> list[Condition]:
    """A chain such as `0 < e <= 1`, as one condition for each comparison."""
    parser = Parser(text, names)
    left = parser.sum()
    conditions = []
    while operator := parser.take(*_COMPARISONS):
        right = parser.sum()
        conditions.append(Condition(left, operator, right))
        left = right
    if not conditions:
        raise InputError("this is not an inequality. Write one with <, <=, > or >=.")
    parser.finish()
    return conditions
