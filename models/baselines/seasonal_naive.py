"""The count of the same time a week, or some other number of days, before."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.domain.clock import DAY, HOUR, Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.baselines.historical import HistoricalAverage
from fleetcast.models.distributions import Prediction


@dataclass(kw_only=True, eq=False, repr=False)
class SeasonalNaive(HistoricalAverage):
    """By the local clock. Where that bin was not observed, the historical average stands in."""

    days: PositiveCount = 7

    known_as: ClassVar[Names] = {"seasonal_naive": {}, "same_time_yesterday": {"days": 1}}

    @property
    def lookback(self) -> int:
        return max(-(-(self.days * DAY + HOUR) // self.profile.interval), self.history)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        season, steps = self.days * DAY // series.interval, np.arange(self.horizon)
        wanted = origins[:, None] + steps
        source = wanted - season * (1 + steps // season)  # the latest season that has ended
        now, then = (Calendar.at(series.time_of(x), series.timezone) for x in (wanted, source))
        clock_change = ((now.second - then.second + DAY // 2) % DAY - DAY // 2).clip(-HOUR, HOUR)
        source = source + np.trunc(clock_change / series.interval).astype(int)
        source = np.minimum(source, origins[:, None] - 1)
        seen = (source >= 0) & series.observed[source.clip(0)]
        usual = super().uncalibrated(series, origins, covariates).mean
        return Prediction(np.where(seen[..., None], series.counts[source.clip(0)], usual))
