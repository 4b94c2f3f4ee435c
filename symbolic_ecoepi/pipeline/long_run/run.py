"""`global_behaviour` and `nondimensionalize`: what holds far from the equilibria, and in any units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import sympy as sp

from symbolic_ecoepi.analysis.long_run.bounds import Bound, ultimate_bound
from symbolic_ecoepi.analysis.long_run.dulac import NoCycles, planes_without_cycles
from symbolic_ecoepi.analysis.long_run.lyapunov import GlobalStability, global_stability
from symbolic_ecoepi.analysis.long_run.positivity import Positivity, positivity
from symbolic_ecoepi.analysis.results import Equilibrium, Support
from symbolic_ecoepi.analysis.scaling import TIME, Scaling, combinations_of, matching_parameters, scaling
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.pipeline.equilibria.run import SECONDS, make_runner
from symbolic_ecoepi.pipeline.sources import Source, equilibria_of, model_of
from symbolic_ecoepi.runtime.pool import Job, Progress, Runner, Unfinished

MOST_EQUILIBRIA = 12
MOST_PLANES = 8
"""Each search may take seconds, and a model of many species has hundreds of equilibria and planes."""

Search = Literal["positivity", "bound", "no_cycles", "attractors", "matches", "combinations"]


@dataclass(frozen=True)
class Gap:
    """A search that did not run to its end, and so says nothing about whether a proof exists.

    `step` names the field of the result that it would have filled. `subject` is the label of the equilibrium
    or the plane concerned, if there is one. `cause` is budget, crash, or skipped if it was never begun.
    """

    step: Search
    cause: Literal["budget", "crash", "skipped"]
    reason: str
    subject: str | Support | None = None


@dataclass(frozen=True)
class GlobalBehaviour:
    """What is proved about a model far from its equilibria.

    `attractors` has a Lyapunov proof for each equilibrium that got one, by label. What is None or missing was
    not established, which is not to say that it is false. `gaps` lists the searches that were skipped or did
    not finish; every other one ended without a proof.
    """

    model: Model
    positivity: Positivity | None
    bound: Bound | None
    attractors: Mapping[str, GlobalStability]
    no_cycles: tuple[NoCycles, ...]
    gaps: tuple[Gap, ...] = ()


@dataclass(frozen=True)
class Dimensionless:
    """The scaling of `original`, which is the model's dimensional system if it has one.

    `matches` are then pairs of equal sides that turn that system into the model; None if there are none.
    `combinations` are sums and products of the model's parameters that alone matter. `gaps` says if the
    search for either did not finish.
    """

    original: Model
    scaling: Scaling
    matches: tuple[tuple[sp.Expr, sp.Expr], ...] | None
    combinations: tuple[sp.Expr, ...]
    gaps: tuple[Gap, ...] = ()

    @property
    def model(self) -> Model:
        """The dimensionless system, ready to be analysed."""
        real = self.original.real
        signed = [name for name, value in self.scaling.parameters.items() if value.has(*real)]
        domains = dict.fromkeys([*(real & set(self.original.states)), *signed], "real")
        return Model(self.scaling.equations, name=f"{self.original.name}_scaled", domains=domains)


def _done(result: Any, gaps: list[Gap], step: Search, subject: str | Support | None = None) -> Any:
    """The result of a step; or None if it did not finish, which is then entered in `gaps`."""
    if isinstance(result, Unfinished):
        gaps.append(Gap(step, result.cause, result.reason, subject))
        return None
    return result


def global_behaviour(
    model: Source, *, seconds: float = SECONDS, progress: Progress | None = None
) -> GlobalBehaviour:
    """Positivity, conservation laws, an ultimate bound, Lyapunov functions, and planes without cycles."""
    return derive_global_behaviour(model, make_runner(seconds, progress))


def derive_global_behaviour(source: Source, runner: Runner) -> GlobalBehaviour:
    model = model_of(source)
    system, equilibria = System.of(model), equilibria_of(source, model, runner)
    gaps: list[Gap] = []
    planes = list(dict.fromkeys(e.support for e in equilibria if len(e.support) == 2))
    if len(model.states) == 2:
        planes = [model.states]
    jobs = [Job("positivity", positivity, (system,)), Job("a bound", ultimate_bound, (system,))]
    jobs += [Job("cycles in planes", planes_without_cycles, (system, [p])) for p in planes[:MOST_PLANES]]
    signs, bound, *in_planes = runner.run(jobs)
    signs, bound = _done(signs, gaps, "positivity"), _done(bound, gaps, "bound")
    no_cycles: list[NoCycles] = []
    for plane, result in zip(planes, in_planes, strict=False):
        no_cycles += _done(result, gaps, "no_cycles", plane) or []
    for plane in planes[MOST_PLANES:]:
        gaps.append(Gap("no_cycles", "skipped", f"only the first {MOST_PLANES} planes are examined", plane))
    attractors = _attractors(system, equilibria, signs, runner, gaps)
    return GlobalBehaviour(model, signs, bound, attractors, tuple(no_cycles), tuple(gaps))


def _attractors(
    system: System,
    equilibria: Sequence[Equilibrium],
    signs: Positivity | None,
    runner: Runner,
    gaps: list[Gap],
) -> dict[str, GlobalStability]:
    """Lyapunov proofs for the equilibria that can be stable. Each that gets no full search enters `gaps`."""
    labels, jobs = list[str](), list[Job]()
    for equilibrium in (e for e in equilibria if e.stability.verdict in ("stable", "conditional")):
        if equilibrium.form == "family":
            reason = "no single point of a continuum attracts every solution"
        elif signs is None or not signs.invariant:
            reason = "the method needs a proof that solutions stay non-negative"
        elif len(jobs) == MOST_EQUILIBRIA:
            reason = f"only the first {MOST_EQUILIBRIA} equilibria that can be stable are examined"
        else:
            labels.append(equilibrium.label)
            arguments = (system, equilibrium, signs.conditions)
            jobs.append(Job(f"global stability of {equilibrium.label}", global_stability, arguments))
            continue
        gaps.append(Gap("attractors", "skipped", reason, equilibrium.label))
    results = zip(labels, runner.run(jobs), strict=True)
    proofs = [_done(result, gaps, "attractors", label) for label, result in results]
    return {proof.label: proof for proof in proofs if proof}


def nondimensionalize(
    model: Source,
    scales: Mapping[Any, Any] | None = None,
    *,
    seconds: float = SECONDS,
    progress: Progress | None = None,
) -> Dimensionless:
    """A dimensionless system with the fewest parameters that scaling allows.

    `scales` fixes the units of some states, or of "time". By default they are the model's own; {} frees all.
    """
    found = derive_dimensionless(model_of(model), scales, make_runner(seconds, progress))
    if isinstance(found, Unfinished):
        raise EngineError(f"the scaling did not finish: {found.reason}.")
    return found


def derive_dimensionless(
    model: Model, scales: Mapping[Any, Any] | None, runner: Runner
) -> Dimensionless | Unfinished:
    original = model.dimensional or model
    with located(f"{original.name}: scales"):
        fixed = (
            original.scales
            if scales is None
            else {TIME if k == TIME else original.state(k): original.expression(v) for k, v in scales.items()}
        )
        if any(unit == 0 or unit.has(*original.states) for unit in fixed.values()):
            raise InputError("a unit must be a non-zero expression in the parameters alone.")
    system = System.of(original)
    found, lumps = runner.run(
        [Job("scaling", scaling, (system, fixed)), Job("scaling", combinations_of, (System.of(model),))]
    )
    if isinstance(found, Unfinished):
        return found
    gaps: list[Gap] = []
    combinations, matches = _done(lumps, gaps, "combinations") or (), None
    if model.dimensional:
        (pairs,) = runner.run([Job("scaling", matching_parameters, (system, found.units, System.of(model)))])
        matches = _done(pairs, gaps, "matches")
    return Dimensionless(
        original, found, None if matches is None else tuple(matches), combinations, tuple(gaps)
    )
