"""Name the bifurcation at a point where an eigenvalue is on the imaginary axis."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

import sympy as sp
from flint import acb, arb

from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric.accuracy import Enclosure
from symbolic_ecoepi.numeric.balls import Undecided
from symbolic_ecoepi.numeric.bifurcations.contact import (
    HIGHEST_ORDER,
    order_in_state,
    order_of_pair,
    order_of_splitting,
)
from symbolic_ecoepi.numeric.bifurcations.normal_forms import (
    Expansion,
    ZeroCoefficients,
    dot,
    hopf_coefficients,
    imaginary_frequencies,
    is_zero,
    zero_coefficients,
)
from symbolic_ecoepi.numeric.evaluate import Known

EventKind = Literal["transcritical", "fold", "pitchfork", "hopf", "degenerate"]
Behaviour = Literal["transcritical", "fold", "pitchfork", "hopf", "line", "nothing", "stays"]
"""What a degenerate point does. With `line`, a line of equilibria passes through it. With `nothing`, the
equilibria and their stability are the same on both sides. With `stays`, the eigenvalue stays on the axis to
every order that was computed."""


@dataclass(frozen=True)
class Event:
    """A bifurcation of the equilibrium `label` at `value`, which is `exact` where that has a short form.

    A Hopf point has a `criticality`, a `frequency` and a first Lyapunov coefficient. Where missing states
    start to invade, `entering` names them, `partner` is the equilibrium that they belong to, and
    `direction` is forward if that exists on the side where they can invade, and otherwise backward.

    Where a test of the usual theorem vanishes, `acts_as` says what higher orders show, if they decide it.
    `zeros` counts the zero eigenvalues, and any point with an imaginary pair has its `frequency`.
    `enclosure` holds the value for certain; it is None if that was found by continuation.
    """

    kind: EventKind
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
    acts_as: Behaviour | None = None
    zeros: int = 0
    enclosure: Enclosure | None = field(default=None, repr=False, compare=False)

    def is_of(self, kind: str) -> bool | None:
        """Whether it is a bifurcation of this kind, perhaps a degenerate one. None if that is not known."""
        if kind == "hopf":
            if self.frequency is None:
                return False
            if self.zeros:
                return None
        elif not self.zeros:
            return False
        behaviour = self.acts_as or self.kind
        return None if behaviour in ("degenerate", "stays") else behaviour == kind


def classify(system: System, known: Known, parameter: sp.Symbol) -> Event | None:
    """Name the bifurcation at an equilibrium, as `parameter` varies.

    The result is None if no eigenvalue is on the axis, as at a neutral saddle, or if the field is not smooth
    there.
    """
    point = Expansion(system, known, parameter)
    numbers = {symbol: 0.0 if is_zero(known[symbol]) else float(known[symbol]) for symbol in point.variables}
    try:
        zeros, frequencies = point.zero_eigenvalues, imaginary_frequencies(point)
    except Undecided:
        return None
    frequency = float(frequencies[0]) if frequencies else None
    event = Event("degenerate", numbers.pop(parameter), numbers, frequency=frequency, zeros=zeros)
    try:
        if zeros > 1:
            return replace(event, note=f"{zeros} eigenvalues are zero, so Sotomayor's theorem does not apply")
        if zeros:
            event = _at_zero(point, event)
            pair = "an imaginary pair of eigenvalues coincides with it" if frequencies else ""
            return replace(event, note="; ".join(filter(None, [event.note, pair])))
        if len(frequencies) > 1:
            return replace(event, note="two imaginary pairs of eigenvalues coincide")
        return _at_pair(point, event, frequencies[0]) if frequencies else None
    except Undecided:
        return replace(event, note="its coefficients could not be computed")


def _absent(point: Expansion) -> list[int]:
    system = point.system
    return [k for k, s in enumerate(system.states) if point.known[s].is_zero() and s not in system.real]


def _at_zero(point: Expansion, event: Event) -> Event:
    """Classify a simple zero eigenvalue by Sotomayor's quantities, and see which absent states enter."""
    terms = zero_coefficients(point)
    flat = is_zero(terms.quadratic)
    drifts = not is_zero(terms.drift)
    if drifts and not flat:
        return replace(event, kind="fold")
    if flat and (drifts or is_zero(terms.true_cubic) or not terms.crossing > 0):
        return _without_quadratic_term(point, event, terms)
    if not terms.crossing > 0:
        return _without_transversal_branches(point, event)
    system = point.system
    entering = {k: terms.right[k].real for k in _absent(point) if not is_zero(terms.right[k])}
    signs = {1 if component > 0 else -1 for component in entering.values()}
    event = replace(event, kind="pitchfork" if flat else "transcritical")
    scale = dot(terms.left, terms.right).real
    if len(signs) == 1:
        bend = terms.true_cubic / scale if flat else terms.quadratic * signs.pop() / scale
        states = tuple(system.states[k] for k in entering)
        return replace(event, direction="forward" if bend < 0 else "backward", entering=states)
    if flat:
        return replace(event, note="supercritical" if terms.true_cubic / scale < 0 else "subcritical")
    return replace(event, note="the other branch is not non-negative on either side") if signs else event


def _without_quadratic_term(point: Expansion, event: Event, terms: ZeroCoefficients) -> Event:
    """Classify a zero eigenvalue whose quadratic term vanishes, by the first term that does not.

    The equilibria solve t + u^k = 0 or, if two branches cross, t u + u^k = 0, with k > 2.
    """
    order = order_in_state(point)
    if order is None:
        note = "the quadratic and cubic terms vanish, as they do on a line of equilibria"
        return replace(event, note=note, acts_as="line")
    if not is_zero(terms.drift):
        if order % 2:
            return replace(event, note="the quadratic term vanishes: a cusp", acts_as="nothing")
        note = "the quadratic term vanishes, but two equilibria meet and disappear as at a fold"
        return replace(event, note=note, acts_as="fold")
    if not terms.crossing > 0:
        return replace(event, note="the quadratic term vanishes, and no two branches cross transversally")
    like: Behaviour = "pitchfork" if order % 2 else "transcritical"
    note = f"the quadratic and cubic terms vanish, but the branches cross as at a {like} bifurcation"
    return replace(event, note=note, acts_as=like)


def _without_transversal_branches(point: Expansion, event: Event) -> Event:
    """Classify a double equilibrium through which no two branches cross at an angle.

    The equilibria solve u^2 = a t^k, with k > 2 or a < 0.
    """
    splitting = order_of_splitting(point)
    if splitting is None:
        note = f"the equilibrium stays double as the parameter changes, to order {HIGHEST_ORDER} at least"
        return replace(event, note=note, acts_as="stays")
    order, splits = splitting
    if order % 2:
        return replace(
            event, note="two equilibria meet and disappear as at a fold, but flatly", acts_as="fold"
        )
    if not splits:
        note = "no two branches cross here: the equilibrium exists at this value only"
        return replace(event, note=note, acts_as="nothing")
    # The two branches are u = +-sqrt(a) t^(k/2), and the eigenvalue of each is a multiple of its u.
    if (order // 2) % 2:
        note = "two branches cross tangentially, and exchange stability as at a transcritical bifurcation"
        return replace(event, note=note, acts_as="transcritical")
    return replace(
        event, note="two branches touch, and an eigenvalue touches zero and returns", acts_as="nothing"
    )


def _at_pair(point: Expansion, event: Event, frequency: arb) -> Event:
    """Classify a simple imaginary pair. It is a Hopf bifurcation only if the pair crosses the axis."""
    lyapunov, speed = hopf_coefficients(point, frequency)
    notes = []
    if is_zero(speed):
        order = order_of_pair(point, frequency)
        if order is None:
            note = f"an imaginary pair stays on the axis as the parameter changes, to order {HIGHEST_ORDER}"
            return replace(event, note=f"{note} at least", acts_as="stays")
        if order % 2 == 0:
            note = "an imaginary pair touches the axis and returns, so this is no Hopf bifurcation"
            return replace(event, note=note, acts_as="nothing")
        event = replace(event, acts_as="hopf")
        notes.append(f"the pair crosses the axis with zero speed, at order {order}")
    vector = point.eigenvectors(acb(0, frequency))[0]
    if any(not is_zero(vector[k]) for k in _absent(point)):
        notes.append("absent states oscillate about zero, so the cycle is not non-negative")
    event = replace(event, kind="hopf", note="; ".join(notes))
    if is_zero(lyapunov):
        return replace(event, criticality="degenerate", lyapunov=0.0)
    criticality: Literal["supercritical", "subcritical"] = "supercritical" if lyapunov < 0 else "subcritical"
    return replace(event, criticality=criticality, lyapunov=float(lyapunov))
