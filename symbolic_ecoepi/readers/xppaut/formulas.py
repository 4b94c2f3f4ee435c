"""Rewrite XPPAUT formulas in this package's notation, with the file's functions written out."""

import operator
import re
from collections.abc import Mapping
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.expressions import substituted, to_rational
from symbolic_ecoepi.model.syntax.parser import FUNCTIONS, Parser
from symbolic_ecoepi.model.syntax.refusals import BRANCHES, DELAY
from symbolic_ecoepi.model.syntax.tokens import Token
from symbolic_ecoepi.readers.inlining import MOST_SUGGESTED, Inlining, decimal
from symbolic_ecoepi.readers.xppaut.declarations import NOISE, Declarations, RightHandSide, key_of

_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
TIME = sp.Dummy("t")

_RENAMED = {"flr": "floor", "ceil": "ceiling"}
_REFUSED_CALLS = {
    **dict.fromkeys(("delay", "del_shft"), DELAY),
    **dict.fromkeys(("ran", "normal", "poisson"), NOISE),
    **dict.fromkeys(("sum", "shift"), "runs over an array. Write its terms out."),
    **dict.fromkeys(("mod", "not"), f"is a switch. {BRANCHES}"),
    **dict.fromkeys(
        ("atan2", "erf", "erfc", "lgamma", "besselj", "bessely", "besseli"),
        f"is not supported. Use: {', '.join(FUNCTIONS)}.",
    ),
}


class Rewritten(NamedTuple):
    """A formula with fixed quantities written out, and as text in which they keep their names."""

    expr: sp.Expr
    text: str


class Formulas(Inlining):
    """Reads the equations, and with them the functions and fixed quantities that they use.

    `switches` records each comparison that chose a branch, as (margin, operator), with whether it held.
    """

    def __init__(self, file: Declarations) -> None:
        super().__init__()
        self.file = file
        self.symbols = {key: sp.Symbol(file.spellings[key]) for key in (*file.rates, *file.values)}
        self.values = {self.symbols[key]: value for key, value in file.values.items()}
        self.states = [self.symbols[key] for key in file.rates]
        self.definitions: dict[str, Rewritten] = {}
        self.switches: dict[tuple[sp.Expr, str], bool] = {}
        if len(self.states) > limits.MAX_STATES:
            raise limits.past_limit("the number of states", limits.MAX_STATES)

    def read(
        self, key: str, formula: RightHandSide, bound: Mapping[str, Rewritten], depth: int = 0
    ) -> Rewritten:
        """One formula of the file, with the arguments of a function in `bound`."""
        with self.inside(key), located(f"line {formula.line}"):
            if joined := re.search("[&|]", formula.text):
                raise InputError(f"'{joined[0]}' joins the conditions of a switch. {BRANCHES}")
            # The index of a sum is i', which is not a token.
            text = re.sub(r"\b[iI]'", "i", formula.text) if "sum" in formula.text.lower() else formula.text
            parser = _Rewriter(text, self, bound, depth)
            result = parser.part()
            parser.finish()
        return result

    def name(self, text: str, depth: int) -> Rewritten:
        """What a bare name stands for. A declared T or Pi hides XPPAUT's own."""
        key, file = key_of(text), self.file
        is_undeclared = key not in file.spellings
        is_beside_capital_t = text == "t" and file.spellings.get(key) != "t"
        if key == "t" and (is_undeclared or is_beside_capital_t):
            return Rewritten(TIME, "t")
        if key in self.symbols:
            return Rewritten(self.symbols[key], file.spellings[key])
        if key in file.fixed or key == "pi":
            name = file.spellings[key]
            if name not in self.definitions:
                formula = file.fixed.get(key, RightHandSide("acos(-1)", line=0))
                self.definitions[name] = self.read(key, formula, {}, depth)
            return Rewritten(self.definitions[name].expr, name)
        if key in file.functions:
            raise InputError(f"{text} is a function. Give its arguments: {text}(...).")
        hint = suggestion(text, [file.spellings[k] for k in (*self.symbols, *file.fixed)][:MOST_SUGGESTED])
        raise InputError(f"'{text}' is not defined. Declare it with par {text}=..., or correct it. {hint}")

    def holds(self, what: str, margin: sp.Expr, comparison: str) -> bool:
        """Whether `margin comparison 0` holds at the file's values."""
        if moving := [symbol.name for symbol in (*self.states, TIME) if margin.has(symbol)]:
            kind = "state" if margin.has(*self.states) else "time"
            raise InputError(f"{what} is a switch that depends on the {kind} {moving[0]}. {BRANCHES}")
        self.switches[margin, comparison] = holds_at(margin, comparison, self.values)
        return self.switches[margin, comparison]


def holds_at(margin: sp.Expr, comparison: str, values: Mapping[sp.Symbol, sp.Rational]) -> bool:
    """Whether `margin comparison 0` holds at these values."""
    return bool(_COMPARISONS[comparison](to_rational(decimal(substituted(margin, values))), 0))


class _Rewriter(Parser):
    """Reads one formula, and rewrites its text. `pieces` holds what each token has become."""

    def __init__(self, text: str, system: Formulas, bound: Mapping[str, Rewritten], depth: int) -> None:
        super().__init__(text)
        system.spend(len(self.tokens))
        self.system, self.bound, self.depth = system, bound, depth
        self.pieces = [token.text for token in self.tokens]

    def part(self) -> Rewritten:
        """The sum that comes next."""
        first = self.position
        expr = self.sum()
        limits.check_size(expr)
        written = []
        for index in range(first, self.position):
            if self.pieces[index]:
                written.append(self.pieces[index])
                # The author's spaces are kept.
                if self.text[self.tokens[index + 1].start - 1] == " ":
                    written.append(" ")
        return Rewritten(expr, "".join(written).strip())

    def name(self, text: str) -> sp.Expr:
        found = self.bound.get(key_of(text)) or self.system.name(text, self.depth)
        self.system.spend(max(self.system.size(found.expr), len(found.text) // 20) - 1)
        return self._replace(self.position - 1, found)

    def _replace(self, first: int, value: Rewritten) -> sp.Expr:
        """Put `value` in place of the tokens read since `first`."""
        bare = self._stands_alone(first) or re.fullmatch(r"[\w.]+", value.text)
        self.pieces[first : self.position] = [""] * (self.position - first)
        self.pieces[self.position - 1] = value.text if bare else f"({value.text})"
        return value.expr

    def _stands_alone(self, first: int) -> bool:
        """Whether the tokens read since `first` fill a bracket, an argument or the whole formula."""
        return self.tokens[first - 1].text in ("", "(", ",") and self.next.text in ("", ")", ",")

    def _truth(self, first: int, truth: bool) -> sp.Expr:
        """Put 1 or 0 in place of a switch that has been decided."""
        return self._replace(first, Rewritten(sp.Integer(truth), str(int(truth))))

    def _atom(self) -> sp.Expr:
        """Read an atom, and a comparison after it. Where XPPAUT's precedence is unusual, ask for brackets."""
        first = self.position
        value = super()._atom()
        earlier = (self.tokens[index].text for index in reversed(range(first)))
        before = next((text for text in earlier if text not in "+-"), "")
        if before in ("^", "**") and self.next.text in ("^", "**"):
            raise InputError("XPPAUT reads a^b^c as (a^b)^c, unlike mathematics. Write (a^b)^c or a^(b^c).")
        if not (comparison := self.take(*_COMPARISONS)):
            return value
        # XPPAUT binds a comparison tighter than a product: a+b>c is a+(b>c). Only the plain case is read.
        if self.next.text not in ("+", "-"):
            truth = self.system.holds(f"'{comparison}'", value - super()._atom(), comparison)
            if self._stands_alone(first):
                return self._truth(first, truth)
        raise InputError(
            f"'{comparison}' is a switch, and XPPAUT applies it to its nearest neighbours only. "
            f"Bracket each side and the whole, as in ((a+b){comparison}(c*d))."
        )

    def _call(self, token: Token) -> sp.Expr:
        """Read a call: write out a function of the file, decide heav and if, and pass on the rest."""
        first, key, system = self.position - 1, key_of(token.text), self.system
        if key in system.file.functions:
            function = system.file.functions[key]
            arguments = self._arguments(token.text, len(function.arguments))
            bound = dict(zip(function.arguments, arguments, strict=True))
            return self._replace(first, system.read(key, function, bound, self.depth))
        if key in _REFUSED_CALLS and key not in system.symbols:
            raise InputError(f"{key}(...) {_REFUSED_CALLS[key]}")
        if key == "heav":
            return self._truth(first, system.holds("heav(...)", self._arguments(key, 1)[0].expr, ">="))
        if key == "if":
            truth = system.holds("if(...)", self._arguments(key, 1)[0].expr, "!=")
            yes, no = self._branch("then"), self._branch("else")
            return self._replace(first, yes if truth else no)
        if key in system.file.rates and key not in FUNCTIONS and self.tokens[first + 2].text == "t":
            raise InputError(f"{token.text}(t...) is a delay or a value at a time. Write {token.text} alone.")
        if key in _RENAMED:
            self.pieces[first] = _RENAMED[key]
        elif key in FUNCTIONS:
            self.pieces[first] = key
        else:
            self.pieces[first] = token.text
        return super()._call(token._replace(text=self.pieces[first]))

    def _branch(self, word: str) -> Rewritten:
        """Read then(...) or else(...)."""
        if self.next.text.lower() != word:
            raise InputError(f"'{word}' is missing. Write if(...)then(...)else(...).")
        self.position += 1
        return self._arguments(word, 1)[0]

    def _arguments(self, name: str, number: int) -> list[Rewritten]:
        """Read exactly `number` arguments in round brackets."""
        opening = self.next
        if not self.take("("):
            raise InputError(f"{name} needs round brackets. Write {name}(...).")
        arguments = [self.part()]
        while self.take(","):
            arguments.append(self.part())
        self.close(opening)
        if len(arguments) != number:
            raise InputError(f"{name} takes {number} argument(s), not {len(arguments)}. Correct the call.")
        return arguments
