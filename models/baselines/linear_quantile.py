"""Linear quantile regression for each series and step (Peled et al. 2019, 3.3.2)."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from fleetcast.domain.bounds import NonNegative, PositiveCount
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import LEVELS, Prediction, Quantiles, jittered
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import Batch, Features
from fleetcast.models.inputs.training_data import Task


@dataclass(kw_only=True, eq=False, repr=False)
class LinearQuantile(Forecaster):
    """On the lags, the hour, the weekday and any covariates. Sorting keeps quantiles in order."""

    windows: PositiveCount = 5000
    ridge: NonNegative = 1.0
    iterations: PositiveCount = 60

    features: Features = field(init=False)
    coefficients: np.ndarray = field(init=False)  # [zone, regressor, step, mean and levels]

    uses_covariates: ClassVar[bool] = True

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        self.features = Features.fit(task, seasonal=False, lookback_days=0)
        batch = self.features.training_windows(task)(task.sample(self.windows))
        fits = []
        for regressors, counts in zip(
            _regressors(batch), batch.target.transpose(2, 0, 1), strict=True
        ):
            gram = regressors.T.astype(np.float64) @ regressors
            solve = np.linalg.pinv(gram + self.ridge * np.eye(len(gram))) @ regressors.T
            quantiles = quantile_regression(regressors, solve, jittered(counts), self.iterations)
            fits.append(np.concatenate([(solve @ counts)[..., None], quantiles], axis=-1))
        self.coefficients = np.array(fits, dtype=np.float32)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        windows = self.features.windows(series, origins, covariates)
        by_zone = self.coefficients.reshape(*self.coefficients.shape[:2], -1)
        parts = [
            np.stack(list(_regressors(windows(batch)))) @ by_zone
            for batch in in_batches(origins, len(series.zones))
        ]
        values = np.concatenate(parts, axis=1).reshape(len(by_zone), len(origins), self.horizon, -1)
        values = values.transpose(1, 2, 0, 3)  # [origin, step, zone, mean and levels]
        return Quantiles.sorted(values[..., 0].clip(0), values[..., 1:])


def quantile_regression(
    regressors: np.ndarray, solve: np.ndarray, targets: np.ndarray, iterations: int
) -> np.ndarray:
    """Coefficients [regressor, target, level] of least pinball loss, by ADMM.

    `solve` [regressor, row] gives least-squares coefficients. One such matrix serves every
    target and level, which would each be a linear program of their own.
    """
    solve = solve.astype(np.float32)
    stride = np.abs(targets - regressors @ (solve @ targets)).mean() + 1e-6
    wanted = np.repeat(targets, len(LEVELS), axis=1)  # [row, target * level]
    levels = np.tile(LEVELS, targets.shape[1]).astype(np.float32)
    residual, dual = np.zeros_like(wanted), np.zeros_like(wanted)
    for _ in range(iterations):
        coefficients = solve @ (wanted - residual + dual)
        residual = wanted - regressors @ coefficients + dual
        dual = residual.clip(4 * stride * (levels - 1), 4 * stride * levels)
        residual -= dual
    return coefficients.reshape(len(solve), -1, len(LEVELS))


def _regressors(batch: Batch) -> Iterator[np.ndarray]:
    """For each zone, [window, regressor]."""
    size = len(batch.origin)
    hour = (24 * batch.day_share + 1e-4).astype(int)
    constant = np.full((size, 1), 10.0)  # large, so that the ridge leaves it alone
    calendar = [constant, np.eye(24)[hour], np.eye(7)[batch.weekday]]
    for past, future in zip(
        np.moveaxis(batch.past, 2, 0), np.moveaxis(batch.future, 2, 0), strict=True
    ):
        parts = [*calendar, past[..., 0], past[:, -1, 1:], future[..., 1:].reshape(size, -1)]
        yield np.concatenate(parts, axis=1, dtype=np.float32)
