"""Forecasts from the calendar alone: the historical average and historical percentiles."""

from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from fleetcast.domain.clock import Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.profile import FEWEST_WEEKS, SeasonalProfile
from fleetcast.models.distributions import LEVELS, Output, Prediction, Quantiles
from fleetcast.models.forecaster import Forecaster, NetworkTrainer
from fleetcast.models.inputs.training_data import Task


@dataclass(kw_only=True, eq=False, repr=False)
class HistoricalAverage(Forecaster):
    """The training part's mean for the same weekday and time of day."""

    profile: SeasonalProfile = field(init=False)
    follows_level: bool = field(init=False, default=False)  # a yardstick must stay what it is

    output: ClassVar[Output] = "point"

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        self.profile = SeasonalProfile.fit(task.training_part)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        return Prediction(self.profile.forecast(series.time_of(origins), self.horizon).mean)


@dataclass(kw_only=True, eq=False, repr=False)
class HistoricalPercentiles(HistoricalAverage):
    """Percentiles of the same weekday and time of day (Peled et al. 2019, 3.3.1).

    As for the average, a weekday with under three past days uses the time of day alone.
    """

    percentiles: np.ndarray = field(init=False)  # [weekday, slot of the day, zone, level]

    output: ClassVar[Output] = "quantiles"

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        super().learn(task, trainer)
        past = task.training_part
        counts, weekday = past.counts[past.observed], past.calendar.weekday[past.observed]
        slot = past.calendar.second[past.observed] // past.interval
        self.percentiles = np.empty((*self.profile.mean.shape, len(LEVELS)), np.float32)
        self.percentiles[:] = np.quantile(counts, LEVELS, axis=0).T
        for each in np.unique(slot):
            days, weekdays = counts[slot == each], weekday[slot == each]
            self.percentiles[:, each] = np.quantile(days, LEVELS, axis=0).T
            for day in np.flatnonzero(np.bincount(weekdays) >= FEWEST_WEEKS):
                self.percentiles[day, each] = np.quantile(days[weekdays == day], LEVELS, axis=0).T

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        times = series.time_of(origins[:, None] + np.arange(self.horizon))
        calendar = Calendar.at(times, series.timezone)
        cell = (calendar.weekday, calendar.second // series.interval)
        return Quantiles(self.profile.mean[cell], self.percentiles[cell])
