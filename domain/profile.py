"""The usual demand by weekday and time of day."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.forecast import Forecast

FEWEST_WEEKS = 3


@dataclass(frozen=True)
class SeasonalProfile:
    """The historical average and spread.

    With under three past days of a weekday, that weekday uses the time of day alone.
    """

    zones: tuple[str, ...]
    interval: int
    timezone: str
    mean: np.ndarray  # [weekday, slot of the day, zone]
    std: np.ndarray

    @classmethod
    def fit(cls, past: DemandSeries) -> "SeasonalProfile":
        seen, calendar = past.observed, past.calendar
        shape = (7, -(-DAY // past.interval))
        cell = (calendar.weekday[seen], calendar.second[seen] // past.interval)
        counts = past.counts[seen].astype(np.float64)
        days = np.zeros((*shape, 1))
        sums, squares = np.zeros((2, *shape, len(past.zones)))
        for total, values in ((days, 1.0), (sums, counts), (squares, counts**2)):
            np.add.at(total, cell, values)

        by_weekday, by_slot = days >= FEWEST_WEEKS, days.sum(0) > 0
        days, sums, squares = (
            np.where(by_weekday, total, np.where(by_slot, total.sum(0), total.sum((0, 1))))
            for total in (days, sums, squares)
        )
        mean = sums / np.maximum(days, 1)
        variance = (squares - days * mean**2) / np.maximum(days - 1, 1)
        std = np.sqrt(np.where(days > 1, variance.clip(0), mean))  # one day: assume Poisson
        mean, std = mean.astype(np.float32), std.astype(np.float32)
        return cls(past.zones, past.interval, past.timezone, mean, std)

    def forecast(self, issued_at: np.ndarray, horizon: int) -> Forecast:
        times = issued_at[:, None] + self.interval * np.arange(horizon)
        calendar = Calendar.at(times, self.timezone)
        cell = (calendar.weekday, calendar.second // self.interval)
        return Forecast(
            self.zones, self.interval, self.timezone, issued_at, self.mean[cell], self.std[cell]
        )
