"""Keep, for a certificate, the comparisons that the translation into clauses drops as plainly false.

An identity is proved as soon as its two sides cancel. So that this too can be checked, the comparison is
saved unexpanded, and the checker expands it with its own arithmetic.
"""

from collections.abc import Callable
from contextlib import suppress
from functools import partial

import sympy as sp

from symbolic_ecoepi.algebra.polynomials import OverBudget, Poly, Ratio
from symbolic_ecoepi.algebra.ring import Ring
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax.condition import Condition
from symbolic_ecoepi.proof.smt import ALLOWED
from symbolic_ecoepi.proof.steps import Fact, Unrecordable, Variables, Written
from symbolic_ecoepi.recheck.formulas import Algebra, Invalid

RELATIONS = {"<": ">", "<=": ">=", ">": ">", ">=": ">=", "==": "=", "!=": "distinct"}
"""The relation to zero of a comparison's margin."""


def plainly_false(ring: Ring, margin: Ratio, relation: str, over: Variables) -> Fact | None:
    """The comparison of `margin` with zero as a fact, if the signs of its terms rule it out."""
    if ring.ratio_sign(margin) in (None, *ALLOWED[relation]):
        return None
    return Fact(Written(margin.num * (ring.sign(margin.den) or 1), over), relation)


def plainly_false_condition(ring: Ring, condition: Condition, over: Variables) -> Fact | None:
    """The same for a comparison of two formulas, which the fact keeps as they are written."""
    try:
        fact = plainly_false(ring, ring.ratio(condition.margin), RELATIONS[condition.operator], over)
    except (OverBudget, ZeroDivisionError):
        return None
    if fact is None:
        return None
    unexpanded = partial(_margin_text, ring, condition)
    if _checker_sees_sign(ring, unexpanded, ring.sign(fact.poly)):
        return Fact(
            fact.written, fact.relation, formula=lambda write: unexpanded(lambda p: write(Written(p, over)))
        )
    if fact.poly.is_constant():
        raise Unrecordable("one of its identities is too large for the checker to expand")
    return fact


def _checker_sees_sign(ring: Ring, text: Callable[[Callable[[Poly], str]], str], sign: int | None) -> bool:
    """The checker cancels nothing, so a common factor can hide from it the sign of a quotient."""
    algebra = Algebra(ring.context.names())
    positive = {name for index, name in enumerate(algebra.names) if index not in ring.real}
    with suppress(KeyError, InputError, Invalid):
        return algebra.signs(algebra.fact(f"{text(str)} > 0", algebra.names).poly, positive) == {sign}
    return False


def _margin_text(ring: Ring, condition: Condition, write: Callable[[Poly], str]) -> str:
    sides = [_text(ring, side, write) for side in (condition.left, condition.right)]
    larger, smaller = reversed(sides) if "<" in condition.operator else sides
    return larger if smaller == "0" else f"{larger} - {smaller}"


def _text(ring: Ring, expr: sp.Expr, write: Callable[[Poly], str]) -> str:
    """The formula in the ring's generators, bracketed so that it can stand as a factor."""
    if expr.is_Rational:
        return str(expr) if expr.is_Integer and expr >= 0 else f"({expr})"
    if expr.is_Add:
        return f"({' + '.join(_text(ring, term, write) for term in expr.args)})"
    if expr.is_Mul:
        return "*".join(_text(ring, factor, write) for factor in expr.args)
    if expr.is_Pow and expr.exp.is_Integer:
        base = _text(ring, expr.base, write)
        base = base if expr.base.is_Symbol or expr.base.is_Add else f"({base})"
        power = base if abs(expr.exp) == 1 else f"{base}^{abs(expr.exp)}"
        return power if expr.exp > 0 else f"1/{power}"
    value = ring.ratio(expr)
    if expr in ring.index and value.den.is_one() and len(value.num) == 1:
        return write(value.num)
    return f"({write(value.num)})/({write(value.den)})"
