"""`reproduction_numbers`: R0 at each disease-free equilibrium, and who can invade whom."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.reproduction.growth import Frame, growth_frames
from symbolic_ecoepi.analysis.reproduction.hosts import population_parameter, susceptible_states
from symbolic_ecoepi.analysis.reproduction.infection import detect_infected, external_sources
from symbolic_ecoepi.analysis.reproduction.new_infections import Doubt, Split, split_infections
from symbolic_ecoepi.analysis.reproduction.next_generation import Choices, Threshold, threshold
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.stability.linear import stability_of
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.model.syntax.printing import to_text
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.reproduction.values import Invasions, ThresholdValue, invasions, threshold_values
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.pipeline.bifurcations.run import derive_bifurcations
from symbolic_ecoepi.pipeline.equilibria.json_output import Json
from symbolic_ecoepi.pipeline.equilibria.result import Analysis
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, chosen_scenario, derive_equilibria, make_runner
from symbolic_ecoepi.pipeline.labels import label_for
from symbolic_ecoepi.pipeline.reproduction.output import reproduction_json, reproduction_text
from symbolic_ecoepi.pipeline.review import SecondOpinion
from symbolic_ecoepi.pipeline.review_values import review_reproduction
from symbolic_ecoepi.pipeline.sources import Labels, Source, equilibria_of, model_of
from symbolic_ecoepi.runtime.display import Typeset
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished

UNRECOGNISED = "no infection term was recognised. Name the infected states to get a number"


@dataclass(frozen=True, repr=False)
class Reproduction(Typeset):
    """`detected` says that `infected` were recognised from the equations. `new_infections` is the split used.

    Where there is no reproduction number, `reason` says why; `sources` then has any inflow of infection that
    needs no infected. `invasions` are given for each scenario in any case. `doubts` are the terms that could
    be read either way; the value of R0 depends on them, but not which side of 1 it lies on. `unfinished` has
    each step that did not finish, with the reason. `second_opinion` says how the side of 1 was checked.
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
    doubts: tuple[Doubt, ...] = ()
    unfinished: tuple[str, ...] = ()
    second_opinion: SecondOpinion = field(default_factory=SecondOpinion)

    def to_json(self) -> Json:
        """What `ecoepi r0 --json` prints."""
        return reproduction_json(self)

    def __repr__(self) -> str:
        return reproduction_text(self)


@dataclass(frozen=True)
class _Infection:
    """What is read from the equations before any equilibrium is known."""

    choices: Choices
    doubts: tuple[Doubt, ...]
    sources: Mapping[sp.Symbol, sp.Expr]
    susceptible: Support


def _read_infection(system: System, model: Model, given: Support, cases: Sequence[Scenario]) -> _Infection:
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
    if declared:
        split = Split({state: declared.get(state, sp.S.Zero) for state in infected})
    else:
        split = split_infections(system, infected, [case.values for case in cases])
    choices = Choices(split.new, model.epidemic.at, population_parameter(system, infected, cases))
    return _Infection(choices, split.doubts, sources, susceptible_states(system, infected))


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
    cases = model.scenarios
    if scenario or values or not model.parameters:
        cases = dict([chosen_scenario(model, scenario, values)])
    every_case = [*model.scenarios.values(), *cases.values()]
    (infection,) = runner.run([Job("infected states", _read_infection, (system, model, given, every_case))])
    if isinstance(infection, Unfinished):
        raise EngineError(f"the infected states were not found: {infection.reason}.")
    choices, sources = infection.choices, infection.sources
    equilibria = equilibria_of(
        source, model, runner, False, () if len(model.states) <= 5 else choices.infected
    )
    steps = _Steps(model, equilibria, choices, runner)
    frames = []
    if choices.infected and not sources:
        frames = steps.frames(infection.susceptible, isinstance(source, Analysis), bifurcations)
    if isinstance(source, Analysis) and not (scenario or values):
        solved = {name: replace(result, families=()) for name, result in source.scenarios.items()}
    else:
        solved = steps.scenarios(cases)
    graphs = steps.run({n: Job(f"invasion rates in {n}", invasions, (system, r)) for n, r in solved.items()})
    jobs = {
        name: Job(f"R0 in {name}", threshold_values, (system, result, choices, frames, steps.labels))
        for name, result in solved.items()
        if frames
    }
    numbers = steps.run(jobs)
    thresholds = sorted((each for _, group in frames for each in group), key=_rank)
    found = Reproduction(
        model,
        choices.infected,
        not given,
        {} if sources else choices.new,
        tuple(thresholds),
        {name: tuple(numbers.get(name, ())) for name in solved},
        graphs,
        sources,
        "" if thresholds else _reason(choices.infected, sources, any(numbers.values()), steps.unfinished),
        () if sources else infection.doubts,
        tuple(steps.unfinished),
    )
    return review_reproduction(found, {name: result.values for name, result in solved.items()}, runner)


def _rank(found: Threshold) -> tuple[bool, ...]:
    """Those that are surely thresholds come first, and those that never are come last."""
    return found.stable_without_disease is False, not found.formula, found.stable_without_disease is None


def _reason(
    states: Support, sources: Mapping[sp.Symbol, sp.Expr], valued: bool, unfinished: list[str]
) -> str:
    """Why there is no formula. `valued` says that some scenario has a number all the same."""
    if sources:
        inflows = " and ".join(f"{state} gains {to_text(inflow)}" for state, inflow in sources.items())
        return (
            f"infection has an external source ({inflows} even when nobody is infected), "
            "so the disease-free states are not invariant"
        )
    if not states:
        return UNRECOGNISED
    if unfinished:
        return "a step did not finish"
    if valued:
        return "no disease-free equilibrium was found for general parameters, though some scenario has one"
    return "no disease-free equilibrium was found at which the field is defined"


class _Steps:
    """The steps that run in workers. `unfinished` collects those that did not finish, with the reasons."""

    def __init__(self, model: Model, equilibria: list[Equilibrium], choices: Choices, runner: Runner) -> None:
        self.model, self.equilibria, self.choices, self.runner = model, equilibria, choices, runner
        self.system, self.labels = System.of(model), Labels.of(model, equilibria)
        self.unfinished: list[str] = []

    def run(self, jobs: Mapping[str, Job]) -> dict[str, Any]:
        """The results of the jobs that finished, under their keys."""
        done = {}
        for (key, job), result in zip(jobs.items(), self.runner.run(list(jobs.values())), strict=True):
            if isinstance(result, Unfinished):
                self.unfinished.append(f"{job.title}: {result.reason}")
            else:
                done[key] = result
        return done

    def frames(
        self, susceptible: Support, has_stability: bool, bifurcations: Sequence[Bifurcation] | None
    ) -> list[tuple[Frame, list[Threshold]]]:
        """The model's own thresholds and, if no equilibrium has hosts to infect, those of its growth."""
        free = self._disease_free(self.equilibria)
        own, growing = [e for e in free if not e.locus], []
        if not any(set(e.support) & set(susceptible) if susceptible else True for e in own):
            job = Job("growth of the population", growth_frames, (self.system, self.choices.infected))
            growing = self.run({"growth": job}).get("growth", [])
            if not growing:
                own = free
        if not has_stability:
            own = self._with_stability(self.system, own)
        if bifurcations is None:
            derived = derive_bifurcations(
                self.model, own, None, self.runner, self.choices.infected, self.equilibria
            )
            self.unfinished += [
                f"the direction at {label}: it was not derived" for label in derived.unfinished
            ]
            bifurcations = derived.found
        at_one = [b for b in bifurcations if set(b.states) <= set(self.choices.infected) and b.sotomayor]
        found = [(Frame(self.system), self._thresholds(Frame(self.system), own, at_one))]
        return found + [(frame, self._thresholds(frame, self._steady(frame), ())) for frame in growing]

    def _disease_free(self, equilibria: Sequence[Equilibrium]) -> list[Equilibrium]:
        infected = set(self.choices.infected)
        free = [e for e in equilibria[::-1] if not set(e.support) & infected and e.part_of is None]
        self.unfinished += [f"the equilibria {e.label}: {e.reason}" for e in free if e.form == "unresolved"]
        return [e for e in free if e.form != "unresolved"]

    def _with_stability(self, system: System, free: Sequence[Equilibrium]) -> list[Equilibrium]:
        found = self.run({e.label: Job(f"stability of {e.label}", stability_of, (system, e)) for e in free})
        return [replace(e, stability=found.get(e.label, e.stability)) for e in free]

    def _steady(self, frame: Frame) -> list[Equilibrium]:
        """The disease-free families of a population whose growth is taken out, under the model's labels."""
        supports = self.run({"faces": Job("faces", candidate_supports, (frame.system,))}).get("faces")
        if supports is None:
            return []
        healthy = tuple(s for s in supports.candidates if not set(s) & set(self.choices.infected))
        found, _, _ = derive_equilibria(
            self.model, frame.system, replace(supports, candidates=healthy), self.runner
        )
        families = [e for e in self._disease_free(found) if e.dimension and not e.locus]
        return [replace(e, label=label_for(self.model, self.equilibria, e.support)) for e in families]

    def _thresholds(
        self, frame: Frame, free: Sequence[Equilibrium], bifurcations: Sequence[Bifurcation]
    ) -> list[Threshold]:
        jobs = [Job(f"R0 at {e.label}", threshold, (frame.system, e, self.choices)) for e in free]
        thresholds = []
        for equilibrium, found in zip(free, self.runner.run(jobs), strict=True):
            if isinstance(found, Unfinished):
                self.unfinished.append(f"R0 at {equilibrium.label}: {found.reason}")
                found = Threshold(equilibrium.label, reason=found.reason)
            own = () if found.refused else tuple(b for b in bifurcations if b.label == equilibrium.label)
            only_if = (*frame.only_if, *filter(None, [equilibrium.locus]))
            found = replace(found, measure=frame.measure, growth=frame.growth, only_if=only_if)
            thresholds.append(replace(found, bifurcations=own, equilibrium=equilibrium))
        return thresholds

    def scenarios(self, cases: Mapping[str, Scenario]) -> dict[str, ScenarioResult]:
        """The equilibria of each case, with their labels."""
        jobs = {
            n: Job(f"scenario {n}", solve_scenario, (self.system, c.values, False)) for n, c in cases.items()
        }
        solved = {}
        for name, result in self.run(jobs).items():
            known = {parameter: float(value) for parameter, value in cases[name].values.items()}
            points = tuple(
                replace(p, label=self.labels(p.support(self.system.real), known | p.point))
                for p in result.equilibria
            )
            solved[name] = replace(result, equilibria=points, starts=tuple(cases[name].starts))
        return solved
