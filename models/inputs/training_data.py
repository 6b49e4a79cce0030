"""From a dataset to what a forecaster learns from. Nothing here imports torch."""

from dataclasses import replace

from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.models.forecaster import Task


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
