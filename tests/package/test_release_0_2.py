"""What users made with release 0.2 (commit 3f04da3) still works."""

import json
import shutil
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import fleetcast

MADE = Path(__file__).parents[1] / "fixtures" / "release_0_2"


def tuned(study, trials, **sim):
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
    keys = {"objectives": ["mean_wait_s"], "trials": trials, "study": study, "sim": sim}
    return fleetcast.tune(data, "historical_average", {"optim.idle_weight": [12.0]}, **keys).trials


def test_a_checkpoint_gives_its_forecast_and_its_decision():
    data = fleetcast.load_data(zone_count=3, days=10, daily_trips=900, interval="1h")
    forecast = fleetcast.forecast(MADE / "model.ckpt", data)
    expected = pl.read_parquet(MADE / "forecasts.parquet")
    assert_frame_equal(forecast.to_table(), expected, rel_tol=1e-4)
    fleet = pl.DataFrame({"zone": ["1"], "vacant": 50, "occupied": 0})
    plan = fleetcast.rebalance(MADE / "model.ckpt", expected, fleet).to_dict()
    then = json.loads((MADE / "plan.json").read_text())
    assert plan["moves"] == then["moves"] and plan["objective"] == pytest.approx(then["objective"])


def test_a_study_goes_on_at_the_speed_that_it_was_begun_with(tmp_path):
    study = shutil.copy(MADE / "study.log", tmp_path)
    then, now = tuned(study, 2)["mean_wait_s"]
    assert now == pytest.approx(then) != tuned(tmp_path / "new.log", 1)["mean_wait_s"].item()
    with pytest.raises(fleetcast.InputError, match="this study has other data, settings"):
        tuned(study, 3, boarding_time=30)
