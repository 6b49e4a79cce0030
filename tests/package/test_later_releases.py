"""What was made with releases 0.2 (commit 3f04da3), 0.3 (e3ff10f) and 0.4 (b04e9f3) works."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from changing_town import counts
from polars.testing import assert_frame_equal
from towns import MORNING, TINY

import fleetcast
from fleetcast.optim import SupplyAware

FIXTURES = Path(__file__).parents[1] / "fixtures"


@pytest.fixture(params=["release_0_2", "release_0_3"])
def made(request):
    return FIXTURES / request.param


def tuned(study, trials, optim="supply_aware", **sim):
    """On data of whole numbers, whose digest is the same on any machine."""
    number = np.arange(6000)
    columns = {
        "time": 1711929600 + 144 * number,
        "origin": number % 3,
        "destination": number % 7 % 3,
    }
    data = fleetcast.load_data(
        trips=pl.DataFrame(columns | {"trip_seconds": 900}),
        zones=pl.DataFrame({"zone": [0, 1, 2], "lon": [10.0, 10.01, 10.02], "lat": 50.0}),
        timezone="UTC",
        interval="1h",
    )
    sim |= {"start": "07:00", "end": "09:00", "fleet": 2, "seeds": 1, "workers": 1}
    keys = {
        "objectives": ["mean_wait_s"],
        "trials": trials,
        "study": study,
        "sim": sim,
        "optim": optim,
    }
    return fleetcast.tune(data, "historical_average", {"optim.idle_weight": [12.0]}, **keys).trials


def test_a_checkpoint_gives_its_forecast_and_its_decision(made):
    data = fleetcast.load_data(zone_count=3, days=10, daily_trips=900, interval="1h")
    forecast = fleetcast.forecast(made / "model.ckpt", data)
    expected = pl.read_parquet(made / "forecasts.parquet")
    assert_frame_equal(forecast.to_table(), expected, rel_tol=1e-4)
    fleet = pl.DataFrame({"zone": ["1"], "vacant": 50, "occupied": 0})
    plan = fleetcast.rebalance(
        made / "model.ckpt", expected, fleet, **SupplyAware.before_0_4
    ).to_dict()
    then = json.loads((made / "plan.json").read_text())
    assert plan["moves"] == then["moves"] and plan["objective"] == pytest.approx(then["objective"])


def test_a_study_goes_on_with_the_speed_and_policy_that_it_was_begun_with(made, tmp_path):
    study = shutil.copy(made / "study.log", tmp_path)
    _, now = tuned(study, 2)["mean_wait_s"]
    speed = {"speed_kmh": 32.19} if made.name == "release_0_2" else {}
    as_then = tuned(tmp_path / "new.log", 1, SupplyAware(**SupplyAware.before_0_4), **speed)
    assert now == as_then["mean_wait_s"].item()
    with pytest.raises(fleetcast.InputError, match="this study has other data, settings"):
        tuned(study, 3, SupplyAware(fairness=1))
    with pytest.raises(fleetcast.InputError, match="this study has other data, settings"):
        tuned(study, 3, boarding_time=30)


@pytest.mark.usefixtures("blank_charts")
def test_a_study_of_the_command_keeps_its_policy_each_time_that_it_goes_on(cli):
    shutil.copytree(FIXTURES / "release_0_3/study", "study")
    words = ("tune", *TINY, *MORNING, "sim.seeds=1", "model=historical_average", "search=none")
    words += ("+search={optim.idle_weight:[12.0]}", "objectives=[mean_wait_s]")
    for trials in (2, 3):
        assert "optim.fairness=0.0" in cli(*words, f"trials={trials}", "out=study").out
    assert "begun with" not in cli(*words, "trials=1", "out=new").out
    (then, *later), (new,) = (
        pl.read_csv(f"{x}/trials.csv")["mean_wait_s"] for x in ("study", "new")
    )
    assert later == pytest.approx([then] * 2) and new != pytest.approx(then)


def test_a_network_of_format_3_neither_follows_a_change_nor_reads_dropoffs():
    records = counts(0.05).with_columns(dropoffs=7)
    forecast = fleetcast.forecast(FIXTURES / "release_0_4/model.ckpt", records)
    expected = pl.read_parquet(FIXTURES / "release_0_4/forecasts.parquet")
    assert_frame_equal(forecast.to_table(), expected, rel_tol=1e-4)
    assert any("fallen behind" in note for note in forecast.notes)
