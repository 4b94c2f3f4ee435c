"""What the report's section on scaling needs."""

from symbolic_ecoepi.pipeline.report import Context, ReportWork
from symbolic_ecoepi.pipeline.scaling.run import derive_dimensionless
from symbolic_ecoepi.runtime.pool import Unfinished


def gather(work: ReportWork) -> Context:
    scaled = derive_dimensionless(work.analysis.model, None, work.runner)
    if isinstance(scaled, Unfinished):
        return {"dimensionless": None, "scaling_unfinished": scaled}
    return {"dimensionless": scaled, "scaling_unfinished": None}
