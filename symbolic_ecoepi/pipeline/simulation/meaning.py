"""What the simulated trajectories mean, and the rows of the table of their fates."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from symbolic_ecoepi.numeric.orbits.fates import Trajectory

Trajectories = Mapping[str, Sequence[Trajectory]]


@dataclass(frozen=True)
class FateRow:
    """One simulation. `opens_scenario` marks the first of its scenario."""

    scenario: str
    opens_scenario: bool
    trajectory: Trajectory


def fate_rows(trajectories: Trajectories) -> list[FateRow]:
    """A row for each start of each scenario."""
    return [
        FateRow(scenario, opens_scenario=place == 0, trajectory=trajectory)
        for scenario, group in trajectories.items()
        for place, trajectory in enumerate(group)
    ]


def is_held_by_invariant_set(trajectory: Trajectory) -> bool:
    """Whether it ends at an unstable equilibrium, by keeping to an invariant set where that attracts."""
    return trajectory.equilibrium is not None and trajectory.equilibrium.stability == "unstable"


def some_first_start_cycles(trajectories: Trajectories) -> bool:
    """Whether a cycle is among the trajectories that are plotted, the first of each scenario."""
    return any(group[0].cycle for group in trajectories.values())
