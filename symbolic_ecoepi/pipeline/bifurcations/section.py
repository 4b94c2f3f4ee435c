"""What the report's section on bifurcations needs: the model's sweeps, and the bifurcations in symbols."""

from symbolic_ecoepi.pipeline.bifurcations.run import Bifurcations, derive_bifurcations
from symbolic_ecoepi.pipeline.equilibria.result import Analysis
from symbolic_ecoepi.pipeline.report import Context, ReportWork
from symbolic_ecoepi.pipeline.sweep.section import gather_sweeps
from symbolic_ecoepi.runtime.pool import Runner


def all_bifurcations(analysis: Analysis, runner: Runner) -> Bifurcations:
    return derive_bifurcations(analysis.model, analysis.equilibria, None, runner)


def gather(work: ReportWork) -> Context:
    return gather_sweeps(work) | {"bifurcations": work.once(all_bifurcations)}
