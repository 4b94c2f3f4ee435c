"""What the report's sections on bounds and on global stability need."""

from symbolic_ecoepi.pipeline.long_run.run import derive_global_behaviour
from symbolic_ecoepi.pipeline.report import Context, ReportWork


def gather(work: ReportWork) -> Context:
    return {"behaviour": work.once(derive_global_behaviour)}
