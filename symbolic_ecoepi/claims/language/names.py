"""The names that a claim may use: the model's, the Jacobian's entries, and the file's own definitions."""

from collections.abc import Collection, Iterable, Mapping
from itertools import islice
from typing import Any

import sympy as sp

from symbolic_ecoepi.claims.language import grammar
from symbolic_ecoepi.claims.language.cancelled_roots import guarded, guards
from symbolic_ecoepi.claims.language.grammar import (
    WORDS,
    ClaimParser,
    Logic,
    Root,
    Statement,
    WithRoots,
    Word,
    is_logical,
    parse_statement,
)
from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.model.syntax.expressions import substituted
from symbolic_ecoepi.model.syntax.names import canonical_name

# No test of a bifurcation needs a derivative beyond this order, and each order multiplies a formula's size.
MAX_ORDER = 4
# Nested definitions can double a statement at each level, so its comparisons are limited.
MAX_COMPARISONS = 500
# A misspelt name is compared with this many known ones, which keeps a large model's message quick.
MOST_SUGGESTED = 80
COUNT = sp.Symbol("count")
SOTOMAYOR = tuple(map(sp.Symbol, ("drift", "mixed", "quadratic", "cubic")))


def star(state: sp.Symbol) -> sp.Symbol:
    """How a claim about all states names an equilibrium's coordinate."""
    return sp.Symbol(f"{state.name}_star")


def entry_symbol(row: int, column: int) -> sp.Symbol:
    """The name of an entry of the Jacobian, counted from 0: J12, or J1_10 from the tenth on."""
    return sp.Symbol(f"J{row + 1}{column + 1}" if max(row, column) < 9 else f"J{row + 1}_{column + 1}")


class ClaimScope:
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
            if name in own or name in WORDS:
                raise InputError(f"the definition of {name} would hide a name that is in use. Rename it.")
        self.conditions: dict[str, str] = {}
        while more := {
            n: t for n, t in self.texts.items() if n not in self.conditions and is_logical(t, self.conditions)
        }:
            self.conditions |= more
        self.used: dict[str, str] = {}
        self._resolved: dict[str, Any] = {}
        self._open: list[str] = []
        self._roots_of: dict[str, list[Root]] = {}
        self.guards: list[Condition] = []
        signed = [*model.real, *map(star, model.real), *SOTOMAYOR]
        self._positive = {*model.states, *model.parameters, *extra} - {*signed}

    def _definition(self, name: str) -> Any:
        """The formula or the statement that a definition stands for. It is read when first used."""
        if name in self._open or len(self._open) > limits.MAX_NESTING:
            raise InputError(
                f"the definitions go in a circle, or too deep: {' -> '.join([*self._open, name][-6:])}."
            )
        if name not in self._resolved:
            self._open.append(name)
            with located(f"definition of {name}"):
                if name in self.conditions:
                    self._resolved[name] = self.statement(self.texts[name])
                else:
                    self._resolved[name], self._roots_of[name] = self._with_roots(self.texts[name])
            self.used[self._open.pop()] = self.texts[name]
        return self._resolved[name]

    def _meaning(self, symbol: sp.Symbol) -> sp.Expr:
        """What a name in a formula stands for. Raises InputError, with a suggestion, if it is unknown."""
        if symbol.name in self.texts:
            return self._definition(symbol.name)
        if symbol.name not in self.names:
            plain = [name for name in [*self.names, *self.texts] if name[0] != "J" or symbol.name[0] in "Jj"]
            raise InputError(
                f"the name '{symbol.name}' is unknown here. {suggestion(symbol.name, plain[:MOST_SUGGESTED])}"
            )
        return self.names[symbol.name]

    def _is_imaginary_unit(self, symbol: sp.Symbol) -> bool:
        return symbol.name == "i" and "i" not in self.names and "i" not in self.texts

    def _expanded(self, expr: sp.Expr) -> sp.Expr:
        """The formula with each name resolved, and checked.

        An eigenvalue may be complex. In one, i is sqrt(-1) unless it has another meaning.
        """
        eigenvalue = expr.func == grammar.FUNCTIONS["characteristic"]
        meanings = {
            symbol: sp.I if eigenvalue and self._is_imaginary_unit(symbol) else self._meaning(symbol)
            for symbol in sorted(expr.free_symbols, key=str)
        }
        resolved = substituted(expr, meanings)
        limits.check_size(resolved)
        if resolved.has(sp.zoo, sp.nan) or (resolved.has(sp.I) and not eigenvalue):
            raise InputError(
                "a formula has no real value. Look for a division by zero or the root of a negative number."
            )
        for call in resolved.atoms(sp.core.function.AppliedUndef):
            self._check_call(call)
        return resolved

    def _check_call(self, call: sp.Expr) -> None:
        """Refuse a call of dot, det and the like whose arguments do not fit, and show the right form."""
        states, symbols = self.model.states, (*self.model.states, *self.model.parameters)
        name, arguments = call.name, call.args
        block = arguments[1:] if name in ("coefficient", "characteristic") else arguments
        is_block = set(block) <= set(states) and len(set(block)) == len(block)
        order = int(arguments[0]) if arguments and arguments[0].is_Integer else 0
        fits, form = {
            "dot": (len(arguments) == 1, "dot(formula)"),
            "diff": (
                1 < len(arguments) <= 1 + MAX_ORDER and set(arguments[1:]) <= set(symbols),
                f"diff(formula, x, y), with up to {MAX_ORDER} states or parameters",
            ),
            "along": (
                len(arguments) == 2 + len(states) and 1 <= order <= MAX_ORDER,
                f"along(k, formula, v1, v2), with k from 1 to {MAX_ORDER} and a component for each state",
            ),
            "coefficient": (
                is_block and 1 <= order <= len(block or states),
                "coefficient(k, x, y), with distinct states, and k from 1 to their number",
            ),
            "characteristic": (is_block and bool(arguments), "eigenvalue(formula)"),
        }.get(name, (is_block, f"{name}(x, y), with distinct states"))
        if not fits:
            raise InputError(f"{name} is misused. Write {form}.")

    def _roots(self, typed: Iterable[Root], formulas: Iterable[sp.Expr]) -> list[Root]:
        """The typed roots with the definitions put in, and those of the definitions that the formulas use."""
        roots = [(self._expanded(base), power and self._expanded(power)) for base, power in typed]
        names = sorted({symbol.name for formula in formulas for symbol in formula.free_symbols})
        return list(
            dict.fromkeys([*roots, *(root for name in names for root in self._roots_of.get(name, ()))])
        )

    def _with_roots(self, text: str) -> tuple[sp.Expr, list[Root]]:
        parser = ClaimParser(text)
        parsed = parser.formula()
        return self._expanded(parsed), self._roots(parser.roots, [parsed])

    def formula(self, text: object) -> sp.Expr:
        """Read a formula. Any root that is lost from it is added to `guards`."""
        formula, roots = self._with_roots(str(text))
        self.guards += guards(roots, [formula], self._positive)
        return formula

    def _resolved_statement(self, parsed: Statement) -> Statement:
        """The statement with each name resolved, and a guard on each comparison that lost a root."""
        if isinstance(parsed, Logic):
            return Logic(parsed.operator, tuple(map(self._resolved_statement, parsed.parts)))
        if isinstance(parsed, Word):
            return parsed if parsed.name in WORDS else self._definition(parsed.name)
        left, right = self._expanded(parsed.left), self._expanded(parsed.right)
        comparison = Condition(left, parsed.operator, right)
        if left.func == grammar.FUNCTIONS["characteristic"]:
            # An eigenvalue may be complex.
            return comparison
        typed = parsed.roots if isinstance(parsed, WithRoots) else ()
        roots = self._roots(typed, [parsed.left, parsed.right])
        return guarded(comparison, guards(roots, [left, right], self._positive))

    def statement(self, text: str) -> Statement:
        """Read a statement, with its definitions put in."""
        parsed = parse_statement(text, self.conditions)
        # The audit lists the definitions in the order in which they are resolved: conditions first.
        for name in sorted(grammar.words(parsed) - set(WORDS)):
            self._definition(name)
        statement = self._resolved_statement(parsed)
        if len(list(islice(grammar.leaves(statement), MAX_COMPARISONS + 1))) > MAX_COMPARISONS:
            raise limits.past_limit("the number of comparisons in a statement", MAX_COMPARISONS)
        return statement
