"""What a forecaster learns from."""

from dataclasses import dataclass, replace

import numpy as np

from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.geography import Demographics, Zones


@dataclass(frozen=True)
class Task:
    """All that a forecaster may learn from. The series ends where the test part starts."""

    series: DemandSeries
    val_start: int  # the bins before it are the training part
    history: int
    horizon: int
    train_origins: np.ndarray
    val_origins: np.ndarray
    covariates: Covariates | None = None
    zones: Zones | None = None
    demographics: Demographics | None = None
    seed: int = 0

    @property
    def training_part(self) -> DemandSeries:
        return self.series.head(self.val_start)

    @property
    def zone_means(self) -> np.ndarray:
        past = self.training_part
        return (past.counts.sum(0, dtype=np.float64) / past.observed.sum()).astype(np.float32)

    @property
    def thirds(self) -> list[np.ndarray]:
        """Zone positions from the quietest third to the busiest, by the training part."""
        order = np.argsort(self.zone_means, kind="stable")
        return np.array_split(order, min(3, len(order)))

    @property
    def is_whole(self) -> bool:
        """Whether nothing is held back, so that `val_origins` cannot say when to stop."""
        return self.val_start == len(self.series)

    def whole(self) -> "Task":
        """With the validation part inside the training part."""
        origins = origins_in(self.series, 0, len(self.series), self.history, self.horizon)
        return replace(self, val_start=len(self.series), train_origins=origins)

    def sample(self, most: int) -> np.ndarray:
        """A seeded choice of up to `most` training origins."""
        return np.sort(np.random.default_rng(self.seed).permutation(self.train_origins)[:most])


def task_of(dataset: Dataset, split: Split, history: int, horizon: int, seed: int = 0) -> Task:
    """The training and validation parts. The test part is cut off, so no model can see it."""
    series, covariates = dataset.demand.head(split.test_start), dataset.covariates
    if covariates is not None:
        past, known = covariates.past[: len(series)], covariates.known[: len(series)]
        covariates = replace(covariates, past=past, known=known)
    return Task(
        series,
        split.val_start,
        history,
        horizon,
        origins_in(series, 0, split.val_start, history, horizon),
        origins_in(series, split.val_start, split.test_start, history, horizon),
        covariates,
        dataset.zones,
        dataset.demographics,
        seed,
    )
