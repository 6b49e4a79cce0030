"""What every model in conf/model promises. A new YAML file there is tested here at once."""

import numpy as np
import pytest
import torch

from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.networks.neural import NeuralForecaster
from fleetcast.models.scores import Scores
from fleetcast.workflows.contracts.forecaster import CHECKS, Fitted

CASES = [(name, None) for name in choices("model")]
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


@pytest.mark.parametrize("check", CHECKS)
def test_the_shipped_checks(model, town, check):
    check(Fitted(model, town.dataset, town.origins))


def test_learns_the_known_signal(model, town):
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
    assert torch.load(path, weights_only=True)["format_version"] == 2
    ours, theirs = (
        arrays(each.forecast(town.series, town.origins, town.covariates))
        for each in (model, load_checkpoint(path).forecaster)
    )
    for one, other in zip(ours, theirs, strict=True):
        np.testing.assert_array_equal(one, other)
