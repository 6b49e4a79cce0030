"""A random forest. scikit-learn grows it; it is kept as arrays, so a checkpoint needs no pickle."""

from dataclasses import dataclass, field
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from annotated_types import Gt, Le

from fleetcast.domain.bounds import Count, PositiveCount
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import Batch, Features
from fleetcast.models.inputs.training_data import Task


@dataclass(frozen=True)
class Tree:
    children: np.ndarray  # [node, left or right]; -1 at a leaf
    feature: np.ndarray  # [node]
    threshold: np.ndarray
    value: np.ndarray  # [node, step]

    @classmethod
    def of(cls, grown: Any) -> "Tree":
        children = np.stack([grown.children_left, grown.children_right], axis=1)
        values = grown.value[..., 0].astype(np.float32)
        return cls(children, grown.feature.copy(), grown.threshold.copy(), values)

    def __call__(self, rows: np.ndarray) -> np.ndarray:
        node, moving = np.zeros(len(rows), np.int64), np.arange(len(rows))
        while (moving := moving[self.children[node[moving], 0] >= 0]).size:
            here = node[moving]
            right = rows[moving, self.feature[here]] > self.threshold[here]
            node[moving] = self.children[here, right.astype(int)]
        return self.value[node]


@dataclass(kw_only=True, eq=False, repr=False)
class RandomForest(Forecaster):
    """One forest for all zones and steps, on the relative departure from the seasonal mean."""

    output: Literal["point", "negative_binomial"] = "point"
    lookback_days: Count = 0
    rows: PositiveCount = 400_000
    trees: PositiveCount = 40
    min_leaf_rows: PositiveCount = 25
    feature_share: Annotated[float, Gt(0), Le(1)] = 0.25

    features: Features = field(init=False)
    forest: tuple[Tree, ...] = field(init=False)

    uses_covariates: ClassVar[bool] = True

    @property
    def lookback(self) -> int:
        return self.features.lookback

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        from sklearn.ensemble import RandomForestRegressor

        self.features = Features.fit(task, seasonal=True, lookback_days=self.lookback_days)
        origins = task.sample(-(-self.rows // len(task.series.zones)))
        batch = self.features.training_windows(task)(origins)
        departure = (batch.target - batch.baseline) / np.sqrt(batch.baseline + 1)
        departure = departure.swapaxes(1, 2).reshape(-1, self.horizon)
        grown = RandomForestRegressor(
            self.trees,
            min_samples_leaf=self.min_leaf_rows,
            max_features=self.feature_share,
            max_samples=min(len(departure), max(self.rows // 3, 1)),
            random_state=task.seed,
            n_jobs=-1,
        ).fit(_rows(batch), departure if self.horizon > 1 else departure.ravel())
        self.forest = tuple(Tree.of(tree.tree_) for tree in grown.estimators_)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        windows, means = self.features.windows(series, origins, covariates), []
        for batch in map(windows, in_batches(origins, len(series.zones))):
            rows = _rows(batch)
            departure = np.mean([tree(rows) for tree in self.forest], axis=0)
            departure = departure.reshape(len(batch.origin), -1, self.horizon).swapaxes(1, 2)
            means.append((batch.baseline + departure * np.sqrt(batch.baseline + 1)).clip(0))
        return from_parameters(self.output, np.concatenate(means)[..., None])


def _rows(batch: Batch) -> np.ndarray:
    """[window * zone, feature]."""
    windows, zones, _ = batch.context.shape
    when = np.stack([batch.weekday, batch.day_share], axis=-1)[:, None].repeat(zones, axis=1)
    over_time = [x.swapaxes(1, 2).reshape(windows, zones, -1) for x in (batch.past, batch.future)]
    columns = np.concatenate([*over_time, batch.context, when], axis=-1, dtype=np.float32)
    return columns.reshape(windows * zones, -1)
