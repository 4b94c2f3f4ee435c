"""How a stable equilibrium can end while no eigenvalue reaches the imaginary axis.

The set where an equilibrium is stable is bounded by its bifurcations, and also by the edge of its existence:
a coordinate tends to zero or to infinity there, or the equilibrium meets a pole of the field.
"""

from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.model.syntax.condition import Condition

_STEPS = (sp.Heaviside, sp.sign, sp.floor, sp.ceiling)


@dataclass(frozen=True)
class Ending:
    """The equilibrium `label` may cease to exist where one of `conditions` holds.

    They are the edges that have a formula, which need not be all. With `always_stable`, it is stable
    wherever it exists, so it has no bifurcation besides.
    """

    label: str
    conditions: tuple[Condition, ...]
    always_stable: bool


def ending_of(equilibrium: Equilibrium) -> Ending | None:
    """Where the equilibrium may cease to exist; None if no edge of its existence is known."""
    edges = [Condition(c.left, "==", c.right) for c in equilibrium.existence.conditions]
    roots = equilibrium.existence.roots
    if roots is not None and equilibrium.coefficients:
        # A root goes to infinity as the first coefficient vanishes, and to zero as the last one does.
        edges += [Condition(equilibrium.coefficients[k], "==") for k in (0, -1) if roots.signs[k] is None]
    if not edges:
        return None
    return Ending(equilibrium.label, tuple(dict.fromkeys(edges)), equilibrium.stability.verdict == "stable")


def jumps_of(system: System) -> tuple[sp.Expr, ...]:
    """The steps and poles in the parameters alone. An eigenvalue can jump over the imaginary axis at one."""
    positive = {p: sp.Dummy(positive=True) for p in system.parameters if p not in system.real}
    steps_and_poles = set()
    for rate in system.rates:
        steps_and_poles |= rate.atoms(*_STEPS)
        for power in rate.atoms(sp.Pow):
            if power.exp.is_negative and not power.base.xreplace(positive).is_nonzero:
                steps_and_poles.add(1 / power.base)
    return tuple(sorted((part for part in steps_and_poles if not part.has(*system.states)), key=str))
