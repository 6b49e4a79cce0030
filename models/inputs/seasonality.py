"""The usual demand as a model input: smoothed, and blind to the day that it describes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import gaussian_filter1d

from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.demand import DemandSeries

BROAD_S = 900  # the smoothing kernels' standard deviations
SHARP_S = 150
POOLED_DAYS = 0.5  # how many days' weight a wider pool of days has in a narrower one's mean
FLOOR = 0.02  # of a trip, so that ratios to the usual exist
SATURDAY = 5


@dataclass(frozen=True)
class Seasonality:
    """Sums of smoothed training counts by weekday and slot of the day, and the days in each."""

    sums: np.ndarray  # [kernel, weekday, slot, zone]
    days: np.ndarray  # [kernel, weekday, slot, 1]

    @classmethod
    def fit(cls, past: DemandSeries) -> "Seasonality":
        shape = (2, 7, -(-DAY // past.interval))
        sums, days = np.zeros((*shape, len(past.zones))), np.zeros((*shape, 1))
        cell = (past.calendar.weekday, past.calendar.second // past.interval)
        for kernel, (counts, weight) in enumerate(_smoothed(past)):
            np.add.at(sums[kernel], cell, counts)
            np.add.at(days[kernel], cell, weight)
        return cls(sums.astype(np.float32), days.astype(np.float32))

    def usual(
        self, calendar: Calendar, interval: int, own: DemandSeries | None = None
    ) -> np.ndarray:
        """Two estimates [time, zone, 2]: for that weekday, and for its part of the week.

        The first takes its level from the weekday and its fine shape from all days. With `own`,
        the training part that `calendar` describes, each day is left out of its own estimate:
        a model must not learn to trust a mean that holds the answer.
        """
        cell = (calendar.weekday, calendar.second // interval)
        nothing = np.zeros(1, np.float32)
        left_out = list(_smoothed(own)) if own is not None else [(nothing, nothing)] * 2
        (all_days, part, weekday), (sharp_days, sharp_part, _) = (
            list(_pooled_means(sums, days, cell, *without))
            for sums, days, without in zip(self.sums, self.days, left_out, strict=True)
        )
        noise = 4 / self.days[0].sum(0).mean()  # keeps the shape flat where trips are few
        shape = (sharp_days + noise) / (all_days + noise)
        return np.stack([weekday * shape, (part + sharp_part) / 2], axis=-1) + np.float32(FLOOR)


def departures(counts: np.ndarray, usual: np.ndarray) -> np.ndarray:
    """How far counts lie from the usual ones, on a scale that suits quiet and busy zones."""
    return np.arcsinh(2 * (counts - usual) / (usual + 2))


def _smoothed(past: DemandSeries) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each kernel, smoothed counts [time, zone] and the observed share of each [time, 1]."""
    observed = past.observed[:, None].astype(np.float32)
    for seconds in (BROAD_S, SHARP_S):
        counts, weight = (
            gaussian_filter1d(values, seconds / past.interval, axis=0, mode="constant")
            for values in (past.counts, observed)
        )
        yield counts, weight


def _pooled_means(
    sums: np.ndarray,
    days: np.ndarray,
    cell: tuple[np.ndarray, np.ndarray],
    own_counts: np.ndarray,
    own_days: np.ndarray,
) -> Iterator[np.ndarray]:
    """Means [time, zone] over all days, the same part of the week, then the same weekday."""
    weekend = np.arange(7) >= SATURDAY
    mean, trust = sums.sum((0, 1)) / days.sum(), 0.01
    for pool in (np.ones((7, 7)), weekend[:, None] == weekend, np.eye(7)):
        total, count = (np.tensordot(pool.astype(np.float32), x, 1)[cell] for x in (sums, days))
        mean = ((total - own_counts).clip(0) + trust * mean) / ((count - own_days).clip(0) + trust)
        trust = POOLED_DAYS
        yield mean
