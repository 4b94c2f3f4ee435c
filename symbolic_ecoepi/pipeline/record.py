"""The record that describes an analysis to the command line, the library, the notebook and the report.

Records are read on every start, even for `ecoepi --help`, so they import nothing heavy. They name the code
that does the work by its place: "run:sweep" is `sweep` in the module `run` of the analysis's own folder.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

from symbolic_ecoepi.pipeline.flags import Flag


@dataclass(frozen=True)
class Command:
    """The command of an analysis. Besides its own `flags` it gets MODEL, `--json` and `--seconds`.

    With `draws` it also gets `-o`, and writes the result's figure.
    """

    name: str
    purpose: str
    flags: tuple[Flag, ...] = ()
    draws: bool = False


@dataclass(frozen=True)
class Section:
    """A section of the report, worded by templates/report/NAME.tex.j2.

    Sections are printed in the order of `place`. `gather` is the place of a function that takes the
    `ReportWork` and returns the names that the template needs, beyond the model and its equilibria. Those
    functions run in the order of `cost`, the cheapest first, so that a spent time limit takes the least away.
    """

    name: str
    place: int
    gather: str | None = None
    cost: int = 50


@dataclass(frozen=True, kw_only=True)
class AnalysisRecord:
    """All that the rest of the program knows about one analysis.

    `package` is its folder, and `public` has the names that the library exports, by module. The others are
    places. `run` takes a model, `seconds`, `progress` and the keywords of the command's flags, and returns an
    instance of the class `result`. `text` and `json` take that result; `notebook` takes it and a `Pen`.
    """

    package: str
    public: Mapping[str, tuple[str, ...]]
    run: str
    result: str
    text: str
    json: str
    notebook: str
    command: Command | None = None
    sections: tuple[Section, ...] = ()

    def load(self, place: str) -> Any:
        """The function or the class at this place, imported now."""
        return resolve_name(f"{self.package}.{place}")

    def describes(self, result: object) -> bool:
        """Whether this is a result of the analysis. Nothing is imported to find out."""
        module, name = self.result.split(":")
        wanted = f"{self.package}.{module}", name
        return any((base.__module__, base.__name__) == wanted for base in type(result).__mro__)
