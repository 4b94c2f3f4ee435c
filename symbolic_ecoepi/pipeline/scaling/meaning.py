"""What a scaling means: whether it gains anything, and whether it leads back to the model."""

from symbolic_ecoepi.pipeline.scaling.run import Dimensionless


def is_irreducible(dimensionless: Dimensionless) -> bool:
    """Whether no change of units removes a parameter, and the model asks for no units of its own."""
    original, scaling = dimensionless.original, dimensionless.scaling
    keeps_all = len(scaling.parameters) == len(original.parameters)
    return keeps_all and not scaling.symmetries and not original.scales


def match_sought_in_vain(dimensionless: Dimensionless) -> bool:
    """For a model with a dimensional system: whether the search that equates the two ended with nothing."""
    finished = all(gap.step != "matches" for gap in dimensionless.gaps)
    return finished and not dimensionless.matches
