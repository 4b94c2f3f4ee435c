"""The errors that the package raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class EcoepiError(Exception):
    """Base class. The message names the cause and, where there is one, the cure."""


class InputError(EcoepiError, ValueError):
    """A model, a file or an option cannot be used (exit status 2)."""


class EngineError(EcoepiError):
    """A document engine or a worker process failed (exit status 3)."""


class SelfCheckError(EcoepiError):
    """Two independent computations disagree (exit status 3)."""


class Notice(UserWarning):
    """Something that a user should know, though the work goes on. The command prints it as one line."""


class KeptFileWarning(Notice):
    """A file was in the way of an output, and now has a numbered name."""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Prefix `place` to any InputError raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence with the nearest known word, or with all of them if none is near."""
    options = list(known)
    near = [o for o in options if o.lower() == word.lower()] or get_close_matches(word, options, n=1)
    if near:
        return f"Did you mean '{near[0]}'?"
    return f"Choose from: {', '.join(options)}." if options else "There are none."
