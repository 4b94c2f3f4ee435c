"""`global_behaviour` and `nondimensionalize`: what holds far from the equilibria, and in any units."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp

from symbolic_ecoepi.analysis.bounds import Bound, ultimate_bound
from symbolic_ecoepi.analysis.dulac import NoCycles, planes_without_cycles
from symbolic_ecoepi.analysis.lyapunov import GlobalStability, global_stability
from symbolic_ecoepi.analysis.positivity import Positivity, positivity
from symbolic_ecoepi.analysis.scaling import TIME, Scaling, combinations_of, matching_parameters, scaling
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.errors import EngineError, InputError, located
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.pipeline.analyze import SECONDS, make_runner
from symbolic_ecoepi.pipeline.naming import Source, equilibria_of, model_of
from symbolic_ecoepi.workers import Job, Progress, Runner, Unfinished

MOST_EQUILIBRIA = 12


@dataclass(frozen=True)
class GlobalBehaviour:
    """All of it is proved. What is None or missing was not established, which is not to say that it is false.

    `attractors` has a Lyapunov proof for each equilibrium that got one, by label.
    """

    model: Model
    positivity: Positivity | None
    bound: Bound | None
    attractors: Mapping[str, GlobalStability]
    no_cycles: tuple[NoCycles, ...]


@dataclass(frozen=True)
class Dimensionless:
    """The scaling of `original`, which is the model's dimensional system if it has one.

    `matches` are then pairs of equal sides that turn that system into the model; None if there are none.
    `combinations` are sums and products of the model's parameters that alone matter.
    """

    original: Model
    scaling: Scaling
    matches: tuple[tuple[sp.Expr, sp.Expr], ...] | None
    combinations: tuple[sp.Expr, ...]

    @property
    def model(self) -> Model:
        """The dimensionless system, ready to be analysed."""
        real = self.original.real
        signed = [name for name, value in self.scaling.parameters.items() if value.has(*real)]
        domains = dict.fromkeys([*(real & set(self.original.states)), *signed], "real")
        return Model(self.scaling.equations, name=f"{self.original.name}_scaled", domains=domains)


def _done(result: Any) -> Any:
    return None if isinstance(result, Unfinished) else result


def global_behaviour(
    model: Source, *, seconds: float = SECONDS, progress: Progress | None = None
) -> GlobalBehaviour:
    """Positivity, conservation laws, an ultimate bound, Lyapunov functions, and planes without cycles."""
    return derive_global_behaviour(model, make_runner(seconds, progress))


def derive_global_behaviour(source: Source, runner: Runner) -> GlobalBehaviour:
    model = model_of(source)
    system, equilibria = System.of(model), equilibria_of(source, model, runner)
    planes = (
        [model.states]
        if len(model.states) == 2
        else list(dict.fromkeys(e.support for e in equilibria if len(e.support) == 2))
    )
    jobs = [Job("positivity", positivity, (system,)), Job("a bound", ultimate_bound, (system,))]
    signs, bound, no_cycles = map(
        _done, runner.run([*jobs, Job("cycles in planes", planes_without_cycles, (system, planes[:8]))])
    )
    hopeful = [
        e
        for e in equilibria
        if e.stability.verdict in ("stable", "conditional")
        and e.form != "family"
        and signs
        and signs.invariant
    ]
    jobs = [
        Job(f"global stability of {e.label}", global_stability, (system, e, signs.conditions))
        for e in hopeful[:MOST_EQUILIBRIA]
    ]
    proofs = [proof for proof in map(_done, runner.run(jobs)) if proof]
    return GlobalBehaviour(
        model, signs, bound, {proof.label: proof for proof in proofs}, tuple(no_cycles or ())
    )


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
    jobs = (
        [Job("scaling", matching_parameters, (system, found.units, System.of(model)))]
        if model.dimensional
        else []
    )
    matches = next(map(_done, runner.run(jobs)), None)
    return Dimensionless(original, found, None if matches is None else tuple(matches), _done(lumps) or ())
