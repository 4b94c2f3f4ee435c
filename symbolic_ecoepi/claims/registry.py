"""One checker for each kind of claim."""

from collections.abc import Callable
from dataclasses import replace

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.claims.claim import Claim, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.kinds.algebraic import structure
from symbolic_ecoepi.claims.kinds.algebraic.neighbourhoods import check_neighbourhood
from symbolic_ecoepi.claims.kinds.algebraic.statements import check_statement
from symbolic_ecoepi.claims.kinds.bifurcations.quantities import check_bifurcation
from symbolic_ecoepi.claims.kinds.long_run.attractors import check_attractor
from symbolic_ecoepi.claims.kinds.long_run.bounds import check_bound
from symbolic_ecoepi.claims.kinds.long_run.global_stability import check_global
from symbolic_ecoepi.claims.kinds.long_run.ranges import check_range
from symbolic_ecoepi.claims.kinds.numbers import values as numbers

CHECKERS: dict[str, Callable[[Context, Claim], Verdict]] = {
    "statement": check_statement,
    "lyapunov": check_statement,
    "polynomial": structure.check_polynomial,
    "complete": structure.check_complete,
    "scaling": structure.check_scaling,
    "bifurcation": check_bifurcation,
    "value": numbers.check_value,
    "threshold": numbers.check_threshold,
    "attractor": check_attractor,
    "bound": check_bound,
    "global": check_global,
    "neighbourhood": check_neighbourhood,
}


def check(context: Context, claim: Claim) -> Verdict:
    """The claim's own constants are judged as further parameters."""
    system, constants = context.system, claim.options.get("constants", ())
    wider = replace(context, system=replace(system, parameters=(*system.parameters, *constants)))
    try:
        verdict = (check_range if "vary" in claim.options else CHECKERS[claim.kind])(wider, claim)
    except (Undefined, ZeroDivisionError):
        return Verdict("undecided", (remark("The field, or a formula in the claim, has no value there."),))
    if not (constants and (witness := verdict.witness)):
        return verdict
    own = {constant: witness.parameters[constant] for constant in constants}
    return replace(
        verdict, witness=replace(witness, parameters=context.parameters(witness.parameters), constants=own)
    )
