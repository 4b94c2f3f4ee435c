"""An opinion on the verdict of each claim of a file."""

from collections.abc import Callable, Sequence

import numpy as np

from symbolic_ecoepi.claims.claim import Claim, Verdict
from symbolic_ecoepi.claims.language.grammar import Statement
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.second_opinion.claims import long_run, printed_numbers, statements, structure
from symbolic_ecoepi.second_opinion.context import SharedWork
from symbolic_ecoepi.second_opinion.methods.field import Assignment
from symbolic_ecoepi.second_opinion.opinion import Opinion

DECIDED = ("proved", "vacuous", "refuted", "reproduced")
_BY_KIND: dict[str, Callable[[SharedWork, Claim, Verdict], Opinion]] = {
    "statement": statements.on_statement,
    "lyapunov": statements.on_statement,
    "polynomial": statements.on_statement,
    "bifurcation": statements.on_statement,
    "complete": structure.on_complete,
    "neighbourhood": structure.on_neighbourhood,
    "scaling": structure.on_scaling,
    "value": printed_numbers.on_value,
    "threshold": printed_numbers.on_threshold,
    "attractor": long_run.on_attractor,
    "bound": long_run.on_bound,
    "global": long_run.on_global,
}


def on_claims(
    model: Model,
    assumed: Statement,
    judged: Sequence[tuple[Claim, Verdict]],
    hints: Sequence[Assignment] = (),
) -> list[Opinion]:
    """An opinion for each claim, whose verdict is one of DECIDED. `hints` are parameters to look around."""
    context = SharedWork(model, assumed, hints)
    with np.errstate(all="ignore"):
        return [_on_claim(context, claim, verdict) for claim, verdict in judged]


def _on_claim(context: SharedWork, claim: Claim, verdict: Verdict) -> Opinion:
    if verdict.verdict == "vacuous" and claim.kind != "neighbourhood":
        return statements.on_vacuous(context, claim)
    if claim.kind == "bifurcation" and "type" in claim.options:
        return structure.on_type(context, claim, verdict)
    return _BY_KIND[claim.kind](context, claim, verdict)
