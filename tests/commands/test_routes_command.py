import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

from fleetcast.domain.clock import midnight
from fleetcast.domain.forecast import Forecast

OWN = (
    *("data=files", "data.od=od.csv", "data.zones=zones.csv", "data.timezone=UTC"),
    *("samples=12", "test_hours=2", "shuttles.max_routes=1"),
)
PAIRS = {("A", "B"): 9, ("B", "A"): 7, ("A", "C"): 0.2, ("D", "C"): 0.1}


@pytest.fixture
def plan(cli, monkeypatch):
    """Run the command and give plan.json. Only the first test needs the map drawn."""

    def run(*words, charts=False):
        if not charts:
            monkeypatch.setattr("fleetcast.workflows.reported.write_page", lambda *_: None)
        done = cli("routes", *words, "out=run", "overwrite=true")
        assert done.status == 0, done.err
        return json.loads(Path("run/plan.json").read_text())

    places = "A,<i>Alpha</i>,10,50\nB,Beta,10,50.02\nC,Gamma,10.09,50\nD,Delta,10.09,50.03\n"
    Path("zones.csv").write_text(f"zone,name,lon,lat\n{places}")
    write_counts()
    return run


def write_counts(last_hours=1):
    random = np.random.default_rng(0)
    rows = [
        (datetime(2024, 4, 1) + timedelta(hours=hour), *pair, int(trips))
        for hour in range(240)
        for pair, rate in PAIRS.items()
        for trips in [random.poisson(rate) * (last_hours if hour >= 228 else 1)]
    ]
    pl.DataFrame(rows, ["time", "origin", "destination", "trips"], orient="row").write_csv("od.csv")


def test_the_busy_pair_gets_the_buses_and_no_rule_beats_hindsight(plan):
    found = plan(*OWN, charts=True)
    assert [(route["stops"], route["buses"]) for route in found["routes"]] == [(["A", "B"], 4)]
    assert found["routes"][0]["loop_s"] == pytest.approx(
        2 * (2.224 * 1.3 / 22 * 3600 + 20), rel=1e-3
    )
    assert found["plans"]["most_frequent"]["share"] > 0.5 and len(found["test"]["hours"]) == 2
    for hour in found["test"]["hours"]:
        *rules, hindsight = hour["plans"].values()
        assert len(rules) == 4 and max(rule["saving_s"] for rule in rules) <= hindsight["saving_s"]
        assert max(rule["expected_saving_s"] for rule in rules) == pytest.approx(
            hour["plans"]["best_mean"]["expected_saving_s"]
        )
    page = Path("run/report.html").read_text()
    assert "<img" in page and "<i>Alpha" not in page and "&lt;i&gt;Alpha" in page


def test_a_plan_does_not_see_its_own_hour(plan):
    before = plan(*OWN, "at=2024-04-10T12:00", "test_hours=0")
    write_counts(last_hours=3)
    after = plan(*OWN, "at=2024-04-10T12:00", "test_hours=0")
    assert after["expected_saving_s"] == before["expected_saving_s"]
    assert after["saving_s"] > 2 * before["saving_s"]


def test_own_stops_a_forecast_file_and_stops_that_must_be_served(plan):
    Path("stops.csv").write_text("stop,lon,lat\nw,10,50.001\nx,10.09,50.001\ny,10.09,50.029\n")
    issued = np.array([midnight(date(2024, 4, 11), "UTC")])
    mean = np.array([[[0.0, 0, 1, 30]]])
    labels = tuple(map("->".join, PAIRS))
    Forecast(labels, 3600, "UTC", issued, mean, mean / 10).to_table().write_csv("ahead.csv")
    words = (*OWN, "stops=stops.csv", "forecast=ahead.csv")
    found = plan(*words)
    assert found["time"].startswith("2024-04-11T00:00") and found["saving_s"] is None
    assert found["routes"][0]["stops"] == ["x", "y"]
    assert "w" in plan(*words, "must_serve=[w]")["routes"][0]["stops"]


def test_the_demo_city_with_generated_loops(plan):
    small = ("data.days=7", "data.zone_count=7", "data.daily_trips=900", "samples=4")
    found = plan(*small, "busiest=7", "candidates.most=40", "test_hours=0", "rule=median")
    assert found["routes"] == found["plans"]["median"]["routes"] != []
    assert any(note.startswith("40 promising loops") for note in found["notes"])


@pytest.mark.parametrize(
    ("words", "named"),
    [
        (["must_serve=all", "candidates.max_stops=2"], "within shuttles.max_routes=1"),
        (["must_serve=[Z]"], "must_serve names Z"),
        (["data.zones=null"], "have no positions"),
        (["at=2024-05-01T08:00"], "model=historical_percentiles"),
        (["shuttles.fleet=0"], "shuttles.fleet=0 cannot be used"),
    ],
)
def test_bad_input_names_its_key(plan, cli, words, named):
    done = cli("routes", *OWN, *words)
    assert done.status == 2 and named in done.err
