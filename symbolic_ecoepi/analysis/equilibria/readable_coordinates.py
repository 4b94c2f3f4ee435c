"""Choose the formulas for a branch's coordinates that read best.

Elimination substitutes forwards, which makes later formulas long. An author would find one coordinate,
give it a star, and solve one of the original equations for the next. This does the same.
"""

from contextlib import suppress

import sympy as sp

from symbolic_ecoepi.algebra.elimination import Branch, SolvedUnknown, decompose
from symbolic_ecoepi.algebra.polynomials import (
    OverBudget,
    Poly,
    Ratio,
    coefficients,
    divides,
    factors,
    variables,
)
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.face import Face
from symbolic_ecoepi.analysis.results import Step

# A coordinate of at most this length, about a line, is given in the parameters and not through other
# coordinates.
SHORT_FORMULA = 18
# Writing a candidate out costs factorizations. Those with up to this many terms, or twice the fewest, are
# compared; on a face with more than MANY_UNKNOWNS unknowns, only those within NEAR_TIE terms of the fewest.
COMPARED_TERMS = 40
MANY_UNKNOWNS = 10
NEAR_TIE = 2
# If every candidate has more terms than this, the remaining equations are solved afresh, within a small
# budget, since that is only for a shorter formula.
LONG_CANDIDATE = 30
WORK_FOR_SHORTER = 2000
# Longer values are not substituted just to see whether a pivot vanishes.
MAX_SUBSTITUTED = 300


def readable_steps(face: Face, branch: Branch) -> list[Step]:
    """One step for each solved unknown, each in the parameters, the unsolved unknowns and earlier steps."""
    unknowns = {*branch.values, *branch.unsolved}
    sources: dict[int, frozenset[int]] = {}
    for step in reversed(branch.steps):
        sources[step.unknown] = step.sources.union(
            *(sources.get(index, ()) for index in step.value.variables)
        )
    direct = [SolvedUnknown(s.unknown, branch.values[s.unknown], sources[s.unknown]) for s in branch.steps]
    options = direct if face.transcendental else [*_from_one_equation(face, branch), *branch.steps, *direct]
    known, steps = set(branch.unsolved), []
    written: dict[Ratio, sp.Expr] = {}
    while known != unknowns:
        ready = [o for o in options if o.unknown not in known and o.value.variables & unknowns <= known]
        if min(option.value.size for option in ready) > LONG_CANDIDATE and not face.transcendental:
            ready += _solved_again(face, branch, unknowns - known)
        smallest = min(option.value.size for option in ready)
        largest = max(COMPARED_TERMS, 2 * smallest) if len(unknowns) <= MANY_UNKNOWNS else smallest + NEAR_TIE
        for option in ready:
            if option.value.size <= largest and option.value not in written:
                written[option.value] = face.compactor.ratio(option.value)
        shown = [(option, written[option.value]) for option in ready if option.value.size <= largest]
        best, value = min(shown, key=lambda pair: (length(pair[1]), len(pair[0].sources)))
        plain = [(o, v) for o, v in shown if o.unknown == best.unknown and not o.value.variables & unknowns]
        # A formula in the parameters alone is worth about twice the length.
        if plain and length(plain[0][1]) <= min(SHORT_FORMULA, 2 * length(value) + 3):
            value = plain[0][1]
        known.add(best.unknown)
        steps.append(Step(face.ring.shown[best.unknown], value, face.states_of(best.sources)))
    return steps


def _from_one_equation(face: Face, branch: Branch) -> list[SolvedUnknown]:
    """Each way to solve an original equation for one unknown, with a pivot that is not zero on the branch."""
    options = []
    for number, equation in enumerate(face.equations):
        live = [f for f in factors(equation) if not face.ring.sign(f)]
        if len(live) > 1:
            live = [factor for factor in live if _vanishes(branch, factor)]
        for factor in live:
            for index in sorted(variables(factor) & branch.values.keys()):
                parts = coefficients(factor, index)
                if len(parts) == 2 and (face.ring.sign(parts[1]) or _vanishes(branch, parts[1]) is False):
                    options.append(SolvedUnknown(index, Ratio.of(-parts[0], parts[1]), frozenset([number])))
    return options


def _solved_again(face: Face, branch: Branch, wanted: set[int]) -> list[SolvedUnknown]:
    """The remaining unknowns from the equations that hold them, with the known ones as parameters."""
    numbers = [k for k, equation in enumerate(face.equations) if variables(equation) & wanted]
    if len(numbers) != len(wanted):
        return []
    try:
        solutions = decompose(
            face.ring, [face.equations[k] for k in numbers], wanted, work=WORK_FOR_SHORTER, loci=False
        )
    except OverBudget:
        return []
    if len(solutions.branches) != 1 or solutions.branches[0].unsolved or solutions.coprime:
        return []
    if any(_vanishes(branch, poly) is not False for poly in solutions.assumed):
        return []
    return [
        SolvedUnknown(index, value, frozenset(numbers))
        for index, value in solutions.branches[0].values.items()
    ]


def _vanishes(branch: Branch, poly: Poly) -> bool | None:
    """Whether the polynomial is zero all along the branch; None if that cannot be told by division."""
    moduli = [*branch.polynomials, *([] if branch.locus is None else [branch.locus])]
    with suppress(OverBudget, ZeroDivisionError):
        if all(
            branch.values[index].size < MAX_SUBSTITUTED for index in variables(poly) & branch.values.keys()
        ):
            value = Ratio.of(poly).after(branch.values.items()).num
            zero = value.is_zero() or any(divides(modulus, value) for modulus in moduli)
            return zero if zero or len(moduli) < 2 else None
    return None
