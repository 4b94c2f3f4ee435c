"""Keep a claim from gaining a value where it has none, when SymPy cancels a root or a logarithm in it.

For u < 0 neither sqrt(u)^2 nor exp(log(u)) is real, but both are read as u. Such a comparison is given a
guard: a root of u that stays, and makes it neither true nor false there, as any other root does.
"""

from collections.abc import Collection, Iterable

import sympy as sp

from symbolic_ecoepi.claims.language.grammar import (
    FUNCTIONS,
    Root,
    Statement,
    all_of,
    any_of,
    negation,
    unreal,
)
from symbolic_ecoepi.model.syntax.condition import Condition

_DERIVATIVES = tuple(FUNCTIONS[name] for name in ("dot", "diff", "along"))


def guards(
    roots: Iterable[Root], sides: Iterable[sp.Expr], positive: Collection[sp.Symbol]
) -> list[Condition]:
    """A comparison for each of the typed `roots` that the `sides` have lost: true where it is real.

    Elsewhere the comparison has no value. A root under a derivative counts as lost, since that of log(u) is
    1/u. One whose radicand is evidently positive needs no guard.

    >>> u = sp.Symbol("u")
    >>> [str(guard) for guard in guards([(u, sp.S.Half)], [u], ())]
    ['sqrt(u) >= 0']
    """
    outside = (side.xreplace({call: sp.Dummy() for call in side.atoms(*_DERIVATIVES)}) for side in sides)
    kept = {fault for side in outside for fault in unreal(Condition(side, "=="))}
    signs = {symbol: sp.Dummy(positive=True) for symbol in positive}
    needed = []
    for base, exponent in roots:
        if (exponent is not None and exponent.is_Integer) or base.xreplace(signs).is_nonnegative:
            continue
        guard = Condition(1 / sp.sqrt(base), ">") if exponent is None else Condition(sp.sqrt(base), ">=")
        if base.is_number or not (Condition(base, "<") in kept or kept.issuperset(unreal(guard))):
            needed.append(guard)
    return list(dict.fromkeys(needed))


def guarded(comparison: Condition, conditions: list[Condition]) -> Statement:
    """The comparison wherever the guards are true, and neither true nor false where one has no value."""
    if not conditions:
        return comparison
    is_real = all_of(*conditions)
    return any_of(all_of(comparison, is_real), negation(is_real))
