"""A forecaster's results on one part of the data."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from fleetcast.datamodules.windows import origins_in, truth_at
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.forecast import Forecast
from fleetcast.models.distributions import Prediction
from fleetcast.models.forecaster import Forecaster, as_forecast
from fleetcast.models.scores import Scores

CELLS_AT_ONCE = 1_000_000


@dataclass(frozen=True)
class Evaluation:
    """Predictions from every origin whose whole window was observed."""

    dataset: Dataset
    origins: np.ndarray
    prediction: Prediction

    @classmethod
    def of(cls, forecaster: Forecaster, dataset: Dataset, start: int, end: int) -> "Evaluation":
        """On the bins [start, end)."""
        series = dataset.demand
        origins = origins_in(series, start, end, forecaster.history, forecaster.horizon)
        return cls(dataset, origins, forecaster.predict(series, origins, dataset.covariates))

    @cached_property
    def forecast(self) -> Forecast:
        return as_forecast(self.prediction, self.dataset.demand, self.origins)

    @cached_property
    def scores(self) -> Scores:
        series, (count, horizon, zones) = self.dataset.demand, self.prediction.mean.shape
        scores, hours = Scores(horizon, zones), series.calendar.hour
        size = max(CELLS_AT_ONCE // (horizon * zones), 1)
        for first in range(0, count, size):
            origins = self.origins[first : first + size]
            scores.add(
                self.prediction[first : first + size],
                truth_at(series, origins, horizon),
                hours[origins[:, None] + np.arange(horizon)],
            )
        return scores

    def breakdowns(self, thirds: list[np.ndarray]) -> dict[str, Any]:
        """Metrics by step, hour, zone, and third of the zones from the quietest."""
        scores, zones = self.scores, self.dataset.demand.zones
        names = ("quietest", "middle", "busiest") if len(thirds) == 3 else ()
        return {
            "by_step": scores.by_step(),
            "by_hour": scores.by_hour(),
            "by_third": {name: scores.of_zones(thirds[i]) for i, name in enumerate(names)},
            "by_zone": {zone: scores.of_zones(i) for i, zone in enumerate(zones)},
        }


def forecast_for_decisions(
    forecaster: Forecaster, dataset: Dataset, start: int, end: int
) -> Forecast:
    """From each origin in [start, end) that has its history, also where the truth runs out."""
    origins = origins_in(dataset.demand, start, end, forecaster.history, 1)
    return forecaster.forecast(dataset.demand, origins, dataset.covariates)
