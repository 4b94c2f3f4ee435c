"""Keep track of how well a number is known, so that no comparison rests on digits that are noise."""

from dataclasses import dataclass
from fractions import Fraction

import sympy as sp
from flint import arb

from symbolic_ecoepi.numeric import balls

# A float may come from a simulation. Each step of that is good to 1e-9, and the errors add up.
FLOAT_ACCURACY = 1e-7


def middle_of(ball: arb) -> Fraction:
    """The centre of a ball, exactly."""
    mantissa, exponent = map(int, ball.mid().man_exp())
    return mantissa * Fraction(2) ** exponent


@dataclass(frozen=True)
class Enclosure:
    """A real number that is within `radius` of `middle`. Unlike a ball, it can be sent to a worker."""

    middle: Fraction
    radius: Fraction = Fraction(0)

    @staticmethod
    def of(value: "Enclosure | arb | sp.Expr | float", accuracy: float = FLOAT_ACCURACY) -> "Enclosure":
        """From a ball, a SymPy rational or long decimal, or a float with this relative accuracy.

        >>> Enclosure.of(sp.Rational(1, 3))
        Enclosure(middle=Fraction(1, 3), radius=Fraction(0, 1))
        """
        if isinstance(value, Enclosure):
            return value
        if isinstance(value, sp.Rational):
            return Enclosure(Fraction(value.p, value.q))
        if isinstance(value, sp.Expr):
            with balls.precise():
                return Enclosure.of(balls.to_ball(value.evalf(balls.DIGITS)))
        if isinstance(value, arb):
            return Enclosure(middle_of(value), middle_of(value.rad()))
        return Enclosure(Fraction(value), abs(Fraction(value)) * Fraction(accuracy))

    def __float__(self) -> float:
        return float(self.middle)
