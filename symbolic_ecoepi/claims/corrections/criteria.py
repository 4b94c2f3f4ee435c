"""The model's own criteria for stability and existence, as remarks."""

from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.analysis.stability.verdicts import VERDICT_WORDS
from symbolic_ecoepi.claims.claim import Remark, remark
from symbolic_ecoepi.model.syntax.condition import Condition

MAX_LENGTH = 60


def stability_remark(equilibrium: Equilibrium) -> Remark:
    stability = equilibrium.stability
    if stability.verdict in ("undefined", "unresolved"):
        return remark("The equilibrium has no known criterion for stability.")
    if stability.verdict != "conditional":
        return remark(f"The equilibrium is {VERDICT_WORDS[stability.verdict].phrase}.")
    used = set().union(*(condition.margin.free_symbols for condition in stability.conditions))
    text, items = "It is stable if and only if {}", list[object]([list(stability.conditions)])
    for block in stability.blocks:
        own = [*block.coefficients] if used & {*block.coefficients} else []
        minors = {name: order for name, (order, _) in block.determinants.items() if name in used}
        if own or minors:
            whole = block.states == equilibrium.states
            text += "; for the Jacobian" + "'s block of {}" * (not whole)
            items += [*[list(block.states)] * (not whole), *[own] * bool(own), *minors]
            kind = "leading minor of its negative" if block.metzler else "Hurwitz determinant"
            parts = ["{} are the characteristic coefficients"] * bool(own)
            text += ", " + " and ".join(
                [*parts, *(f"{{}} is the {kind} of order {k}" for k in minors.values())]
            )
    return remark(f"{text}.", *items)


def existence_remark(equilibrium: Equilibrium) -> Remark:
    conditions, roots = list(equilibrium.existence.conditions), equilibrium.existence.roots
    if equilibrium.form == "explicit":
        if not conditions:
            return remark("It exists for all parameters.")
        named = any(condition.margin.has(*equilibrium.states) for condition in conditions)
        return remark(
            "It exists if and only if {}" + ", with each coordinate's formula put in" * named + ".",
            conditions,
        )
    if roots and roots.sufficient:
        return remark(f"It exists if{' and only if' * roots.exact} {{}}.", list(roots.sufficient))
    if roots and len(equilibrium.coefficients) > 1 and length(equilibrium.defining[0]) <= MAX_LENGTH:
        text = "It exists for each positive root of {}" + " with {}" * bool(conditions) + "."
        return remark(text, Condition(equilibrium.defining[0], "=="), *[conditions] * bool(conditions))
    source = (
        f"a polynomial of degree {equilibrium.degree}" if equilibrium.degree else "its defining equations"
    )
    return remark(
        f"It exists for each positive root {{}} of {source}" + " with {}" * bool(conditions) + ".",
        list(equilibrium.unknowns),
        *[conditions] * bool(conditions),
    )
