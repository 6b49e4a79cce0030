"""A piecewise-linear intensity over the week or the day (Sabarshad 2015, eqs. 4.1 to 4.4)."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.clock import Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.intensity import Intensity
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.distributions import Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer
from fleetcast.models.inputs.training_data import Task


@dataclass(kw_only=True, eq=False, repr=False)
class PiecewiseLinear(Forecaster):
    """The smoothest cyclic curve with the historical average of each `period`.

    A bin's forecast is the area under it, so bins as long as the period get their average.
    """

    output: Literal["point", "negative_binomial"] = "negative_binomial"
    period: PositiveCount = 3600
    knots: Annotated[int, Ge(2), Le(12)] = 2
    cycle: Literal["week", "day"] = "week"

    areas: np.ndarray = field(init=False)  # [weekday or 1, slot of the day, zone]

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        usual = SeasonalProfile.fit(task.training_part).mean.astype(np.float64)
        if self.cycle == "day":
            usual = usual.mean(0, keepdims=True)
        _, slots, zones = usual.shape
        longest = min(max(self.period // task.series.interval, 1), slots)
        together = next(size for size in range(longest, 0, -1) if slots % size == 0)
        totals = usual.reshape(-1, together, zones).sum(1)
        period, edge, zone = np.ogrid[: len(totals), : together + 1, :zones]
        curve = Intensity.through(totals, self.knots, cyclic=True)
        shares = np.diff(curve.share_by(period, zone, edge / together), axis=1).clip(0)
        self.areas = (totals[:, None] * shares).reshape(usual.shape).astype(np.float32)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        times = series.time_of(origins[:, None] + np.arange(self.horizon))
        calendar = Calendar.at(times, series.timezone)
        mean = self.areas[calendar.weekday % len(self.areas), calendar.second // series.interval]
        return from_parameters(self.output, mean[..., None])
