import json
from datetime import date, datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import fleetcast
from fleetcast import InputError

FIVE = Path(fleetcast.__file__).parent / "examples" / "five-zones"
TABLES = {key: FIVE / f"{key}.csv" for key in ("volumes", "links", "detours")}
NO_SWEEP = {"seats": [], "detour_minutes": []}
QUICK = {"scenarios": 20, "fresh": 40, "sweep": NO_SWEEP}
ZONES = pl.DataFrame(
    {
        "zone": ["W", "<b>M", "E", "N"],
        "lon": [10.0, 10.02, 10.04, 10.02],
        "lat": [50.0, 50, 50, 50.03],
    }
)
POINTS = ["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"]


def trips(later=6):
    """Twelve weekdays. The last three bring `later` requests from W to E, and the others six."""
    days = [datetime(2024, 4, 1, 8, 5) + timedelta(day) for day in range(16) if day % 7 < 5]
    rows = []
    for at, time in enumerate(days):
        rows += [(time, "W", "E")] * (6 if at < 9 else later) + [(time, "<b>M", "E")] * 3
        rows += [(time, "E", "E"), (time, "W", "far"), (time + timedelta(hours=3), "E", "W")]
    return pl.DataFrame(rows, ["time", "origin", "destination"], orient="row")


def data(records=None, **keys):
    records = {"trips": trips()} if records is None else records
    return fleetcast.load_data(**records, zones=ZONES, timezone="UTC", **keys)


def test_five_zones():
    plans = fleetcast.flexbus(**TABLES, fleet=80, sweep=NO_SWEEP).to_dict()["plans"]
    search, published, mean = (
        plans[name]["fresh"]["cost"][0] for name in ("search", "reliability", "mean")
    )
    assert (plans["search"]["buses"], plans["search"]["bus_cost"]) == (17, 790)
    assert 1050 < search <= 1085 and search <= published < mean


def test_demand_that_is_not_planned_for_is_counted():
    result = fleetcast.flexbus(data(), **QUICK)
    content = result.to_dict()
    assert content["left_out"] == {"outside_zones": 1, "other_zones": 0, "within_a_zone": 1}
    assert content["unreached_zones"] == ["N"] and "No bus enters 1 zone: N." in str(result)
    assert ["W", "<b>M", "E"] in result.routes["zones"].to_list()
    assert content["requests"] == pytest.approx(9, abs=1.5)
    assert fleetcast.flexbus(data(), busiest=2, **QUICK).to_dict()["left_out"]["other_zones"] == 3


def test_unseen_days_score_the_plan_and_do_not_shape_it():
    usual, busy = (fleetcast.flexbus(data({"trips": trips(x)}), **QUICK).to_dict() for x in (6, 40))
    for name, plan in usual["plans"].items():
        other = busy["plans"][name]
        assert (plan["routes"], plan["fresh"]) == (other["routes"], other["fresh"])
        assert plan["unseen"]["days"] == plan["routed"]["days"] == 3
        assert other["unseen"]["cost"][0] > 2 * plan["unseen"]["cost"][0]


def test_counts_by_pair_plan_as_their_trips_do():
    counts = trips().filter(pl.col("destination") != "far").group_by(pl.all()).len("trips")
    by_pair = fleetcast.flexbus(data({"od": counts}, series="pairs"), **QUICK)
    assert by_pair.cost == pytest.approx(fleetcast.flexbus(data(), **QUICK).cost)


def forecast(day, mean):
    issued = datetime(2024, 4, day, 8)
    rows = [
        (issued, issued + timedelta(minutes=5 * step), step + 1, "W->E", mean, 2.0)
        for step in range(3)
    ]
    table = pl.DataFrame(rows, ["issued_at", "time", "step", "zone", "mean", "std"], orient="row")
    return table.with_columns(pl.col("issued_at", "time").dt.replace_time_zone("UTC"))


def test_a_forecast_replaces_past_days():
    both = pl.concat([forecast(15, 2.0), forecast(16, 8.0), forecast(20, 0.5)])  # then a Saturday
    last = fleetcast.flexbus(data(), forecast=both, **QUICK).to_dict()
    assert last["requests"] == pytest.approx(24, abs=2.5)
    assert last["plans"]["search"]["unseen"]["days"] == 1
    first = fleetcast.flexbus(
        {"zones": ZONES}, forecast=both, day=date(2024, 4, 15), **QUICK
    ).to_dict()
    assert (
        first["requests"] == pytest.approx(6, abs=1.5) and "unseen" not in first["plans"]["search"]
    )
    with pytest.raises(InputError, match="spans just 08:00 to 08:30"):
        fleetcast.flexbus(data(), forecast=both, end="08:30")


def test_small_volumes_keep_their_means():
    table, keys = pl.read_csv(TABLES["volumes"]), TABLES | QUICK | {"fresh": 1000}
    tenth = fleetcast.flexbus(**keys, share=0.1)
    assert tenth.to_dict()["requests"] == pytest.approx(7.3, abs=0.3) and "add up to 6.7" in str(
        tenth
    )
    rare = fleetcast.flexbus(**keys | {"volumes": table.drop("variance").with_columns(mean=0.1)})
    assert rare.to_dict()["requests"] == pytest.approx(1.9, abs=0.15)


def bookings():
    ride = 10.001, 50.001, 10.039, 50.0
    rows = [
        ("=1+1", *ride, 2, "08:05"),
        ("crowd", *ride, 11, "08:05"),
        ("back", *ride[2:], *ride[:2], 1, "08:05"),
        ("far", *ride[:2], 11.0, 50.0, 1, "08:05"),
        ("near", *ride[:2], 10.002, 50.0, 1, "08:05"),
        ("noon", *ride, 1, "12:00"),
        ("blank", None, *ride[1:], 1, "08:05"),
    ]
    return pl.DataFrame(rows, ["id", *POINTS, "party", "time"], orient="row")


def test_every_booking_has_an_outcome():
    result = fleetcast.flexbus(data(), bookings=bookings(), **QUICK)
    assert result.riders["outcome"].to_list() == ["bus", "ad_hoc", "ad_hoc", *["refused"] * 4]
    words = (
        "",
        "larger than a bus",
        "no bus runs",
        "outside the zones",
        "one zone",
        "12:00",
        "pickup",
    )
    assert all(word in reason for word, reason in zip(words, result.riders["reason"], strict=True))
    assert result.stops.select("kind", "zone", "aboard").rows() == [
        ("pickup", "W", 2),
        ("dropoff", "E", 0),
    ]
    assert "08:15" < result.riders["pickup"][0] < result.riders["dropoff"][0] < "08:30"
    content = result.to_dict()
    assert content["day"]["cost"] == pytest.approx(
        content["plans"]["search"]["bus_cost"] + result.riders["cost"].sum()
    )
    untimed = fleetcast.flexbus(data(), bookings=bookings().drop("time"), **QUICK)
    assert untimed.riders["outcome"][5] == "bus"
    due = fleetcast.flexbus(data(), bookings=bookings().rename({"time": "dropoff_time"}), **QUICK)
    assert due.stops.is_empty() and "only a drop-off time" in due.riders["reason"][0]


def test_the_keys_bind(blank_charts, tmp_path):
    none = fleetcast.flexbus(data(), fleet=0, bookings=bookings(), **QUICK)
    assert none.routes.is_empty() and none.cost == pytest.approx(none.to_dict()["ad_hoc_only_cost"])
    assert "No bus pays" in none.report(tmp_path / "report.html").read_text()
    listed = fleetcast.flexbus(
        data(), routes=[["W", "E"]], method="reliability", costs={"bus": 5}, **QUICK
    )
    assert listed.routes["zones"].to_list() == [["W", "E"]]
    assert listed.routes["cost"][0] == pytest.approx(5 + 3 * 1.3 * 2.859, abs=0.01)
    assert listed.cost == listed.to_dict()["plans"]["reliability"]["fresh"]["cost"][0]
    assert fleetcast.flexbus(data(), share=0.5, **QUICK).to_dict()["requests"] == pytest.approx(
        4.5, abs=1.3
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"links": pl.DataFrame({"from": ["A"], "to": ["B"], "cost": [1]})},
            "no links lead from zone A to C",
        ),
        ({"links": pl.DataFrame({"from": ["A"], "to": ["B"], "cost": [0]})}, "is not above 0"),
        ({"links": None}, "the zones have no positions"),
        ({"detours": pl.read_csv(TABLES["detours"])[:4]}, "zone E has no row"),
        ({"volumes": pl.read_csv(TABLES["volumes"]).with_columns(party=1.5)}, "not a whole number"),
        ({"volumes": pl.read_csv(TABLES["volumes"]).with_columns(mean=-1)}, "is negative"),
        ({"routes": [["A", "Z"]]}, "names Z, which is no zone"),
        ({"routes": [["A", "B", "A"]]}, "each once"),
        ({"start": "09:00"}, "is not before end"),
    ],
)
def test_bad_input_is_named(keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.flexbus(**TABLES | keys)


def test_the_command_plans_the_demo_and_takes_its_example_back(cli, tmp_path):
    small = "data.zone_count=3", "data.daily_trips=1200", "data.days=8", "scenarios=20", "fresh=40"
    assert (
        cli("flexbus", *small, "sweep.seats=[2]", "sweep.detour_minutes=[3]", "out=a").status == 0
    )
    plan = json.loads((tmp_path / "a/plan.json").read_text())
    assert plan["cost"] == plan["plans"]["search"]["fresh"]["cost"][0]
    assert plan["baseline_cost"] == plan["plans"]["mean"]["fresh"]["cost"][0]
    assert all(tight["cost"][0] > own["cost"][0] for tight, own in plan["sweeps"].values())
    assert np.concatenate(plan["day"]["detours_s"]).max() <= 480
    assert (tmp_path / "a/report.html").read_text().count("<img") == 4
    again = "bookings=a/example_bookings.csv", "sweep.seats=[]", "sweep.detour_minutes=[]", "out=b"
    assert cli("flexbus", *small, *again).status == 0
    assert (tmp_path / "a/stops.csv").read_text() == (tmp_path / "b/stops.csv").read_text()
