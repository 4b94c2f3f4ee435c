"""Models in XPPAUT's .ode format.

Lines are sorted into declarations first, since their order is free. Then each equation is rewritten in this
package's notation, with the file's functions written out. Formulas that no equation uses are never read.
"""

import operator
import re
from collections.abc import Iterator, Mapping
from itertools import chain, count
from pathlib import Path
from typing import NamedTuple

import sympy as sp

from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model import limits
from symbolic_ecoepi.model.expressions import NOT_AUTONOMOUS, substituted, to_rational
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.names import canonical_name
from symbolic_ecoepi.model.parser import FUNCTIONS, Parser, exact_number
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.text import read_text
from symbolic_ecoepi.model.tokens import Token, clean

MAX_CHARACTERS = 100_000
MAX_STATEMENTS = 5000
MAX_KINKS = 4

_NAME = r"[^\W\d_]\w*"
_NAMES = re.compile(rf"(?<![\w.]){_NAME}")
_NUMBER = re.compile(r"[-+]?(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?")
_RANGE = re.compile(r"\[ ?([0-9]{1,9}) ?\.\. ?([0-9]{1,9}) ?\]")
_INDEX = re.compile(r"(\w?)\[ ?[jJ] ?(?:([-+*]) ?([0-9]{1,9}) ?)?\]")
_ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
_COMPARISONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}
_COMPARISONS |= {"==": operator.eq, "!=": operator.ne}
_TIME = sp.Dummy("t")

_BRANCHES = "Analyse each branch as a model of its own, or use a smooth step such as x^4/(h^4 + x^4)."
_STAGES = "and only ordinary differential equations are analysed. Use a chain of intermediate stages."
_NOISE = "is random, and only deterministic models are analysed. Replace it by its mean."
_ALGEBRAIC = "is an algebraic condition. Solve it for one quantity, and write name=formula."
_MAP = "makes this a map in discrete time. Only differential equations are analysed: give rates, as x'=..."
_REFUSED_LINES = {
    "global": "is an event. Delete it, and analyse each phase with its own parameter values.",
    "wiener": _NOISE,
    "markov": _NOISE,
    **dict.fromkeys(("table", "tabular"), "is a lookup table. Replace it by a formula."),
    "volterra": f"is a Volterra integral equation, {_STAGES}",
    "solve": _ALGEBRAIC,
    "special": "is a sum over an array. Write the sum out.",
    "export": "calls compiled code. Write the formulas into the file.",
}
_REFUSED_CALLS = {
    **dict.fromkeys(("delay", "del_shft"), f"is a delay, {_STAGES}"),
    **dict.fromkeys(("ran", "normal", "poisson"), _NOISE),
    **dict.fromkeys(("sum", "shift"), "runs over an array. Write its terms out."),
    **dict.fromkeys(("mod", "not"), f"is a switch. {_BRANCHES}"),
    **dict.fromkeys(
        ("atan2", "erf", "erfc", "lgamma", "besselj", "bessely", "besseli"),
        f"is not supported. Use: {', '.join(FUNCTIONS)}.",
    ),
}
# A keyword may be cut short, and then stands for the first of these that starts with it.
_IGNORED = ("auxiliary", "bdry", "bndry", "boundary", "only", "options")
_KEYWORDS = ("parameters", "params", "pars", "initial", "numbers", "set", *_IGNORED, *_REFUSED_LINES)


def read_ode_model(path: Path) -> Model:
    """The model in an XPPAUT file, with the file's values as the scenario "base"."""
    file = _File()
    for line, statement in _statements(read_text(path)):
        with located(f"line {line}"):
            file.declare(statement, line)
    return _System(file).model(path.stem)


def _key(name: str) -> str:
    return canonical_name(name).lower()


def _lines(text: str) -> Iterator[tuple[int, str]]:
    """Numbered lines up to `done`, joined where they are continued, and without comments."""
    if text.count("\n") > 20 * MAX_STATEMENTS:
        raise limits.past_limit("the number of lines", 20 * MAX_STATEMENTS)
    parts: list[str] = []
    for number, line in enumerate([*text.split("\n"), ""], 1):
        if re.fullmatch(r"#include\s+\S+\.\w+", line.strip()):
            raise InputError(f"line {number}: #include reads another file. Paste its lines here.")
        code = "" if re.match(r'\s*(["“”]|%\s*[^\s\[#])', line) else line.partition("#")[0].strip()
        parts.append(code.removesuffix("\\"))
        if not code.endswith("\\"):
            whole = " ".join("".join(parts).split())
            if whole.lower() in ("d", "do", "don", "done"):
                return
            if whole:
                yield number + 1 - len(parts), whole
            parts = []


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """The lines with arrays written out: `x[1..3]'=...`, and blocks from `%[1..3]` to `%`."""
    characters, statements = 0, count(1)
    for span, lines in _blocks(_lines(text)):
        for j, (number, line) in ((j, item) for j in span or [0] for item in lines):
            characters += len(line)
            if characters > MAX_CHARACTERS or next(statements) > MAX_STATEMENTS:
                size = f"{MAX_STATEMENTS} statements or {MAX_CHARACTERS} characters"
                raise limits.past_limit("the file, with arrays written out,", size)
            with located(f"line {number}"):
                statement = _indexed(line, j) if span else line
            yield number, re.sub("[′’´]", "'", clean(statement))


def _blocks(lines: Iterator[tuple[int, str]]) -> Iterator[tuple[range | None, list[tuple[int, str]]]]:
    for number, line in lines:
        found = _RANGE.search(line)
        span = range(int(found[1]), int(found[2]) + 1) if found else None
        if found and not span:
            raise InputError(f"line {number}: the range {found[0]} is empty. Give the low end first.")
        if not line.startswith("%"):
            yield span, [(number, line.replace(found[0], "[j]") if found else line)]
        elif span:
            block = []
            while (item := next(lines, None)) and item[1] != "%":
                block.append(item)
            if item is None:
                raise InputError(f"line {number}: the block is never closed. End it with a line holding %.")
            if block:
                yield span, block


def _indexed(line: str, j: int) -> str:
    def index(match: re.Match[str]) -> str:
        value = _ARITHMETIC[match[2]](j, int(match[3])) if match[2] else j
        if value < 0 and match[1]:
            raise InputError(f"an index is {value} for j = {j}. Start the range later.")
        return f"{match[1]}{value}"

    return _INDEX.sub(index, line)


def _pairs(text: str) -> list[tuple[str, str]]:
    """The entries of `a=1, b=2 c`. As in XPPAUT, a bare name is zero."""
    if comma := re.search(r"= ?([-+]?[0-9]+),([0-9]+)", text):
        raise InputError(f"'{comma[1]},{comma[2]}' has a comma. Write {comma[1]}.{comma[2]}.")
    entries = [entry.partition("=") for entry in re.sub(" ?= ?", "=", text).replace(",", " ").split()]
    return [(name, value if equals else "0") for name, equals, value in entries]


def _number(name: str, text: str) -> sp.Rational:
    if not _NUMBER.fullmatch(text):
        raise InputError(
            f"the value '{text[:40]}' of {name} is not a plain number, and XPPAUT would not compute it. "
            "Write a decimal, or a derived parameter such as !a=1/4."
        )
    return exact_number(text)


class _Formula(NamedTuple):
    text: str
    line: int
    arguments: tuple[str, ...] = ()


class _File:
    """The declarations, under lower-case keys."""

    def __init__(self) -> None:
        self.spellings: dict[str, str] = {}
        self.values: dict[str, sp.Rational] = {}
        self.rates: dict[str, _Formula] = {}
        self.fixed: dict[str, _Formula] = {}
        self.functions: dict[str, _Formula] = {}
        self.initial: dict[str, _Formula] = {}
        self.sets: list[tuple[str, _Formula]] = []

    def declare(self, statement: str, line: int) -> None:
        """Take in one statement."""
        command = re.fullmatch(r"([A-Za-z]+) (?![=('/])(.*)", statement)
        if statement.startswith("@"):
            if method := re.search(r"\bmeth\w{0,2} ?= ?d\w*", statement, re.IGNORECASE):
                raise InputError(f"'{method[0]}' {_MAP}")
        elif command:
            self._command(command[1], command[2], line)
        else:
            self._equation(statement, line)

    def _command(self, word: str, rest: str, line: int) -> None:
        keyword = next((known for known in _KEYWORDS if known.startswith(word.lower())), None)
        if keyword is None:
            hint = suggestion(word, ("par", "init", "number", "aux", "set", "done"))
            raise InputError(f"'{word[:40]}' is not a keyword, and a comment starts with #. {hint}")
        if keyword in _REFUSED_LINES:
            raise InputError(f"'{keyword}' {_REFUSED_LINES[keyword]}")
        if keyword == "set":
            if not (found := re.fullmatch(r"([^ {}]+) ?\{([^{}]*)\}", rest)):
                raise InputError("this set cannot be read. Write set name {a=1, b=2}.")
            self.sets.append((found[1], _Formula(found[2], line)))
        elif keyword not in _IGNORED:
            for name, text in _pairs(rest):
                value = _number(name, text)
                if keyword == "initial":
                    self.initial[self._spelled(name)] = _Formula(text, line)
                else:
                    self.values[self._new(name)] = value

    def _equation(self, statement: str, line: int) -> None:
        left, equals, right = (part.strip() for part in statement.partition("="))
        left, formula = re.sub(r"(?<!\w) | (?!\w)", "", left), _Formula(right, line)
        if re.search(r"\bint ?[{\[]", right, re.IGNORECASE):
            raise InputError(f"'int' is a Volterra integral, {_STAGES}")
        if not equals:
            raise InputError(
                f"'{statement[:40]}' is not an equation. Write x'=..., or start a comment with #."
            )
        if found := re.fullmatch(rf"({_NAME})'|[dD]({_NAME})/[dD][tT]", left):
            self.rates[self._new(found[1] or found[2])] = formula
        elif found := re.fullmatch(rf"({_NAME})\(0\)", left):
            self.initial[self._spelled(found[1])] = formula
        elif found := re.fullmatch(rf"!?({_NAME})", left):
            self.fixed[self._new(found[1])] = formula
        elif found := re.fullmatch(rf"({_NAME})\(({_NAME}(?:,{_NAME})*)\)", left):
            formula = _Formula(right, line, tuple(map(_key, found[2].split(","))))
            if len(set(formula.arguments)) < len(formula.arguments):
                raise InputError(f"{found[1]} has two arguments of one name, ignoring case. Rename one.")
            self.functions[self._new(found[1])] = formula
        else:
            raise _unreadable(left)
        for name in _NAMES.findall(right):
            if _key(name) not in (*formula.arguments, "t"):
                self._spelled(name)

    def _spelled(self, name: str) -> str:
        self.spellings.setdefault(_key(name), canonical_name(name))
        return _key(name)

    def _new(self, name: str) -> str:
        key = self._spelled(name)
        if any(key in table for table in (self.values, self.rates, self.fixed, self.functions)):
            raise InputError(f"{name} is defined twice (XPPAUT ignores letter case). Rename or delete one.")
        return key


def _unreadable(left: str) -> InputError:
    if left.lower().endswith("(t+1)"):
        return InputError(f"'{left[:70]}' {_MAP}")
    if left == "0":
        return InputError(f"'0=' {_ALGEBRAIC}")
    if left.endswith("''"):
        return InputError("a higher derivative appears. Write the model as a first-order system.")
    return InputError(f"'{left[:40]}=' cannot be read. Write x'=, dx/dt=, x(0)=, name= or f(x)=.")


class _Read(NamedTuple):
    """A formula with fixed quantities written out, and as text in which they keep their names."""

    expr: sp.Expr
    text: str


def _size(expr: sp.Expr) -> int:
    return sum(1 for _ in sp.preorder_traversal(expr))


def _decimal(number: sp.Expr) -> sp.Rational:
    return to_rational(number if number.is_Rational else number.evalf(17))


def _tame(call: sp.Expr) -> sp.Expr:
    """Refuse the value of a call if SymPy could take minutes over a further one."""
    if call.is_number and call.is_finite and abs(call.evalf()) > 10**limits.MAX_DIGITS:
        raise limits.past_limit("the size of a number", f"{limits.MAX_DIGITS} digits")
    if len(call.atoms(sp.Min, sp.Max, sp.Abs)) > MAX_KINKS:
        raise limits.past_limit("the number of min, max and abs inside one another", MAX_KINKS)
    return call


class _System:
    """Reads the equations, and with them the functions and fixed quantities that they use."""

    def __init__(self, file: _File) -> None:
        self.file = file
        self.symbols = {key: sp.Symbol(file.spellings[key]) for key in (*file.rates, *file.values)}
        self.values = {self.symbols[key]: value for key, value in file.values.items()}
        self.states = [self.symbols[key] for key in file.rates]
        self.definitions: dict[str, _Read] = {}
        self.switches: dict[tuple[sp.Expr, str], bool] = {}
        self.open: list[str] = []
        self.work = 0
        if len(self.states) > limits.MAX_STATES:
            raise limits.past_limit("the number of states", limits.MAX_STATES)

    def spend(self, work: int) -> None:
        """Count work against one budget for the whole file."""
        self.work += work
        if self.work > limits.MAX_NODES:
            what = "the length of the formulas, with functions and fixed quantities written out,"
            raise limits.past_limit(what, f"{limits.MAX_NODES} symbols and operations")

    def read(self, key: str, formula: _Formula, bound: Mapping[str, _Read], depth: int = 0) -> _Read:
        """One formula of the file, with the arguments of a function in `bound`."""
        if key in self.open:
            circle = " -> ".join([*self.open[self.open.index(key) :], key])
            raise InputError(f"the definitions go in a circle: {circle}. Write one of them out.")
        self.open.append(key)
        with located(f"line {formula.line}"):
            if joined := re.search("[&|]", formula.text):
                raise InputError(f"'{joined[0]}' joins the conditions of a switch. {_BRANCHES}")
            # The index of a sum is i', which is not a token.
            text = re.sub(r"\b[iI]'", "i", formula.text) if "sum" in formula.text.lower() else formula.text
            parser = _Rewriter(text, self, bound, depth)
            result = parser.part()
            parser.finish()
        self.open.pop()
        return result

    def name(self, text: str, depth: int) -> _Read:
        """What a bare name stands for. A declared T or Pi hides XPPAUT's own."""
        key, file = _key(text), self.file
        if key == "t" and (text == "t" != file.spellings.get(key) or key not in file.spellings):
            return _Read(_TIME, "t")
        if key in self.symbols:
            return _Read(self.symbols[key], file.spellings[key])
        if key in file.fixed or key == "pi":
            name = file.spellings[key]
            if name not in self.definitions:
                self.definitions[name] = self.read(
                    key, file.fixed.get(key, _Formula("acos(-1)", 0)), {}, depth
                )
            return _Read(self.definitions[name].expr, name)
        if key in file.functions:
            raise InputError(f"{text} is a function. Give its arguments: {text}(...).")
        hint = suggestion(text, [file.spellings[k] for k in (*self.symbols, *file.fixed)][:100])
        raise InputError(f"'{text}' is not defined. Declare it with par {text}=..., or correct it. {hint}")

    def holds(self, what: str, margin: sp.Expr, comparison: str) -> bool:
        """Whether `margin comparison 0` holds at the file's values."""
        if moving := [symbol.name for symbol in (*self.states, _TIME) if margin.has(symbol)]:
            kind = "state" if margin.has(*self.states) else "time"
            raise InputError(f"{what} is a switch that depends on the {kind} {moving[0]}. {_BRANCHES}")
        self.switches[margin, comparison] = _holds(margin, comparison, self.values)
        return self.switches[margin, comparison]

    def model(self, name: str) -> Model:
        """The finished model."""
        rates = {self.symbols[key]: self._rate(key) for key in self.file.rates}
        switched = set().union(*(margin.free_symbols for margin, _ in self.switches))
        fixed = ", ".join(sorted(f"{s} = {float(self.values[s]):.15g}" for s in switched))
        notes = [f"Each switch is fixed at the branch that holds for {fixed}."] if fixed else []
        formulas = [rate.expr for rate in rates.values()] + [margin for margin, _ in self.switches]
        if sum(map(_size, formulas)) * len(self.file.sets) > 5 * limits.MAX_NODES:
            raise limits.past_limit(
                "the number of sets times the length of the equations", 5 * limits.MAX_NODES
            )
        scenarios = self._scenarios(set().union(*(rate.expr.free_symbols for rate in rates.values())), notes)
        tables = [table for scenario in scenarios.values() for table in (scenario.values, *scenario.starts)]
        return Model(
            {state: rate.text for state, rate in rates.items()},
            name=name,
            description=" ".join(notes),
            definitions=self._definitions_in([rate.text for rate in rates.values()]),
            domains={symbol: "real" for table in tables for symbol, value in table.items() if value < 0},
            scenarios=scenarios,
        )

    def _rate(self, key: str) -> _Read:
        formula = self.file.rates[key]
        rate = self.read(f"{key}'", formula, {})
        if rate.expr.has(_TIME):
            raise InputError(f"line {formula.line}: {NOT_AUTONOMOUS.format(time='t')}")
        return rate

    def _definitions_in(self, texts: list[str]) -> dict[str, str]:
        """The fixed quantities that the texts need. One in a branch that was not taken is not among them."""
        needed = set(_NAMES.findall(" ".join(texts)))
        for name, definition in reversed(self.definitions.items()):
            if name in needed:
                needed.update(_NAMES.findall(definition.text))
        return {name: definition.text for name, definition in self.definitions.items() if name in needed}

    def _start(self) -> dict[sp.Symbol, sp.Rational]:
        start = {}
        for key, formula in self.file.initial.items():
            value = self.read(f"{key}(0)", formula, {}).expr
            with located(f"line {formula.line}"):
                if key not in self.file.rates:
                    hint = suggestion(key, [state.name for state in self.states])
                    raise InputError(
                        f"{self.file.spellings[key]} has a starting value but no equation. {hint}"
                    )
                if value.has(*self.states):
                    raise InputError("a starting value depends on a state. Give a number.")
                start[self.symbols[key]] = _decimal(substituted(value, self.values | {_TIME: sp.S.Zero}))
        return start

    def _scenarios(self, used: set[sp.Symbol], notes: list[str]) -> dict[str, Scenario]:
        switches = dict(self.switches)
        base = self.values | self._start()
        scenarios = {"base": self._scenario(base, used)}
        if len(self.file.sets) >= limits.MAX_SCENARIOS:
            raise limits.past_limit("the number of scenarios", limits.MAX_SCENARIOS)
        for name, formula in self.file.sets:
            with located(f"line {formula.line}"):
                pairs = _pairs(formula.text)
                values = base | {
                    self.symbols[_key(k)]: _number(k, v) for k, v in pairs if _key(k) in self.symbols
                }
                if any(_holds(margin, sign, values) != held for (margin, sign), held in switches.items()):
                    notes.append(f"The set {name} takes another branch, and is left out.")
                    continue
            ignored = ", ".join(k for k, _ in pairs if _key(k) not in self.symbols)
            free = next(n for n in chain([name], (f"{name}_{i}" for i in count(2))) if n not in scenarios)
            scenarios[free] = self._scenario(values, used, ignored and f"Not read from this set: {ignored}.")
        return scenarios

    def _scenario(
        self, values: Mapping[sp.Symbol, sp.Rational], used: set[sp.Symbol], note: str = ""
    ) -> Scenario:
        start = {state: values.get(state, sp.S.Zero) for state in self.states}
        return Scenario(
            {symbol: values[symbol] for symbol in self.values if symbol in used},
            starts=[start] if any(state in values for state in start) else [],
            description=note,
        )


def _holds(margin: sp.Expr, comparison: str, values: Mapping[sp.Symbol, sp.Rational]) -> bool:
    return bool(_COMPARISONS[comparison](_decimal(substituted(margin, values)), 0))


class _Rewriter(Parser):
    """Reads one formula, and rewrites its text. `pieces` holds what each token has become."""

    def __init__(self, text: str, system: _System, bound: Mapping[str, _Read], depth: int) -> None:
        super().__init__(text)
        system.spend(len(self.tokens))
        self.system, self.bound, self.depth = system, bound, depth
        self.pieces = [token.text for token in self.tokens]

    def part(self) -> _Read:
        """The sum that comes next."""
        first = self.position
        expr = self.sum()
        limits.check_size(expr)
        kept = (index for index in range(first, self.position) if self.pieces[index])
        spaced = (self.pieces[i] + " " * (self.text[self.tokens[i + 1].start - 1] == " ") for i in kept)
        return _Read(expr, "".join(spaced).strip())

    def name(self, text: str) -> sp.Expr:
        found = self.bound.get(_key(text)) or self.system.name(text, self.depth)
        self.system.spend(max(_size(found.expr), len(found.text) // 20) - 1)
        return self._replace(self.position - 1, found)

    def _replace(self, first: int, value: _Read) -> sp.Expr:
        """Put `value` in place of the tokens read since `first`."""
        bare = self._stands_alone(first) or re.fullmatch(r"[\w.]+", value.text)
        self.pieces[first : self.position] = [""] * (self.position - first)
        self.pieces[self.position - 1] = value.text if bare else f"({value.text})"
        return value.expr

    def _stands_alone(self, first: int) -> bool:
        """Whether the tokens read since `first` fill a bracket, an argument or the whole formula."""
        return self.tokens[first - 1].text in ("", "(", ",") and self.next.text in ("", ")", ",")

    def _truth(self, first: int, truth: bool) -> sp.Expr:
        return self._replace(first, _Read(sp.Integer(truth), str(int(truth))))

    def _atom(self) -> sp.Expr:
        first = self.position
        value = super()._atom()
        before = next(
            (self.tokens[i].text for i in range(first - 1, -1, -1) if self.tokens[i].text not in "+-"), ""
        )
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
        first, key, system = self.position - 1, _key(token.text), self.system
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
        self.pieces[first] = {"flr": "floor", "ceil": "ceiling"}.get(
            key, key if key in FUNCTIONS else token.text
        )
        return _tame(super()._call(token._replace(text=self.pieces[first])))

    def _branch(self, word: str) -> _Read:
        if self.next.text.lower() != word:
            raise InputError(f"'{word}' is missing. Write if(...)then(...)else(...).")
        self.position += 1
        return self._arguments(word, 1)[0]

    def _arguments(self, name: str, number: int) -> list[_Read]:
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
