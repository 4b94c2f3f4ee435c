"""Claims that a change of units turns the dimensional system into the model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Self

import sympy as sp

from symbolic_ecoepi.analysis.scaling import matching_parameters, scaled_rates
from symbolic_ecoepi.analysis.system import System, put
from symbolic_ecoepi.claims.claim import (
    Claim,
    Remark,
    Verdict,
    equals,
    remark,
)
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.claims.keys import (
    Entry,
    Key,
)
from symbolic_ecoepi.claims.kind import Closure, Kind
from symbolic_ecoepi.claims.kinds.algebraic.statements import implication
from symbolic_ecoepi.claims.language.grammar import TRUE
from symbolic_ecoepi.claims.search.question import Question
from symbolic_ecoepi.claims.wording import (
    Dimensional,
)
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model


def _dimensional(model: Model) -> Model:
    if model.dimensional is None:
        raise InputError("the model has no dimensional system. Add one as `dimensional`.")
    return model.dimensional


def _read_units(entry: Entry, table: dict[str, object]) -> dict[sp.Symbol | str, sp.Expr]:
    """A unit for each dimensional state and for "time". One that is not given is 1."""
    original = _dimensional(entry.model)
    given = {
        key if key == "time" else original.state(key): original.expression(value)
        for key, value in table.items()
    }
    if any(unit == 0 or unit.has(*original.states) for unit in given.values()):
        raise InputError("a unit must be a non-zero expression in the parameters alone.")
    return dict.fromkeys([*original.states, "time"], sp.S.One) | given


def _read_definitions(entry: Entry, table: dict[str, object]) -> dict[sp.Symbol, sp.Expr]:
    model = entry.model
    return {model.parameter(name): _dimensional(model).expression(text) for name, text in table.items()}


@dataclass(frozen=True)
class ScalingClaim(Kind):
    """With these `units`, the dimensional system is the model, whose `parameters` have these definitions."""

    units: Annotated[Mapping[sp.Symbol | str, sp.Expr], Key(dict, _read_units)]
    parameters: Annotated[Mapping[sp.Symbol, sp.Expr], Key(dict, _read_definitions)]

    name = "scaling"
    needs_all_equilibria = False
    is_conclusion = False

    def check_keys(self, model: Model, claim: Claim[Self]) -> None:
        if len(self.parameters) < len(model.parameters):
            raise InputError("define every parameter of the model.")

    def check(self, context: Context, claim: Claim[Self]) -> Verdict:
        return check_scaling(context, claim)

    def closure(self, system: System, claim: Claim[Self]) -> Closure:
        return Closure.AS_WRITTEN

    def witness_model(self, model: Model) -> Model:
        return _dimensional(model)

    def wording(self, claim: Claim[Self]) -> list[Remark]:
        items: list[object] = []
        for measured, unit in self.units.items():
            items += [Dimensional(unit), measured if isinstance(measured, str) else Dimensional(measured)]
        units = ", ".join("{} for {}" for _ in self.units)
        return [
            remark("The dimensional system becomes the model, with the units"),
            remark(f"{units} and", *items),
            remark("{}", Dimensional(self.parameters)),
        ]


def check_scaling(context: Context, claim: Claim[ScalingClaim]) -> Verdict:
    """Decide whether each scaled equation of the dimensional system is identically the model's."""
    original, system, units = context.original, context.system, claim.details.units
    assert original is not None
    change = {**claim.details.parameters, **dict(zip(system.states, original.states, strict=True))}
    gaps = [
        put(rate, change) - own for rate, own in zip(system.rates, scaled_rates(original, units), strict=True)
    ]
    # The dimensional system's own assumptions bind the identity, and any witness against it.
    question = Question(Context(original, (), TRUE), None)
    verdicts = [implication(question, TRUE, equals(gap, sp.S.Zero)) for gap in gaps]
    wrong = [k for k, verdict in enumerate(verdicts) if verdict.verdict == "refuted"]
    if all(verdict.verdict == "proved" for verdict in verdicts):
        return Verdict(
            "proved", (remark("The substitution turns each equation into the model's, identically."),)
        )
    if not wrong:
        return Verdict(
            "undecided", (remark("The equations differ in form, but no point was found where they differ."),)
        )
    matches = matching_parameters(original, units, system) or []
    differing = [
        (left, right)
        for left, right in matches
        if sp.cancel(put(left, claim.details.parameters) - right) != 0
    ]
    correction = tuple(remark("With these units, {} must be {}.", *pair) for pair in differing)
    witness = verdicts[wrong[0]].witness
    evidence = remark(
        "The equation for {} differs; the witness is in the dimensional system's symbols.",
        [system.states[k] for k in wrong],
    )
    return Verdict(
        "refuted",
        (evidence,),
        witness,
        correction or (remark("No values of the parameters fit these units."),),
    )
