"""Seasonal factors times an INGARCH level (Sabarshad 2015, eqs. 4.5, 4.8 and 4.9)."""

from dataclasses import dataclass, field
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le
from scipy.optimize import minimize

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.clock import Calendar
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import padded
from fleetcast.models.inputs.seasonality import Seasonality
from fleetcast.models.inputs.training_data import Task

Hour = Annotated[int, Ge(0), Le(24)]
NUDGE = 1e-6


@dataclass(kw_only=True, eq=False, repr=False)
class Ingarch(Forecaster):
    """The rate is the seasonal mean times a level, which returns to 1 when left alone:

    level = (1 - alpha - beta) + alpha * last count / last seasonal mean + beta * last level

    Each zone has one alpha and beta for the hours in `regime`, and one for the others.
    """

    output: Literal["point", "negative_binomial"] = "negative_binomial"
    regime: tuple[Hour, Hour] = (10, 16)
    memory: PositiveCount = 48

    seasonality: Seasonality = field(init=False)
    alpha: np.ndarray = field(init=False)  # [regime, zone]
    beta: np.ndarray = field(init=False)

    @property
    def lookback(self) -> int:
        return max(self.memory, self.history)

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        past = task.training_part
        self.seasonality = Seasonality.fit(past)
        usual = self.seasonality.usual(past.calendar, past.interval, own=past)[..., 0]
        # The recursion runs on stretches side by side, each from a level of 1.
        length = min(6 * self.memory, len(past))
        bins = np.arange(len(past) // length * length).reshape(-1, length).T  # [time, stretch]
        seen, regime = past.observed[bins, None], self._regime(past.calendar)[bins]
        counts, expected = past.counts[bins], usual[bins] * seen
        ratio = counts / usual[bins]

        def deviance(parameters: np.ndarray) -> np.ndarray:
            """Poisson's, up to a constant: [zone]."""
            level = levels(ratio, seen, regime, *_alpha_and_beta(parameters))
            return (expected * level - counts * np.log(level)).sum((0, 1)) / len(past) ** 0.5

        def with_gradient(flat: np.ndarray) -> tuple[float, np.ndarray]:
            parameters = flat.reshape(4, -1)  # zones are independent: nudge them all at once
            here = deviance(parameters)
            slopes = [deviance(parameters + NUDGE * unit[:, None]) - here for unit in np.eye(4)]
            return here.sum(), np.ravel(slopes) / NUDGE

        start = np.repeat([2.0, 2.0, -1.5, -1.5], len(past.zones))
        bounds = [(-7, 7)] * len(start)
        best = minimize(with_gradient, start, jac=True, bounds=bounds, options={"maxiter": 40})
        self.alpha, self.beta = _alpha_and_beta(best.x.reshape(4, -1))

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        first, end = origins.min() - self.memory, origins.max() + self.horizon
        calendar = Calendar.at(series.time_of(np.arange(first, end)), series.timezone)
        usual = self.seasonality.usual(calendar, series.interval)[..., 0]
        ratio = padded(series.counts, first, end, 0) / usual
        observed, regime = padded(series.observed, first, end, False), self._regime(calendar)
        offsets, means = np.arange(-self.memory, self.horizon)[:, None], []
        for batch in in_batches(origins - first, len(series.zones)):
            bins = batch + offsets  # [time, origin]
            seen = (observed[bins] & (offsets < 0))[..., None]
            level = levels(ratio[bins], seen, regime[bins], self.alpha, self.beta)
            means.append((level * usual[bins])[self.memory :].swapaxes(0, 1))
        return from_parameters(self.output, np.concatenate(means, dtype=np.float32)[..., None])

    def _regime(self, calendar: Calendar) -> np.ndarray:
        return ((self.regime[0] <= calendar.hour) & (calendar.hour < self.regime[1])).astype(int)


def levels(
    ratio: np.ndarray, seen: np.ndarray, regime: np.ndarray, alpha: np.ndarray, beta: np.ndarray
) -> np.ndarray:
    """The level before each bin [time, stretch, zone]. An unseen bin counts as it was expected."""
    level = np.ones(ratio.shape)
    for now in range(1, len(ratio)):
        last = np.where(seen[now - 1], ratio[now - 1], level[now - 1])
        level[now] += alpha[regime[now]] * (last - 1) + beta[regime[now]] * (level[now - 1] - 1)
    return level


def _alpha_and_beta(parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """From free numbers [4, zone] to positive alpha and beta [regime, zone] with a sum under 1."""
    persistence, share = np.split(1 / (1 + np.exp(-parameters)), 2)
    return persistence * share, persistence * (1 - share)
