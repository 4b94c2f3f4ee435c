"""`stability_map`: which equilibria are stable, over a plane of two parameters."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import sympy as sp

from symbolic_ecoepi.analysis.conserved_totals import Totals, with_totals
from symbolic_ecoepi.analysis.equilibria.supports import candidate_supports
from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, SelfCheckError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric.equilibria.scenarios import solve_scenario
from symbolic_ecoepi.numeric.equilibria.stability_grid import stable_cells
from symbolic_ecoepi.pipeline.equilibria.json_output import Json
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, face_name, make_runner
from symbolic_ecoepi.pipeline.sources import Labels, Source, equilibria_of, model_of
from symbolic_ecoepi.pipeline.sweep.output import map_json, map_text
from symbolic_ecoepi.pipeline.sweep.run import first_start, fixed_values
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished

MAX_POINTS = 1000
MAX_CHECKS = 8
_INNER, _BEFORE, _AFTER = slice(1, -1), slice(None, -2), slice(2, None)
_NEIGHBOURS = ((_BEFORE, _INNER), (_AFTER, _INNER), (_INNER, _BEFORE), (_INNER, _AFTER))


@dataclass(frozen=True, repr=False, eq=False)
class StabilityMap:
    """A sampled result: `regions[cells[j, i]]` are the labels of the equilibria stable at `(x[i], y[j])`.

    The points are the centres of the cells. `checked` of them were also solved exactly, and agreed.
    `continuum` and `totals` are as for a Sweep.
    """

    model: Model
    scenario: str
    values: Values
    parameters: tuple[sp.Symbol, ...]
    x: np.ndarray
    y: np.ndarray
    cells: np.ndarray
    regions: tuple[tuple[str, ...], ...]
    checked: int
    continuum: bool = False
    totals: Totals = ()

    @property
    def shares(self) -> list[float]:
        """The part of the plane that each region takes."""
        return [float(count / self.cells.size) for count in np.bincount(self.cells.ravel())]

    def to_json(self) -> Json:
        """What `ecoepi map --json` prints."""
        return map_json(self)

    def __repr__(self) -> str:
        return map_text(self)


def stability_map(
    model: Source,
    ranges: Mapping[Any, Sequence[Any]],
    *,
    points: int = 200,
    scenario: str | None = None,
    values: Mapping[Any, Any] | None = None,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> StabilityMap:
    """The stable equilibria at `points` by `points`. `ranges` maps two parameters to (low, high)."""
    source, model, runner = model, model_of(model), make_runner(seconds, progress)
    with located(model.name):
        spans = {model.parameter(key): model.span(key, ends) for key, ends in ranges.items()}
    if len(spans) != 2:
        raise InputError("a map needs the ranges of exactly two different parameters.")
    if not 2 <= points <= MAX_POINTS:
        raise InputError(f"the number of points a side must be from 2 to the limit of {MAX_POINTS}.")
    name, fixed = fixed_values(model, scenario, values, spans)
    labels = Labels.of(model, equilibria_of(source, model, runner, stability=False))
    ((system, totals),) = _finished(
        runner, [Job("conserved totals", with_totals, (System.of(model).at(fixed), first_start(model, name)))]
    )
    # The second axis is shifted a little, so that no centre falls on a diagonal such as p = q.
    x, y = (
        float(a) + float(b - a) * (np.arange(points) + s) / points
        for (a, b), s in zip(spans.values(), (0.5, 0.500123), strict=True)
    )
    grid = {p: values.ravel() for p, values in zip(spans, np.meshgrid(x, y), strict=True)}
    (supports,) = _finished(runner, [Job("faces", candidate_supports, (system,))])
    if not supports.complete:
        raise EngineError("the model has too many faces for a map. Map a smaller sub-model.")
    found = _finished(
        runner, [Job(f"mapping {face_name(s)}", stable_cells, (system, s, grid)) for s in supports.candidates]
    )
    counts: dict[str, np.ndarray] = {}
    for support, (cells, example) in (
        (s, item) for s, items in zip(supports.candidates, found, strict=True) for item in items
    ):
        label = labels(
            support, dict.fromkeys(model.states, 0.0) | {s: float(v) for s, v in {**fixed, **example}.items()}
        )
        counts[label] = counts.get(label, 0) + np.bincount(cells, minlength=points * points)
    regions, cells = _regions(dict(sorted(counts.items())), points)
    checked, continuum = _check(system, labels, fixed, grid, regions, cells, runner)
    return StabilityMap(model, name, fixed, tuple(spans), x, y, cells, regions, checked, continuum, totals)


def _finished(runner: Runner, jobs: list[Job]) -> list[Any]:
    results = runner.run(jobs)
    for job, result in zip(jobs, results, strict=True):
        if isinstance(result, Unfinished):
            raise EngineError(
                f"{job.title} did not finish: {result.reason}. Try fewer points, or a longer time limit."
            )
    return results


def _regions(counts: dict[str, np.ndarray], points: int) -> tuple[tuple[tuple[str, ...], ...], np.ndarray]:
    code = np.zeros(points * points, int)
    for count in counts.values():
        code = np.unique(code * (count.max() + 1) + count, return_inverse=True)[1]
    examples = np.unique(code, return_index=True)[1]
    regions = [
        tuple(label for label, count in counts.items() for _ in range(count[cell])) for cell in examples
    ]
    order = sorted(range(len(regions)), key=lambda k: (not regions[k], len(regions[k]), regions[k]))
    return tuple(regions[k] for k in order), np.argsort(order)[code].reshape(points, points)


def _check(
    system: System,
    labels: Labels,
    fixed: Values,
    grid: Mapping[sp.Symbol, np.ndarray],
    regions: Sequence[tuple[str, ...]],
    cells: np.ndarray,
    runner: Runner,
) -> tuple[int, bool]:
    """Solve afresh inside each region. Returns how many agreed, and whether any had a continuum."""
    inside = np.zeros(cells.shape, bool)
    middle = cells[1:-1, 1:-1]
    inside[1:-1, 1:-1] = np.all([middle == cells[a, b] for a, b in _NEIGHBOURS], axis=0)
    groups = (np.flatnonzero(inside.ravel() & (cells.ravel() == k)) for k in range(len(regions)))
    chosen = [int(group[len(group) // 2]) for group in groups if len(group)][:MAX_CHECKS]
    places = [{p: sp.Rational(f"{values[cell]:.12g}") for p, values in grid.items()} for cell in chosen]
    solved = runner.run([Job("checks", solve_scenario, (system, place, False)) for place in places])
    checked = 0
    for cell, place, result in zip(chosen, places, solved, strict=True):
        if not isinstance(result, Unfinished):
            known = {parameter: float(value) for parameter, value in {**fixed, **place}.items()}
            stable = sorted(
                labels(p.support(system.real), known | p.point)
                for p in result.equilibria
                if p.stability == "stable"
            )
            if tuple(stable) == regions[cells.flat[cell]]:
                checked += 1
            elif result.complete:
                where = ", ".join(f"{parameter} = {float(value):g}" for parameter, value in place.items())
                raise SelfCheckError(
                    f"self-check failed: at {where} the map disagrees with the exact solution. "
                    "The model may be too badly scaled for floating point."
                )
    return checked, any(result.continuum for result in solved if not isinstance(result, Unfinished))
