"""The parts of a model that an author may build separately: scenarios, and the choices that define R0."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from symbolic_ecoepi.errors import InputError, suggestion
from symbolic_ecoepi.model.syntax import limits


@dataclass(frozen=True)
class Scenario:
    """One numerical case of a model: values for the parameters, and starting points for simulations.

    - `values`: a number for each parameter, by symbol or by name. Text such as "1/3" is exact.
    - `starts`: the starting points, each with a number for every state.
    - `inherits`: the name of another scenario of the model, which supplies the values and the starting points
      that this one leaves out.
    - `description`: what the case shows, in words.

    In `Model.scenarios` the keys are symbols, the numbers are exact, and nothing is left to inherit.

    >>> from symbolic_ecoepi import Model
    >>> base = Scenario({"r": 0.5, "K": 10}, starts=[{"x": 1}])
    >>> rich = Scenario({"K": 40}, inherits="base", description="more food")
    >>> Model({"x": "r*x*(1 - x/K)"}, scenarios={"base": base, "rich": rich}).scenarios["rich"].values
    {K: 40, r: 1/2}
    """

    values: Mapping[Any, Any] = field(default_factory=dict)
    starts: Sequence[Mapping[Any, Any]] = field(default=(), kw_only=True)
    inherits: str | None = field(default=None, kw_only=True)
    description: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class Epidemic:
    """The author's choices for the reproduction number R0. Whatever is left out is inferred.

    The infected states obey x' = (new infections) - (transitions). With F and V the Jacobians of these two
    parts at a disease-free equilibrium, R0 is the spectral radius of F V^-1.

    - `infected`: the states that carry the infection.
    - `new_infections`: for an infected state, its inflow of new cases.
    - `at`: values of states that pick one point, where the disease-free equilibria form a continuum.

    >>> from symbolic_ecoepi import Model
    >>> choices = Epidemic(infected=["I"], new_infections={"I": "b*S*I"}, at={"S": 1})
    >>> Model({"S": "-b*S*I", "I": "b*S*I - g*I"}, epidemic=choices).epidemic.new_infections
    {I: I*S*b}
    """

    infected: Sequence[Any] = ()
    new_infections: Mapping[Any, Any] = field(default_factory=dict)
    at: Mapping[Any, Any] = field(default_factory=dict)


def as_scenarios(given: Mapping[str, Any]) -> dict[str, Scenario]:
    """Turn each entry into a Scenario. A table has values, and perhaps `start`, `inherits`, `description`."""
    if len(given) > limits.MAX_SCENARIOS:
        raise limits.past_limit("the number of scenarios", limits.MAX_SCENARIOS)
    return {str(name): _as_scenario(name, entry) for name, entry in given.items()}


def _as_scenario(name: str, given: object) -> Scenario:
    if isinstance(given, Scenario):
        return given
    if not isinstance(given, Mapping):
        raise InputError(
            f"'{name}' lies directly under scenarios. Put the values in a named scenario: [scenarios.base] "
            "in TOML, or scenarios={'base': {...}} in Python."
        )
    values = dict(given)
    # The kind of value tells a setting from a parameter that happens to have its name.
    texts = {key: values.pop(key) for key in ("inherits", "description") if isinstance(values.get(key), str)}
    for key in ("inherit", "extends", "base", "parent"):
        if isinstance(values.get(key), str) and values[key].isidentifier():
            raise InputError(f"scenario {name}: '{key}' is unknown. Did you mean 'inherits'?")
    keys = [key for key in ("start", "starts") if isinstance(values.get(key), Mapping | list | tuple)]
    starts = values.pop(keys[0]) if keys else ()
    return Scenario(values, starts=starts, **texts)


def inheritance_order(scenarios: Mapping[str, Scenario]) -> list[str]:
    """The names, each after the one that it inherits from."""
    for name, scenario in scenarios.items():
        if scenario.inherits is not None and scenario.inherits not in scenarios:
            hint = suggestion(str(scenario.inherits), scenarios)
            raise InputError(f"scenario {name} inherits from '{scenario.inherits}', which is unknown. {hint}")
    parents = {name: [] if s.inherits is None else [s.inherits] for name, s in scenarios.items()}
    try:
        return list(TopologicalSorter(parents).static_order())
    except CycleError as error:
        circle = " -> ".join(error.args[1])
        raise InputError(f"scenarios inherit in a circle: {circle}. Give one of them in full.") from None
