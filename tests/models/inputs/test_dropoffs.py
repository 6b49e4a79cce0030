from dataclasses import replace

import numpy as np
import pytest

from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.models import LightGbm, LinearQuantile, Stid
from fleetcast.models.inputs.training_data import task_of
from fleetcast.workflows.contracts.forecaster import Fitted, no_future

HOURS = 1200
ORIGINS = np.arange(1000, HOURS)


@pytest.fixture(scope="module")
def dataset():
    """Crowds arrive at random, and leave an hour later."""
    random = np.random.default_rng(0)
    ended = random.poisson(random.gamma(2, 8, (HOURS, 4))).astype(np.float32)
    counts = random.poisson(2 + np.roll(ended, 1, axis=0)).astype(np.float32)
    series = DemandSeries(tuple("abcd"), 0, 3600, "UTC", counts, np.ones(HOURS, bool), ended)
    return Dataset("venues", series, None)


@pytest.mark.parametrize("model", [Stid(), LightGbm(trees=80), LinearQuantile()], ids=type)
def test_models_gain_from_ended_rides_only_and_cope_without(model, dataset, training):
    series = dataset.demand
    model.fit(task_of(dataset, Split(800, 1000), 3, 1), training())

    def error(dropoffs):
        mean = model.predict(replace(series, dropoffs=dropoffs), ORIGINS).mean[:, 0]
        return np.mean((mean - series.counts[ORIGINS]) ** 2) / series.counts.var()

    assert model.uses_dropoffs and error(series.dropoffs) < 0.4
    assert error(None) == error(np.full_like(series.dropoffs, np.nan)) < 1.15
    no_future(Fitted(model, dataset, ORIGINS))


def test_a_series_whose_counts_were_replaced_has_none(dataset):
    total = replace(dataset.demand, zones=("all",), counts=dataset.demand.counts.sum(1)[:, None])
    task = task_of(replace(dataset, demand=total), Split(800, 1000), 3, 1)
    assert not LinearQuantile().fit(task).uses_dropoffs
