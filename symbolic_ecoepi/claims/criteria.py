"""The model's own criteria for stability and existence, as remarks."""

from symbolic_ecoepi.analysis.results import Equilibrium
from symbolic_ecoepi.claims.claim import Remark, remark


def stability_remark(equilibrium: Equilibrium) -> Remark:
    stability = equilibrium.stability
    fixed = {
        "stable": "is stable whenever it exists",
        "unstable": "is always unstable",
        "never_stable": "is never linearly stable",
        "nonhyperbolic": "is non-hyperbolic",
    }
    if stability.verdict != "conditional":
        return remark(
            f"The equilibrium {fixed.get(stability.verdict, 'has no known criterion for stability')}."
        )
    names = {name for block in stability.blocks for name in (*block.coefficients, *block.determinants)} | set(
        stability.entries
    )
    named = any(condition.margin.has(*names) for condition in stability.conditions)
    ending = ", with the coefficients and Hurwitz determinants of the model's report." if named else "."
    return remark("It is stable if and only if {}" + ending, list(stability.conditions))


def existence_remark(equilibrium: Equilibrium) -> Remark:
    conditions, roots = list(equilibrium.existence.conditions), equilibrium.existence.roots
    if equilibrium.form == "explicit":
        return (
            remark("It exists if and only if {}.", conditions)
            if conditions
            else remark("It exists for all parameters.")
        )
    if roots and roots.sufficient:
        return remark(f"It exists if{' and only if' * roots.exact} {{}}.", list(roots.sufficient))
    source = (
        f"a polynomial of degree {equilibrium.degree}" if equilibrium.degree else "its defining equations"
    )
    return remark(
        f"It exists for each positive root {{}} of {source}" + " with {}" * bool(conditions) + ".",
        list(equilibrium.unknowns),
        *[conditions] * bool(conditions),
    )
