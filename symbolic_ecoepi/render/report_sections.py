"""Collects what the chosen sections of a report need, by calling the pipeline."""

from collections.abc import Mapping, Sequence
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.orbits.fates import Trajectory
from symbolic_ecoepi.pipeline.bifurcations.run import derive_bifurcations
from symbolic_ecoepi.pipeline.equilibria.result import Analysis
from symbolic_ecoepi.pipeline.long_run.run import derive_dimensionless, derive_global_behaviour
from symbolic_ecoepi.pipeline.reproduction.run import Reproduction, derive_reproduction
from symbolic_ecoepi.pipeline.simulation.run import simulate_all
from symbolic_ecoepi.pipeline.sources import Labels
from symbolic_ecoepi.pipeline.sweep.run import run_sweeps
from symbolic_ecoepi.render.figures.diagrams import invasion_plot, sweep_plot
from symbolic_ecoepi.render.figures.drawing import Plot
from symbolic_ecoepi.render.figures.portraits import portrait_plot, portrayed_cases
from symbolic_ecoepi.render.figures.time_plots import time_panels
from symbolic_ecoepi.render.latex.report_notation import ModelNotation
from symbolic_ecoepi.runtime.pool import Runner, Unfinished

PANELS = 12
"""Time plots on one page."""
MOST_SWEEPS = 4
"""Each takes a page, and some seconds."""
MOST_NODES = 16
"""An invasion graph with more equilibria cannot be read."""


def section_results(
    analysis: Analysis, sections: Sequence[str], notation: ModelNotation, runner: Runner
) -> dict[str, Any]:
    """Cheap steps come first, so that a spent time limit costs the least.

    Whatever is cut or does not finish is in the result too, for the templates to say so.
    """
    model, found = analysis.model, dict[str, Any]()
    trajectories: Mapping[str, list[Trajectory]] = {}
    if {"scenarios", "bifurcations"} & {*sections}:
        found["simulations"] = simulate_all(analysis, runner)
        trajectories = found["simulations"].trajectories
    if "scenarios" in sections:
        found |= _simulations(analysis, trajectories, notation)
    if "scaling" in sections:
        scaled = derive_dimensionless(model, None, runner)
        found["dimensionless"] = None if isinstance(scaled, Unfinished) else scaled
        found["scaling_unfinished"] = scaled if isinstance(scaled, Unfinished) else None
    if "bifurcations" in sections:
        cycling = any(
            t.cycle and len(t.cycle.support) < len(model.states) for g in trajectories.values() for t in g
        )
        found |= _sweeps(analysis, cycling, notation, runner)
        found["bifurcations"] = derive_bifurcations(model, analysis.equilibria, None, runner)
    if "reproduction" in sections:
        known = found["bifurcations"].found if "bifurcations" in found else None
        found["reproduction"] = derive_reproduction(analysis, None, None, None, runner, known)
        found |= _invasion(analysis, found["reproduction"], notation)
    if {"bounds", "global"} & {*sections}:
        found["behaviour"] = derive_global_behaviour(analysis, runner)
    return found


def _sweeps(analysis: Analysis, cycles: bool, notation: ModelNotation, runner: Runner) -> dict[str, Any]:
    """The model's sweeps at its first scenario, each with its plot, and the parameters that got none."""
    spans, requests = list(analysis.model.sweeps.items()), []
    if analysis.scenarios:
        name, case = next(iter(analysis.scenarios.items()))
        requests = [(name, case.values, parameter, span) for parameter, span in spans[:MOST_SWEEPS]]
    results = run_sweeps(Labels.of(analysis.model, list(analysis.equilibria)), requests, cycles, runner)
    sweeps, unfinished = [], dict[sp.Symbol, Unfinished]()
    for (parameter, _), result in zip(spans, results, strict=False):
        if isinstance(result, Unfinished):
            unfinished[parameter] = result
        else:
            sweeps.append(result)
    return {
        "sweeps": [(sweep, sweep_plot(sweep, notation)) for sweep in sweeps],
        "sweeps_unfinished": unfinished,
        "sweeps_left_out": [parameter for parameter, _ in spans[len(requests) :]],
        "cycle_searches_unfinished": [s.parameter for s in sweeps if cycles and s.cycle_thresholds is None],
    }


def _invasion(analysis: Analysis, reproduction: Reproduction, notation: ModelNotation) -> dict[str, Any]:
    """The first invasion graph that has an arrow, unless it is too large to draw."""
    graphs = reproduction.invasions
    unfinished = [name for name in analysis.scenarios if name not in graphs]
    found = {"invasion": None, "invasion_too_large": None, "invasions_unfinished": unfinished}
    name = next((name for name, graph in graphs.items() if graph.edges), None)
    if name is None:
        return found
    if len(graphs[name].labels) > MOST_NODES:
        return found | {"invasion_too_large": (name, len(graphs[name].labels))}
    return found | {"invasion": (name, invasion_plot(graphs[name], notation))}


def _simulations(
    analysis: Analysis, trajectories: Mapping[str, list[Trajectory]], notation: ModelNotation
) -> dict[str, Any]:
    names = [notation.for_plot(state) for state in analysis.model.states]
    panels = [(name, group[0]) for name, group in trajectories.items() if len(group[0].times) > 2]
    size = -(-len(panels) // -(-len(panels) // PANELS)) if panels else 1
    plots = [Plot(time_panels, (names, panels[k : k + size])) for k in range(0, len(panels), size)]
    cases = [(name, analysis.scenarios[name], trajectories[name]) for name, _ in panels]
    portraits, portrayed = [], []
    if cases and 2 <= len(names) <= 3:
        portraits = [portrait_plot(System.of(analysis.model), cases, notation)]
        portrayed = [name for name, _, _ in portrayed_cases(cases, len(names))]
    return {"trajectories": trajectories, "time_plots": plots, "portraits": portraits, "portrayed": portrayed}
