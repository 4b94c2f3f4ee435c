"""`bifurcations`: how each equilibrium can lose stability, in symbols."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import sympy as sp

from symbolic_ecoepi.analysis.bifurcations.endings import Ending, ending_of, jumps_of
from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation, bifurcations_of
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.numeric.checks.bifurcations import check_bifurcation
from symbolic_ecoepi.pipeline.bifurcations.output import bifurcations_json, bifurcations_text
from symbolic_ecoepi.pipeline.equilibria.json_output import Json
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, make_runner
from symbolic_ecoepi.pipeline.sources import Source, equilibria_of, model_of
from symbolic_ecoepi.runtime.display import Typeset
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished


@dataclass(frozen=True, repr=False)
class Bifurcations(Typeset):
    """A sequence of Bifurcation: every way in which an isolated equilibrium loses stability while it exists.

    That assumes that absent states feed each other at non-negative rates, and that the parameters cross none
    of the `jumps`, the steps and poles of the field. `endings` say where an equilibrium that can be stable
    may cease to exist. `unfinished` are the labels of those whose step did not finish, and `reasons` say why.
    `checked` quantities were compared with power series at exact critical points, and agreed.
    """

    model: Model
    found: tuple[Bifurcation, ...]
    unfinished: tuple[str, ...]
    checked: int
    reasons: Mapping[str, str] = field(default_factory=dict, compare=False)
    endings: tuple[Ending, ...] = ()
    jumps: tuple[sp.Expr, ...] = ()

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
    isolated = [e for e in equilibria if not e.dimension and e.part_of is None]
    open_ones = [e for e in isolated[::-1] if e.stability.verdict == "conditional"]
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
    reasons = {e.label: result.reason for e, result in results if isinstance(result, Unfinished)}
    for e in equilibria:
        if e.stability.verdict == "unresolved":
            reasons[e.label] = e.stability.reason or e.reason or "its stability is not established"
    endings = (ending_of(e) for e in isolated if e.stability.verdict in ("stable", "conditional"))
    return Bifurcations(
        model,
        tuple(item for found, _ in done for item in found),
        tuple(reasons),
        sum(count for _, count in done),
        reasons,
        tuple(ending for ending in endings if ending is not None),
        jumps_of(system),
    )
