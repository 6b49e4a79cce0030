import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import partridge
import polars as pl
import pytest
from small_feed import write_feed

from fleetcast.domain.clock import midnight
from fleetcast.domain.forecast import Forecast

OWN = (
    *("data=files", "data.od=od.csv", "data.timezone=America/New_York", "line.stops=stops.csv"),
    *("end=08:00", "service.budget=5", "line.patterns={fast:[A,C]}"),
)


@pytest.fixture
def plan(cli, monkeypatch):
    """Run the command and give plan.json. Only the first test needs the charts drawn."""

    def run(*words, charts=False):
        if not charts:
            monkeypatch.setattr("fleetcast.workflows.reported.write_page", lambda *_: None)
        done = cli("timetable", *words, "out=run", "overwrite=true")
        assert done.status == 0, done.err
        return json.loads(Path("run/plan.json").read_text())

    Path("stops.csv").write_text("stop,minutes\nA,0\nB,6\nC,15\n")
    write_counts()
    return run


def write_counts(test_factor=1):
    """Ten weekdays. From A to C, 60 ride an hour on the first, 66 on the second, and so on."""
    days = [datetime(2024, 4, 1) + timedelta(days) for days in range(12) if days % 7 < 5]
    rows = [
        (day + timedelta(hours=hour), *pair, trips * (test_factor if number >= 7 else 1))
        for number, day in enumerate(days)
        for hour in range(5, 11)
        for *pair, trips in (("A", "C", 60 + 6 * number), ("B", "C", 12), ("C", "A", 99))
    ]
    columns = ["time", "origin", "destination", "trips"]
    pl.DataFrame(rows, columns, orient="row").write_csv("od.csv")


@pytest.mark.filterwarnings("ignore:The inplace keyword")  # partridge on pandas 3
def test_a_feed_is_replanned_and_the_new_feed_loads_in_partridge(plan, tmp_path):
    feed = write_feed(tmp_path / "feed")
    found = plan(f"line.gtfs={feed}", "end=08:00", "data.daily_trips=3000", charts=True)
    assert found["budget"] == 4 >= found["spent"] and found["solver"]["gap"] <= 0.005
    assert set(found["test"]) == {"plan", "even_headways", "feed"}
    assert found["planning"]["plan"]["cost_s"] <= found["planning"]["even_headways"]["cost_s"]

    services = partridge.read_service_ids_by_date("run/gtfs.zip")
    assert list(services) == [date(2024, 4, 1)]
    view = {"trips.txt": {"service_id": services[date(2024, 4, 1)]}}
    loaded = partridge.load_feed("run/gtfs.zip", view)
    assert len(loaded.trips) == len(found["departures"]) and len(loaded.agency) == 1
    assert set(loaded.trips.route_id) == set(loaded.routes.route_id)
    table = pl.read_csv("run/timetable.csv", infer_schema=False)
    assert len(loaded.stop_times) == len(table) and "007" in set(loaded.stops.stop_id)
    first = loaded.stop_times.groupby("trip_id", sort=False).departure_time.min()
    clocks = [f"{int(at) // 3600:02d}:{int(at) // 60 % 60:02d}:00" for at in first]
    assert clocks == [departure["time"] for departure in found["departures"]]

    page = Path("run/report.html").read_text()
    assert page.count("<img") == 2 and "<b>East" not in page and "&lt;b&gt;East" in page
    assert table["stop_name"][0] == "'=Airport"


def test_steady_riders_get_even_headways_and_test_days_stay_unseen(plan):
    found = plan(*OWN, "line.patterns=null", "spread=even")
    assert [departure["time"][:5] for departure in found["departures"]] == [
        *("07:12", "07:24", "07:36", "07:48", "08:00")
    ]
    assert found["planning"]["plan"]["mean_wait_s"] == pytest.approx(360)
    assert found["planning"]["plan"]["riders"] == pytest.approx(78 + 12)
    assert found["test"]["plan"]["riders"] == pytest.approx(108 + 12)
    assert found["test_days"] == ["2024-04-10", "2024-04-11", "2024-04-12"]
    assert any("spread evenly over steps of 5 minutes" in note for note in found["notes"])
    write_counts(test_factor=9)
    again = plan(*OWN, "line.patterns=null", "spread=even")
    assert again["planning"] == found["planning"] and again["test"]["plan"]["left_behind"] > 0


@pytest.mark.parametrize(("spread", "early"), [("curve", 3.75), ("even", 7.5)])
def test_a_rising_forecast_is_spread_as_asked(plan, spread, early):
    issued = np.array([midnight(date(2024, 4, 15), "America/New_York") + 7 * 3600])
    mean = np.array([[[15.0], [45.0]]])  # a rate of 30 t, at t hours after 07:00
    Forecast(("A->C",), 3600, "America/New_York", issued, mean).to_table().write_parquet(
        "f.parquet"
    )
    found = plan(OWN[3], "forecast=f.parquet", "start=07:30", "end=09:00", f"spread={spread}")
    assert found["planning"]["plan"]["riders"] == pytest.approx(60 - early)
    assert any("along a smooth curve" in note for note in found["notes"]) == (spread == "curve")


def test_each_form_plans_for_its_own_riders(plan):
    robust = plan(*OWN, "form=robust", "retime=0", "spread=even")
    spread = np.std(60 + 6 * np.arange(7), ddof=1)
    assert robust["planning"]["plan"]["riders"] == pytest.approx(90 - spread)
    assert robust["solver"]["worst_case_objective"] > robust["solver"]["objective"]
    assert robust["departures"] == robust["solver"]["departures"]
    stochastic = plan(
        *OWN, "form=stochastic", "scenarios=2", "data.test_start=2024-04-05", "spread=even"
    )
    assert stochastic["planning"]["plan"]["riders"] == pytest.approx(75 + 12)


def test_a_forecast_can_stand_in_for_past_days(plan, cli):
    issued = np.array([midnight(date(2024, 4, 15), "America/New_York") + 6 * 3600])
    mean = np.full((1, 3, 2), 40.0)
    forecast = Forecast(("A->C", "B->C"), 3600, "America/New_York", issued, mean, mean / 4)
    forecast.to_table().write_parquet("ahead.parquet")
    alone = plan(*OWN[3:], "forecast=ahead.parquet", "form=robust")
    assert alone["day"] == "2024-04-15" and alone["test"] is None
    assert alone["planning"]["plan"]["riders"] == pytest.approx(60)
    sampled = plan(*OWN, "forecast=ahead.parquet", "form=stochastic", "scenarios=40", "retime=0")
    assert sampled["planning"]["plan"]["riders"] == pytest.approx(80, rel=0.1) and sampled["test"]
    late = cli("timetable", *OWN[3:], "forecast=ahead.parquet", "end=09:00")
    assert late.status == 2 and "no origin whose steps span" in late.err


@pytest.mark.parametrize(
    ("word", "named"),
    [
        ("service.max_headway=600", "cannot be met within service.budget=5"),
        ("end=06:00", "end=06:00 is not after start=07:00"),
        ("step=45min", "not a whole number of steps"),
        ("vehicles=[{name:van,seats:9,capacity:4}]", "more seats than its capacity"),
        ("days=weekends", "on none of the chosen days"),
        ("downsize=50", "no riders are left"),
        ("form=best", "form=best cannot be used"),
        ("line.stops=null", "no trip runs down the line"),
    ],
)
def test_bad_input_names_its_key(plan, cli, word, named):
    done = cli("timetable", *OWN[:-1], word)
    assert done.status == 2 and named in done.err
