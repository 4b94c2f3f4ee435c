"""The Jacobian in readable form: in general, and on a face with the equilibrium equations used."""

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import Ratio
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_equilibrium import SHORT, AtEquilibrium, tidy
from symbolic_ecoepi.analysis.face import Face, face_values
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System, additive_terms, derivative

# A form may be this much longer than the shortest, and still be chosen because it shows its sign.
LENGTH_FOR_A_SIGN = 6
# A form in the parameters alone wins against one in starred coordinates that is up to this much shorter.
STARRED_PENALTY = 2

EntryTerms = list[list[list[sp.Expr]]]
"""A matrix in which each entry is a list of terms."""


def rate_terms(system: System) -> list[tuple[sp.Expr, ...]]:
    """Each right-hand side as a list of terms, with the sums named."""
    variables = (*system.states, *(name for name, _ in system.sums))
    return [additive_terms(rate, variables) for rate in system.named_rates]


def total_derivative(system: System, expr: sp.Expr, state: sp.Symbol) -> sp.Expr:
    """The derivative by a state or a parameter, by the chain rule through the named sums."""
    through = (derivative(expr, name) * derivative(total, state) for name, total in system.sums)
    return sp.Add(derivative(expr, state), *through)


def jacobian_terms(system: System, support: Support) -> EntryTerms:
    """The Jacobian on a face, each entry term by term. Raises Undefined if a term has a pole there."""
    values = face_values(system, support)
    return [
        [
            [system.domain.restrict(total_derivative(system, term, state), values) for term in terms]
            for state in system.states
        ]
        for terms in rate_terms(system)
    ]


def flattened(terms: EntryTerms) -> list[sp.Expr]:
    return [term for row in terms for entry in row for term in entry]


def entry_names(system: System) -> sp.ImmutableMatrix:
    """Names for the entries: J11, J12, ...; with ten states or more, J1_1, J1_2, ..."""
    letter, size = system.free_letter("J a b M"), len(system.states)
    separator = "_" if size > 9 else ""
    return sp.ImmutableMatrix(size, size, lambda i, j: sp.Symbol(f"{letter}{i + 1}{separator}{j + 1}"))


def general_jacobian(system: System) -> sp.ImmutableMatrix:
    """The Jacobian at any state, written in the named sums."""
    terms = jacobian_terms(system, system.states)
    face = Face(system, system.states, flattened(terms))
    face.ring.shown = list(face.ring.generators)
    return sp.ImmutableMatrix([[tidy(face, map(face.ring.ratio, entry)) for entry in row] for row in terms])


def jacobian_at(at_equilibrium: AtEquilibrium, terms: EntryTerms) -> list[list[sp.Expr]]:
    """The Jacobian at an equilibrium, with each entry in its most useful form.

    Since f_i = 0 at an equilibrium, f_i/x_i may be taken from the diagonal entry of a present state: for
    x' = x g that leaves x dg/dx. Formulas for the coordinates are put in where the result is short.
    """
    system, face = at_equilibrium.system, at_equilibrium.face
    matrix = []
    for i, (state, row, own) in enumerate(zip(system.states, terms, rate_terms(system), strict=True)):
        options = [[[at_equilibrium.ratio(term) for term in entry]] for entry in row]
        if state in face.support and state not in system.real:
            shares = [at_equilibrium.ratio(system.domain.restrict(term, face.values) / state) for term in own]
            options[i].insert(0, [a - b for a, b in zip(options[i][0], shares, strict=True)])
        matrix.append([_best(at_equilibrium, forms) for forms in options])
    return matrix


def _best(at_equilibrium: AtEquilibrium, forms: list[list[Ratio]]) -> sp.Expr:
    """Choose among equal sums for one entry: a short one, and if possible one that shows its sign."""

    def cost(expr: sp.Expr) -> tuple[bool, int]:
        ratio = at_equilibrium.ratio(expr)
        starred = bool(ratio.variables & at_equilibrium.unknowns)
        penalty = STARRED_PENALTY if starred else 0
        return at_equilibrium.ring.ratio_sign(ratio) is None, length(expr) + penalty

    forms = [[term for term in form if term] for form in forms]
    if not all(forms):
        return sp.S.Zero
    options = [tidy(at_equilibrium.face, form) for form in forms]
    if at_equilibrium.equilibrium.form != "implicit":
        for form in forms:
            composed = [at_equilibrium.in_parameters(term, 2 * SHORT) for term in form]
            if all(term is not None for term in composed):
                options.append(tidy(at_equilibrium.face, [term for term in composed if term]))
    shortest = min(map(length, options))
    return min((e for e in options if length(e) <= shortest + LENGTH_FOR_A_SIGN), key=cost)
