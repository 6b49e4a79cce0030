from dataclasses import replace

import numpy as np
import pytest

from fleetcast.commands.settings.models import default_forecaster
from fleetcast.domain.dataset import Split
from fleetcast.domain.errors import InputError
from fleetcast.models.inputs.features import Features
from fleetcast.models.inputs.seasonality import Seasonality
from fleetcast.models.inputs.training_data import task_of


def test_a_training_bin_is_left_out_of_its_own_usual_demand(town):
    past = town.task.training_part
    counts = past.counts.copy()
    counts[100] += 200
    calm, burst = (
        Seasonality.fit(series).usual(past.calendar, 3600, own=series)[:, :, 0]
        for series in (past, replace(past, counts=counts))
    )
    np.testing.assert_allclose(burst[100], calm[100], atol=0.05)
    assert (burst[100 + 168] > calm[100 + 168] + 10).all()


def test_the_latest_level_is_the_ratio_of_trips_to_usual_trips(town):
    features = Features.fit(replace(town.task, covariates=None), seasonal=True, lookback_days=0)
    origin = town.origins[:1]
    earlier, batch = (features.windows(town.series, at, None)(at) for at in (origin - 1, origin))
    ratio = (earlier.target[0, 0] + 4) / (earlier.baseline[0, 0] + 4)
    np.testing.assert_allclose(batch.context[0, :, 1], 3 * np.log(ratio), atol=1e-4)


def test_scaling_and_seasons_come_from_the_training_part_alone(town):
    counts, rain = town.series.counts.copy(), town.covariates.past.copy()
    counts[town.split.val_start :], rain[town.split.val_start :] = 999, 999
    covariates = replace(town.covariates, past=rain)
    changed = replace(
        town.dataset, demand=replace(town.series, counts=counts), covariates=covariates
    )
    origins = town.task.train_origins[-5:]
    batches = [
        Features.fit(task, True, 7).windows(town.series, origins, town.covariates)(origins)
        for task in (town.task, task_of(changed, town.split, 6, 2))
    ]
    for one, other in zip(*batches, strict=True):
        np.testing.assert_array_equal(one, other)


def test_only_a_known_ahead_covariate_is_seen_for_the_forecast_bins(town):
    given = town.covariates
    observed = replace(
        given, past_names=("event",), past=given.known, known_names=(), known=given.known[..., :0]
    )
    errors = []
    for covariates in (given, observed):
        model = default_forecaster("lightgbm").fit(replace(town.task, covariates=covariates))
        mean = model.predict(town.series, town.origins, covariates).mean
        errors.append(np.mean((mean - town.rate) ** 2))
    assert errors[0] < 0.5 * errors[1]


def test_a_covariate_that_the_model_needs_cannot_be_left_out(town):
    features = Features.fit(town.task, False, 0)
    with pytest.raises(InputError, match="past-only covariate rain"):
        features.windows(town.series, town.origins, None)


@pytest.mark.parametrize(
    "name", ["ensemble", "cnn_lstm", "random_forest", "ingarch", "linear_quantile"]
)
def test_one_silent_series_with_the_shortest_windows(town, training, name):
    series = replace(town.series, zones=("a",), counts=np.zeros((60, 1), np.float32))
    dataset = replace(town.dataset, demand=series.head(60), zones=None, covariates=None)
    model = default_forecaster(name).fit(task_of(dataset, Split(30, 45), 1, 1), training())
    mean = model.forecast(dataset.demand, np.array([50, 60])).mean
    assert mean.shape == (2, 1, 1)
    assert ((mean >= 0) & (mean < 0.1)).all()
