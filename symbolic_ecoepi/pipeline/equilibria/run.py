"""From a model to its equilibria, their existence and stability, its scenarios, and the checks on them."""

import os
from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from symbolic_ecoepi.analysis.equilibria.existence import existence_of
from symbolic_ecoepi.analysis.equilibria.families import mark_boundaries
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.equilibria.supports import Supports, candidate_supports
from symbolic_ecoepi.analysis.results import Equilibrium, Exclusion, Stability, Support, Values
from symbolic_ecoepi.analysis.stability.jacobian import general_jacobian
from symbolic_ecoepi.analysis.stability.linear import stability_of
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.numeric.checks import equilibria as crosscheck
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.results import ScenarioResult
from symbolic_ecoepi.pipeline.equilibria.levels import with_levels
from symbolic_ecoepi.pipeline.equilibria.result import Analysis
from symbolic_ecoepi.pipeline.equilibria.review import review_analysis
from symbolic_ecoepi.pipeline.equilibria.self_checks import RANDOM_SETS, cross_check, trial_values
from symbolic_ecoepi.pipeline.labels import face_name, labelled
from symbolic_ecoepi.pipeline.unfinished_steps import RecordingRunner
from symbolic_ecoepi.readers.loading import load_model
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished

ModelSource = Model | str | os.PathLike[str]
SECONDS = 100.0
FOR_CHECKS, FOR_CONDITIONS = 0.2, 0.6
"""The shares of the time that all derivations, and the formulas alone, must leave to later steps."""


def as_model(source: ModelSource) -> Model:
    return source if isinstance(source, Model) else load_model(source)


def chosen_scenario(model: Model, name: str | None, values: Mapping[Any, Any] | None) -> tuple[str, Scenario]:
    """The named scenario, or the first, with `values` in place of its own."""
    with located(model.name):
        return name or next(iter(model.scenarios), "custom"), model.scenario(name, values)


def make_runner(seconds: float, progress: Progress | None) -> RecordingRunner:
    if not 0 < seconds < 1e6:
        raise InputError("the time limit must be a positive number of seconds, below a million.")
    return RecordingRunner(seconds, progress)


def analyze(
    model: ModelSource,
    *,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Analysis:
    """Derive the equilibria, their existence and stability; solve the scenarios; check one by the other.

    `model` is a Model, a bundled name or a path. With `scenario` or `values`, only that scenario (by default
    the first) is solved, with `values` in place of its own. A step that outgrows its budget, or a quarter of
    `seconds`, is marked unresolved and the rest is delivered. `progress` is told each step's title. What a
    numerical second opinion contradicts is withdrawn.
    """
    model = as_model(model)
    system, runner = System.of(model), make_runner(seconds, progress)
    chosen = dict([chosen_scenario(model, scenario, values)]) if scenario or values else dict(model.scenarios)
    if not chosen and not model.parameters:
        chosen = {"base": Scenario()}
    supports, jacobian, drawn, *solved = runner.run(
        [
            Job("faces", candidate_supports, (system,)),
            Job("the Jacobian", general_jacobian, (system,)),
            Job("random parameters", crosscheck.random_parameters, (system, RANDOM_SETS)),
            *(Job(f"scenario {name}", solve_scenario, (system, s.values)) for name, s in chosen.items()),
        ]
    )
    equilibria, exclusions, limit_points = derive_equilibria(model, system, supports, runner.less(FOR_CHECKS))
    scenarios = [
        replace(_or_empty(result, given.values), starts=tuple(given.starts), description=given.description)
        for result, given in zip(solved, chosen.values(), strict=True)
    ]
    trials = trial_values(system, equilibria, [] if isinstance(drawn, Unfinished) else drawn)
    examined = partial(_examined, supports, exclusions)
    scenarios, checks = cross_check(model, system, equilibria, examined, scenarios, trials, runner)
    scenarios = with_levels(model, system, equilibria, scenarios, runner)
    analysis = Analysis(
        model,
        tuple(equilibria),
        getattr(supports, "complete", False) and all(e.form != "unresolved" for e in equilibria),
        tuple(exclusions),
        tuple(limit_points),
        system.jacobian if isinstance(jacobian, Unfinished) else jacobian,
        dict(system.sums),
        dict(zip(chosen, scenarios, strict=True)),
        checks,
        unfinished=tuple(dict.fromkeys(runner.unfinished)),
    )
    return review_analysis(analysis, runner)


def _or_empty(result: ScenarioResult | Unfinished, values: Values) -> ScenarioResult:
    return (
        ScenarioResult(values, reason=f"not solved: {result.reason}")
        if isinstance(result, Unfinished)
        else result
    )


def _examined(supports: Supports | Unfinished, exclusions: list[Exclusion], support: Support) -> bool:
    """Whether the symbolic analysis covers the face. A field that is 0/0 there may not be at given values."""
    if isinstance(supports, Unfinished) or not (supports.complete or support in supports.candidates):
        return False
    return not any(e.cause == "undefined" and e.positive == support for e in exclusions)


def derive_equilibria(
    model: Model, system: System, supports: Supports | Unfinished, runner: Runner, stability: bool = True
) -> tuple[list[Equilibrium], list[Exclusion], list[Equilibrium]]:
    """The labelled equilibria, the reasons against the other faces, and the limit points."""
    if isinstance(supports, Unfinished):
        return (
            [Equilibrium(system.states, "unresolved", "E", reason=supports.reason, states=system.states)],
            [],
            [],
        )
    faces = supports.candidates[:: _direction(len(supports.candidates))]
    jobs = [Job(f"equilibria on {face_name(s)}", solve_face, (system, s)) for s in faces]
    solutions = dict(zip(faces, runner.less(FOR_CONDITIONS).run(jobs), strict=True))
    drafts, exclusions, limit_points = [], list(supports.exclusions), []
    for support in supports.candidates:
        if isinstance(solution := solutions[support], Unfinished):
            drafts.append(Equilibrium(support, "unresolved", reason=solution.reason, states=system.states))
        else:
            drafts += solution.equilibria
            exclusions += [solution.exclusion] if solution.exclusion else []
            limit_points += solution.limit_points
    equilibria = _with_conditions(system, drafts, runner, stability)
    for support in dict.fromkeys(draft.support for draft in drafts):
        if all(equilibrium.support != support for equilibrium in equilibria):
            zero = tuple(state for state in system.states if state not in support)
            exclusions.append(Exclusion(support, zero, "contradictory"))
    return labelled(model, mark_boundaries(equilibria)), exclusions, labelled(model, limit_points, "L")


def _direction(faces: int) -> int:
    """The largest faces take longest and start first; but of many, the smallest must not be left out."""
    return -1 if faces <= 16 else 1


def _with_conditions(
    system: System, drafts: list[Equilibrium], runner: Runner, stability: bool
) -> list[Equilibrium]:
    """Adds existence and stability, and drops the branches that are proved never to be positive."""
    steps = (
        {"existence": existence_of, "stability": stability_of} if stability else {"existence": existence_of}
    )
    order = range(len(drafts))[:: _direction(len(drafts))]
    keys = [(k, name) for k in order if drafts[k].form != "unresolved" for name in steps]
    jobs = [
        Job(f"{name} on {face_name(drafts[k].support)}", steps[name], (system, drafts[k])) for k, name in keys
    ]
    result = list(drafts)
    for (k, name), found in zip(keys, runner.run(jobs), strict=True):
        if not isinstance(found, Unfinished):
            result[k] = replace(result[k], **{name: found})
        elif name == "stability":
            result[k] = replace(result[k], stability=Stability("unresolved", reason=found.reason))
    return [equilibrium for equilibrium in result if equilibrium.existence.possible is not False]
