"""What all speed models share: their times are scaled to the recorded means, hour by hour."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fleetcast.domain.city import StreetMap
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.geography import Roads, Zones
from fleetcast.domain.speeds import SLOTS, FittedSpeeds, LinkTimes, PairPaces
from fleetcast.domain.timed_rides import TimedRides
from fleetcast.domain.travel_times import FittedTimes
from fleetcast.models.speeds.log_times import design, hour_terms

HALF_LIFE_DAYS = 120.0  # of a ride's say in the overall level, since traffic drifts
PRIOR_RIDES = 30.0  # that pull a group of hours towards the others


@dataclass(frozen=True)
class Ground:
    """Where the rides took place."""

    zones: Zones
    roads: Roads | None
    streets: StreetMap
    timezone: str

    def paths(self, cost: np.ndarray, rides: TimedRides) -> sparse.csr_array:
        """[ride, link] ones, on the paths of least `cost`."""
        node = self.streets.road_node
        assert self.roads is not None and node is not None
        return self.roads.router.paths(cost, node[rides.origin], node[rides.destination])


@dataclass(frozen=True)
class Learned:
    period: np.ndarray  # [slot]
    fixed_s: float = 0.0
    links: LinkTimes | None = None
    paces: PairPaces | None = None


class SpeedModel(ABC):
    name: str

    @abstractmethod
    def learn(self, rides: TimedRides, ground: Ground) -> Learned: ...

    def fit(self, rides: TimedRides, ground: Ground, until: int) -> FittedSpeeds:
        """The factors come last, on the paths that vehicles will take.

        Those paths seek out links that were fitted too fast, and a fit on logarithms gives a
        typical time where a fleet's size depends on the mean.
        """
        speeds = FittedSpeeds(
            self.name,
            ground.timezone,
            until,
            factor=np.ones(SLOTS),
            usual_kmh=float(rides.km.sum() / rides.seconds.sum() * HOUR),
            recorded=rides.summed(),
            **vars(self.learn(rides, ground)),
        )
        return replace(speeds, factor=_factors(rides, predicted(speeds, rides, ground)))


def predicted(speeds: FittedSpeeds, rides: TimedRides, ground: Ground) -> np.ndarray:
    """[ride] seconds, as the simulator has them."""
    return FittedTimes(ground.streets, speeds).rides(rides.origin, rides.destination, rides.slot)


def _factors(rides: TimedRides, seconds: np.ndarray) -> np.ndarray:
    """[slot]: the hours' pattern from all rides, and its level from the later ones."""
    weight = np.bincount(rides.slot, seconds / seconds.mean(), SLOTS)
    recorded = np.bincount(rides.slot, rides.seconds / rides.seconds.mean(), SLOTS)
    hours = design(hour_terms()).toarray()
    normal = hours.T * weight @ hours + PRIOR_RIDES * np.eye(hours.shape[1])
    factor = (1 + hours @ np.linalg.solve(normal, (recorded - weight) @ hours)).clip(0.1)
    recent = 0.5 ** ((rides.start.max() - rides.start) / (HALF_LIFE_DAYS * DAY))
    return factor * (recent @ rides.seconds) / (recent @ (seconds * factor[rides.slot]))
