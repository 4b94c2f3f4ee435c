"""The record of `nondimensionalize`."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.pipeline.flags import table_flag
from symbolic_ecoepi.pipeline.record import AnalysisRecord, Command, Section

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.scaling.run import (
        Dimensionless as Dimensionless,
        nondimensionalize as nondimensionalize,
    )

_SCALES = table_flag(
    "--scales", "scales", "X=UNIT", "x=K", "fix the units of states or of time; default: the model's own"
)
SCALING = AnalysisRecord(
    package=__package__,
    public={"run": ("Dimensionless", "nondimensionalize")},
    run="run:nondimensionalize",
    result="run:Dimensionless",
    text="output:scaling_text",
    json="output:scaling_json",
    notebook="output:scaling_rows",
    command=Command("scale", "a dimensionless system with the fewest parameters", (_SCALES,)),
    sections=(Section("scaling", place=20, gather="section:gather", cost=20),),
)
