"""Travel times without roads: a pace over the straight line, by zone pair and period."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fleetcast.domain.speeds import PART, PART_NAMES, PairPaces
from fleetcast.domain.timed_rides import TimedRides
from fleetcast.models.speeds.log_times import LogTimes, Term
from fleetcast.models.speeds.model import Ground, Learned, SpeedModel


@dataclass(frozen=True)
class ZonePairs(SpeedModel):
    """The log pace adds up the origin's, the destination's and the pair's own.

    Each has a value for the whole week and one for the period. A ridge is the rides' worth of
    belief that a value is 0, so a pair with few rides goes by its two zones.
    """

    ridge: float = 2.0
    period_ridge: float = 30.0
    steps: int = 30

    name = "zone_pairs"

    def learn(self, rides: TimedRides, ground: Ground) -> Learned:
        zones, periods, zone = ground.zones, len(PART_NAMES), ground.streets.zone
        key = zone[rides.origin] * len(zones) + zone[rides.destination]
        pairs, pair_of = np.unique(key, return_inverse=True)
        period, pair = np.divmod(np.arange(periods * len(pairs)), len(pairs))
        origin, destination = np.divmod(pairs[pair], len(zones))
        terms = []
        for of_cell, size in ((origin, len(zones)), (destination, len(zones)), (pair, len(pairs))):
            terms.append(Term.shrunk(of_cell, self.ridge, size))
            terms.append(Term.shrunk(period * size + of_cell, self.period_ridge, periods * size))

        usual = float(rides.seconds.sum() / rides.straight_km.sum())
        cells = np.arange(len(rides)), PART[rides.slot] * len(pairs) + pair_of
        times = LogTimes(rides, terms, usual)
        times.fit(sparse.csr_array((rides.straight_km, cells), (len(rides), len(pair))), self.steps)
        leaving, arriving, own = (
            np.exp(times.values(term) + times.values(term + 1).reshape(periods, -1), dtype="f4")
            for term in range(0, len(terms), 2)
        )
        paces = PairPaces(zones.ids, zones.lon, zones.lat, usual * leaving, arriving, pairs, own)
        return Learned(PART, times.fixed_s, paces=paces)
