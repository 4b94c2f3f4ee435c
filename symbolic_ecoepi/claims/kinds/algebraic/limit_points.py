"""Claims about a point where the field is 0/0 but tends to zero, as the origin of a ratio-dependent model.

Some authors count such a point as an equilibrium and others do not. So a claim is never refuted, or called
vacuous, on that ground alone.
"""

from contextlib import suppress
from dataclasses import replace

from symbolic_ecoepi.algebra.polynomials import OverBudget
from symbolic_ecoepi.analysis.equilibria.existence import existence_of
from symbolic_ecoepi.analysis.equilibria.solve import solve_face
from symbolic_ecoepi.analysis.face import Undefined, continuous_extension, face_values
from symbolic_ecoepi.analysis.results import Support, Values
from symbolic_ecoepi.analysis.system import System
from symbolic_ecoepi.claims.claim import Verdict, remark
from symbolic_ecoepi.claims.context import Context

A_MATTER_OF_CONVENTION = Verdict(
    "undecided",
    (
        remark(
            "The field is 0/0 at such a point and tends to zero. The claim depends on whether that counts as "
            "an equilibrium, or needs a Jacobian there."
        ),
    ),
)
NOT_COUNTED = remark("A point where the field is 0/0 and tends to zero is not counted.")
BY_CONTINUITY = remark("The field is 0/0 there, and is taken to be its limit.")


def is_undefined_on(system: System, support: Support) -> bool:
    """Whether the field lacks a value on the whole face, for some parameters at least."""
    with suppress(Undefined):
        for rate in system.named_rates:
            system.domain.restrict(rate, face_values(system, support))
        return False
    return True


def has_limit_points(context: Context, support: Support, values: Values | None = None) -> bool:
    """Whether the face has such a point: at the data `values`, or else for some parameters."""
    system = context.system
    if values is not None:
        return any(p.support(system.real) == support for p in context.solved(values).limit_points)
    if system.is_rational and not is_undefined_on(system, support):
        return False
    with suppress(OverBudget):
        return bool(solve_face(system, support).limit_points)
    return False


def extended(context: Context, support: Support) -> Context | None:
    """The context in which the field on this face is its limit; None if it has a value there already."""
    system = continuous_extension(context.system, support)
    if system is None or not is_undefined_on(context.system, support):
        return None
    solutions = solve_face(system, support).equilibria
    return replace(
        context,
        system=system,
        equilibria=tuple(replace(e, existence=existence_of(system, e)) for e in solutions),
    )
