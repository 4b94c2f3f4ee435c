"""A trial run from a positive start, for claims about every solution."""

from symbolic_ecoepi.analysis.results import Values
from symbolic_ecoepi.claims.context import Context
from symbolic_ecoepi.numeric.attractors import WORK, Trajectory, default_start, follow
from symbolic_ecoepi.numeric.levels import start_on_level


def trial_run(context: Context, values: Values) -> Trajectory | None:
    """A short run that starts on the system's level set; None if that holds no positive state."""
    system, result = context.system, context.solved(values)
    start = start_on_level(system, values, default_start(system, result))
    return None if start is None else follow(system, result, start, WORK // 5)
