"""`bifurcations`: how each equilibrium can lose stability, in symbols."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations import Bifurcation, bifurcations_of
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.display import Typeset
from symbolic_ecoepi.errors import located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric.bifurcation_check import check_bifurcation
from symbolic_ecoepi.pipeline.analyze import SECONDS, make_runner
from symbolic_ecoepi.pipeline.bifurcation_output import bifurcations_json, bifurcations_text
from symbolic_ecoepi.pipeline.json_output import Json
from symbolic_ecoepi.pipeline.naming import Source, equilibria_of, model_of
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished


@dataclass(frozen=True, repr=False)
class Bifurcations(Typeset):
    """A sequence of Bifurcation. `unfinished` are the labels of equilibria whose step ran out of budget.

    `checked` quantities were compared with power series at exact critical points, and agreed.
    """

    model: Model
    found: tuple[Bifurcation, ...]
    unfinished: tuple[str, ...]
    checked: int

    def __iter__(self) -> Iterator[Bifurcation]:
        return iter(self.found)

    def __len__(self) -> int:
        return len(self.found)

    def __getitem__(self, index: int) -> Bifurcation:
        return self.found[index]

    def to_json(self) -> Json:
        """What `ecoepi bifurcations --json` prints."""
        return bifurcations_json(self)

    def __repr__(self) -> str:
        return bifurcations_text(self)


def _derive_and_check(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support,
) -> tuple[list[Bifurcation], int]:
    found = bifurcations_of(system, equilibrium, neighbours, parameter, preferred, within)
    return found, sum(check_bifurcation(system, equilibrium, item) for item in found)


def bifurcations(
    model: Source, parameter: object = None, *, seconds: float = SECONDS, progress: Progress | None = None
) -> Bifurcations:
    """For each equilibrium that can be stable, each way it can lose stability, in symbols.

    With `parameter`, only those that it takes part in; otherwise a natural parameter is chosen for each.
    """
    source, model, runner = model, model_of(model), make_runner(seconds, progress)
    with located(model.name):
        chosen = None if parameter is None else model.parameter(parameter)
    return derive_bifurcations(model, equilibria_of(source, model, runner), chosen, runner)


def derive_bifurcations(
    model: Model,
    equilibria: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    runner: Runner,
    within: Support = (),
    among: Sequence[Equilibrium] = (),
) -> Bifurcations:
    """`within` limits it to blocks of those states; partners are sought in `among` or `equilibria`."""
    system = System.of(model)
    neighbours = [Equilibrium(e.support, e.form, e.label) for e in among or equilibria]
    open_ones = [
        e
        for e in equilibria[::-1]
        if e.stability.verdict == "conditional" and not e.dimension and e.part_of is None
    ]
    jobs = [
        Job(
            f"bifurcations of {e.label}",
            _derive_and_check,
            (system, e, neighbours, parameter, list(model.sweeps), within),
        )
        for e in open_ones
    ]
    results = list(zip(open_ones, runner.run(jobs), strict=True))[::-1]
    done = [result for _, result in results if not isinstance(result, Unfinished)]
    unfinished = [e.label for e, result in results if isinstance(result, Unfinished)]
    unfinished += [e.label for e in equilibria if e.stability.verdict == "unresolved"]
    return Bifurcations(
        model, tuple(item for found, _ in done for item in found), tuple(unfinished), sum(n for _, n in done)
    )
