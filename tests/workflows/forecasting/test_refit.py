from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pytest
from changing_town import SPLIT, town
from polars.testing import assert_frame_equal
from pytorch_lightning import Callback, Trainer
from tiny_runs import QUICK, SHORT_DAY, forecasts_in

import fleetcast
from fleetcast import InputError
from fleetcast.models import Ensemble, Forecaster, LightGbm, Prediction, Stid
from fleetcast.workflows.forecasting.fit import REFITTED


@dataclass(kw_only=True, eq=False, repr=False)
class LastSeen(Forecaster):
    """Forecasts the number of bins that it learned from."""

    bins: int = field(init=False)

    def learn(self, task, trainer):
        self.bins = len(task.training_part)
        assert task.train_origins.max() + task.horizon == self.bins

    def uncalibrated(self, series, origins, covariates):
        return Prediction(np.full((len(origins), self.horizon, len(series.zones)), 1.0 * self.bins))


@pytest.mark.parametrize(
    ("keys", "tested", "stored"),
    [
        ({}, 21, 21),
        ({"refit": True}, 21, 42),
        ({"learn_validation": True}, 28, 28),
        ({"refit": True, "learn_validation": True}, 28, 42),
    ],
)
def test_the_days_that_the_tested_and_the_stored_model_learn_from(keys, tested, stored):
    data = town()
    model = fleetcast.fit(data, LastSeen(), follow=False, **keys)
    assert model.forecasts["mean"].unique().to_list() == [24 * tested]
    assert model.forecaster.bins == 24 * stored
    truth = data.dataset.demand.counts[21 * 24 : 28 * 24].mean()
    assert model.metrics["validation"]["me"] == pytest.approx(truth - 21 * 24, rel=0.001)
    assert (model.checkpoint.fitted_until == data.dataset.demand.end) == ("refit" in keys)


def test_baselines_learn_from_the_same_days():
    later = town(val_start=SPLIT["test_start"], test_start="2024-01-30")
    wanted = fleetcast.fit(later, "historical_average").checkpoint.profile
    model = fleetcast.fit(data := town(), LastSeen(), learn_validation=True)
    np.testing.assert_array_equal(model.checkpoint.profile.mean, wanted.mean)
    series = data.dataset.demand
    origins = np.arange(28 * 24, len(series) - 1)
    error = (
        wanted.forecast(series.time_of(origins), 2).mean - series.counts[origins[:, None] + [0, 1]]
    )
    assert model.metrics["baselines"]["historical_average"]["mse"] == pytest.approx(
        np.mean(error**2)
    )


class Epochs(Callback):
    def __init__(self):
        self.seen = []

    def on_train_end(self, trainer, module):
        self.seen.append(trainer.current_epoch)


def test_a_refit_stops_and_calibrates_as_the_tested_model_and_knows_the_new_level():
    members = {"network": Stid(learning_rate=0.05), "trees": LightGbm(learning_rate=0.5)}
    data, keys, epochs = town(3), {"max_epochs": 30, "patience": 1, "follow": False}, Epochs()
    tried = fleetcast.fit(data, Ensemble(members=members), **keys)
    model = fleetcast.fit(data, Ensemble(members=members), refit=True, callbacks=[epochs], **keys)
    assert model.metrics["test"] == tried.metrics["test"] and "fitted again" in str(model)
    (_, trees), (first_network, first_trees) = (x.forecaster.parts() for x in (model, tried))
    assert epochs.seen[1] == first_network.kept_epoch < epochs.seen[0]
    assert trees.boosters[0].num_trees() == first_trees.boosters[0].num_trees() < 100
    np.testing.assert_array_equal(model.forecaster.calibration, tried.forecaster.calibration)
    truth = data.dataset.demand.counts[-2:].sum()
    at = data.dataset.demand.end - 7200
    misses = [abs(fleetcast.forecast(x, data, at=at).mean.sum() - truth) for x in (model, tried)]
    assert misses[0] < misses[1] / 2


@pytest.mark.usefixtures("blank_charts")
def test_the_command_simulates_the_tested_model_and_stores_the_other(cli):
    words = ("train", *QUICK, *SHORT_DAY, "policies=[mivr]", "sim.forecast_worth=false")
    words += ("sim.speed_kmh=20", "trainer.max_epochs=1")
    plain, refitted = cli(*words, "out=plain"), cli(*words, "refit=true", "out=all")
    assert plain.status == refitted.status == 0
    assert (plain.out.count(REFITTED), refitted.out.count(REFITTED)) == (0, 1)
    assert_frame_equal(forecasts_in(Path("plain")), forecasts_in(Path("all")))
    assert Path("plain/simulation.json").read_text() == Path("all/simulation.json").read_text()
    until = [
        fleetcast.load_model(f"{x}/model.ckpt").checkpoint.fitted_until for x in ("plain", "all")
    ]
    assert until[0] < until[1] and not list(Path("all").glob("last*"))


def test_a_second_fit_needs_a_trainer_that_can_train_twice(hourly, stid):
    with pytest.raises(InputError, match="refit=true fits a second time, but a Trainer"):
        fleetcast.fit(hourly, "stid", refit=True, trainer=Trainer(logger=False))
    with pytest.raises(InputError, match="max_epochs is 0"):
        fleetcast.fit(hourly, checkpoint=stid, max_epochs=0, learn_validation=True)
