"""The three models of the on-demand transport thesis, chapter 2. Each period is fitted alone."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from fleetcast.domain.bounds import Count, Positive, PositiveCount, Share
from fleetcast.domain.checks import Checked
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import InputError
from fleetcast.domain.speeds import SLOT, LinkTimes, periods_of
from fleetcast.domain.timed_rides import TimedRides
from fleetcast.models.speeds.allocation import link_means
from fleetcast.models.speeds.model import Ground, Learned, SpeedModel
from fleetcast.models.speeds.smoothed import Smoothed, roughness

Correlation = Literal["independent", "static", "progressive"]
MOST_RIDES = 10_000  # in a period: the progressive model keeps a matrix for each
PATH_NOISE = 0.3  # on the log of a link's length, which makes another path the shortest
TO_THE_MEAN = 0.01  # how strongly a link without rides keeps to its period's usual pace


@dataclass(frozen=True)
class TextSettings(Checked):
    minutes: PositiveCount = 240  # in a period, of which weekdays and weekends each have their own
    rounds: Count = 5
    paths: PositiveCount = 1
    alpha: Positive = 0.125
    beta: Share = 0.05
    free_kmh: Positive = 40.23  # 25 mph

    def __post_init__(self) -> None:
        super().__post_init__()
        if DAY % (60 * self.minutes) or 60 * self.minutes % SLOT:
            cause = f"text.minutes={self.minutes} is not a multiple of 15 that divides a day"
            raise InputError(cause, mend="Use 15, 60 or 240, say.")


@dataclass(frozen=True)
class Correlated(SpeedModel):
    """Gaussian link times, by turns allocated from the rides' durations and estimated again."""

    name: Correlation
    text: TextSettings = field(default_factory=TextSettings)

    def learn(self, rides: TimedRides, ground: Ground) -> Learned:
        roads, text = ground.roads, self.text
        assert roads is not None
        km = roads.length_km.clip(1e-6)
        paths = self._paths(rides, ground, km)
        driven = paths @ km
        plausible = ~(abs(driven / rides.meter_km - 1) >= 0.5)  # 2.1; true without a meter
        plausible &= driven * HOUR / rides.seconds <= text.free_kmh
        if not plausible.any():
            cause = f"every ride is faster than text.free_kmh={text.free_kmh:g} or off its meter"
            raise InputError(cause, mend="Raise that key, or use method=smoothed.")

        period = periods_of(60 * text.minutes)
        seen = np.unique(period[rides.slot[plausible]])
        rough = roughness(roads, Smoothed.turn, TO_THE_MEAN)
        alpha = np.inf if self.name == "independent" else text.alpha
        beta = text.beta if self.name == "progressive" else 0.0
        floor, paces = km * HOUR / text.free_kmh, []
        for each in seen:
            rows = np.flatnonzero(plausible & (period[rides.slot] == each))
            rows = rows[:: len(rows) // MOST_RIDES + 1]
            own = paths[rows]
            links = own.indptr.astype(np.int64), own.indices.astype(np.int64)
            mean, count = link_means(
                *links, rides.seconds[rows], km, floor, alpha, beta, text.rounds
            )
            paces.append(_filled(np.log(np.maximum(mean, floor) / km), count > 0, rough))
        paces.append(np.mean(paces, 0))  # for the periods without rides
        period = np.where(np.isin(period, seen), np.searchsorted(seen, period), len(seen))
        return Learned(period, links=LinkTimes(roads, (np.exp(paces) * km).astype(np.float32)))

    def _paths(self, rides: TimedRides, ground: Ground, km: np.ndarray) -> sparse.csr_array:
        """Of several short paths, the one whose length is nearest to the meter."""
        best, random = ground.paths(km, rides), np.random.default_rng(0)
        for _ in range(self.text.paths - 1):
            other = ground.paths(km * random.lognormal(0, PATH_NOISE, len(km)), rides)
            nearer = abs(other @ km - rides.meter_km) < abs(best @ km - rides.meter_km)
            both = sparse.vstack([best, other], format="csr")
            best = both[np.arange(len(rides)) + len(rides) * nearer]
        return best


def _filled(log_pace: np.ndarray, known: np.ndarray, rough: sparse.csr_array) -> np.ndarray:
    """Links that are not `known` take the values that are smoothest over the graph."""
    usual, rows = log_pace[known].mean(), rough[~known]
    if not known.all():
        pull = rows[:, known] @ (usual - log_pace[known])
        log_pace[~known] = usual + spsolve(rows[:, ~known].tocsc(), pull)
    return log_pace
