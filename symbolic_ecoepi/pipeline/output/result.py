"""The base of every public result, which gives it the three forms that its analysis's record names."""

from symbolic_ecoepi.pipeline.output.json_helpers import Json
from symbolic_ecoepi.pipeline.registry import record_of
from symbolic_ecoepi.runtime.display import Typeset


class Result(Typeset):
    """A result that prints as text, converts to JSON, and shows as mathematics in a notebook.

    A dataclass that inherits from it needs `repr=False`, or its fields would be printed in place of the text.
    """

    def to_json(self) -> Json:
        """What the analysis's command prints with `--json`."""
        record = record_of(self)
        return record.load(record.json)(self)

    def __repr__(self) -> str:
        record = record_of(self)
        return record.load(record.text)(self)
