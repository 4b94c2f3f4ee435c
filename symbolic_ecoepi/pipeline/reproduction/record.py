"""The record of `reproduction_numbers`."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.pipeline.flags import SCENARIO, SET, flag, names
from symbolic_ecoepi.pipeline.record import AnalysisRecord, Command, Section

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.reproduction.run import (
        Reproduction as Reproduction,
        reproduction_numbers as reproduction_numbers,
    )

_INFECTED = flag(
    "--infected",
    lambda text: {"infected": names(text)},
    metavar="A,B",
    help="default: recognised from the equations",
)
REPRODUCTION = AnalysisRecord(
    package=__package__,
    public={"run": ("Reproduction", "reproduction_numbers")},
    run="run:reproduction_numbers",
    result="run:Reproduction",
    text="output:reproduction_text",
    json="output:reproduction_json",
    notebook="output:reproduction_rows",
    command=Command("r0", "reproduction numbers and invasions", (SCENARIO, SET, _INFECTED)),
    sections=(Section("reproduction", place=60, gather="section:gather", cost=40),),
)
