"""What every reader says about the kinds of model that are not analysed."""

from collections.abc import Iterable

from symbolic_ecoepi.errors import InputError

BRANCHES = "Analyse each branch as a model of its own, or use a smooth step such as x^4/(h^4 + x^4)."
DELAY = (
    "is a delay, and only ordinary differential equations are analysed. "
    "Set the delay to zero, or replace it by a chain of intermediate stages."
)
FIRST_ORDER = "Write the model as a first-order system."
NOT_AUTONOMOUS = (
    "it depends on the time {time}, and only autonomous models are analysed. Replace the forcing by its "
    "mean, or make it a parameter and sweep that."
)


def circular(names: Iterable[object]) -> InputError:
    """The error for definitions that need one another."""
    circle = " -> ".join(map(str, names))
    return InputError(f"the definitions go in a circle: {circle}. Write one of them out.")
