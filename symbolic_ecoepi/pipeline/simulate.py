"""Simulate scenarios, and say where each trajectory goes."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError
from symbolic_ecoepi.numeric.attractors import Trajectory, default_start, follow
from symbolic_ecoepi.pipeline.analyze import (
    SECONDS,
    ModelSource,
    analyze,
    as_model,
    chosen_scenario,
    make_runner,
)
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

MOST_SCENARIOS = 30
MOST_STARTS = 4


def simulate(
    model: ModelSource,
    *,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    start: Mapping[Any, Any] | None = None,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Trajectory:
    """Follow one trajectory to an equilibrium or a cycle, by default from the scenario's first start."""
    model = as_model(model)
    name, chosen = chosen_scenario(model, scenario, values)
    solved = analyze(
        model, scenario=scenario, values=chosen.values, seconds=seconds, progress=progress
    ).scenarios
    system, result = System.of(model), solved.get(name) or solved["base"]
    begin = model.start(start) if start else next(iter(result.starts), None) or default_start(system, result)
    (found,) = make_runner(seconds, progress).run([Job("simulation", follow, (system, result, begin))])
    if isinstance(found, Unfinished):
        raise EngineError(f"the simulation did not finish: {found.reason}.")
    return found


def simulate_all(analysis: Analysis, runner: Runner) -> dict[str, list[Trajectory]]:
    """Each scenario from its first start; the first scenario from its other starts too."""
    system, names, jobs = System.of(analysis.model), list[str](), list[Job]()
    for name, result in list(analysis.scenarios.items())[:MOST_SCENARIOS]:
        for start in result.starts[: 1 if jobs else MOST_STARTS] or [default_start(system, result)]:
            names.append(name)
            jobs.append(Job(f"simulating {name}", follow, (system, replace(result, families=()), start)))
    found: dict[str, list[Trajectory]] = {}
    for name, trajectory in zip(names, runner.run(jobs), strict=True):
        if not isinstance(trajectory, Unfinished):
            found.setdefault(name, []).append(trajectory)
    return found
