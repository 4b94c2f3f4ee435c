"""A named set of parameter values."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any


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
