"""What the report's section on the scenarios needs."""

from symbolic_ecoepi.pipeline.report import Context, ReportWork
from symbolic_ecoepi.pipeline.simulation.run import simulate_all


def gather(work: ReportWork) -> Context:
    simulations = work.once(simulate_all)
    return {"simulations": simulations, "trajectories": simulations.trajectories}
