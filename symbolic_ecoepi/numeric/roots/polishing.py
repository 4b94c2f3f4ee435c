"""Turn a guess at a root into balls of 50 digits, or reject it."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import sympy as sp
from flint import arb, arb_mat, ctx

from symbolic_ecoepi.analysis.system import derivative
from symbolic_ecoepi.numeric.balls import BITS, DIGITS, lambdify_balls

# Near a root of multiplicity m the residual is the m-th power of the error. This is enough for m = 5.
POLISHING_BITS = 4 * BITS
# At such a root each step gains a factor 4/5, so 55 digits take nearly 600 steps.
MOST_STEPS = 600
# Newton's method wanders where two roots have merged and gone. It is stopped after this many steps that grew.
MOST_SETBACKS = 6
# From a fair guess, a simple root that has no close neighbour is reached within this many steps.
QUICK = 8
# A positive unknown that changes by more than this factor is running to zero or infinity.
LEASH = 100
# The relative push that tests whether a root is isolated: far outside its ball, yet well within its basin.
NUDGE = 1e-6
# A real unknown that falls below this is tried at exactly zero.
TINY = arb(10) ** (-DIGITS - 10)

BallVector = list[arb]


@dataclass(frozen=True)
class Root:
    """A root, as a ball for each unknown.

    If `simple`, the balls are proved to hold exactly one root. `slow` says that Newton's method took long,
    which hints at another root close by.
    """

    values: BallVector
    simple: bool
    slow: bool

    def meets(self, other: "Root") -> bool:
        """Whether the two may be the same root."""
        return all(a.overlaps(b) for a, b in zip(self.values, other.values, strict=True))


def _size(value: arb, instead_of_zero: arb) -> arb:
    return instead_of_zero if value.is_zero() else abs(value)


class Polisher:
    """Newton's method in high precision. It judges by relative steps, so the units do not matter."""

    def __init__(
        self, equations: Sequence[sp.Expr], unknowns: Sequence[sp.Symbol], real: Collection[sp.Symbol]
    ) -> None:
        slopes = [derivative(equation, unknown) for equation in equations for unknown in unknowns]
        self._function = lambdify_balls(unknowns, [*equations, *slopes])
        self._is_real = [unknown in real for unknown in unknowns]
        self.steps = 0
        """How many have been taken in all."""

    def root_near(self, guess: BallVector) -> Root | None:
        """Refine a guess to a root. None if it leads to a pole, a near miss, or a point of a continuum."""
        with ctx.workprec(POLISHING_BITS):
            before = self.steps
            if (point := self._limit(guess)) is None:
                return None
            slow = self.steps - before > QUICK
            values = [value + value * arb(0, 10.0**-DIGITS) for value in point]
            if self._holds_one_root(values):
                return Root(values, simple=True, slow=slow)
            # After a nudge, the method comes back to a multiple root, but not to a point of a continuum.
            nudged = [
                (value + _size(value, arb(1)) * NUDGE / (k + 1.3)).mid() for k, value in enumerate(point)
            ]
            again = self._limit(nudged)
            if again and all(ball.contains(value) for ball, value in zip(values, again, strict=True)):
                return Root(values, simple=False, slow=slow)
        return None

    def _linearised(self, point: BallVector) -> tuple[arb_mat, arb_mat] | None:
        """The residuals and the Jacobian at a point; None if any of them is not finite."""
        size, numbers = len(point), self._function(*point)
        if not all(number.is_finite() for number in numbers):
            return None
        return arb_mat(size, 1, numbers[:size]), arb_mat(size, size, numbers[size:])

    def _limit(self, guess: BallVector) -> BallVector | None:
        """The point to which Newton's method converges from the guess; None if it wanders or breaks down."""
        point, last_move, setbacks = guess, arb.pos_inf(), 0
        # A multiple root is further away than the last step is long, hence five digits to spare.
        tolerance = 10.0 ** (-DIGITS - 5)
        for _ in range(MOST_STEPS):
            self.steps += 1
            if (linearised := self._linearised(point)) is None:
                return None
            residuals, jacobian = linearised
            if all(residual.is_zero() for residual in residuals.entries()):
                return point
            try:
                step = jacobian.mid().solve(residuals).entries()
            except ZeroDivisionError:
                return None
            # The step keeps its error bounds, so a residual that is only rounding does not count as small.
            if all(abs(d) <= tolerance * _size(p, TINY) for d, p in zip(step, point, strict=True)):
                return point
            point = [(p - d).mid() for p, d in zip(point, step, strict=True)]
            for k, is_real in enumerate(self._is_real):
                if is_real and abs(point[k]) < TINY:
                    point[k] = arb(0)
                elif not is_real and not guess[k] / LEASH < point[k] < guess[k] * LEASH:
                    return None
            move = max((abs(d.mid()) / _size(g, arb(1))).mid() for d, g in zip(step, guess, strict=True))
            if not move < last_move:
                setbacks += 1
            if setbacks > MOST_SETBACKS:
                return None
            last_move = move
        return None

    def _holds_one_root(self, values: BallVector) -> bool:
        """Prove that the balls hold exactly one root, by Krawczyk's test.

        With m the centre of the box X and Y an approximate inverse of J(m), the set m - Y F(m) + (I - Y
        J(X))(X - m) must lie in X, and every matrix in J(X) must be regular. A coordinate that is exactly
        zero passes only if the step leaves it so.
        """
        middle = [value.mid() for value in values]
        at_middle, over_balls = self._linearised(middle), self._linearised(values)
        if at_middle is None or over_balls is None:
            return False
        try:
            inverse = at_middle[1].mid().inv().mid()
            # Raises unless every matrix within the bounds is regular.
            over_balls[1].inv()
        except ZeroDivisionError:
            return False
        if all(residual.is_zero() for residual in at_middle[0].entries()):
            return True
        offsets = arb_mat(len(values), 1, [value - value.mid() for value in values])
        moves = -inverse * at_middle[0] + (inverse**0 - inverse * over_balls[1]) * offsets
        return all(v.contains(m + d) for v, m, d in zip(values, middle, moves.entries(), strict=True))
