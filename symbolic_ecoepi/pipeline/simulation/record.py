"""The record of `simulate`."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.pipeline.flags import SCENARIO, SET, table_flag
from symbolic_ecoepi.pipeline.record import AnalysisRecord, Command, Section

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.simulation.run import simulate as simulate

_START = table_flag(
    "--start", "start", "X=VALUE", "x=1,y=2", "every state; default: the scenario's first start"
)
SIMULATION = AnalysisRecord(
    package=__package__,
    public={"run": ("simulate",)},
    run="run:simulate",
    result="run:Simulation",
    text="output:simulation_text",
    json="output:simulation_json",
    notebook="output:simulation_rows",
    command=Command("simulate", "where one trajectory goes, numerically", (SCENARIO, SET, _START)),
    sections=(Section("scenarios", place=90, gather="section:gather", cost=10),),
)
