"""Compare the symbolic bifurcation quantities with power series at an exact critical point."""

from contextlib import suppress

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

Pairs = list[tuple[str, Quantity | None, arb]]


def check_bifurcation(system: System, equilibrium: Equilibrium, found: Bifurcation) -> int:
    """The number of quantities compared. Raises SelfCheckError if one differs."""
    if found.example is None:
        return 0
    count = 0
    with balls.precise(), suppress(balls.Undecided):
        known = dict.fromkeys(system.states, arb(0)) | {s: balls.to_ball(v) for s, v in found.example.items()}
        for name, value in equilibrium.auxiliaries.items():
            known[name] = values_of([value], known)[0]
        known = with_named_quantities(equilibrium, known)
        point = Expansion(system, known, found.parameter)
        pairs: Pairs = [("critical value", Quantity(found.value), known[found.parameter])]
        pairs += [("critical condition", Quantity(found.condition.margin), arb(0))]
        pairs += _hopf_pairs(point, found) if found.hopf else _zero_pairs(point, found, known)
        for name, quantity, number in pairs:
            if quantity is not None and (quantity.value is not None or quantity.sign is not None):
                equal = quantity.value is None or values_of([quantity.value], known)[0].overlaps(number)
                if not equal or (
                    quantity.sign is not None
                    and (number * (quantity.sign or 1) < 0 or (not quantity.sign and number > 0))
                ):
                    raise disagreement(found.label, found.example, f"the {name} of its bifurcation is wrong")
                count += 1
    return count


def _zero_pairs(point: Expansion, found: Bifurcation, known: Known) -> Pairs:
    """Also adds the named components of V and W to `known`."""
    given = found.sotomayor
    if given is None or point.zero_eigenvalues != 1:
        return []
    pivot = point.system.states.index(given.pivot)
    computed, pairs = zero_coefficients(point, (pivot, pivot)), []
    for written, component in zip(
        (*given.right, *given.left), (*computed.right, *computed.left), strict=True
    ):
        if written in given.components:
            known[written] = component.real
        pairs.append(("null vector", Quantity(given.components.get(written, written)), component.real))
    if given.entering:
        tangent = [
            *point.solve([-entry for entry in point.form(point.along_parameter)], omit=(pivot, pivot)),
            1,
        ]
        along = dot(computed.left, point.form(computed.right, tangent)).real
        pairs.append(("transversality", given.transversality, along))
    names = ("drift", "mixed", "quadratic", "cubic", "true_cubic")
    return [*pairs, *((name, getattr(given, name), getattr(computed, name)) for name in names)]


def _hopf_pairs(point: Expansion, found: Bifurcation) -> Pairs:
    given, frequencies = found.hopf, imaginary_frequencies(point)
    if given is None or len(frequencies) != 1 or point.zero_eigenvalues:
        return []
    frequency = frequencies[0]
    pairs: Pairs = [
        ("frequency", Quantity(form), frequency**2)
        for form in (given.frequency_squared, given.frequency_written)
    ]
    if len(found.states) == 2:
        lyapunov, speed = hopf_coefficients(point, frequency)
        q = point.eigenvectors(acb(0, frequency))[0]
        inside = sum(
            abs(part) ** 2
            for part, state in zip(q, point.system.states, strict=True)
            if state in found.states
        )
        scale = sum(abs(part) ** 2 for part in q) / inside
        pairs += [("transversality", given.transversality, -2 * speed)]
        pairs += [("Lyapunov coefficient", given.lyapunov, frequency * lyapunov * scale)]
    return pairs
