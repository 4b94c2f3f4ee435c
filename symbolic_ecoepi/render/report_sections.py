"""Collects what the chosen sections of a report need, by calling the pipeline."""

from collections.abc import Sequence
from typing import Any

from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.attractors import Trajectory
from symbolic_ecoepi.pipeline.bifurcations import derive_bifurcations
from symbolic_ecoepi.pipeline.long_run import derive_dimensionless, derive_global_behaviour
from symbolic_ecoepi.pipeline.naming import Labels
from symbolic_ecoepi.pipeline.reproduction import derive_reproduction
from symbolic_ecoepi.pipeline.results import Analysis
from symbolic_ecoepi.pipeline.simulate import simulate_all
from symbolic_ecoepi.pipeline.sweep import Sweep, run_sweeps
from symbolic_ecoepi.render.diagrams import invasion_plot, sweep_plot
from symbolic_ecoepi.render.figures import Plot
from symbolic_ecoepi.render.portraits import portrait_plot
from symbolic_ecoepi.render.report_notation import ModelNotation
from symbolic_ecoepi.render.time_plots import time_panels
from symbolic_ecoepi.workers import Runner, Unfinished

PANELS = 12
MOST_SWEEPS = 4


def section_results(
    analysis: Analysis, sections: Sequence[str], notation: ModelNotation, runner: Runner
) -> dict[str, Any]:
    """Cheap steps come first, so that a spent time limit costs the least."""
    model, found = analysis.model, dict[str, Any]()
    trajectories = simulate_all(analysis, runner) if {"scenarios", "bifurcations"} & {*sections} else {}
    if "scenarios" in sections:
        found |= _simulations(analysis, trajectories, notation)
    if "scaling" in sections:
        scaled = derive_dimensionless(model, None, runner)
        found["dimensionless"] = None if isinstance(scaled, Unfinished) else scaled
    if "bifurcations" in sections:
        cycling = any(
            t.cycle and len(t.cycle.support) < len(model.states) for g in trajectories.values() for t in g
        )
        found["sweeps"] = [(s, sweep_plot(s, notation)) for s in _sweeps(analysis, cycling, runner)]
        found["bifurcations"] = derive_bifurcations(model, analysis.equilibria, None, runner)
    if "reproduction" in sections:
        known = found["bifurcations"].found if "bifurcations" in found else None
        found["reproduction"] = reproduction = derive_reproduction(analysis, None, None, None, runner, known)
        name, graph = max(
            reproduction.invasions.items(), key=lambda item: bool(item[1].edges), default=("", None)
        )
        drawable = graph is not None and graph.edges and len(graph.labels) <= 16
        found["invasion"] = (name, invasion_plot(graph, notation)) if graph and drawable else None
    if {"bounds", "global"} & {*sections}:
        found["behaviour"] = derive_global_behaviour(analysis, runner)
    return found


def _sweeps(analysis: Analysis, cycles: bool, runner: Runner) -> list[Sweep]:
    first = list(analysis.scenarios.items())[:1]
    spans = list(analysis.model.sweeps.items())[:MOST_SWEEPS]
    requests = [(name, case.values, parameter, span) for name, case in first for parameter, span in spans]
    found = run_sweeps(Labels.of(analysis.model, list(analysis.equilibria)), requests, cycles, runner)
    return [sweep for sweep in found if not isinstance(sweep, Unfinished)]


def _simulations(
    analysis: Analysis, trajectories: dict[str, list[Trajectory]], notation: ModelNotation
) -> dict[str, Any]:
    names = [notation.for_plot(state) for state in analysis.model.states]
    panels = [(name, group[0]) for name, group in trajectories.items() if len(group[0].times) > 2]
    size = -(-len(panels) // -(-len(panels) // PANELS)) if panels else 1
    plots = [Plot(time_panels, (names, panels[k : k + size])) for k in range(0, len(panels), size)]
    cases = [(name, analysis.scenarios[name], trajectories[name]) for name, _ in panels]
    portraits = (
        [portrait_plot(System.of(analysis.model), cases, notation)] if cases and 2 <= len(names) <= 3 else []
    )
    return {"trajectories": trajectories, "time_plots": plots, "portraits": portraits}
