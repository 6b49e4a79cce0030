"""Gradient-boosted trees on the same inputs as the best networks."""

import sys
from dataclasses import dataclass, field
from functools import cached_property
from types import ModuleType
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from annotated_types import Ge, Gt, Le

from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import LEVELS, Output, Prediction, from_parameters, jittered
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import Batch, Features, Windows
from fleetcast.models.inputs.training_data import Task
from fleetcast.models.training.threads import tree_threads

STOPPING_ROWS = 150_000
PATIENCE = 30


@dataclass(kw_only=True, eq=False, repr=False)
class LightGbm(Forecaster):
    """One Poisson model for all zones and steps, which corrects the seasonal mean.

    With `output="quantiles"`, one more model for each level corrects the first one's mean.
    """

    output: Output = "point"
    lookback_days: Count = 1
    rows: PositiveCount = 1_000_000
    trees: PositiveCount = 600
    learning_rate: Positive = 0.06
    leaves: Annotated[int, Ge(2), Le(131072)] = 63
    min_leaf_rows: PositiveCount = 200
    feature_share: Annotated[float, Gt(0), Le(1)] = 0.4
    l2: NonNegative = 0.001

    features: Features = field(init=False)
    models: tuple[str, ...] = field(
        init=False
    )  # in LightGBM's text format: the mean's, then the levels'

    uses_covariates: ClassVar[bool] = True
    known_as: ClassVar[Names] = {"lightgbm": {}}

    @property
    def lookback(self) -> int:
        return self.features.lookback

    @cached_property
    def boosters(self) -> list[Any]:
        return [_lightgbm().Booster(model_str=model) for model in self.models]

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        self._grow(task, [self.trees] * (1 + len(LEVELS)))

    def learn_like(self, tried: Self, task: Task, trainer: NetworkTrainer | None) -> None:
        self._grow(task, [booster.num_trees() for booster in tried.boosters])

    def _grow(self, task: Task, trees: list[int]) -> None:
        """With at most so many `trees` in each model."""
        self.features = Features.fit(task, seasonal=True, lookback_days=self.lookback_days)
        random = np.random.default_rng(task.seed)
        val_windows = self.features.windows(task.series, task.val_origins, task.covariates)
        parts = [
            _sample(self.features.training_windows(task), task.train_origins, self.rows, random),
            _sample(val_windows, task.val_origins, STOPPING_ROWS, random),
        ]
        poisson = {"objective": "poisson", "poisson_max_delta_step": 0.1, "seed": task.seed}
        counts = [(x, y, np.log(usual)) for x, y, usual in parts]
        boosters = [self._boost(poisson, counts, trees[0], task.is_whole)]
        if self.output == "quantiles":
            means = [usual * _predict(boosters[0], x) for x, _, usual in parts]
            errors = [
                (np.c_[x, mean], (jittered(y) - mean) / _unit(mean), None)
                for (x, y, _), mean in zip(parts, means, strict=True)
            ]
            for level, most in zip(LEVELS, trees[1:], strict=True):
                quantile = {"objective": "quantile", "alpha": level, "seed": task.seed}
                quantile["learning_rate"] = 3 * self.learning_rate
                boosters.append(self._boost(quantile, errors, most, task.is_whole))
        self.models = tuple(booster.model_to_string() for booster in boosters)
        self.__dict__.pop("boosters", None)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        windows, parts = self.features.windows(series, origins, covariates), []
        for batch in map(windows, in_batches(origins, len(series.zones))):
            rows = _rows(batch, *np.indices(batch.baseline.shape).reshape(3, -1))
            mean = batch.baseline.ravel() * _predict(self.boosters[0], rows)
            quantiles = [
                mean + _unit(mean) * _predict(q, np.c_[rows, mean]) for q in self.boosters[1:]
            ]
            parts.append(np.stack([mean, *quantiles], -1).reshape(*batch.baseline.shape, -1))
        return from_parameters(self.output, np.concatenate(parts, dtype=np.float32))

    def _boost(self, objective: dict[str, Any], parts: list[Any], trees: int, whole: bool) -> Any:
        """Train on the first (rows, target, starting score). Unless that is of the `whole`
        series, the second says when to stop."""
        lightgbm = _lightgbm()
        settings = {
            "learning_rate": self.learning_rate,
            "num_leaves": self.leaves,
            "min_data_in_leaf": min(self.min_leaf_rows, max(len(parts[0][0]) // 100, 5)),
            "feature_fraction": self.feature_share,
            "lambda_l2": self.l2 * np.abs(parts[0][1]).sum(),  # as the leaves' own weights grow
            "max_bin": 127,
            "early_stopping_round": 0 if whole else PATIENCE,
            "num_threads": tree_threads(len(parts[0][0])),
            "deterministic": True,
            "force_col_wise": True,
            "verbose": -1,
        }
        train, val = (lightgbm.Dataset(x, y, init_score=start) for x, y, start in parts)
        watched = [] if whole else [val.set_reference(train)]
        return lightgbm.train(settings | objective, train, trees, watched)


def _predict(booster: Any, rows: np.ndarray) -> np.ndarray:
    return booster.predict(rows, num_threads=tree_threads(len(rows)))


def _lightgbm() -> ModuleType:
    """On macOS it and torch each load an OpenMP runtime, and its threads then crash the process."""
    import lightgbm

    if sys.platform == "darwin":  # unlike `num_threads`, this also holds while a model is loaded
        lightgbm.basic._LIB.LGBM_SetMaxThreads(1)
    return lightgbm


def _unit(mean: np.ndarray) -> np.ndarray:
    return np.sqrt(mean + 0.1)


def _sample(
    windows: Windows, origins: np.ndarray, most: int, random: np.random.Generator
) -> tuple[np.ndarray, ...]:
    """Rows, counts and usual counts for a random choice of about `most` cells."""
    zones = len(windows.features.centre)
    share = most / (len(origins) * windows.features.horizon * zones)
    parts = []
    for batch in map(windows, in_batches(origins, zones)):
        cells = np.nonzero(random.random(batch.target.shape) < share)
        parts.append((_rows(batch, *cells), batch.target[cells], batch.baseline[cells]))
    rows, counts, usual = map(np.concatenate, zip(*parts, strict=True))
    if not counts.any():  # LightGBM refuses a Poisson target that is all zero
        counts = counts + 1e-6
    return rows, counts, usual


def _rows(batch: Batch, window: np.ndarray, step: np.ndarray, zone: np.ndarray) -> np.ndarray:
    """One row of features for each of these cells."""
    columns = [
        batch.past[window, :, zone].reshape(len(window), batch.past[0, :, 0].size),
        batch.future[window, step, zone],
        batch.context[window, zone],
        np.stack([step, batch.weekday[window], batch.day_share[window]], axis=1),
    ]
    return np.concatenate(columns, axis=1, dtype=np.float32)
