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
from symbolic_ecoepi.claims.language.grammar import all_of, any_of, unreal
from symbolic_ecoepi.claims.search.evaluation import Instance, truth
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.claims.search.witnesses import instances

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
        if verdict.verdict != "undecided" and not _formulas_are_real(wider, claim, verdict):
            return Verdict("undecided", (remark("A root or a logarithm in it may have no real value."),))
    except (Undefined, ZeroDivisionError):
        return Verdict("undecided", (remark("The field, or a formula in the claim, has no value there."),))
    if not (constants and (witness := verdict.witness)):
        return verdict
    own = {constant: witness.parameters[constant] for constant in constants}
    return replace(
        verdict, witness=replace(witness, parameters=context.parameters(witness.parameters), constants=own)
    )


def _formulas_are_real(context: Context, claim: Claim, verdict: Verdict) -> bool:
    """Whether the roots that were cancelled from the claim's formulas are real where that matters."""
    if not claim.guards:
        return True
    question, is_real = Question(context, claim.at), all_of(*claim.guards)
    if witness := verdict.witness:
        cases = [Instance({**witness.parameters, **witness.point, **witness.state}, {})]
    elif claim.values is not None:
        cases = [instance for instance, _ in instances(context, claim.values, claim.at)]
    else:
        return question.instance(all_of(claim.given, any_of(*unreal(is_real))), "quick").none
    return all(truth(question.plain(is_real), case) for case in cases)
