"""Keep the proofs that are found while a result is derived, so that they can be shown and saved with it.

An analysis asks for hundreds of signs, in many places. A journal spares each of those from passing its proof
up by hand.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from symbolic_ecoepi.proof.certificate import Certificate, Gap
from symbolic_ecoepi.proof.outcomes import Proved

Journal = list[Proved | Gap]
_open: ContextVar[tuple[Journal, ...]] = ContextVar("journals", default=())


@contextmanager
def recording(private: bool = False) -> Iterator[Journal]:
    """Collect the proofs found inside. Unless it is `private`, the journals around it get them too."""
    journal: Journal = []
    token = _open.set((journal,) if private else (*_open.get(), journal))
    try:
        yield journal
    finally:
        _open.reset(token)


def record(entry: Proved | Gap) -> None:
    """Enter a proof, or a part of the reasoning that has no certificate, in the open journals."""
    for journal in _open.get():
        journal.append(entry)


def certificates_of(entries: Iterable[Proved | Gap]) -> tuple[Certificate | Gap, ...]:
    """The certificates and the gaps, each once. Unlike proofs, they can be sent between processes."""
    return tuple(dict.fromkeys(entry if isinstance(entry, Gap) else entry.certificate for entry in entries))
