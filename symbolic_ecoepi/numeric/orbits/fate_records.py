"""What the judges of a trajectory are shown, and what they answer."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from symbolic_ecoepi.numeric.orbits.cycles import Cycle
from symbolic_ecoepi.numeric.results import Point

Fate = Literal["equilibrium", "continuum", "limit_point", "cycle", "unresolved"]


@dataclass(frozen=True, eq=False)
class Window:
    """The latest stretch of a solution. `path` has the flow's coordinates, and `states` all the states.

    `peak` is the largest size that each state has had since the start.
    """

    times: np.ndarray
    path: np.ndarray
    states: np.ndarray
    peak: np.ndarray

    @property
    def tail(self) -> np.ndarray:
        """The states in its second half."""
        return self.states[len(self.states) // 2 :]


@dataclass(frozen=True, eq=False)
class RecognisedFate:
    """A fate. `limit` is the state that is approached, if there is one; a state that dies out is 0 in it."""

    fate: Fate
    limit: np.ndarray | None = None
    equilibrium: Point | None = None
    cycle: Cycle | None = None
    reason: str = ""
