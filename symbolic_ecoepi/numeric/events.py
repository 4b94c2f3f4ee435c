"""Name the bifurcation at a point where an eigenvalue is on the imaginary axis."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Literal

import sympy as sp
from flint import acb, arb

from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.balls import Undecided
from symbolic_ecoepi.numeric.formulas import Known
from symbolic_ecoepi.numeric.normal_forms import (
    Expansion,
    dot,
    hopf_coefficients,
    imaginary_frequencies,
    is_zero,
    zero_coefficients,
)

Kind = Literal["transcritical", "fold", "pitchfork", "hopf", "degenerate"]


@dataclass(frozen=True)
class Event:
    """A bifurcation of the equilibrium `label` at `value`, which is `exact` where that has a short form.

    A Hopf point has a `criticality`, a `frequency` and a first Lyapunov coefficient. Where missing states
    start to invade, `entering` names them, `partner` is the equilibrium that they belong to, and
    `direction` is forward if that exists on the side where they can invade, and otherwise backward.
    """

    kind: Kind
    value: float
    point: Mapping[sp.Symbol, float]
    label: str = ""
    exact: sp.Expr | None = None
    criticality: Literal["supercritical", "subcritical", "degenerate"] | None = None
    frequency: float | None = None
    lyapunov: float | None = None
    direction: Literal["forward", "backward"] | None = None
    entering: Support = ()
    partner: str | None = None
    note: str = ""


def classify(system: System, known: Known, parameter: sp.Symbol) -> Event | None:
    """None if no eigenvalue is on the axis, as at a neutral saddle, or if the field is not smooth there."""
    point = Expansion(system, known, parameter)
    numbers = {symbol: 0.0 if is_zero(known[symbol]) else float(known[symbol]) for symbol in point.variables}
    event = Event("degenerate", numbers.pop(parameter), numbers)
    try:
        zeros, frequencies = point.zero_eigenvalues, imaginary_frequencies(point)
    except Undecided:
        return None
    try:
        if zeros > 1:
            return replace(event, note=f"{zeros} eigenvalues are zero, so Sotomayor's theorem does not apply")
        if zeros:
            event = _at_zero(point, event)
            pair = "an imaginary pair of eigenvalues coincides with it" if frequencies else ""
            return replace(event, note="; ".join(filter(None, [event.note, pair])))
        if len(frequencies) > 1:
            return replace(event, note="two imaginary pairs of eigenvalues coincide")
        return _at_hopf(point, event, frequencies[0]) if frequencies else None
    except Undecided:
        return replace(event, note="its coefficients could not be computed")


def _absent(point: Expansion) -> list[int]:
    system = point.system
    return [k for k, s in enumerate(system.states) if point.known[s].is_zero() and s not in system.real]


def _at_zero(point: Expansion, event: Event) -> Event:
    found = zero_coefficients(point)
    flat = is_zero(found.quadratic)
    if not is_zero(found.drift):
        return (
            replace(event, note="the quadratic term vanishes: a cusp")
            if flat
            else replace(event, kind="fold")
        )
    if flat and is_zero(found.true_cubic):
        return replace(event, note="the quadratic and cubic terms vanish, as they do on a line of equilibria")
    if not found.crossing > 0:
        return replace(event, note="no two branches cross transversally here")
    system = point.system
    entering = {k: found.right[k].real for k in _absent(point) if not is_zero(found.right[k])}
    signs = {1 if component > 0 else -1 for component in entering.values()}
    event = replace(event, kind="pitchfork" if flat else "transcritical")
    scale = dot(found.left, found.right).real
    if len(signs) == 1:
        bend = found.true_cubic / scale if flat else found.quadratic * signs.pop() / scale
        states = tuple(system.states[k] for k in entering)
        return replace(event, direction="forward" if bend < 0 else "backward", entering=states)
    if flat:
        return replace(event, note="supercritical" if found.true_cubic / scale < 0 else "subcritical")
    return replace(event, note="the other branch is not non-negative on either side") if signs else event


def _at_hopf(point: Expansion, event: Event, frequency: arb) -> Event:
    lyapunov, speed = hopf_coefficients(point, frequency)
    vector = point.eigenvectors(acb(0, frequency))[0]
    notes = {
        "the eigenvalues touch the axis with zero speed": is_zero(speed),
        "absent states oscillate about zero, so the cycle is not non-negative": any(
            not is_zero(vector[k]) for k in _absent(point)
        ),
    }
    return replace(
        event,
        kind="hopf",
        criticality="degenerate" if is_zero(lyapunov) else "supercritical" if lyapunov < 0 else "subcritical",
        frequency=float(frequency),
        lyapunov=0.0 if is_zero(lyapunov) else float(lyapunov),
        note="; ".join(note for note, applies in notes.items() if applies),
    )
