"""A named set of parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from graphlib import CycleError, TopologicalSorter
from typing import Any

from symbolic_ecoepi.errors import InputError, suggestion
from symbolic_ecoepi.model.syntax import limits


@dataclass(frozen=True)
class Scenario:
    """Values for the parameters, and starting points for simulations.

    `inherits` names another scenario of the model, which supplies whatever this one leaves out. Keys may be
    symbols or names. In `Model.scenarios` the keys are symbols, the numbers are exact, and nothing is left
    to inherit.
    """

    values: Mapping[Any, Any] = field(default_factory=dict)
    starts: Sequence[Mapping[Any, Any]] = field(default=(), kw_only=True)
    inherits: str | None = field(default=None, kw_only=True)
    description: str = field(default="", kw_only=True)


@dataclass(frozen=True)
class Epidemic:
    """The author's choices for the next-generation matrix; each part is optional.

    `new_infections` maps an infected state to its inflow of new cases, and `at` picks a point on a
    disease-free continuum.
    """

    infected: Sequence[Any] = ()
    new_infections: Mapping[Any, Any] = field(default_factory=dict)
    at: Mapping[Any, Any] = field(default_factory=dict)


def as_scenarios(given: Mapping[str, Any]) -> dict[str, Scenario]:
    """Each entry as a Scenario. A table holds values, and may hold `start`, `inherits` and `description`."""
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
