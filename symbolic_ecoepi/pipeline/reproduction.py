"""`reproduction_numbers`: R0 at each disease-free equilibrium, and who can invade whom."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations import Bifurcation
from symbolic_ecoepi.analysis.infection import detect_infected, external_sources, new_infections
from symbolic_ecoepi.analysis.reproduction import Threshold, threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.stability import stability_of
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.display import Typeset
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.printing import to_text
from symbolic_ecoepi.numeric.reproduction import Invasions, ThresholdValue, invasions, threshold_values
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.numeric.scenarios import solve_scenario
from symbolic_ecoepi.pipeline.analyze import SECONDS, chosen_scenario, make_runner
from symbolic_ecoepi.pipeline.bifurcations import derive_bifurcations
from symbolic_ecoepi.pipeline.json_output import Json
from symbolic_ecoepi.pipeline.naming import Labels, Source, equilibria_of, model_of
from symbolic_ecoepi.pipeline.reproduction_output import reproduction_json, reproduction_text
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

UNRECOGNISED = "no infection term was recognised. Name the infected states to get a number"


@dataclass(frozen=True, repr=False)
class Reproduction(Typeset):
    """`detected` says that `infected` were recognised from the equations. `new_infections` is the split used.

    Where there is no reproduction number, `reason` says why; `sources` then has any inflow of infection that
    needs no infected. `invasions` are given for each scenario in any case.
    """

    model: Model
    infected: Support
    detected: bool
    new_infections: Mapping[sp.Symbol, sp.Expr]
    thresholds: tuple[Threshold, ...]
    scenarios: Mapping[str, tuple[ThresholdValue, ...]]
    invasions: Mapping[str, Invasions]
    sources: Mapping[sp.Symbol, sp.Expr]
    reason: str

    def to_json(self) -> Json:
        """What `ecoepi r0 --json` prints."""
        return reproduction_json(self)

    def __repr__(self) -> str:
        return reproduction_text(self)


def _split(
    system: System, model: Model, given: Support
) -> tuple[Support, dict[sp.Symbol, sp.Expr], dict[sp.Symbol, sp.Expr]]:
    declared = model.epidemic.new_infections
    infected = given or detect_infected(system)
    if not infected and model.dimensional is not None:
        # Scaling can give the two ends of a transfer different coefficients.
        original = detect_infected(System.of(model.dimensional))
        infected = tuple(
            s for s, o in zip(model.states, model.dimensional.states, strict=True) if o in original
        )
    infected = (
        infected
        if given
        else tuple(state for state in model.states if state in infected or state in declared)
    )
    declared = declared if set(declared) <= set(infected) else {}
    sources = external_sources(system, infected)
    missing = (
        [state for state in detect_infected(system) if state not in infected] if sources and given else []
    )
    if missing and not external_sources(system, (*infected, *missing)):
        raise InputError(
            f"the infected states are fed by {', '.join(map(str, missing))}. Name every infected stage."
        )
    return infected, new_infections(system, infected, declared), sources


def reproduction_numbers(
    model: Source,
    infected: Iterable[object] | None = None,
    *,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Reproduction:
    """R0 at each disease-free equilibrium, by the next-generation matrix, in symbols and in each scenario.

    The infected states are `infected`, or the model's own choice, or else are recognised from the equations.
    """
    return derive_reproduction(model, infected, scenario, values, make_runner(seconds, progress))


def derive_reproduction(
    source: Source,
    infected: Iterable[object] | None,
    scenario: str | None,
    values: Mapping[Any, Any] | None,
    runner: Runner,
    bifurcations: Sequence[Bifurcation] | None = None,
) -> Reproduction:
    model = model_of(source)
    system = System.of(model)
    with located(model.name):
        named = {
            model.state(key)
            for key in ([infected] if isinstance(infected, str | sp.Basic) else infected or ())
        }
        if named & model.real:
            raise InputError("an infected state cannot be one that may be negative.")
    given = tuple(state for state in model.states if state in named) or tuple(model.epidemic.infected)
    (found,) = runner.run([Job("infected states", _split, (system, model, given))])
    if isinstance(found, Unfinished):
        raise EngineError(f"the infected states were not found: {found.reason}.")
    states, new, sources = found
    equilibria = equilibria_of(source, model, runner, False, () if len(model.states) <= 5 else states)
    free = [
        e for e in equilibria[::-1] if not set(e.support) & set(states) and e.part_of is None and not e.locus
    ]
    free = [e for e in free if e.form != "unresolved"] if states and not sources else []
    if not isinstance(source, Analysis):
        results = runner.run([Job(f"stability of {e.label}", stability_of, (system, e)) for e in free])
        free = [
            e if isinstance(r, Unfinished) else replace(e, stability=r)
            for e, r in zip(free, results, strict=True)
        ]
    if bifurcations is None:
        bifurcations = derive_bifurcations(model, free, None, runner, states, equilibria).found
    at_one = [b for b in bifurcations if set(b.states) <= set(states) and b.sotomayor]
    pairs = _thresholds(model, free, new, at_one, runner)
    solved = _solved(source, model, equilibria, scenario, values, runner)
    jobs = [Job("invasion rates", invasions, (system, result)) for result in solved.values()]
    jobs += [
        Job("R0", threshold_values, (system, r, new, pairs))
        for r in solved.values()
        if states and not sources
    ]
    results = runner.run(jobs)
    graphs = {name: r for name, r in zip(solved, results, strict=False) if not isinstance(r, Unfinished)}
    numeric = {
        name: tuple(r)
        for name, r in zip(solved, results[len(solved) :], strict=False)
        if not isinstance(r, Unfinished)
    }
    reason = _reason(states, sources, bool(pairs))
    return Reproduction(
        model,
        states,
        not given,
        {} if sources else new,
        tuple(t for _, t in pairs),
        dict.fromkeys(solved, ()) | numeric,
        graphs,
        sources,
        reason,
    )


def _thresholds(
    model: Model,
    free: Sequence[Equilibrium],
    new: Mapping[sp.Symbol, sp.Expr],
    bifurcations: Sequence[Bifurcation],
    runner: Runner,
) -> list[tuple[Equilibrium, Threshold]]:
    """Those that are surely thresholds come first, and those that never are come last."""
    system, pairs = System.of(model), []
    results = runner.run(
        [Job(f"R0 at {e.label}", threshold, (system, e, new, model.epidemic.at)) for e in free]
    )
    for equilibrium, result in zip(free, results, strict=True):
        found = (
            Threshold(equilibrium.label, reason=result.reason) if isinstance(result, Unfinished) else result
        )
        own = tuple(b for b in bifurcations if b.label == equilibrium.label)
        pairs.append((equilibrium, replace(found, bifurcations=own)))

    def rank(found: Threshold) -> tuple[bool, ...]:
        return found.stable_without_disease is False, not found.formula, found.stable_without_disease is None

    return sorted(pairs, key=lambda pair: rank(pair[1]))


def _reason(states: Support, sources: Mapping[sp.Symbol, sp.Expr], found: bool) -> str:
    if sources:
        inflows = " and ".join(f"{state} gains {to_text(inflow)}" for state, inflow in sources.items())
        return (
            f"infection has an external source ({inflows} even when nobody is infected), "
            "so the disease-free states are not invariant"
        )
    if not states:
        return UNRECOGNISED
    return "" if found else "no disease-free equilibrium was found at which the field is defined"


def _solved(
    source: Source,
    model: Model,
    equilibria: list[Equilibrium],
    scenario: str | None,
    values: Mapping[Any, Any] | None,
    runner: Runner,
) -> dict[str, ScenarioResult]:
    if isinstance(source, Analysis) and not (scenario or values):
        return {name: replace(result, families=()) for name, result in source.scenarios.items()}
    chosen = (
        dict([chosen_scenario(model, scenario, values)])
        if scenario or values or not model.parameters
        else model.scenarios
    )
    system, labels, solved = System.of(model), Labels.of(model, equilibria), {}
    results = runner.run(
        [Job(f"scenario {name}", solve_scenario, (system, s.values, False)) for name, s in chosen.items()]
    )
    for (name, given), result in zip(chosen.items(), results, strict=True):
        if not isinstance(result, Unfinished):
            known = {parameter: float(value) for parameter, value in given.values.items()}
            points = tuple(
                replace(p, label=labels(p.support(system.real), known | p.point)) for p in result.equilibria
            )
            solved[name] = replace(result, equilibria=points, starts=tuple(given.starts))
    return solved
