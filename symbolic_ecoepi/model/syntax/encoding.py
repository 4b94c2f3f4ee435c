"""Read a text file in whatever encoding it was saved."""

import codecs
from pathlib import Path

from symbolic_ecoepi.errors import InputError
from symbolic_ecoepi.model.syntax import limits

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_text(path: Path) -> str:
    """The file's text with Unix line ends: UTF-8, UTF-16, UTF-32, or else Windows-1252."""
    try:
        with path.open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror}). Check the path.") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise limits.past_limit("the size of the file", f"{limits.MAX_FILE_BYTES} bytes")
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        if "\0" not in text:
            return text.lstrip("\ufeff").rstrip("\x1a").replace("\r\n", "\n").replace("\r", "\n")
    raise InputError("is not a text file. Save it as plain text in UTF-8.")


def _encodings(data: bytes) -> list[str]:
    """The encodings to try, in order."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return [encoding]
    if b"\0" not in data:
        return ["utf-8", "cp1252"]
    # UTF-16 without a mark: an ASCII character has a zero byte, which comes first if it is big-endian.
    is_big_endian = data[::2].count(0) > data[1::2].count(0)
    return ["utf-16-be" if is_big_endian else "utf-16-le"]
