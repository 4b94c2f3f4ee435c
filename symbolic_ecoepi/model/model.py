"""The model: an autonomous system x' = F(x, p), with what its author says about it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symbolic_ecoepi.errors import InputError, located, suggestion
from symbolic_ecoepi.model import limits
from symbolic_ecoepi.model.condition import Condition
from symbolic_ecoepi.model.expressions import (
    NOT_AUTONOMOUS,
    check_rate,
    name_of,
    substituted,
    to_expression,
    to_rational,
)
from symbolic_ecoepi.model.latex_names import check_latex_name
from symbolic_ecoepi.model.names import natural_key, split_into
from symbolic_ecoepi.model.parser import parse_inequalities
from symbolic_ecoepi.model.printing import to_text
from symbolic_ecoepi.model.scenario import Epidemic, Scenario

Table = Mapping[Any, Any]


@dataclass(frozen=True, init=False, repr=False, eq=False)
class Model:
    """A system of autonomous ordinary differential equations.

    `equations` is a mapping `{x: rhs}` or a list of `Eq(x(t).diff(t), rhs)`. Wherever a symbol is asked for
    its name will do, and wherever an expression is asked for text will do. States are non-negative and
    parameters positive, unless `domains` maps them to "real". docs/models.md describes the other arguments.

    >>> x, r, K = sp.symbols("x r K")
    >>> Model({x: r*x*(1 - x/K)}, name="logistic", scenarios={"base": {r: 0.5, K: 10}}).parameters
    (K, r)
    """

    name: str
    title: str
    source: str
    description: str
    states: tuple[sp.Symbol, ...]
    parameters: tuple[sp.Symbol, ...]
    equations: Mapping[sp.Symbol, sp.Expr]
    definitions: Mapping[sp.Symbol, sp.Expr]
    real: frozenset[sp.Symbol]
    assumptions: tuple[Condition, ...]
    meanings: Mapping[sp.Symbol, str]
    latex: Mapping[sp.Symbol, str]
    labels: Mapping[str, tuple[sp.Symbol, ...]]
    scenarios: Mapping[str, Scenario]
    sweeps: Mapping[sp.Symbol, tuple[sp.Rational, sp.Rational]]
    epidemic: Epidemic
    scales: Mapping[sp.Symbol | str, sp.Expr]
    dimensional: "Model | None"
    _written: dict[sp.Symbol, str]

    def __init__(
        self,
        equations: Table | Sequence[sp.Eq],
        *,
        name: str = "model",
        title: str = "",
        source: str = "",
        description: str = "",
        definitions: Table | None = None,
        domains: Table | None = None,
        assumptions: Iterable[Any] = (),
        meanings: Table | None = None,
        latex: Table | None = None,
        labels: Mapping[str, Iterable[Any]] | None = None,
        scenarios: Mapping[str, Scenario | Table] | None = None,
        sweeps: Table | None = None,
        epidemic: Epidemic | None = None,
        scales: Table | None = None,
        dimensional: "Model | None" = None,
    ) -> None:
        self._set(name=name, title=title, source=source, description=description)
        self._read_equations(_pairs(equations), definitions or {})
        given = {k: v if isinstance(v, Scenario) else Scenario(v) for k, v in (scenarios or {}).items()}
        declared = [*(meanings or {}), *(k for s in given.values() for k in s.values)]
        self._refuse_undeclared({name_of(key) for key in declared})
        with located("domains"):
            self._set(
                real=frozenset(self.symbol(k) for k, v in (domains or {}).items() if self._is_real(k, v))
            )
        self._set(assumptions=tuple(c for item in assumptions for c in self._read_assumption(item)))
        with located("meanings"):
            self._set(meanings={self.symbol(k): str(v) for k, v in (meanings or {}).items()})
        with located("latex"):
            self._set(latex={self.symbol(k): check_latex_name(v) for k, v in (latex or {}).items()})
        with located("labels"):
            self._set(labels={str(k): self._some_states(v) for k, v in (labels or {}).items()})
        self._read_scenarios(given)
        with located("sweeps"):
            self._set(sweeps={self.parameter(k): self.span(k, v) for k, v in (sweeps or {}).items()})
        with located("epidemic"):
            self._set(epidemic=self._read_epidemic(epidemic or Epidemic()))
        with located("scales"):
            self._set(scales=dict(self._read_scale(k, v) for k, v in (scales or {}).items()))
        if dimensional is not None and len(getattr(dimensional, "states", ())) != len(self.states):
            raise InputError("`dimensional` must be a Model with as many states, in the same order.")
        self._set(dimensional=dimensional)

    def __repr__(self) -> str:
        return f"<Model {self.name}: {len(self.states)} states, {len(self.parameters)} parameters>"

    def __str__(self) -> str:
        return "\n".join(f"{state}' = {self.written(state)}" for state in self.states)

    def symbol(self, key: object) -> sp.Symbol:
        """The state, parameter or named sub-expression with this name."""
        return _find(key, (*self.states, *self.parameters, *self.definitions), "a symbol")

    def state(self, key: object) -> sp.Symbol:
        """The state with this name."""
        return _find(key, self.states, "a state")

    def parameter(self, key: object) -> sp.Symbol:
        """The parameter with this name."""
        return _find(key, self.parameters, "a parameter")

    def written(self, symbol: sp.Symbol) -> str:
        """The right-hand side of a state or a definition, in the author's order where that is known."""
        return self._written.get(symbol) or to_text({**self.equations, **self.definitions}[symbol])

    def expression(self, value: object) -> sp.Expr:
        """Text or SymPy as an expression in this model's symbols. An unknown name is refused."""
        expr = to_expression(value, self._names(), [s.name for s in self.states])
        for symbol in expr.free_symbols:
            self.symbol(symbol)
        return expr

    def span(self, parameter: object, ends: Sequence[Any]) -> tuple[sp.Rational, sp.Rational]:
        """A checked, exact range of a parameter."""
        symbol = self.parameter(parameter)
        if isinstance(ends, str) or not isinstance(ends, Sequence) or len(ends) != 2:
            raise InputError(f"the range of {symbol} needs two numbers, the low end and the high end.")
        low, high = (self._value(symbol, end) for end in ends)
        if low >= high:
            raise InputError(f"the range of {symbol} is empty. Give the low end first.")
        return low, high

    def scenario(self, name: str | None = None, changes: Table | None = None) -> Scenario:
        """The named scenario (by default the first), with some values changed."""
        if name is not None and name not in self.scenarios:
            raise InputError(f"there is no scenario '{name}'. {suggestion(name, self.scenarios)}")
        base = self.scenarios[name] if name is not None else next(iter(self.scenarios.values()), Scenario())
        return self._completed(Scenario(changes or {}), base)

    def _set(self, **fields: object) -> None:
        self.__dict__.update(fields)

    def _names(self) -> dict[str, sp.Expr]:
        plain = {symbol.name: symbol for symbol in (*self.states, *self.parameters)}
        return plain | {symbol.name: value for symbol, value in self.definitions.items()}

    def _read_equations(self, pairs: list[tuple[Any, Any]], definitions: Table) -> None:
        given = [*pairs, *definitions.items()]
        keys = [name_of(key) for key, _ in given]
        if twice := [key for key in keys if keys.count(key) > 1]:
            raise InputError(f"{twice[0]} is defined twice. Keep one equation for it.")
        state_names = keys[: len(pairs)]
        # The caller's own symbols are kept, so that results can be used with them.
        theirs = (s for pair in reversed(given) for side in pair[::-1] for s in _symbols_of(side))
        names = {key: sp.Symbol(key) for key in keys} | {s.name: s for s in theirs if s.name == name_of(s)}
        states = tuple(names[key] for key in state_names)
        places = {k: f"{'equation for' if k in state_names else 'definition of'} {k}" for k in keys}
        raw = {}
        for key, (_, value) in zip(keys, given, strict=True):
            with located(places[key]):
                raw[names[key]] = to_expression(value, names, state_names)
        named = set(raw) - set(states)
        try:
            order = list(
                TopologicalSorter({s: e.free_symbols & named for s, e in raw.items()}).static_order()
            )
        except CycleError as error:
            circle = " -> ".join(map(str, error.args[1]))
            raise InputError(f"the definitions go in a circle: {circle}. Write one of them out.") from None
        for symbol in order:
            with located(places[symbol.name]):
                raw[symbol] = substituted(raw[symbol], {s: raw[s] for s in raw[symbol].free_symbols & named})
                limits.check_size(raw[symbol])
                check_rate(raw[symbol], states)
        parameters = set().union(*(raw[state].free_symbols for state in states)) - set(states)
        if len(parameters) > limits.MAX_PARAMETERS:
            raise limits.past_limit("the number of parameters", limits.MAX_PARAMETERS)
        self._set(
            states=states,
            parameters=tuple(sorted(parameters, key=natural_key)),
            equations={state: raw[state] for state in states},
            definitions={symbol: value for symbol, value in raw.items() if symbol in named},
            _written={names[k]: v for k, (_, v) in zip(keys, given, strict=True) if isinstance(v, str)},
        )

    def _refuse_undeclared(self, declared: set[str]) -> None:
        """Refuse t and e^x where nothing shows that t or e is meant as a parameter."""
        for state, rate in self.equations.items():
            with located(f"equation for {state}"):
                for symbol in rate.free_symbols - set(self.states):
                    if symbol.name in declared:
                        continue
                    if symbol.name in ("t", "time"):
                        cure = f" If {symbol} is a parameter, give it a value or a meaning."
                        raise InputError(NOT_AUTONOMOUS.format(time=symbol) + cure)
                    powers = [p for p in rate.atoms(sp.Pow) if p.base == symbol and not p.exp.is_number]
                    if symbol.name == "e" and powers:
                        raise InputError(
                            f"e is an ordinary parameter. For the exponential write exp({powers[0].exp}); "
                            "otherwise give e a value or a meaning."
                        )

    def _is_real(self, key: object, domain: object) -> bool:
        usual = "nonnegative" if self.symbol(key) in self.states else "positive"
        if domain not in (usual, "real"):
            raise InputError(f"{key} can be '{usual}' or 'real'. Put bounds on parameters under assumptions.")
        return domain == "real"

    def _read_assumption(self, item: object) -> list[Condition]:
        with located(f"assumption '{item}'"):
            if isinstance(item, str):
                found = parse_inequalities(item)
            elif isinstance(item, sp.Rel) and item.rel_op not in ("==", "!="):
                found = [Condition(item.lhs, item.rel_op, item.rhs)]
            elif item is sp.true or isinstance(item, Condition):
                found = [item] if isinstance(item, Condition) else []
            else:
                raise InputError("this is not an inequality. Write one with <, <=, > or >=.")
            found = [Condition(self.expression(c.left), c.operator, self.expression(c.right)) for c in found]
            if any(condition.margin.has(*self.states) for condition in found):
                raise InputError("it mentions a state. Assumptions are about parameters only.")
            return found

    def _some_states(self, keys: Iterable[Any]) -> tuple[sp.Symbol, ...]:
        chosen = {self.state(key) for key in ([keys] if isinstance(keys, str | sp.Basic) else keys)}
        return tuple(state for state in self.states if state in chosen)

    def _read_epidemic(self, given: Epidemic) -> Epidemic:
        return Epidemic(
            self._some_states(given.infected),
            {self.state(key): self.expression(value) for key, value in given.new_infections.items()},
            {self.state(key): self.expression(value) for key, value in given.at.items()},
        )

    def _read_scale(self, key: object, value: object) -> tuple[sp.Symbol | str, sp.Expr]:
        unit = self.expression(value)
        if unit.has(*self.states) or unit == 0:
            raise InputError(f"the unit of {key} must be a non-zero expression in the parameters alone.")
        return "time" if key == "time" else self.state(key), unit

    def _read_scenarios(self, given: Mapping[str, Scenario]) -> None:
        if len(given) > limits.MAX_SCENARIOS:
            raise limits.past_limit("the number of scenarios", limits.MAX_SCENARIOS)
        for name, scenario in given.items():
            if scenario.inherits is not None and scenario.inherits not in given:
                hint = suggestion(scenario.inherits, given)
                raise InputError(
                    f"scenario {name} inherits from '{scenario.inherits}', which is unknown. {hint}"
                )
        parents = {name: [s.inherits] if s.inherits else [] for name, s in given.items()}
        try:
            order = list(TopologicalSorter(parents).static_order())
        except CycleError as error:
            raise InputError(f"scenarios inherit in a circle: {' -> '.join(error.args[1])}.") from None
        done: dict[str | None, Scenario] = {None: Scenario()}
        for name in order:
            with located(f"scenario {name}"):
                done[name] = self._completed(given[name], done[given[name].inherits])
        self._set(scenarios={str(name): done[name] for name in given})

    def _value(self, symbol: sp.Symbol, value: object) -> sp.Rational:
        with located(f"the value of {symbol}"):
            number = to_rational(value)
            if number < 0 and symbol not in self.real:
                raise InputError(
                    f"{value} is negative. To allow that, declare {symbol} 'real' under domains."
                )
            return number

    def _completed(self, given: Scenario, base: Scenario) -> Scenario:
        own = {self.parameter(key): self._value(self.parameter(key), v) for key, v in given.values.items()}
        if len(own) < len(given.values):
            raise InputError("a parameter is given twice, under two spellings. Keep one.")
        values = {**base.values, **own}
        if missing := [p.name for p in self.parameters if p not in values]:
            parts = split_into(missing[0], {s.name for s in (*self.states, *values)})
            hint = f" If {missing[0]} is a product, write {'*'.join(parts)}." if parts else ""
            raise InputError(f"no value for {', '.join(missing)}. Give every parameter a value.{hint}")
        for state, rate in self.equations.items():
            with located(f"equation for {state}"):
                substituted(rate, values)
        starts = tuple(self.start(start) for start in given.starts) or base.starts
        return Scenario({p: values[p] for p in self.parameters}, starts=starts, description=given.description)

    def start(self, start: Table) -> dict[sp.Symbol, sp.Rational]:
        """A checked, exact starting point."""
        point = {self.state(key): self._value(self.state(key), value) for key, value in start.items()}
        if missing := [state.name for state in self.states if state not in point]:
            raise InputError(f"a starting point has no value for {', '.join(missing)}. Give every state one.")
        return {state: point[state] for state in self.states}


def _find(key: object, symbols: Sequence[sp.Symbol], what: str) -> sp.Symbol:
    name, known = name_of(key), {symbol.name: symbol for symbol in symbols}
    if name not in known:
        raise InputError(f"'{name}' is not {what} of the model. {suggestion(name, known)}")
    return known[name]


def _symbols_of(value: object) -> list[sp.Symbol]:
    found = value.free_symbols if isinstance(value, sp.Basic) else ()
    return sorted((s for s in found if not s.is_Dummy), key=sp.default_sort_key)


def _pairs(equations: Table | Sequence[sp.Eq]) -> list[tuple[Any, Any]]:
    """The equations as (state, right-hand side)."""
    if isinstance(equations, Mapping):
        pairs = list(equations.items())
    elif isinstance(equations, list | tuple) and all(
        isinstance(e, sp.Eq) and isinstance(e.lhs, sp.Derivative) for e in equations
    ):
        pairs = [(equation.lhs, equation.rhs) for equation in equations]
    else:
        raise InputError("give the equations as {x: rhs} or as a list of Eq(x(t).diff(t), rhs).")
    if not pairs:
        raise InputError("the model has no equations. Give one equation for each state.")
    if len(pairs) > limits.MAX_STATES:
        raise limits.past_limit("the number of states", limits.MAX_STATES)
    if any(isinstance(key, sp.Derivative) and key.derivative_count > 1 for key, _ in pairs):
        raise InputError("a higher derivative appears. Write the model as a first-order system.")
    pairs = [(key.expr if isinstance(key, sp.Derivative) else key, value) for key, value in pairs]
    for key, value in pairs:
        if isinstance(key, AppliedUndef) and isinstance(value, sp.Expr):
            bare = value.xreplace({call: sp.Dummy() for call in value.atoms(AppliedUndef)})
            if bare.has(*key.args):
                raise InputError(f"equation for {key.name}: {NOT_AUTONOMOUS.format(time=key.args[0])}")
    return pairs
