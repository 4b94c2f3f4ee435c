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
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, make_runner
from symbolic_ecoepi.pipeline.output.result import Result
from symbolic_ecoepi.pipeline.sources import Source, equilibria_of, model_of
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished


@dataclass(frozen=True, repr=False)
class Bifurcations(Result):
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


def _derive_and_check(
    system: System,
    equilibrium: Equilibrium,
    neighbours: Sequence[Equilibrium],
    parameter: sp.Symbol | None,
    preferred: Sequence[sp.Symbol],
    within: Support,
) -> tuple[list[Bifurcation], int]:
    """The bifurcations of one equilibrium, and how many of their quantities power series confirm."""
    derived = bifurcations_of(system, equilibrium, neighbours, parameter, preferred, within)
    return derived, sum(check_bifurcation(system, equilibrium, item) for item in derived)


def bifurcations(
    model: Source, parameter: object = None, *, seconds: float = SECONDS, progress: Progress | None = None
) -> Bifurcations:
    """Find in symbols each way in which an equilibrium can lose stability while it exists.

    A real eigenvalue that passes through zero is classified by Sotomayor's theorem, and an imaginary pair by
    Hopf's.

    Args:
        model: A `Model`, a bundled name, a path, or an `Analysis`, whose equilibria are then reused.
        parameter: List only what this parameter takes part in. By default a natural one is chosen for each.
        seconds: The time limit. One step may take a quarter of it.
        progress: Is called with the title of each step.

    Example:
        >>> from symbolic_ecoepi import Model
        >>> [(b.label, b.kind, b.value) for b in bifurcations(Model({"x": "x*(r - d - x)"}), "r")]
        [('E0', 'transcritical', d)]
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
    """Derive and check the bifurcations of each isolated equilibrium whose stability depends on parameters.

    `within` limits the search to blocks of those states. The equilibria that a branch may meet are sought in
    `among`, or else in `equilibria`.
    """
    system = System.of(model)
    neighbours = [Equilibrium(e.support, e.form, e.label) for e in among or equilibria]
    isolated = [e for e in equilibria if not e.dimension and e.part_of is None]
    # The largest faces take longest, so they start first.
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
        model=model,
        found=tuple(item for derived, _ in done for item in derived),
        unfinished=tuple(reasons),
        checked=sum(count for _, count in done),
        reasons=reasons,
        endings=tuple(ending for ending in endings if ending is not None),
        jumps=jumps_of(system),
    )
