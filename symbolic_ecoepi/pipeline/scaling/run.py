"""`nondimensionalize`: a dimensionless form of a model, and the parameters that matter only together."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.scaling import TIME, Scaling, combinations_of, matching_parameters, scaling
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, make_runner
from symbolic_ecoepi.pipeline.output.result import Result
from symbolic_ecoepi.pipeline.scaling.signs import check_units, keeps_sign, unit_conditions
from symbolic_ecoepi.pipeline.sources import Source, model_of
from symbolic_ecoepi.pipeline.unfinished_steps import SearchGap, or_gap
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished


@dataclass(frozen=True, repr=False)
class Dimensionless(Result):
    """A model in units that remove as many parameters as can be. `nondimensionalize` returns it.

    `scaling` has the units, the new parameters and the new equations. It scales `original`, which is the
    model's dimensional system if it names one. `matches` are then pairs of equal sides that turn that system
    into the model; None if none were found. `combinations` are sums and products of the model's parameters
    that alone matter. `gaps` says if the search for either did not finish.
    """

    original: Model
    scaling: Scaling
    matches: tuple[tuple[sp.Expr, sp.Expr], ...] | None
    combinations: tuple[sp.Expr, ...]
    gaps: tuple[SearchGap, ...] = ()

    @property
    def conditions(self) -> tuple[Condition, ...]:
        """What the units must still meet for the scaled system to behave as the original."""
        return unit_conditions(self.original, self.scaling.units)

    @property
    def model(self) -> Model:
        """The dimensionless system, ready to be analysed. Parameters that may be negative are real."""
        real, conditions = self.original.real, self.conditions
        values = self.scaling.parameters.items()
        signed = [name for name, value in values if not keeps_sign(value, self.original, conditions)]
        domains = dict.fromkeys([*(real & set(self.original.states)), *signed], "real")
        return Model(self.scaling.equations, name=f"{self.original.name}_scaled", domains=domains)


def nondimensionalize(
    model: Source,
    scales: Mapping[Any, Any] | None = None,
    *,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Dimensionless:
    """Find a dimensionless system with the fewest parameters that a change of units allows.

    Each state, and time, is written as a unit times a new variable, and the units are products of powers of
    the parameters.

    Args:
        model: A `Model`, a bundled name, a path, or an `Analysis`.
        scales: Fixed units for some states, or for "time". By default the model's own; `{}` frees them all.
        seconds: The time limit. One step may take a quarter of it.
        progress: Is called with the title of each step.

    Example:
        >>> from symbolic_ecoepi import Model
        >>> nondimensionalize(Model({"x": "r*x*(1 - x/K)"})).scaling.units
        {x: K, 'time': 1/r}
    """
    scaled = derive_dimensionless(model_of(model), scales, make_runner(seconds, progress))
    if isinstance(scaled, Unfinished):
        raise EngineError(f"the scaling did not finish: {scaled.reason}.")
    return scaled


def derive_dimensionless(
    model: Model, scales: Mapping[Any, Any] | None, runner: Runner
) -> Dimensionless | Unfinished:
    """Scale the model; or, if it names a dimensional system, scale that and compare the two."""
    original = model.dimensional or model
    system = System.of(original)
    scaling_job = Job("scaling", scaling, (system, _fixed_units(original, scales)))
    combinations_job = Job("scaling", combinations_of, (System.of(model),))
    results = runner.run_together(scaling_job, combinations_job)
    scaled = results[scaling_job]
    if isinstance(scaled, Unfinished):
        return scaled
    gaps: list[SearchGap] = []
    combinations = or_gap(results[combinations_job], gaps, "combinations") or ()
    matches = None
    if model.dimensional:
        job = Job("scaling", matching_parameters, (system, scaled.units, System.of(model)))
        matches = or_gap(runner.run_one(job), gaps, "matches")
    return Dimensionless(
        original=original,
        scaling=scaled,
        matches=None if matches is None else tuple(matches),
        combinations=combinations,
        gaps=tuple(gaps),
    )


def _fixed_units(model: Model, scales: Mapping[Any, Any] | None) -> Mapping[Any, sp.Expr]:
    """The units that the caller gives, read and checked; or else the model's own."""
    with located(f"{model.name}: scales"):
        units = model.scales
        if scales is not None:
            units = {_scaled_variable(model, name): model.expression(unit) for name, unit in scales.items()}
        if any(unit == 0 or unit.has(*model.states) for unit in units.values()):
            raise InputError("a unit must be a non-zero expression in the parameters alone.")
        check_units(model, units)
    return units


def _scaled_variable(model: Model, name: Any) -> sp.Symbol | str:
    """The state of this name, or time."""
    if name == TIME:
        return TIME
    try:
        return model.state(name)
    except InputError as error:
        raise InputError(f"{error} For the unit of time, write '{TIME}'.") from None
