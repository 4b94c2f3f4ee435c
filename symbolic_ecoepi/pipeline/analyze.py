"""From a model to its equilibria, their existence and stability, its scenarios, and the checks on them."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.equilibria import solve_face
from symbolic_ecoepi.analysis.existence import existence_of
from symbolic_ecoepi.analysis.families import mark_boundaries
from symbolic_ecoepi.analysis.jacobian import general_jacobian
from symbolic_ecoepi.analysis.results import Equilibrium, Exclusion, Stability, Support, Values
from symbolic_ecoepi.analysis.stability import stability_of
from symbolic_ecoepi.analysis.supports import Supports, candidate_supports
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.errors import InputError, located
from symbolic_ecoepi.model.loading import load_model
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.scenario import Scenario
from symbolic_ecoepi.numeric import crosscheck
from symbolic_ecoepi.numeric.results import Checks, Point, ScenarioResult
from symbolic_ecoepi.numeric.scenarios import solve_scenario
from symbolic_ecoepi.pipeline.labels import label_for, labelled
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

ModelSource = Model | str | os.PathLike[str]
SECONDS = 100.0
RANDOM_SETS = 6
MAX_EXAMPLES = 24


def as_model(source: ModelSource) -> Model:
    return source if isinstance(source, Model) else load_model(source)


def chosen_scenario(model: Model, name: str | None, values: Mapping[Any, Any] | None) -> tuple[str, Scenario]:
    """The named scenario, or the first, with `values` in place of its own."""
    with located(model.name):
        return name or next(iter(model.scenarios), "custom"), model.scenario(name, values)


def make_runner(seconds: float, progress: Progress | None) -> Runner:
    if not 0 < seconds < 1e6:
        raise InputError("the time limit must be a positive number of seconds, below a million.")
    return Runner(seconds, progress)


def analyze(
    model: ModelSource,
    *,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Analysis:
    """Derive the equilibria, their existence and their stability; solve the scenarios; check one by the other.

    `model` is a Model, a bundled name or a path. With `scenario` or `values`, only that scenario (by default
    the first) is solved, with `values` in place of its own. A step that outgrows its budget, or a quarter of
    `seconds`, is marked unresolved and the rest is delivered. `progress` is told each step's title.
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
    equilibria, exclusions, limit_points = derive_equilibria(model, system, supports, runner)
    scenarios = [
        replace(_or_empty(result, given.values), starts=tuple(given.starts), description=given.description)
        for result, given in zip(solved, chosen.values(), strict=True)
    ]
    trials = _trial_values(system, equilibria, [] if isinstance(drawn, Unfinished) else drawn)
    scenarios, checks = _cross_check(model, system, equilibria, scenarios, trials, runner)
    return Analysis(
        model,
        tuple(equilibria),
        getattr(supports, "complete", False) and all(e.form != "unresolved" for e in equilibria),
        tuple(exclusions),
        tuple(limit_points),
        system.jacobian if isinstance(jacobian, Unfinished) else jacobian,
        dict(system.sums),
        dict(zip(chosen, scenarios, strict=True)),
        checks,
    )


def _or_empty(result: ScenarioResult | Unfinished, values: Values) -> ScenarioResult:
    return (
        ScenarioResult(values, reason=f"not solved: {result.reason}")
        if isinstance(result, Unfinished)
        else result
    )


def face_name(support: Support) -> str:
    return f"({', '.join(map(str, support))})" if support else "the origin"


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
    # The largest faces take longest, so they start first.
    faces = supports.candidates[::-1] if len(supports.candidates) < 40 else supports.candidates
    jobs = [Job(f"equilibria on {face_name(s)}", solve_face, (system, s)) for s in faces]
    solutions = dict(zip(faces, runner.run(jobs), strict=True))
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


def _with_conditions(
    system: System, drafts: list[Equilibrium], runner: Runner, stability: bool
) -> list[Equilibrium]:
    """Adds existence and stability, and drops the branches that are proved never to be positive."""
    steps = (
        {"existence": existence_of, "stability": stability_of} if stability else {"existence": existence_of}
    )
    order = range(len(drafts))[:: -1 if len(drafts) < 40 else 1]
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


def _trial_values(system: System, equilibria: Sequence[Equilibrium], drawn: list[Values]) -> list[Values]:
    """Random values, and values at which each equilibrium is stable and at which it is not."""
    if not system.parameters:
        return []
    trials = [crosscheck.off_special_values(values) for values in drawn]
    for equilibrium in sorted(equilibria, key=lambda e: -len(e.support)):
        examples = equilibrium.stability.examples if equilibrium.part_of is None else ()
        trials += examples if equilibrium.locus else map(crosscheck.off_special_values, examples)
    return trials[: RANDOM_SETS + (MAX_EXAMPLES if system.is_rational else RANDOM_SETS)]


def _cross_check(
    model: Model,
    system: System,
    equilibria: Sequence[Equilibrium],
    scenarios: list[ScenarioResult],
    trials: list[Values],
    runner: Runner,
) -> tuple[list[ScenarioResult], Checks]:
    """The scenarios with their points labelled, and the tally. Raises SelfCheckError on any disagreement."""
    solved = runner.run([Job("checks", solve_scenario, (system, values, False)) for values in trials])
    everything = [*scenarios, *(result for result in solved if not isinstance(result, Unfinished))]
    resolved = [e for e in equilibria[::-1] if e.form != "unresolved"]

    def cases(support: Support) -> list[ScenarioResult]:
        """Without what the comparison does not need, since it is copied to a worker."""
        blank = Point({}, "undefined")
        return [
            replace(
                s,
                families=(),
                limit_points=(),
                starts=(),
                equilibria=tuple(
                    p if p.support(system.real) == support or not p.isolated else blank for p in s.equilibria
                ),
            )
            for s in everything
        ]

    found = runner.run([Job("checks", crosscheck.compare, (system, e, cases(e.support))) for e in resolved])
    checks = Checks(
        len(scenarios),
        len(everything) - len(scenarios),
        unfinished=len(trials) + len(scenarios) - len(everything),
    )
    labels, excused = {}, set()
    unchecked = {e.support for e in equilibria if e.form == "unresolved"}
    for equilibrium, comparison in zip(resolved, found, strict=True):
        if isinstance(comparison, Unfinished):
            checks += Checks(unfinished=1)
            unchecked.add(equilibrium.support)
        else:
            checks += comparison.checks
            labels |= dict.fromkeys(comparison.matched, equilibrium.label)
            excused |= comparison.singular
    listed = len(equilibria) < 100 and all(e.label != "E" for e in equilibria)
    for number, result in enumerate(everything):
        for index, point in enumerate(result.equilibria):
            support = point.support(system.real)
            if (number, index) not in labels:
                labels[number, index] = label_for(model, equilibria, support)
                if (
                    listed
                    and support not in unchecked
                    and (number, index) not in excused
                    and _persists(system, result, point)
                ):
                    raise crosscheck.disagreement(
                        face_name(support), result.values, "no formula gives an equilibrium"
                    )
                checks += Checks(uncovered=1)
    named = [
        replace(
            result,
            equilibria=tuple(replace(p, label=labels[n, k]) for k, p in enumerate(result.equilibria)),
            families=tuple(
                replace(f, label=label_for(model, equilibria, f.support)) for f in result.families
            ),
            limit_points=tuple(replace(p, label=f"L{k}") for k, p in enumerate(result.limit_points)),
        )
        for n, result in enumerate(scenarios)
    ]
    return named, checks


def _persists(system: System, result: ScenarioResult, point: Point) -> bool:
    """Whether the implicit function theorem carries the point to all nearby parameters, generic ones too."""
    zero = {
        state: sp.S.Zero for state, value in point.exact.items() if value == 0 and state not in system.real
    }
    invariant = all(
        put(rate, zero) == 0 for state, rate in zip(system.states, system.rates, strict=True) if state in zero
    )
    assumed = all(put(condition.margin, result.values) > 0 for condition in system.assumptions)
    return bool(point.eigenvalues) and 0 not in point.eigenvalues and invariant and assumed
