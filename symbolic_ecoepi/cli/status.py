"""The command's exit statuses."""

from symbolic_ecoepi.errors import InputError

BAD_INPUT, FAILED, INTERRUPTED = 2, 3, 130


def exit_status(error: BaseException) -> int:
    """The status for an error that the package raises on purpose."""
    return BAD_INPUT if isinstance(error, InputError) else FAILED
