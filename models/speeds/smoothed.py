"""Link times that change little along a street, and little from one period to another."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleetcast.domain.geography import Roads, to_plane
from fleetcast.domain.speeds import PART, PART_NAMES, LinkTimes
from fleetcast.domain.timed_rides import TimedRides
from fleetcast.models.speeds.log_times import LogTimes, Term
from fleetcast.models.speeds.model import Ground, Learned, SpeedModel

STRAIGHT_ON = 0.85  # the cosine between two links above which they are one street


@dataclass(frozen=True)
class Smoothed(SpeedModel):
    """A link's log pace is its zone's plus its own, each for the whole week and for the period.

    The rides' quickest paths and the paces are found in turns.
    """

    smoothing: float = 0.35  # on the gap between consecutive links
    period_smoothing: float = 3.0  # the same, on what a period adds
    turn: float = 0.15  # the share of those that holds around a corner
    ridge: float = 0.1  # on a link's own value, as a share of the smoothing
    zone_ridge: float = 10.0
    rounds: int = 4
    steps: int = 30  # of the search, in a round

    name = "smoothed"

    def learn(self, rides: TimedRides, ground: Ground) -> Learned:
        roads, periods = ground.roads, len(PART_NAMES)
        assert roads is not None
        rides = rides.take(np.argsort(PART[rides.slot], kind="stable"))
        groups = [rides.take(PART[rides.slot] == period) for period in range(periods)]
        times = LogTimes(rides, self._terms(roads, ground), rides.seconds.sum() / rides.km.sum())
        for _ in range(self.rounds):
            seconds = times.pace.reshape(periods, -1) * roads.length_km
            paths = sparse.block_diag(list(map(ground.paths, seconds, groups)), format="csr")
            paths.data *= np.tile(roads.length_km, periods)[paths.indices]
            times.fit(paths, self.steps)
        seconds = times.pace.reshape(periods, -1) * roads.length_km
        return Learned(PART, times.fixed_s, LinkTimes(roads, seconds.astype(np.float32)))

    def _terms(self, roads: Roads, ground: Ground) -> list[Term]:
        periods, links = len(PART_NAMES), len(roads.source)
        period, link = np.divmod(np.arange(periods * links), links)
        nearest = ground.streets.nearest(np.column_stack([roads.lon, roads.lat]))
        zone = ground.streets.zone[nearest][roads.source[link]]
        rough = roughness(roads, self.turn, self.ridge)
        return [
            Term(link, self.smoothing * rough),
            Term(
                np.arange(len(link)), self.period_smoothing * sparse.block_diag([rough] * periods)
            ),
            Term.shrunk(zone, self.zone_ridge),
            Term.shrunk(zone * periods + period, self.zone_ridge),
        ]


def roughness(roads: Roads, turn: float, ridge: float) -> sparse.csr_array:
    """[link, link] penalty on consecutive links' squared gaps, and `ridge` on each link's value.

    A gap weighs 1 where one link runs straight on into the other, and `turn` where it turns.
    """
    nodes = sparse.eye_array(len(roads.lon), format="csr")
    before, after = (nodes[roads.target] @ nodes[roads.source].T).nonzero()
    points = to_plane(roads.lon, roads.lat, float(roads.lat.mean()))
    heading = points[roads.target] - points[roads.source]
    heading /= np.linalg.norm(heading, axis=1, keepdims=True).clip(1e-9)
    straight = (heading[before] * heading[after]).sum(1) > STRAIGHT_ON
    weight = np.where(straight, 1.0, turn) * (before != after)
    tied = sparse.csr_array((weight, (before, after)), (len(roads.source),) * 2)
    tied = tied.maximum(tied.T)
    return sparse.diags_array(tied.sum(0) + ridge) - tied
