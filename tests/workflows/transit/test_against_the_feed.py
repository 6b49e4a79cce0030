"""A plan beside the feed that it replaces: on its clock, by its rules and within its hours."""

from datetime import UTC, date, datetime, timedelta

import numpy as np
import polars as pl
import pytest
from small_feed import feed_of

import fleetcast
from fleetcast.domain.clock import midnight
from fleetcast.domain.forecast import Forecast

BUS = [{"name": "bus", "seats": 500, "capacity": 500}]
THREE = {"t1": "07:10 A B C D", "t2": "07:50 A B C D", "t3": "08:30 A B C D"}
# Half an hour in all: one trip of 15 minutes, and three of 5.
SHORT_TURNS = {"t0": "07:55 A B C D", "t1": "07:20 A B", "t2": "07:35 A B", "t3": "07:50 A B"}


def riders(pairs=("AD",), first=datetime(2024, 4, 1, 7), timezone="America/New_York"):
    """Five for each pair in every five minutes of one hour, on four days."""
    times = [first + timedelta(day, minutes=at) for day in range(4) for at in range(0, 60, 5)]
    rows = [(time, *pair, 5) for time in times for pair in pairs]
    od = pl.DataFrame(rows, ["time", "origin", "destination", "trips"], orient="row")
    return fleetcast.load_data(od=od, series="pairs", timezone=timezone)


@pytest.fixture
def plan(tmp_path):
    def plan(trips, data, files=None, **keys):
        feed = feed_of(tmp_path / "feed", trips, **files or {})
        return fleetcast.timetable(data, line={"gtfs": feed}, vehicles=BUS, **keys)

    return plan


@pytest.mark.parametrize(
    ("first", "zone"),
    [
        (datetime(2024, 4, 1, 12, tzinfo=UTC), None),
        (datetime(2024, 4, 1, 21), "Asia/Tokyo"),
    ],
)
def test_times_are_in_the_agencys_time_zone(plan, first, zone):
    window = {"start": "06:00", "end": "14:00", "step": "15min"}
    found = plan(
        THREE, riders(first=first, timezone=zone), {"zone": "America/Chicago"}, **window
    ).to_dict()
    assert [run["time"] for run in found["departures"]] == ["07:20:00", "07:40:00", "08:00:00"]
    # Waits of 10 minutes against 20, and a ride of 15.
    assert found["test"]["plan"]["cost_s"] / found["test"]["feed"]["cost_s"] == pytest.approx(
        25 / 35
    )


def test_a_forecast_is_put_on_the_agencys_clock(plan):
    issued = np.array([midnight(date(2024, 4, 15), "UTC") + 10 * 3600])
    mean = np.array([0.0, 60, 0, 0]).reshape(1, 4, 1)  # from 07:00 to 08:00 in New York
    result = plan(
        THREE, None, forecast=Forecast(("A->D",), 3600, "UTC", issued, mean), spread="even"
    )
    assert result.departures["time"].to_list() == ["07:20:00", "07:40:00", "08:00:00"]
    assert any("converted from UTC" in note for note in result.notes)


def test_nobody_boards_where_a_vehicle_only_sets_down(plan):
    trips = {"t0": "07:30 A B:1:0 C D", "t1": "08:00 A B C:0:1 D:0:0", "t2": "08:30 A B C D"}
    # B's riders come from 07:05 to 08:00 for the 08:05. Half of those for C wait for the 08:30.
    for pair, wait, pattern in (("BD", 32.5, "R (2)"), ("AC", 30, "R")):
        found = plan(trips, riders([pair]), end="08:00", retime=0).to_dict()
        assert found["planning"]["feed"]["mean_wait_s"] / 60 == pytest.approx(wait)
        assert found["solver"]["bound"] == pytest.approx(found["planning"]["plan"]["cost_s"], 0.005)
        assert pattern in {run["pattern"] for run in found["departures"]}


def test_by_default_the_plan_runs_no_more_hours_than_the_feed(plan):
    found = plan(SHORT_TURNS, riders(), end="08:00").to_dict()
    assert found["supply"]["feed"] == {"departures": 4, "vehicle_hours": 0.5, "peak_vehicles": 1}
    two = {"departures": 2, "vehicle_hours": 0.5, "peak_vehicles": 1}
    assert found["supply"]["plan"] == found["supply"]["even_headways"] == two


def test_a_larger_budget_is_compared_with_the_feed_through_a_second_plan(plan):
    trips = SHORT_TURNS | {"t0": "08:00 A B C D"}
    result = plan(trips, riders(), end="08:00", service={"budget": 6})
    supply = result.to_dict()["supply"]
    assert supply["plan"] == {"departures": 6, "vehicle_hours": 1.5, "peak_vehicles": 2}
    assert supply["plan_at_feed_hours"]["vehicle_hours"] == 0.5
    # With the ride of 15 minutes: 15 + 15 against the feed's 30 + 15, and not the plan's 5 + 15.
    assert "held to its vehicle-hours, has 15.00 and costs 33.33% less" in str(result)
    assert "peak vehicles: plan 1.50 and 2; even headways 1.50 and 2; the feed's" in str(result)


def test_a_headway_that_the_feeds_hours_cannot_keep_is_still_planned(plan):
    found = plan(SHORT_TURNS, riders(), end="08:00", service={"max_headway": 1200}).to_dict()
    assert found["supply"]["plan"]["vehicle_hours"] > 0.5 and len(found["supply"]) == 3


def test_made_up_riders_do_not_wait_where_the_feed_has_no_trip_to_come(plan):
    trips = {"t0": "07:10 A B C", "t1": "07:30 B C", "night": "22:00 A B C D"}
    data = fleetcast.load_data(days=7, zone_count=4, daily_trips=900)
    scores = plan(trips, data, end="07:30").to_dict()["planning"]["feed"]
    assert scores["riders"] > 1 and scores["unserved"] == pytest.approx(0, abs=1e-6)


def test_a_step_that_leaves_the_budget_unspent_is_named(plan):
    files = {
        "routes": ["route_id,route_short_name,route_type", "r,M,1"],
        "frequencies": ["trip_id,start_time,end_time,headway_secs", "t0,06:00:00,10:00:00,180"],
    }
    trips, data = {"t0": "07:03 A B C D"}, riders()
    coarse, fine = (plan(trips, data, files, end="07:30", step=step) for step in ("5min", "3min"))
    assert len(coarse.departures) == 6 and len(fine.departures) == 10
    assert "pays for 10 where the plan has 6. Set step=3min." in coarse.notes[-1]
    assert not any("unspent" in note for note in fine.notes)
