"""Lets models and results show as mathematics in a notebook.

The classes of every layer inherit from `Typeset`, but typesetting needs the layers above them. So this module
holds only a slot, which the package fills when it is imported.
"""

from collections.abc import Callable

_typesetter: Callable[[object], str] | None = None


def install_typesetter(typesetter: Callable[[object], str]) -> None:
    """Name the function that gives the LaTeX of any `Typeset` object."""
    global _typesetter
    _typesetter = typesetter


class Typeset:
    """An object that Jupyter shows as mathematics."""

    def _repr_latex_(self) -> str | None:
        """None makes Jupyter fall back on plain text."""
        return None if _typesetter is None else _typesetter(self)
