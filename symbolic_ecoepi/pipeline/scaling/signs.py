"""The signs of units, and of the parameters of a scaled model.

A change of units is an identity whatever their signs. But a negative unit of time reverses every solution,
and a negative unit of a population takes it out of the orthant. So the scaled model behaves as the original
only where those units are positive. The unit of a real state need only be non-zero.
"""

from collections.abc import Iterable
from itertools import combinations

import sympy as sp

from symbolic_ecoepi.analysis.scaling import Units
from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.model import Model
from symbolic_ecoepi.model.syntax.condition import Condition


def _with_signs(expr: sp.Expr, model: Model) -> sp.Expr:
    """The expression, factored, in symbols that tell SymPy which parameters are positive."""
    signed = {
        p: sp.Dummy(real=True) if p in model.real else sp.Dummy(positive=True) for p in model.parameters
    }
    return sp.factor(expr).xreplace(signed)


def check_units(model: Model, units: Units) -> None:
    """Raise InputError for a unit that has a wrong sign, or is not real, at all parameter values."""
    for name, unit in units.items():
        signed = _with_signs(unit, model)
        if signed.is_real is False or signed.is_zero:
            raise InputError(f"the unit of {name} must be real and not zero. Choose another.")
        if signed.is_nonpositive and name not in model.real:
            raise InputError(f"the unit of {name} is never positive. Change its sign.")


def unit_conditions(model: Model, units: Units) -> tuple[Condition, ...]:
    """What the units must meet, beyond what the signs of the parameters make plain."""
    conditions = []
    for name, unit in units.items():
        signed = _with_signs(unit, model)
        if name in model.real and not signed.is_nonzero:
            conditions.append(Condition(unit, "!="))
        elif name not in model.real and not signed.is_positive:
            conditions.append(Condition(unit, ">"))
    return tuple(dict.fromkeys(conditions))


def keeps_sign(value: sp.Expr, model: Model, conditions: Iterable[Condition]) -> bool:
    """Whether a new parameter with this value is shown to be positive where the units meet their conditions.

    A fraction has the sign of its numerator times its denominator, and a positive unit does not change it. It
    is enough that, with some of those units, the product is plainly not negative.
    """
    if value.has(*model.real):
        return False
    positive = [condition.margin for condition in conditions if condition.operator == ">"]
    for size in range(len(positive) + 1):
        for chosen in combinations(positive, size):
            numerator, denominator = sp.together(sp.Mul(value, *chosen)).as_numer_denom()
            if _with_signs(numerator * denominator, model).is_nonnegative:
                return True
    return False
