import json
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import torch
from own_classes import Linear, RecentMean
from polars.testing import assert_frame_equal
from pytorch_lightning import Callback, Trainer
from tiny_runs import QUICK, SHORT_DAY, forecasts_in, metrics_in

import fleetcast
from fleetcast import InputError, metrics
from fleetcast.models import Ensemble, Stid

AT = "2024-04-13T12:00"
QUIET = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
SIM = {"start": "07:00", "end": "08:00", "seeds": 1, "workers": 1}


def without_time(content):
    return content | {"fit_seconds": None}


@pytest.mark.usefixtures("blank_charts")
def test_python_gives_the_commands_figures_and_writes_nothing(cli, hourly, capsys):
    result = fleetcast.train(hourly, "stid", max_epochs=2, seed=3, baselines=["ingarch"], sim=SIM)
    assert capsys.readouterr() == ("", "") and not list(Path().iterdir())
    cli("train", *QUICK, *SHORT_DAY, "seed=3", "baselines=[ingarch]", "out=run")
    assert without_time(result.model.metrics) == without_time(metrics_in(Path("run")))
    assert_frame_equal(result.model.forecasts, forecasts_in(Path("run")), check_exact=True)
    assert result.simulation.to_dict() == json.loads(Path("run/simulation.json").read_text())
    assert result.report("page.html").read_text() == Path("run/report.html").read_text()
    assert "Test errors" in str(result) and "riders wait" in repr(result)


def test_a_saved_model_keeps_its_forecasts_name_and_metrics(hourly, stid, tmp_path):
    stid.save(tmp_path / "model.ckpt")
    loaded = fleetcast.load_model(str(tmp_path / "model.ckpt"))
    exported = stid.forecasts.filter(pl.col("issued_at").dt.strftime("%FT%R") == AT)
    for records in (hourly, hourly.demand):
        assert_frame_equal(loaded.predict(records, at=AT), exported, rel_tol=1e-4)
    assert (loaded.name, loaded.metrics, str(loaded)) == ("stid", stid.metrics, str(stid))
    with pytest.warns(UserWarning, match="stale"):
        loaded.predict(hourly.demand)
    with pytest.raises(InputError, match="max_epochs=0"):
        loaded.report(tmp_path / "report.html")
    again = fleetcast.fit(hourly, checkpoint=loaded, max_epochs=0)
    assert again.metrics["test"] == stid.metrics["test"]


def test_fit_leaves_its_arguments_alone(hourly, stid):
    before, template = stid.predict(hourly, at=AT), Stid()
    tuned = fleetcast.fit(hourly, stid, max_epochs=1, **QUIET)
    assert not tuned.predict(hourly, at=AT).equals(before)
    assert stid.predict(hourly, at=AT).equals(before)
    for given in (template, stid.forecaster):  # a fitted one starts from scratch too
        assert fleetcast.fit(hourly, given, max_epochs=2).metrics["test"] == stid.metrics["test"]
    assert template.weights is None


def test_own_models_are_members_and_baselines(hourly):
    members = Ensemble(members={"mine": RecentMean(), "network": Linear()})
    baselines = {"short": RecentMean(bins=1), "long": RecentMean(bins=4)}
    scores = fleetcast.fit(hourly, members, baselines=baselines, max_epochs=1).metrics["baselines"]
    alone = fleetcast.fit(hourly, RecentMean(bins=4))
    assert (
        scores["long"] == alone.metrics["test"] != scores["short"] and alone.name == "recent_mean"
    )


class Modes(Callback):
    def __init__(self):
        self.seen = set()

    def on_train_batch_start(self, trainer, module, *batch):
        self.seen.add(module.network.body.layers[0].training)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_a_network_works_with_the_users_own_trainer(hourly, tmp_path):
    parts, modes = (
        fleetcast.for_lightning(hourly, Linear(learning_rate=0.05), follow=False),
        Modes(),
    )
    with pytest.raises(InputError, match="not been trained"):
        parts.model()
    trainer = Trainer(max_epochs=3, callbacks=[modes], **QUIET)
    (before,) = trainer.test(parts.module, parts.datamodule, verbose=False)
    (untrained,) = trainer.validate(parts.module, parts.datamodule, verbose=False)
    trainer.fit(parts.module, parts.datamodule)
    (after,) = trainer.test(parts.module, parts.datamodule, verbose=False)
    mean = torch.cat(trainer.predict(parts.module, parts.datamodule))[..., 0].numpy()
    model = parts.model()
    assert modes.seen == {True} and after != before
    assert model.metrics["validation"]["mse"] < 0.7 * untrained["val/mse"]
    assert after["test/mse"] == pytest.approx(model.metrics["test"]["mse"], rel=1e-4)
    np.testing.assert_allclose(mean.ravel(), model.forecasts["mean"], rtol=1e-4)

    model.save(tmp_path / "model.ckpt")
    Trainer(max_epochs=1, **QUIET).fit(parts.module, parts.datamodule)  # must not reach `model`
    loaded = fleetcast.load_model(tmp_path / "model.ckpt")
    assert loaded.predict(hourly, at=AT).equals(model.predict(hourly, at=AT))

    trainer = Trainer(max_epochs=3, **QUIET)
    at_once = fleetcast.fit(hourly, Linear(learning_rate=0.05), trainer=trainer, follow=False)
    assert at_once.metrics["validation"]["mse"] < 0.7 * untrained["val/mse"]
    with pytest.raises(InputError, match="trained already"):
        fleetcast.fit(hourly, Linear(), trainer=trainer)


def test_the_plain_metrics_are_those_of_a_run(hourly, stid):
    forecast, demand = stid.tested.forecast, hourly.dataset.demand
    truth = demand.counts[(forecast.times - demand.start) // demand.interval]
    for name, value in metrics.all_of(forecast.mean, truth).items():
        assert getattr(metrics, name)(forecast.mean, truth) == pytest.approx(value)
        assert value == pytest.approx(stid.metrics["test"][name], rel=1e-5)
    assert metrics.pinball(forecast.quantiles, truth) == pytest.approx(
        stid.metrics["test"]["pinball"]
    )


class Flat(RecentMean):
    def uncalibrated(self, series, origins, covariates):
        return super().uncalibrated(series, origins, covariates)[:, :1]


@pytest.mark.parametrize(
    ("model", "keys", "message"),
    [
        ("transformer", {}, "there is no model transformer. Choose from arima"),
        (3, {}, "a int is not a model"),
        ("stid", {"max_epochs": -1}, "trainer.max_epochs=-1 cannot be used"),
        ("stid", {"epochs": 3}, "unknown key trainer.epochs"),
        ("stid", {"loss": {"disparity": -2}}, "loss.disparity=-2"),
        ("stid", {"sim": {"fleets": 2}}, "unknown key sim.fleets"),
        ("stid", {"baselines": [Stid(), Stid(hidden=2)]}, "two different models named stid"),
        ("stid", {"trainer": Trainer(**QUIET), "patience": 2}, "takes the place of patience"),
        ("ensemble", {"trainer": Trainer(**QUIET)}, "ensemble has 2"),
        (Flat(), {}, r"Flat.uncalibrated returned the shape \(\d+, 1, 6\)"),
    ],
)
def test_bad_arguments_are_named(hourly, model, keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.fit(hourly, model, **keys)


@dataclass(kw_only=True, eq=False, repr=False)
class Collector(RecentMean):
    seen: list[float] = field(init=False, default_factory=list)

    @cached_property
    def total(self):
        return sum(self.seen)

    def learn(self, task, trainer):
        self.seen.append(float(task.seed))
        self.shrink = self.total


def test_a_fitted_forecaster_of_a_users_starts_from_scratch(hourly):
    first = fleetcast.fit(hourly, Collector(), seed=1)
    again = fleetcast.fit(hourly, first.forecaster, seed=2).forecaster
    assert (again.seen, again.shrink, first.forecaster.seen) == ([2], 2, [1])


def test_a_fitted_ensembles_networks_start_from_scratch(hourly):
    first = fleetcast.fit(hourly, Ensemble(members={"network": Linear()}), max_epochs=1)
    again = fleetcast.fit(hourly, first.forecaster, max_epochs=1)
    assert again.metrics["test"] == first.metrics["test"]
