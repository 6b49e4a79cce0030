"""ARIMA for each zone (Sabarshad 2015, eq. 4.7), by default on what the usual demand leaves."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.clock import Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.baselines.arima_filter import ArimaFilter
from fleetcast.models.baselines.arima_fit import differences_needed, fit_arma
from fleetcast.models.distributions import Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import padded
from fleetcast.models.inputs.seasonality import Seasonality
from fleetcast.models.inputs.training_data import Task

Lags = Annotated[int, Ge(0), Le(24)]
Differences = Annotated[int, Ge(0), Le(2)]
SHIFT = 3 / 8  # Anscombe's: the root of a Poisson count plus this has a variance near 1/4


@dataclass(kw_only=True, eq=False, repr=False)
class Arima(Forecaster):
    """Its `target` is `sqrt(count + 3/8) - sqrt(usual + 3/8)`, or the counts, as published.

    Without an `order` (p, d, q), each zone gets its own, in which only counts are differenced.
    """

    output: Literal["point", "negative_binomial"] = "negative_binomial"
    target: Literal["residuals", "counts"] = "residuals"
    order: tuple[Lags, Differences, Lags] | None = None
    max_lags: Lags = 5
    memory: PositiveCount = 96

    seasonality: Seasonality | None = field(init=False, default=None)  # for residuals
    orders: np.ndarray = field(init=False)  # [zone, 3] p, d and q
    ar: np.ndarray = field(init=False)  # [zone, lag], padded with zeros
    ma: np.ndarray = field(init=False)  # with plus signs
    centre: np.ndarray = field(init=False)  # [zone] the target's mean
    variance: np.ndarray = field(init=False)  # [zone] of the innovations
    usual_noise: np.ndarray = field(init=False)  # [zone] the mean of `_noise` in training
    usual_sag: np.ndarray = field(init=False)  # [zone] and that of `_sag`

    @property
    def lookback(self) -> int:
        return max(self.memory, self.history)

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        past = task.training_part
        counts, seen = past.counts.astype(np.float64), past.observed
        if self.target == "residuals":
            self.seasonality = Seasonality.fit(past)
            usual = self.seasonality.usual(past.calendar, past.interval, own=past)[..., 0]
            self.usual_noise, self.usual_sag = (of(usual[seen]).mean(0) for of in (_noise, _sag))
            self.centre = (np.sqrt(counts + SHIFT) - np.sqrt(usual + SHIFT))[seen].mean(0)
            values = np.sqrt(counts + SHIFT) - self._roots(usual)
        else:
            self.seasonality, self.centre = None, counts[seen].mean(0)
            self.usual_noise = self.usual_sag = np.zeros(0)
            values = counts - self.centre
        fits, orders = [], []
        for zone in np.where(seen[:, None], values, np.nan).T:
            d = self._differences(zone[seen])
            steps = np.diff(zone, d)  # the stretches between gaps are joined
            lags = None if self.order is None else (self.order[0], self.order[2])
            fits.append(fit := fit_arma(steps[~np.isnan(steps)], lags, self.max_lags))
            orders.append((fit.p, d, fit.q))
        self.orders, self.variance = np.array(orders), np.array([fit.variance for fit in fits])
        p, _, q = self.orders.max(0)
        self.ar = np.array([np.pad(fit.ar, (0, p - fit.p)) for fit in fits])
        self.ma = np.array([np.pad(fit.ma, (0, q - fit.q)) for fit in fits])

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        first, end = origins.min() - self.memory, origins.max() + self.horizon
        counts = padded(series.counts, first, end, 0).astype(np.float64)
        if self.seasonality is None:
            values = counts - self.centre
        else:
            calendar = Calendar.at(series.time_of(np.arange(first, end)), series.timezone)
            usual = self.seasonality.usual(calendar, series.interval)[..., 0]
            values = np.sqrt(counts + SHIFT) - self._roots(usual)
        observed = padded(series.observed, first, end, False)
        kalman = ArimaFilter.of(self.ar, self.orders[:, 1], self.ma)
        offsets, ahead, means = np.arange(-self.memory, self.horizon), np.s_[:, self.memory :], []
        for batch in in_batches(origins - first, len(series.zones)):
            bins = batch[:, None] + offsets  # [origin, time]
            seen = observed[bins] & (offsets < 0)
            mean, spread = (x[ahead] for x in kalman.predict(values[bins], seen))
            if self.seasonality is None:
                means.append(mean + self.centre)
            else:  # until a differenced series has been seen, its variance says nothing
                known = seen.sum(1)[:, None, None] >= self.orders[:, 1]
                means.append(self._counts(mean, np.where(known, spread, 1), usual[bins[ahead]]))
        mean = np.concatenate(means, dtype=np.float32).clip(0)
        return from_parameters(self.output, mean[..., None])

    def _differences(self, values: np.ndarray) -> int:
        if self.order is not None:
            return self.order[1]
        return differences_needed(values) if self.target == "counts" else 0

    def _roots(self, usual: np.ndarray) -> np.ndarray:
        """The expected `sqrt(count + 3/8)`: the residuals' mean is shared out by `_sag`."""
        return np.sqrt(usual + SHIFT) + self.centre * _sag(usual) / self.usual_sag

    def _counts(self, mean: np.ndarray, spread: np.ndarray, usual: np.ndarray) -> np.ndarray:
        """The mean count: that of a square is the square of the mean, plus the variance.

        Roots of counts near 0 hardly vary, so the variance is scaled to the bin's usual demand.
        """
        variance = self.variance * spread * _noise(usual) / self.usual_noise
        return (self._roots(usual) + mean).clip(0) ** 2 + variance - SHIFT


def _sag(rate: np.ndarray) -> np.ndarray:
    """Nearly how far the mean of `sqrt(count + 3/8)` lies under `sqrt(rate + 3/8)`."""
    return _noise(rate) / (2 * np.sqrt(rate + SHIFT))


def _noise(rate: np.ndarray) -> np.ndarray:
    """Nearly the variance of `sqrt(count + 3/8)` for Poisson counts."""
    return -np.expm1(-1.25 * rate) / 4
