"""`sweep`: the bifurcations along one parameter."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import Totals
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric.bifurcations.curves import Arc, Span
from symbolic_ecoepi.numeric.bifurcations.events import Event
from symbolic_ecoepi.numeric.bifurcations.sweep import Branches, Interval, sweep_branches
from symbolic_ecoepi.numeric.orbits.cycle_invasion import CycleThreshold, cycle_thresholds
from symbolic_ecoepi.pipeline.equilibria.json_output import Json
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, chosen_scenario, make_runner
from symbolic_ecoepi.pipeline.review import SecondOpinion
from symbolic_ecoepi.pipeline.review_values import review_sweep
from symbolic_ecoepi.pipeline.sources import Labels, Source, equilibria_of, model_of
from symbolic_ecoepi.pipeline.sweep.output import sweep_json, sweep_text
from symbolic_ecoepi.runtime.display import Typeset
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished


@dataclass(frozen=True, repr=False)
class Sweep(Typeset):
    """The bifurcations of the non-negative equilibria for `parameter` from `low` to `high`.

    With `exhaustive`, it is proved that no isolated equilibrium has any other; otherwise `reason` says why
    not. `intervals` say which are stable. `continuum` marks a model that also has non-isolated equilibria,
    which are not followed. `cycle_thresholds` is None unless they were asked for and their search finished;
    `cycles_unfinished` says why it did not. `totals` are the conserved sums of a closed population, held at
    their values at the scenario's first start.
    `second_opinion` says how the intervals were checked by independent methods.
    """

    model: Model
    scenario: str
    values: Values
    parameter: sp.Symbol
    low: sp.Rational
    high: sp.Rational
    events: tuple[Event, ...]
    intervals: tuple[Interval, ...]
    reason: str
    continuum: bool
    cycle_thresholds: tuple[CycleThreshold, ...] | None
    arcs: tuple[Arc, ...] = field(compare=False)
    totals: Totals = ()
    second_opinion: SecondOpinion = field(default_factory=SecondOpinion)
    cycles_unfinished: str = ""

    @property
    def exhaustive(self) -> bool:
        return not self.reason

    def to_json(self) -> Json:
        """What `ecoepi sweep --json` prints."""
        return sweep_json(self)

    def __repr__(self) -> str:
        return sweep_text(self)


def fixed_values(
    model: Model, scenario: str | None, values: Mapping[Any, Any] | None, spans: Mapping[sp.Symbol, Span]
) -> tuple[str, Values]:
    """The scenario's name, and its values for the parameters that do not vary."""
    given = {model.parameter(key): value for key, value in (values or {}).items()}
    if both := [str(parameter) for parameter in spans if parameter in given]:
        raise InputError(f"{both[0]} is both varied and set. Keep one of the two.")
    name, chosen = chosen_scenario(
        model, scenario, given | {p: (2 * low + 5 * high) / 7 for p, (low, high) in spans.items()}
    )
    return name, {p: value for p, value in chosen.values.items() if p not in spans}


def first_start(model: Model, scenario: str) -> Values | None:
    return next(iter(model.scenarios[scenario].starts), None) if scenario in model.scenarios else None


def sweep(
    model: Source,
    parameter: object,
    low: object,
    high: object,
    *,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    cycles: bool = False,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Sweep:
    """Every bifurcation of an equilibrium as `parameter` goes from `low` to `high`.

    The other parameters are those of `scenario` (by default the first), changed by `values`. With `cycles`,
    it also seeks the values at which a missing species starts to invade a cycle of the others.
    """
    source, model, runner = model, model_of(model), make_runner(seconds, progress)
    with located(model.name):
        spans = {model.parameter(parameter): model.span(parameter, (low, high))}
    name, fixed = fixed_values(model, scenario, values, spans)
    labels = Labels.of(model, equilibria_of(source, model, runner, stability=False))
    (found,) = run_sweeps(labels, [(name, fixed, *next(iter(spans.items())))], cycles, runner)
    if isinstance(found, Unfinished):
        raise EngineError(
            f"the sweep did not finish: {found.reason}. Try a narrower range, or a longer time limit."
        )
    return found


def run_sweeps(
    labels: Labels, requests: Sequence[tuple[str, Values, sp.Symbol, Span]], cycles: bool, runner: Runner
) -> list[Sweep | Unfinished]:
    """Each request is a scenario's name, its values, the parameter and its range."""
    model, system = labels.model, System.of(labels.model)
    jobs = [
        Job(
            f"sweeping {p}", sweep_branches, (system, values, p, span, labels, True, first_start(model, name))
        )
        for name, values, p, span in requests
    ]
    jobs += [
        Job(f"cycles along {p}", cycle_thresholds, (system, v, p, span))
        for _, v, p, span in requests
        if cycles
    ]
    results: list[Any] = runner.run(jobs)
    sweeps: list[Sweep | Unfinished] = []
    for number, (name, values, parameter, span) in enumerate(requests):
        found: Branches | Unfinished = results[number]
        thresholds = results[len(requests) + number] if cycles else None
        if isinstance(found, Unfinished):
            sweeps.append(found)
            continue
        others = {p: value for p, value in values.items() if p != parameter}
        along = tuple(thresholds) if isinstance(thresholds, list) else None
        swept = Sweep(
            model,
            name,
            others,
            parameter,
            *span,
            found.events,
            found.intervals,
            found.reason,
            found.continuum,
            along,
            found.arcs,
            found.totals,
            cycles_unfinished=thresholds.reason if isinstance(thresholds, Unfinished) else "",
        )
        sweeps.append(review_sweep(swept, first_start(model, name), runner))
    return sweeps
