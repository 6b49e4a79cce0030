from functools import partial

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback
from scipy import stats

from fleetcast.domain.errors import InputError
from fleetcast.models.distributions import LEVELS
from fleetcast.models.networks.stid import Stid
from fleetcast.models.scores import Scores
from fleetcast.models.training.losses import Loss, Term, jittered_pinball, negative_log_likelihood

plain_stid = partial(Stid, mixing=0, seasonal=False, lookback_days=0, output="point")


class Logged(Callback):
    def __init__(self):
        self.epochs = []

    def on_validation_end(self, trainer, module):
        self.epochs.append({key: float(value) for key, value in trainer.callback_metrics.items()})


def fixed(model):
    """So that its forecasts are the network's own."""
    model.follows_level = False
    return model


def scores_after(town, trainer):
    prediction = (
        fixed(plain_stid())
        .fit(town.task, trainer)
        .predict(town.series, town.origins, town.covariates)
    )
    hours = np.zeros(town.truth.shape[:2], int)
    return Scores(*town.truth.shape[1:]).add(prediction, town.truth, hours).overall()


def test_the_loss_by_hand():
    mean, truth = torch.tensor([[[[1.0], [2.0]]]]), torch.tensor([[[0.0, 4.0]]])
    total = Loss(0.3, 5.0)("point", mean, truth, torch.zeros(1), scale=2.0)["loss"]
    assert total.item() == pytest.approx(2.5 / 4 + 0.3 * 0.5 / 2 + 5 * 2 / 9)


def test_likelihood_agrees_with_scipy():
    mean, dispersion, truth = torch.tensor([[0.2, 5, 60], [0.5, 0.1, 0.01], [0, 9, 41]]).double()
    law = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))
    ours = negative_log_likelihood(mean, dispersion, truth).item()
    assert ours == pytest.approx(-law.logpmf(truth).mean())


def test_jittered_pinball_is_the_mean_over_the_noise():
    quantiles = np.array([-0.4, 1.7, 2.0, 2.3, 6.0])
    error = 2 + np.linspace(-0.5, 0.5, 20_001)[:, None] - quantiles
    expected = np.maximum(LEVELS * error, (LEVELS - 1) * error).mean()
    ours = jittered_pinball(torch.tensor(quantiles), torch.tensor(2.0))
    assert ours.item() == pytest.approx(expected, rel=1e-4)


def test_each_regulariser_moves_its_own_metric(town, training):
    plain = scores_after(town, training())
    cautious = scores_after(town, training(loss=Loss(overestimation=1.0)))
    even = scores_after(town, training(loss=Loss(disparity=20.0)))
    assert cautious["overestimation"] < 0.7 * plain["overestimation"]
    assert cautious["me"] > plain["me"] + 0.5
    assert cautious["mvpe"] < plain["mvpe"]
    assert even["sape_variance"] < 0.9 * plain["sape_variance"]


def test_a_further_term_steers_training_and_decides_when_to_stop(town, training):
    origins, log = [], Logged()

    def level(mean, truth, origin):
        origins.extend(origin.tolist())
        return mean.mean()

    def worsening(mean, truth, origin):
        return torch.tensor(float(len(log.epochs)))

    loss = Loss(terms=(Term("level", 0.1, level), Term("worsening", 0.0, worsening)))
    trainer = training(loss=loss, monitor="worsening", patience=2, max_epochs=9, callbacks=[log])
    model = fixed(plain_stid()).fit(town.task, trainer)
    assert [epoch["val/worsening"] for epoch in log.epochs] == [0, 1, 2]
    assert set(origins) <= set(town.task.series.times.tolist())
    # The weights are those of the first epoch, the best by the monitor.
    mean = model.predict(town.series, town.task.val_origins, town.covariates).mean
    assert mean.mean() == pytest.approx(log.epochs[0]["val/level"], rel=1e-4)
    assert mean.mean() < 0.8 * town.series.counts[town.task.val_origins].mean()


@pytest.mark.parametrize("batch_size", [9, 11])
def test_logged_validation_error_is_the_mean_over_windows(town, training, batch_size):
    log = Logged()
    model = fixed(plain_stid(batch_size=batch_size)).fit(
        town.task, training(max_epochs=1, callbacks=[log])
    )
    origins = town.task.val_origins
    truth = town.series.counts[origins[:, None] + np.arange(2)]
    error = model.predict(town.series, origins, town.covariates).mean - truth
    assert log.epochs[0]["val/mse"] == pytest.approx(np.mean(error**2), rel=1e-4)


def test_an_unknown_monitor_is_refused(training):
    with pytest.raises(InputError, match="monitor=regret is not logged"):
        training(monitor="regret")
