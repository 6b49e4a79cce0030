"""MIVR at the settings that served riders best on validation days: the baseline of our claims."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive
from fleetcast.optim.rebalancing.arcs import Arcs, nearby_moves
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.optim.rebalancing.policy import round_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class MivrTuned(Mivr):
    """Its moves may take several steps, and are rounded to the nearest vehicle."""

    pickup_weight: NonNegative | None = 16.0
    unserved_penalty: NonNegative | None = 40.0
    longest_move: Positive = 5.0  # steps

    default_horizon = 12
    default_placement = True
    long_moves = True

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        return nearby_moves(problem, self.longest_move)

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)
