"""The record of `verify`. Its command also writes a document, so it is among those of `cli/commands.py`."""

from typing import TYPE_CHECKING

from symbolic_ecoepi.pipeline.record import AnalysisRecord

if TYPE_CHECKING:
    from symbolic_ecoepi.pipeline.verify.run import Audit as Audit, verify as verify


VERIFY = AnalysisRecord(
    package=__package__,
    public={"run": ("Audit", "verify")},
    run="run:verify",
    result="run:Audit",
    text="run:Audit.__repr__",
    json="run:Audit.to_json",
    notebook="notebook_output:audit_rows",
)
