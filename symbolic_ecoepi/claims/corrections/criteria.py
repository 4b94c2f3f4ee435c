"""The model's own criteria for stability and existence, as remarks."""

from symbolic_ecoepi.algebra.short_forms import length
from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.claims.claim import Remark, remark
from symbolic_ecoepi.model.syntax.condition import Condition

# A defining polynomial of more symbols than this is described by its degree, since it would fill a line.
MAX_LENGTH = 60
_UNCONDITIONAL = {
    "stable": "is stable whenever it exists",
    "unstable": "is always unstable",
    "never_stable": "is never linearly stable",
    "nonhyperbolic": "is non-hyperbolic",
}


def stability_remark(equilibrium: Equilibrium) -> Remark:
    """Say when the equilibrium is stable, and explain any names for coefficients that this uses."""
    stability = equilibrium.stability
    if stability.verdict != "conditional":
        fact = _UNCONDITIONAL.get(stability.verdict, "has no known criterion for stability")
        return remark(f"The equilibrium {fact}.")
    used = set().union(*(condition.margin.free_symbols for condition in stability.conditions))
    text = "It is stable if and only if {}"
    items: list[object] = [list(stability.conditions)]
    for block in stability.blocks:
        meanings: list[tuple[object, str]] = []
        if used & {*block.coefficients}:
            meanings.append(([*block.coefficients], "are the characteristic coefficients"))
        minor = "leading minor of its negative" if block.metzler else "Hurwitz determinant"
        for name, (order, _) in block.determinants.items():
            if name in used:
                meanings.append((name, f"is the {minor} of order {order}"))
        if not meanings:
            continue
        text += "; for the Jacobian"
        if block.states != equilibrium.states:
            text += "'s block of {}"
            items.append(list(block.states))
        text += ", " + " and ".join(f"{{}} {meaning}" for _, meaning in meanings)
        items += [name for name, _ in meanings]
    return remark(f"{text}.", *items)


def existence_remark(equilibrium: Equilibrium) -> Remark:
    """Say when the equilibrium exists: by conditions where there are any, or else by its polynomial."""
    conditions, roots = list(equilibrium.existence.conditions), equilibrium.existence.roots
    if equilibrium.form == "explicit":
        if not conditions:
            return remark("It exists for all parameters.")
        if any(condition.margin.has(*equilibrium.states) for condition in conditions):
            return remark("It exists if and only if {}, with each coordinate's formula put in.", conditions)
        return remark("It exists if and only if {}.", conditions)
    if roots and roots.sufficient:
        strength = "if and only if" if roots.exact else "if"
        return remark(f"It exists {strength} {{}}.", list(roots.sufficient))
    if roots and len(equilibrium.coefficients) > 1 and length(equilibrium.defining[0]) <= MAX_LENGTH:
        lead = remark("It exists for each positive root of {}", Condition(equilibrium.defining[0], "=="))
    else:
        source = (
            f"a polynomial of degree {equilibrium.degree}" if equilibrium.degree else "its defining equations"
        )
        lead = remark(f"It exists for each positive root {{}} of {source}", list(equilibrium.unknowns))
    if conditions:
        return remark(f"{lead.text} with {{}}.", *lead.items, conditions)
    return remark(f"{lead.text}.", *lead.items)
