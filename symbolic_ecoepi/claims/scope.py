"""The names that a claim may use: the model's, the Jacobian's entries, and the file's own definitions."""

from collections.abc import Collection, Mapping

import sympy as sp

from symbolic_ecoepi.claims import language
from symbolic_ecoepi.claims.language import (
    FUNCTIONS,
    WORDS,
    Statement,
    is_logical,
    parse_formula,
    parse_statement,
)
from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model import limits
from symbolic_ecoepi.model.expressions import substituted
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.names import canonical_name

COUNT = sp.Symbol("count")
SOTOMAYOR = tuple(map(sp.Symbol, ("drift", "mixed", "quadratic", "cubic")))


def star(state: sp.Symbol) -> sp.Symbol:
    """How a claim about all states names an equilibrium's coordinate."""
    return sp.Symbol(f"{state.name}_star")


def entry_symbol(row: int, column: int) -> sp.Symbol:
    return sp.Symbol(f"J{row + 1}{column + 1}" if max(row, column) < 9 else f"J{row + 1}_{column + 1}")


class Scope:
    """Resolves one claim's text. `used` collects the definitions that it draws on, in order of dependence."""

    def __init__(
        self, model: Model, definitions: Mapping[str, object], extra: Collection[sp.Symbol] = ()
    ) -> None:
        size = range(len(model.states))
        entries = {
            name: entry_symbol(i, j)
            for i in size
            for j in size
            for name in (entry_symbol(i, j).name, f"J{i + 1}_{j + 1}")
        }
        own = {symbol.name: symbol for symbol in (*extra, *model.states, *model.parameters)}
        self.model = model
        self.names = entries | {name.name: value for name, value in model.definitions.items()} | own
        self.texts = {canonical_name(name): str(text) for name, text in definitions.items()}
        for name in self.texts:
            if name in own or name in WORDS or name in FUNCTIONS:
                raise InputError(f"the definition of {name} would hide a name that is in use. Rename it.")
        self.conditions: dict[str, str] = {}
        while more := {
            n: t for n, t in self.texts.items() if n not in self.conditions and is_logical(t, self.conditions)
        }:
            self.conditions |= more
        self.used: dict[str, str] = {}
        self._resolved: dict[str, object] = {}
        self._open: list[str] = []

    def _definition(self, name: str) -> object:
        if name in self._open or len(self._open) > limits.MAX_NESTING:
            raise InputError(
                f"the definitions go in a circle, or past the limit on nesting: {' -> '.join([*self._open, name][-6:])}."
            )
        if name not in self._resolved:
            self._open.append(name)
            with located(f"definition of {name}"):
                read = self.statement if name in self.conditions else self.formula
                self._resolved[name] = read(self.texts[name])
            self.used[self._open.pop()] = self.texts[name]
        return self._resolved[name]

    def _meaning(self, symbol: sp.Symbol) -> sp.Expr:
        if symbol.name in self.texts:
            return self._definition(symbol.name)
        if symbol.name not in self.names:
            plain = [name for name in [*self.names, *self.texts] if name[0] != "J" or symbol.name[0] in "Jj"]
            raise InputError(
                f"the name '{symbol.name}' is unknown here. {suggestion(symbol.name, plain[:80])}"
            )
        return self.names[symbol.name]

    def _expanded(self, expr: sp.Expr) -> sp.Expr:
        found = substituted(
            expr, {symbol: self._meaning(symbol) for symbol in sorted(expr.free_symbols, key=str)}
        )
        limits.check_size(found)
        if found.has(sp.I, sp.zoo, sp.nan):
            raise InputError(
                "a formula has no real value. Look for a division by zero or the root of a negative number."
            )
        for call in found.atoms(sp.core.function.AppliedUndef):
            self._check_call(call)
        return found

    def _check_call(self, call: sp.Expr) -> None:
        name, arguments = call.name, list(call.args)
        leading = {"dot": 1, "coefficient": 1, "characteristic": 1}.get(name, 0)
        block = arguments[leading:]
        size = len(block) or len(self.model.states)
        if (
            len(arguments) < leading
            or (name == "dot" and block)
            or not all(state in self.model.states for state in block)
            or len(set(block)) < len(block)
        ):
            form = {
                "dot": "dot(formula)",
                "coefficient": "coefficient(k, x, y)",
                "characteristic": "characteristic(value, x, y)",
            }
            raise InputError(
                f"{name} is misused. Write {form.get(name, name + '(x, y)')}, where x, y, ... are distinct states."
            )
        if name == "coefficient" and not (arguments[0].is_Integer and 1 <= arguments[0] <= size):
            raise InputError(f"the k in coefficient(k, ...) must be a whole number from 1 to {size}.")

    def formula(self, text: object) -> sp.Expr:
        return self._expanded(parse_formula(str(text)))

    def statement(self, text: str) -> Statement:
        parsed = parse_statement(text, self.conditions)
        named = {name: self._definition(name) for name in sorted(language.words(parsed) - set(WORDS))}
        found = language.mapped(parsed, self._expanded, named)  # type: ignore[arg-type]
        if sum(1 for _ in zip(language.leaves(found), range(501), strict=False)) > 500:
            raise limits.past_limit("the number of comparisons in a statement", 500)
        return found
