"""A forecaster's results on one part of the data."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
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

    @classmethod
    def joined(cls, parts: Sequence["Evaluation"], dataset: Dataset) -> "Evaluation":
        """Of consecutive parts of one dataset."""
        first = parts[0].prediction
        arrays = (
            np.concatenate([getattr(part.prediction, each.name) for part in parts])
            for each in fields(first)
        )
        return cls(dataset, np.concatenate([part.origins for part in parts]), type(first)(*arrays))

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

    @cached_property
    def errors(self) -> np.ndarray:
        """The mean squared error from each origin."""
        truth = truth_at(self.dataset.demand, self.origins, self.prediction.mean.shape[1])
        return np.square(truth - self.prediction.mean).mean((1, 2), dtype=np.float64)

    @property
    def days(self) -> dict[str, np.ndarray]:
        """Positions among the origins, by the local date on which they were issued."""
        day = self.dataset.demand.calendar.day[self.origins]
        return {str(each): np.flatnonzero(day == each) for each in np.unique(day)}

    def by_day(self) -> dict[str, dict[str, float]]:
        """The squared error, and the true and the forecast trips in a zone and bin."""
        series, mean = self.dataset.demand, self.prediction.mean
        return {
            day: {
                "mse": float(self.errors[at].mean()),
                "truth": float(truth_at(series, self.origins[at], mean.shape[1]).mean()),
                "mean": float(mean[at].mean()),
            }
            for day, at in self.days.items()
        }

    def lags(self, forecaster: Forecaster) -> dict[str, str]:
        """The days at whose end the forecaster had fallen behind, each with a clause on how."""
        days, dataset = self.days, self.dataset
        ends = self.origins[[at[-1] for at in days.values()]]
        if (drift := forecaster.recent_drift(dataset.demand, ends, dataset.covariates)) is None:
            return {}
        lags = {day: drift.lag(number, dataset.demand.zones) for number, day in enumerate(days)}
        return {day: lag for day, lag in lags.items() if lag}

    def breakdowns(self, thirds: list[np.ndarray]) -> dict[str, Any]:
        """Metrics by step, hour, day, zone, and third of the zones from the quietest."""
        scores, zones = self.scores, self.dataset.demand.zones
        names = ("quietest", "middle", "busiest") if len(thirds) == 3 else ()
        return {
            "by_step": scores.by_step(),
            "by_hour": scores.by_hour(),
            "by_day": self.by_day(),
            "by_third": {name: scores.of_zones(thirds[i]) for i, name in enumerate(names)},
            "by_zone": {zone: scores.of_zones(i) for i, zone in enumerate(zones)},
        }


def forecast_for_decisions(
    forecaster: Forecaster, dataset: Dataset, start: int, end: int
) -> Forecast:
    """From each origin in [start, end) that has its history, also where the truth runs out."""
    origins = origins_in(dataset.demand, start, end, forecaster.history, 1)
    return forecaster.forecast(dataset.demand, origins, dataset.covariates)
