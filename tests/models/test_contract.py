"""What every model in conf/model promises. A new YAML file there is tested here at once."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models import SeasonalNaive
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.networks.neural import NeuralForecaster
from fleetcast.models.scores import Scores
from fleetcast.workflows.contracts.forecaster import CHECKS, Fitted

CASES = [(name, None) for name in choices("model") if name != "large_ensemble"]  # only more members
CASES += [("stid", "quantiles"), ("lightgbm", "negative_binomial"), ("lightgbm", "quantiles")]


@pytest.fixture(scope="module", params=CASES, ids=lambda case: "-".join(filter(None, case)))
def model(request, town, training):
    name, output = request.param
    forecaster = default_forecaster(name)
    if output:
        forecaster.output = output
    for part in forecaster.parts():
        if isinstance(part, NeuralForecaster):
            part.learning_rate = 0.015
    return forecaster.fit(town.task, training())


def arrays(forecast):
    return [x for x in (forecast.mean, forecast.std, forecast.quantiles) if x is not None]


def test_shapes_and_ranges(model, town):
    forecast = model.forecast(town.series, town.origins, town.covariates)
    assert forecast.mean.shape == town.truth.shape
    assert forecast.issued_at.tolist() == town.series.times[town.origins].tolist()
    assert all(np.isfinite(x).all() and (x >= 0).all() for x in arrays(forecast))
    assert (forecast.quantiles is not None) == model.probabilistic
    if model.probabilistic:
        assert forecast.std.shape == forecast.quantiles.shape[:-1] == town.truth.shape
        assert (np.diff(forecast.quantiles) >= 0).all()


def test_nothing_from_the_origin_on_reaches_a_forecast(model, town):
    origin = town.origins[40]
    # In one call with a later origin, so that the changed bins are within the model's reach.
    origins = np.array([origin, origin + 30])
    counts, past = town.series.counts.copy(), town.covariates.past.copy()
    counts[origin:], past[origin:] = 500, 5
    before = model.forecast(town.series, origins, town.covariates)
    after = model.forecast(
        replace(town.series, counts=counts), origins, replace(town.covariates, past=past)
    )
    alone = model.forecast(town.series.head(origin), origins[:1], town.covariates)
    for same, changed, cut in zip(arrays(before), arrays(after), arrays(alone), strict=True):
        np.testing.assert_array_equal(same[0], changed[0])
        np.testing.assert_allclose(same[0], cut[0], rtol=1e-4, atol=1e-5)


def test_nothing_before_its_reach_changes_a_forecast(model, town):
    origin = town.origins[40:41]
    counts = town.series.counts.copy()
    counts[: origin[0] - model.bins_reached(town.series.interval)] = 500
    changed = model.predict(replace(town.series, counts=counts), origin, town.covariates)
    np.testing.assert_array_equal(
        changed.mean, model.predict(town.series, origin, town.covariates).mean
    )


@pytest.mark.parametrize("check", CHECKS)
def test_the_shipped_checks(model, town, check):
    """These allow for rounding. The tests above hold our own models to exact equality."""
    check(Fitted(model, town.dataset, town.origins))


def test_learns_the_known_signal(model, town):
    if isinstance(model, SeasonalNaive):
        pytest.skip("it repeats one noisy count, and learns nothing")
    mean = model.predict(town.series, town.origins, town.covariates).mean
    explained = 1 - np.mean((mean - town.rate) ** 2) / town.rate.var(0).mean()
    # The wave alone explains about a third of the rate; the events need their covariate.
    assert explained > (0.6 if model.uses_covariates else 0.2)


def test_intervals_hold(model, town):
    prediction = model.predict(town.series, town.origins, town.covariates)
    hours = np.zeros(town.truth.shape[:2], int)
    scores = Scores(*town.truth.shape[1:]).add(prediction, town.truth, hours).overall()
    assert ("coverage_90" in scores) == model.probabilistic
    if model.probabilistic:
        assert 0.8 < scores["coverage_90"] < 0.97


def test_checkpoint_round_trip_is_exact(model, town, tmp_path):
    path = tmp_path / "model.ckpt"
    save_checkpoint(path, Checkpoint(model, SeasonalProfile.fit(town.series), 0, {}))
    assert torch.load(path, weights_only=True)["format_version"] == 4
    ours, theirs = (
        arrays(each.forecast(town.series, town.origins, town.covariates))
        for each in (model, load_checkpoint(path).forecaster)
    )
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(one, other)
