"""One checker for each kind of claim."""

from collections.abc import Callable

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.claims import long_run, numbers, structure
from symbolic_ecoepi.claims.attractors import check_attractor
from symbolic_ecoepi.claims.bifurcations import check_bifurcation
from symbolic_ecoepi.claims.claim import Claim, Verdict, remark
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.statements import check_statement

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
    "bound": long_run.check_bound,
    "global": long_run.check_global,
    "neighbourhood": long_run.check_neighbourhood,
}


def check(context: Context, claim: Claim) -> Verdict:
    try:
        return CHECKERS[claim.kind](context, claim)
    except (Undefined, ZeroDivisionError):
        return Verdict("undecided", (remark("The field, or a formula in the claim, has no value there."),))
