"""The true null vectors at a simple zero eigenvalue, and Sotomayor's quantities for any vectors."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import sympy as sp

from symbolic_ecoepi.algebra.hurwitz import charpoly, irreducible_blocks, submatrix
from symbolic_ecoepi.algebra.linear import null_vector, solve_without, transposed
from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.at_any_state import AtAnyState
from symbolic_ecoepi.analysis.results import Support
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.language.names import SOTOMAYOR
from symbolic_ecoepi.claims.language.operators import directional, jacobian, zeros
from symbolic_ecoepi.claims.search.evaluation import number
from symbolic_ecoepi.claims.search.witnesses import Sample

Vector = Sequence[sp.Expr]


@dataclass(frozen=True)
class TrueVectors:
    """Formulas for the right and left null vectors of the Jacobian, both 1 at `pivot`.

    They hold where `block` is singular and the formulas have a value.
    """

    right: Vector
    left: Vector
    block: list[int]
    pivot: int


def true_vectors(system: System, support: Support | None, sample: Sample) -> TrueVectors | None:
    """The shortest null vectors for the block that is singular at the sample, if there is just one."""
    matrix, field = jacobian(system, support, "simplified"), AtAnyState(system)
    blocks = irreducible_blocks([[entry != 0 for entry in row] for row in matrix])
    singular = [block for block in blocks if number(charpoly(submatrix(matrix, block))[-1], sample) == 0]
    ratios, options = [list(map(field.ring.ratio, row)) for row in matrix], []
    for pivot in singular[0] if len(singular) == 1 else ():
        with suppress(ZeroDivisionError, OverBudget):
            right, left = (
                list(map(field.compact.ratio, null_vector(m, pivot))) for m in (ratios, transposed(ratios))
            )
            if all(number(part, sample) is not None for part in (*right, *left)):
                options.append(TrueVectors(right, left, singular[0], pivot))
    return min(options, key=lambda pair: sum(map(length, (*pair.right, *pair.left))), default=None)


def _derivatives(system: System, support: Support | None, *directions: Vector | sp.Symbol) -> list[sp.Expr]:
    return [
        system.domain.restrict(directional(system, rate, directions), zeros(system, support))
        for rate in system.rates
    ]


def form(system: System, support: Support | None, left: Vector, *directions: Vector | sp.Symbol) -> sp.Expr:
    """The multilinear form w . D^k F(directions) on the face, where w is `left`."""
    pairs = zip(left, system.rates, strict=True)
    total = sp.Add(*(weight * directional(system, rate, directions) for weight, rate in pairs if weight != 0))
    return system.domain.restrict(total, zeros(system, support))


def quantities(
    system: System, support: Support | None, parameter: sp.Symbol, right: Vector, left: Vector
) -> dict[sp.Symbol, sp.Expr]:
    """Sotomayor's four quantities for these vectors, by name, less those whose name the model uses."""
    pairs = zip(SOTOMAYOR, ([parameter], [parameter, right], [right] * 2, [right] * 3), strict=True)
    own = (*system.states, *system.parameters)
    return {name: form(system, support, left, *along) for name, along in pairs if name not in own}


def reduced_cubic(system: System, support: Support | None, vectors: TrueVectors) -> sp.Expr:
    """The cubic coefficient on the centre manifold, where the quadratic one is zero.

    It is w . (D^3 F(v, v, v) + 3 D^2 F(v, h)), where J h = -D^2 F(v, v).
    """
    field, right, left = AtAnyState(system), vectors.right, vectors.left
    matrix = [list(map(field.ring.ratio, row)) for row in jacobian(system, support, "simplified")]
    square = [field.ring.ratio(-part) for part in _derivatives(system, support, right, right)]
    bend = [
        field.ring.expanded(r.num) / field.ring.expanded(r.den)
        for r in solve_without(matrix, square, vectors.pivot)
    ]
    return form(system, support, left, right, right, right) + 3 * form(system, support, left, right, bend)
