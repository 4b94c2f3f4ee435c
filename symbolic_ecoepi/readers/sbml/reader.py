"""Models in SBML.

A species changes at the rate  conversion factor * sum(stoichiometry * kinetic law) / size,  where the size of
its compartment enters only if the species is a concentration.
"""

import re
from collections import defaultdict
from itertools import chain, count
from pathlib import Path
from typing import Any

import sympy as sp

from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax import limits
from symbolic_ecoepi.model.syntax.expressions import check_rate, substituted
from symbolic_ecoepi.model.syntax.names import MAX_NAME
from symbolic_ecoepi.model.syntax.parser import FUNCTIONS
from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.model.syntax.refusals import BRANCHES, NOT_AUTONOMOUS
from symbolic_ecoepi.readers.inlining import decimal
from symbolic_ecoepi.readers.sbml.contents import AMOUNT, Contents, Start
from symbolic_ecoepi.readers.sbml.document import read_document
from symbolic_ecoepi.readers.sbml.mathml import Walker


def read_sbml_model(path: Path) -> Model:
    """The model in an SBML file, with the file's values as the scenario "base"."""
    document = read_document(path)
    contents = Contents(document.getModel())
    if not contents.states:
        raise InputError("nothing in the model changes. Add a reaction or a rate rule.")
    return _System(contents).model(path.stem)


class _System(Walker):
    """Reads the rates of change, and with them only those rules and parameters that they use.

    `keys` maps each symbol back to its SBML identifier. `definitions` are the rules as written, and
    `expanded` the same with other rules written out. `switches` are the parameters that chose a branch of a
    piecewise.
    """

    def __init__(self, contents: Contents) -> None:
        super().__init__(contents.functions)
        self.contents = contents
        self.start = Start(contents)
        self.keys: dict[sp.Symbol, str] = {}
        self.known: dict[str, sp.Expr] = {}
        self.definitions: dict[sp.Symbol, sp.Expr] = {}
        self.expanded: dict[sp.Symbol, sp.Expr] = {}
        self.switches: set[sp.Symbol] = set()
        self.states = {
            key: self._symbol(key + AMOUNT if self._is_diluted(key) else key) for key in contents.states
        }

    def name(self, key: str) -> sp.Expr:
        if key not in self.known:
            self.contents.element(key)
            with self.inside(key):
                self.known[key] = self._quantity(key)
        return self.known[key]

    def time(self) -> sp.Expr:
        raise InputError(NOT_AUTONOMOUS.format(time="t"))

    def decide(self, expr: sp.Expr) -> sp.Expr:
        """Evaluate a side of a condition at the file's values. One that depends on a state is refused."""
        expr = substituted(expr, self.expanded)
        if states := [state.name for state in self.states.values() if expr.has(state)]:
            raise InputError(
                f"a piecewise or a comparison is a switch that depends on the state {states[0]}. {BRANCHES}"
            )
        self.switches |= expr.free_symbols
        values = {symbol: self.start.decide(self._value(symbol)) for symbol in expr.free_symbols}
        return decimal(substituted(expr, values))

    def model(self, name: str) -> Model:
        """The finished model."""
        terms = {state: self._terms(key) for key, state in self.states.items()}
        rates = [substituted(sp.Add(*items), self.expanded) for items in terms.values()]
        fixed = self._cancelled(rates)
        named = self._definitions_in([term for items in terms.values() for term in items])
        used = set().union(*(substituted(rate, fixed).free_symbols for rate in rates))
        parameters = [s for s in self.keys if s in used and s not in terms]
        values = {parameter: self._value(parameter) for parameter in parameters}
        start = {state: self._value(state) for state in terms}
        missing = [s.name for s, value in values.items() if value is sp.nan]
        starts = [] if sp.nan in start.values() else [start]
        return Model(
            {s: _sum_text([substituted(term, fixed) for term in items]) for s, items in terms.items()},
            name=name,
            title=self.contents.model.getName(),
            description=self._description(missing),
            definitions={s: to_text(substituted(self.definitions[s], fixed)) for s in named},
            domains={s: "real" for s, value in (values | start).items() if value.is_negative},
            meanings={s: text for s in (*terms, *parameters, *named) if (text := self._meaning(s))},
            scenarios={} if missing else {"base": Scenario(values, starts=starts)},
        )

    def _symbol(self, key: str) -> sp.Symbol:
        """A new symbol. A global identifier keeps its spelling if the parser can read that."""
        scope, _, own = key.replace(":", "_").rpartition(".")
        taken = {symbol.name for symbol in self.keys} | {*FUNCTIONS, *self.contents.elements} - {key}
        shared = scope and sum(own in table for table in self.contents.locals.values()) > 1
        # A local parameter takes its reaction's name as a suffix only where its own would be ambiguous.
        stem = f"{own}_{scope}" if scope and (shared or own in taken) else own
        # A name starts with a letter, and must leave room for a number to tell it from others.
        stem = re.sub(r"^(?![A-Za-z])", "x", stem.lstrip("_"))[: MAX_NAME - 5]
        names = chain([stem], (f"{stem}_{number}" for number in count(2)))
        symbol = sp.Symbol(next(name for name in names if name not in taken))
        self.keys[symbol] = key
        if len(self.keys) > 2 * limits.MAX_PARAMETERS:
            raise limits.past_limit("the number of parameters and rules", 2 * limits.MAX_PARAMETERS)
        return symbol

    def _value(self, symbol: sp.Symbol) -> sp.Expr:
        return self.start.name(self.keys[symbol])

    def _is_diluted(self, key: str) -> bool:
        """Whether a concentration changes with the size of its compartment, so that the amount is tracked."""
        contents, container = self.contents, self.contents.container(key)
        if container is None or key in contents.rated or key in contents.assigned:
            return False
        return container in contents.rated or (container in contents.assigned and self.start.moves(container))

    def _quantity(self, key: str) -> sp.Expr:
        """What an identifier becomes: a state, a kinetic law, a definition, a number, or else a parameter."""
        contents = self.contents
        if self._is_diluted(key):
            amount = self.states.get(key) or self._symbol(key + AMOUNT)
            return self._defined(key, amount / self.name(contents.species[key].getCompartment()))
        if key in self.states:
            return self.states[key]
        if key in contents.reactions:
            with located(f"reaction {key}"):
                return contents.rate(key, self)
        if key in contents.assigned or (key in contents.initial and not self.start.moves(key)):
            with located(f"rule for {key}"):
                expr = self.read(contents.assigned.get(key) or contents.initial[key], {})
                if not expr.is_number:
                    return expr if key in contents.references else self._defined(key, expr)
        if key in contents.references:
            if self.start.name(key) is sp.nan:
                raise InputError(
                    f"the stoichiometry of {contents.references[key].getSpecies()} is missing. Add it."
                )
            return self.start.name(key)
        if key in contents.compartments and self.start.name(key) == 1:
            return sp.S.One
        return self._symbol(key)

    def _defined(self, key: str, expr: sp.Expr) -> sp.Symbol:
        """Record a rule as a named definition, check it, and return its symbol."""
        symbol = self._symbol(key)
        self.definitions[symbol] = expr
        self.expanded[symbol] = substituted(expr, self.expanded)
        self.sizes[symbol] = self.size(expr)
        limits.check_size(self.expanded[symbol])
        check_rate(self.expanded[symbol], self.states.values())
        return symbol

    def _terms(self, key: str) -> list[sp.Expr]:
        """The terms of a state's rate of change, one for each reaction."""
        contents = self.contents
        if key in contents.rated:
            with located(f"rate rule for {key}"):
                return [self.read(contents.rated[key], {})]
        conversion = contents.species[key].getConversionFactor() or contents.model.getConversionFactor()
        factor = self.name(conversion) if conversion else sp.S.One
        if (container := contents.container(key)) and not self._is_diluted(key):
            factor /= self.name(container)
        net: dict[str, sp.Expr] = defaultdict(int)
        for reaction, sign, reference in contents.changes[key]:
            net[reaction] += sign * self.name(reference)
        terms = [sp.Mul(number, factor, self.name(reaction)) for reaction, number in net.items()]
        self.spend(sum(map(self.size, terms)) // 4)
        return terms

    def _cancelled(self, rates: list[sp.Expr]) -> dict[sp.Symbol, sp.Expr]:
        """The values of the compartment sizes that drop out of every equation."""
        sizes = {s for s, key in self.keys.items() if key in self.contents.compartments}
        sizes -= {*self.definitions, *self.states.values()}
        for rate in rates:
            limits.check_size(rate)
            for term in sp.Add.make_args(rate):
                if term.free_symbols & sizes:
                    sizes -= sp.factor_terms(term).free_symbols
        return {size: self._value(size) for size in sizes}

    def _definitions_in(self, formulas: list[sp.Expr]) -> list[sp.Symbol]:
        """The definitions that the formulas need. One that only served a condition is not among them."""
        needed = set().union(*(formula.free_symbols for formula in formulas))
        for symbol, expr in reversed(self.definitions.items()):
            if symbol in needed:
                needed |= expr.free_symbols
        return [symbol for symbol in self.definitions if symbol in needed]

    def _meaning(self, symbol: sp.Symbol) -> str:
        """The file's own words for a symbol; empty if they only repeat its name."""
        key = self.keys[symbol].removesuffix(AMOUNT)
        element: Any = self.contents.elements[key]
        text = " ".join(element.getName().split()) or element.getId()
        if key != self.keys[symbol]:
            return f"amount of {text}"
        if key in self.contents.compartments:
            return f"size of {text}"
        return text if text != symbol.name else ""

    def _description(self, missing: list[str]) -> str:
        """Tell the reader which branches were fixed, and which parameters have no value."""
        notes = []
        if self.switches:
            values = ", ".join(sorted(f"{s} = {float(self._value(s)):.15g}" for s in self.switches))
            notes.append(f"Each piecewise formula is fixed at the branch that holds for {values}.")
        if missing:
            notes.append(f"The file gives no value for {', '.join(missing)}, so there is no scenario.")
        return " ".join(notes)


def _sum_text(terms: list[sp.Expr]) -> str:
    """A sum as text, which keeps the order of the reactions and the names of the rules."""
    first, *rest = [to_text(term) for term in terms if term != 0] or ["0"]
    return first + "".join(f" - {text[1:]}" if text[0] == "-" else f" + {text}" for text in rest)
