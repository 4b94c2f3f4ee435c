"""Compare the symbolic bifurcation quantities with power series at an exact critical point."""

from contextlib import suppress
from typing import NamedTuple

from flint import acb, arb

from symbolic_ecoepi.analysis.bifurcations.critical import Quantity
from symbolic_ecoepi.analysis.bifurcations.find import Bifurcation
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.bifurcations.normal_forms import (
    Expansion,
    dot,
    hopf_coefficients,
    imaginary_frequencies,
    zero_coefficients,
)
from symbolic_ecoepi.numeric.checks.equilibria import disagreement
from symbolic_ecoepi.numeric.evaluate import Known, values_of, with_named_quantities


class _Pair(NamedTuple):
    """One quantity found in two ways: by the symbolic analysis, if that gave it, and from power series."""

    name: str
    symbolic: Quantity | None
    numeric: arb


def check_bifurcation(system: System, equilibrium: Equilibrium, found: Bifurcation) -> int:
    """Check a bifurcation's formulas at its example point, and return how many quantities were compared.

    Raises SelfCheckError if one differs. The comparison stops at a formula that is singular there.
    """
    if found.example is None:
        return 0
    count = 0
    with balls.precise(), suppress(balls.Undecided):
        known = dict.fromkeys(system.states, arb(0)) | {s: balls.to_ball(v) for s, v in found.example.items()}
        for name, value in equilibrium.auxiliaries.items():
            known[name] = values_of([value], known)[0]
        known = with_named_quantities(equilibrium, known)
        point = Expansion(system, known, found.parameter)
        pairs = [
            _Pair("critical value", Quantity(found.value), known[found.parameter]),
            _Pair("critical condition", Quantity(found.condition.margin), arb(0)),
        ]
        pairs += _hopf_pairs(point, found) if found.hopf else _zero_pairs(point, found, known)
        for name, quantity, number in pairs:
            if quantity is None or (quantity.value is None and quantity.sign is None):
                continue
            if _contradicts(quantity, number, known):
                raise disagreement(found.label, found.example, f"the {name} of its bifurcation is wrong")
            count += 1
    return count


def _contradicts(quantity: Quantity, number: arb, known: Known) -> bool:
    """Whether the number is certainly not the quantity's value, or certainly not of its sign."""
    if quantity.value is not None and not values_of([quantity.value], known)[0].overlaps(number):
        return True
    if quantity.sign is None:
        return False
    if quantity.sign == 0:
        return number < 0 or number > 0
    return number * quantity.sign < 0


def _zero_pairs(point: Expansion, found: Bifurcation, known: Known) -> list[_Pair]:
    """Pair up Sotomayor's quantities at a simple zero eigenvalue, with its null vectors V and W.

    Also adds the named components of V and W to `known`, since the other formulas mention them.
    """
    given = found.sotomayor
    if given is None or point.zero_eigenvalues != 1:
        return []
    pivot = point.system.states.index(given.pivot)
    computed = zero_coefficients(point, (pivot, pivot))
    pairs = []
    for written, component in zip(
        (*given.right, *given.left), (*computed.right, *computed.left), strict=True
    ):
        if written in given.components:
            known[written] = component.real
        pairs.append(_Pair("null vector", Quantity(given.components.get(written, written)), component.real))
    if given.entering:
        # The equilibrium moves with the parameter p along (x', 1), where J x' = -dF/dp.
        motion = point.solve([-entry for entry in point.form(point.along_parameter)], omit=(pivot, pivot))
        along = dot(computed.left, point.form(computed.right, [*motion, 1])).real
        pairs.append(_Pair("transversality", given.transversality, along))
    for name in ("drift", "mixed", "quadratic", "cubic", "true_cubic"):
        pairs.append(_Pair(name, getattr(given, name), getattr(computed, name)))
    return pairs


def _hopf_pairs(point: Expansion, found: Bifurcation) -> list[_Pair]:
    """Pair up the frequency at a Hopf point and, for a planar block, its speed and Lyapunov coefficient."""
    given, frequencies = found.hopf, imaginary_frequencies(point)
    if given is None or len(frequencies) != 1 or point.zero_eigenvalues:
        return []
    frequency = frequencies[0]
    pairs = [
        _Pair("frequency", Quantity(form), frequency**2)
        for form in (given.frequency_squared, given.frequency_written)
    ]
    if len(found.states) == 2:
        lyapunov, speed = hopf_coefficients(point, frequency)
        # The coefficient scales with |q|^2, and the symbolic one measures q in the block's states only.
        q = point.eigenvectors(acb(0, frequency))[0]
        inside = sum(
            abs(part) ** 2
            for part, state in zip(q, point.system.states, strict=True)
            if state in found.states
        )
        scale = sum(abs(part) ** 2 for part in q) / inside
        # The symbolic quantity is the slope of minus the trace, and the trace is twice the real part.
        pairs.append(_Pair("transversality", given.transversality, -2 * speed))
        pairs.append(_Pair("Lyapunov coefficient", given.lyapunov, frequency * lyapunov * scale))
    return pairs
