"""What users made with release 0.1 (commit 63f7743) still works."""

import json
import shutil
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import polars as pl
import pytest
import torch
import yaml
from polars.testing import assert_frame_equal
from tiny_runs import forecasts_in

import fleetcast
from fleetcast import InputError, WarmForecaster
from fleetcast._moved import MOVED, RENAMED
from fleetcast.commands.settings.models import forecaster_from
from fleetcast.models import Ensemble

MADE = Path(__file__).parents[1] / "fixtures" / "release_0_1"
CITY = {
    "zone_count": 3,
    "days": 10,
    "daily_trips": 900,
    "interval": "1h",
    "history": 4,
    "horizon": 2,
}
WORDS = [*(f"data.{key}={value}" for key, value in CITY.items()), "model=stid", "model.hidden=4"]
WORDS += ["trainer.enable_progress_bar=false"]


@pytest.fixture
def made(tmp_path, monkeypatch):
    shutil.copytree(MADE, tmp_path, dirs_exist_ok=True)
    monkeypatch.syspath_prepend(tmp_path / "mine")
    return tmp_path


@pytest.mark.filterwarnings("ignore:This checkpoint of format 1 fits both")  # other tests' classes
def test_a_checkpoint_gives_its_forecast_and_decides():
    model = WarmForecaster(MADE / "ensemble.ckpt")
    forecast = model.forecast(MADE / "ensemble_counts.csv")
    expected = pl.read_csv(MADE / "ensemble_forecast.csv")
    np.testing.assert_allclose(forecast.to_table().select(expected.columns), expected, rtol=1e-4)
    assert model.checkpoint.city.travel.distance.shape == (3, 3)
    fleet = pl.DataFrame({"zone": forecast.zones[:1], "vacant": 50, "occupied": 0})
    assert len(fleetcast.rebalance(model, forecast, fleet).moves)


@pytest.mark.filterwarnings("ignore:This checkpoint of format 1 fits both")
def test_a_checkpoint_of_every_model_and_of_a_users_classes_gives_its_forecasts(made):
    if "early_adopter" not in sys.modules:
        with pytest.raises(InputError, match=r"no forecaster class Narrow.*plugins="):
            fleetcast.load_model(made / "weekly/model.ckpt")
    import_module("early_adopter")
    old = fleetcast.load_model(made / "weekly/model.ckpt")
    old.save(made / "again.ckpt")
    for stored in (old, made / "again.ckpt"):
        tested = fleetcast.fit(fleetcast.load_data(**CITY), checkpoint=stored, max_epochs=0)
        assert_frame_equal(tested.forecasts, forecasts_in(made / "weekly"), rel_tol=1e-4)


def test_a_namesake_in_format_1_is_never_taken_for_ours_in_silence(made):
    content = torch.load(made / "ensemble.ckpt", weights_only=True)
    content["forecaster"]["kind"] = "HistoricalAverage"  # a user's ensemble of that name
    torch.save(content, made / "theirs.ckpt")
    with pytest.raises(InputError, match="a user's own, and not fleetcast's HistoricalAverage"):
        fleetcast.load_model(made / "theirs.ckpt")
    theirs = type("HistoricalAverage", (Ensemble,), {})
    try:
        assert type(fleetcast.load_model(made / "theirs.ckpt").forecaster) is theirs
        theirs.__name__ = "Ensemble"
        with pytest.warns(
            UserWarning, match=r"fits both fleetcast\.models\.ensemble\.Ensemble and"
        ):
            fleetcast.load_model(made / "ensemble.ckpt")
    finally:
        theirs.__name__ = "Gone"


@pytest.mark.usefixtures("blank_charts")
def test_a_users_yaml_gives_the_results_that_it_gave(cli, made):
    as_then = ("sim.speed_kmh=32.19", "follow=false", "data.dropoffs=false")
    done = cli("train", "--config-dir", "mine", "experiment=weekly", *as_then, "out=run")
    assert done.status == 0, done.err
    assert_frame_equal(forecasts_in(made / "run"), forecasts_in(made / "weekly"), rel_tol=1e-2)
    new, old = (json.loads(Path(x, "simulation.json").read_text()) for x in ("run", "weekly"))
    assert_frame_equal(pl.DataFrame(new["runs"]), pl.DataFrame(old["runs"]), rel_tol=1e-2)


@pytest.mark.usefixtures("blank_charts")
def test_a_stopped_run_resumes(cli, made):
    words = ("trainer.max_epochs=4", "simulate=false", "logger=none", "out=stopped")
    assert "Resuming" in cli("train", *WORDS, *words).out
    whole = pl.read_parquet("unstopped_forecasts.parquet")
    assert_frame_equal(forecasts_in(made / "stopped"), whole, rel_tol=1e-3)


@pytest.mark.usefixtures("blank_charts")
def test_a_study_is_taken_further(cli, made):
    before = pl.read_csv("study/trials.csv")
    done = cli("tune", *WORDS, "trainer.max_epochs=1", "trials=3", "out=study")
    assert done.status == 0 and "Trial 2" in done.out and "Trial 1" not in done.out
    assert pl.read_csv("study/trials.csv")[:2].drop("best").equals(before.drop("best"))
    assert yaml.safe_load(Path("study/best.yaml").read_text())["trial"] in (1, 2)


def test_stored_forecasts_drive_a_simulation(made):
    sim = {"start": "07:00", "end": "08:00", "seeds": 1, "workers": 1}
    data, stored = fleetcast.load_data(**CITY), made / "weekly/forecasts.parquet"
    assert fleetcast.simulate(data, ["mivr"], stored, **sim).runs["served"].item() > 0


@pytest.mark.parametrize("old", MOVED)
def test_a_module_is_at_its_old_path(old):
    module = import_module(f"fleetcast.{old}")
    assert not (Path(fleetcast.__file__).parent / f"{old.replace('.', '/')}.py").exists()
    for home in MOVED[old].split():
        for name, member in vars(import_module(f"fleetcast.{home}")).items():
            if getattr(member, "__module__", None) == f"fleetcast.{home}" and name[0] != "_":
                assert hasattr(module, name)
    for was, now in RENAMED.get(old, {}).items():
        assert getattr(module, was) is getattr(module, now)


def test_yaml_that_leaves_out_a_key_means_what_it_meant():
    old = forecaster_from({"_target_": "fleetcast.models.networks.stid.Stid", "seasonal": True})
    new = forecaster_from({"_target_": "fleetcast.models.Stid"})
    assert (old.mixing, old.output, old.seasonal, new.mixing) == (0, "point", True, 16)


def test_a_rebalancer_takes_a_class_by_its_path():
    rebalancer = fleetcast.Rebalancer(
        MADE / "ensemble.ckpt", "mivr", _target_="fleetcast.optim.vr.Vr"
    )
    assert type(rebalancer.policy).__name__ == "Vr"


def test_the_script_does_not_hide_the_function():
    assert callable(import_module("fleetcast.train").main) and callable(fleetcast.train)
