"""Lets models and results show as mathematics in a notebook."""

from importlib import import_module


class Typeset:
    """Typesetting belongs to the top layer, so this is the one call that goes upwards, and only on demand."""

    def _repr_latex_(self) -> str:
        latex: str = import_module("symbolic_ecoepi.render.notebook").latex_of(self)
        return latex
