"""`reproduction_numbers`: R0 at each disease-free equilibrium, and who can invade whom."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations import Bifurcation
from symbolic_ecoepi.analysis.infection import detect_infected, external_sources, new_infections
from symbolic_ecoepi.analysis.reproduction import Threshold, threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.printing import to_text
from symbolic_ecoepi.numeric.reproduction import Invasions, ThresholdValue, invasions, threshold_values
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.numeric.scenarios import solve_scenario
from symbolic_ecoepi.pipeline.analyze import SECONDS, chosen_scenario, make_runner
from symbolic_ecoepi.pipeline.bifurcations import bifurcation_json, derive_bifurcations
from symbolic_ecoepi.pipeline.json_output import SCHEMA, Json, formulas, matrix_json, numbers, strings
from symbolic_ecoepi.pipeline.naming import Labels, Source, equilibria_of, model_of
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.pipeline.text_output import listed, short, table
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

UNRECOGNISED = (
    "no term moves individuals from one state to another on contact. Name the infected states to get a number"
)


@dataclass(frozen=True, repr=False)
class Reproduction:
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
        return {
            "schema": SCHEMA,
            "model": self.model.name,
            "infected": strings(self.infected),
            "detected": self.detected,
            "new_infections": formulas(self.new_infections),
            "reason": self.reason,
            "thresholds": [_threshold_json(item) for item in self.thresholds],
            "scenarios": {
                name: [_value_json(value) for value in values] for name, values in self.scenarios.items()
            },
            "invasions": {name: _invasions_json(graph) for name, graph in self.invasions.items()},
        }

    def __repr__(self) -> str:
        how = "recognised from the equations" if self.detected else "as given"
        lines = [
            self.model.name,
            f"Infected states: {', '.join(strings(self.infected))} ({how})" if self.infected else "",
        ]
        lines += [f"No reproduction number: {self.reason}."] if self.reason else []
        lines += [
            f"  new infections of {s}: {short(inflow)}"
            for s, inflow in self.new_infections.items()
            if inflow != 0
        ]
        for item in self.thresholds:
            lines += ["", f"At {item.label} (proved)", *table(_threshold_rows(item))]
        for name, graph in self.invasions.items():
            lines += [
                "",
                f"Scenario {name} (numerical)",
                *table(map(_value_row, self.scenarios.get(name, ()))),
            ]
            lines += [
                f"  invasions: {', '.join(f'{graph.labels[i]} -> {graph.labels[j]}' for i, j in graph.edges) or 'none'}"
            ]
        return "\n".join(lines)


def _threshold_rows(item: Threshold) -> Iterator[tuple[str, str]]:
    yield from (("taking", f"{state} = {short(value)}") for state, value in item.at.items())
    if item.F is not None and item.V is not None:
        yield from (
            (name, short(str(matrix_json(m)).replace("'", ""))) for name, m in (("F", item.F), ("V", item.V))
        )
    yield "R0", item.reason if item.formula is None else short(item.formula)
    if item.formula is not None and not item.regular:
        yield "provided", "F is non-negative and V is a non-singular M-matrix"
    answers = {
        True: "stable without the disease, so R0 = 1 is a threshold",
        False: "not stable without the disease, so R0 is no threshold",
    }
    if item.stable_without_disease is not None or item.conditions:
        yield (
            item.label,
            answers.get(item.stable_without_disease)
            or f"stable without the disease iff {listed(item.conditions)}",
        )  # type: ignore[arg-type]
    for found in item.bifurcations:
        if found.sotomayor and (direction := found.sotomayor.direction):
            a = found.sotomayor.quadratic.value
            depends = f"backward iff {short(a)} > 0" if a is not None else "forward or backward"
            yield "at R0 = 1", f"in {found.parameter}: {depends if direction == 'either' else direction}"


def _value_row(value: ThresholdValue) -> list[str]:
    if value.value is None:
        return [value.label, value.reason, "", ""]
    remark = (value.direction or "") if value.stable_without_disease else "no threshold"
    shares = ", ".join(f"{parameter} {share:+.3g}" for parameter, share in value.largest_elasticities(4))
    return [value.label, f"R0 = {value.value:.7g}", remark, shares and f"largest elasticities: {shares}"]


def _threshold_json(item: Threshold) -> Json:
    return {
        "label": item.label,
        "formula": None if item.formula is None else to_text(item.formula),
        "strains": [
            {"states": strings(s), "formula": None if f is None else to_text(f)}
            for s, f in item.strains.items()
        ],
        "F": matrix_json(item.F),
        "V": matrix_json(item.V),
        "regular": item.regular,
        "stable_without_disease": item.stable_without_disease,
        "conditions": strings(item.conditions),
        "at": formulas(item.at),
        "elasticities": formulas(item.elasticities),
        "bifurcations": [bifurcation_json(found) for found in item.bifurcations],
        "reason": item.reason,
    }


def _value_json(value: ThresholdValue) -> Json:
    return {
        "label": value.label,
        "point": numbers(value.point),
        "value": value.value,
        "stable_without_disease": value.stable_without_disease,
        "elasticities": numbers(value.elasticities),
        "critical": value.critical and numbers(dict([value.critical])),
        "a": value.a,
        "b": value.b,
        "direction": value.direction,
        "reason": value.reason,
    }


def _invasions_json(graph: Invasions) -> Json:
    nodes = zip(graph.labels, graph.rates, strict=True)
    return {
        "equilibria": [
            {"label": label, "rates": [{"states": strings(s), "rate": r} for s, r in rates.items()]}
            for label, rates in nodes
        ],
        "edges": [list(edge) for edge in graph.edges],
    }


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
    return infected, new_infections(system, infected, declared), external_sources(system, infected)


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
    equilibria = equilibria_of(source, model, runner, absent=() if len(model.states) <= 5 else states)
    free = [
        e
        for e in equilibria[::-1]
        if states and not sources and not set(e.support) & set(states) and e.part_of is None and not e.locus
    ]
    if bifurcations is None:
        bifurcations = derive_bifurcations(model, free, None, runner, states, equilibria).found
    jobs = [
        Job(f"R0 at {e.label}", threshold, (system, e, new, model.epidemic.at))
        for e in free
        if e.form != "unresolved"
    ]
    pairs = [
        (
            e,
            replace(
                t,
                bifurcations=tuple(
                    b
                    for b in bifurcations
                    if b.label == e.label and set(b.states) <= set(states) and b.sotomayor
                ),
            ),
        )
        for job, result in zip(jobs, runner.run(jobs), strict=True)
        for e in [job.arguments[1]]
        for t in [Threshold(e.label, reason=result.reason) if isinstance(result, Unfinished) else result]
    ]
    pairs.sort(
        key=lambda pair: (
            pair[1].stable_without_disease is False,
            not pair[1].formula,
            pair[1].stable_without_disease is None,
        )
    )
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


def _reason(states: Support, sources: Mapping[sp.Symbol, sp.Expr], found: bool) -> str:
    if sources:
        inflows = " and ".join(f"{state} gains {to_text(inflow)}" for state, inflow in sources.items())
        return f"infection has an external source ({inflows} even when nobody is infected), so the disease-free states are not invariant"
    return (
        UNRECOGNISED
        if not states
        else ""
        if found
        else "there is no disease-free equilibrium at which the field is defined"
    )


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
