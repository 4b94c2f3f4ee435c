"""More digits of an equilibrium than a scenario keeps, for comparison with a long printed number."""

from collections.abc import Mapping
from contextlib import suppress

import sympy as sp
from flint import arb_mat, ctx

from symbolic_ecoepi.analysis.face import Undefined
from symbolic_ecoepi.analysis.system import System, derivative
from symbolic_ecoepi.numeric import balls
from symbolic_ecoepi.numeric.evaluate import Known, values_of


def refined(system: System, values: Mapping[sp.Symbol, sp.Expr]) -> Known:
    """Balls for the parameters and an equilibrium's coordinates, as tight as the working precision allows.

    `values` are rationals, or decimals of 50 digits. By the interval Newton method, a root in the ball X lies
    in m - J(X)^-1 F(m), with m its centre. Where the Jacobian is singular the balls stay as they are.
    """
    known = {symbol: balls.to_ball(value) for symbol, value in values.items()}
    present = [state for state in system.states if values.get(state, 0) != 0]
    if all(values[state].is_Rational for state in present):
        return known
    absent = {state: sp.S.Zero for state in system.states if state not in present}
    with suppress(Undefined, balls.Undecided, ZeroDivisionError):
        rates = [
            system.domain.restrict(system.rates[system.states.index(state)], absent) for state in present
        ]
        slopes = [derivative(rate, state) for rate in rates for state in present]
        # Each step doubles the number of correct digits.
        for _ in range(ctx.prec.bit_length()):
            centre = known | {state: known[state].mid() for state in present}
            matrix = arb_mat(len(present), len(present), values_of(slopes, known))
            step = matrix.solve(arb_mat([[value] for value in values_of(rates, centre)]))
            better = {state: centre[state] - step[k, 0] for k, state in enumerate(present)}
            known |= {state: ball for state, ball in better.items() if ball.rad() < known[state].rad()}
    return known
