"""A trial run from a positive start, for claims about every solution."""

from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.numeric.equilibria.levels import start_on_level
from symbolic_ecoepi.numeric.orbits.fates import WORK, Trajectory, default_start, follow


def trial_run(context: Context, values: Values, size: float = 1) -> Trajectory | None:
    """A short run that starts on the system's level set; None if that holds no positive state.

    The start is `size` times the usual one, which is a little below the equilibria.
    """
    system, result = context.system, context.solved(values)
    scaled = {state: size * value for state, value in default_start(system, result).items()}
    start = start_on_level(system, values, scaled)
    return None if start is None else follow(system, result, start, WORK // 5)
