"""The record of `bifurcations`."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.pipeline.flags import flag
from symbolic_ecoepi.pipeline.record import AnalysisRecord, Command, Section

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.bifurcations.run import (
        Bifurcations as Bifurcations,
        bifurcations as bifurcations,
    )


BIFURCATIONS = AnalysisRecord(
    package=__package__,
    public={"run": ("Bifurcations", "bifurcations")},
    run="run:bifurcations",
    result="run:Bifurcations",
    text="output:bifurcations_text",
    json="output:bifurcations_json",
    notebook="output:bifurcations_rows",
    command=Command(
        "bifurcations",
        "how each equilibrium can lose stability, in symbols",
        (flag("--parameter", metavar="P", help="default: a natural one for each"),),
    ),
    sections=(Section("bifurcations", place=80, gather="section:gather", cost=30),),
)
