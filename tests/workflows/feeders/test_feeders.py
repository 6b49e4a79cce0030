import json
import re

import numpy as np
import polars as pl
import pytest
from small_feed import write_feed

import fleetcast
from fleetcast import InputError
from fleetcast.optim.feeders.problem import DOOR_TO_DOOR, FEEDER, LINE
from fleetcast.workflows.data_settings import for_files
from fleetcast.workflows.feeders.case import case_of
from fleetcast.workflows.feeders.settings import FeederLimits, FeederSettings

# Two lines cross at X. H is 2 km from the nearest stop, and Z is far from everything.
PLACES = {
    "W": (0, 0),
    "X": (4, 0),
    "E": (8, 0),
    "S": (4, -4),
    "N": (4, 4),
    "H": (0, 2),
    "Z": (20, 20),
}
LINES = {"red": ("WXE", 1200), "<b>blue": ("SXN", 3600)}
TRIPS = [
    ("W", "E", 900),
    ("W", "N", 300),
    ("S", "N", 100),
    ("H", "E", 400),
    ("H", "W", 300),
    ("Z", "W", 50),
]
DEMAND = pl.DataFrame(
    [*TRIPS, ("W", "W", 7), ("W", "far", 11)], ["origin", "destination", "trips"], orient="row"
)
ZONES = pl.DataFrame(
    [(zone, 10 + x / 111.2, y / 111.2, 4.0) for zone, (x, y) in PLACES.items()],
    ["zone", "lon", "lat", "area_km2"],
    orient="row",
)
REGIONS = pl.DataFrame({"zone": ["W", "H", "S"], "region": ["=west", "=west", "south"]})


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = write_feed(tmp_path_factory.mktemp("feed"), calendar_dates=None)
    files = {
        "routes": ["route_id,route_short_name,route_type"],
        "trips": ["route_id,service_id,trip_id"],
        "frequencies": ["trip_id,start_time,end_time,headway_secs"],
        "stop_times": ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"],
        "stops": ["stop_id,stop_lon,stop_lat", *(f"{z},{x},{y}" for z, x, y, _ in ZONES.rows())],
    }
    for route, (name, (stops, headway)) in enumerate(LINES.items()):
        files["routes"].append(f"r{route},{name},3")
        for trip in (stops, stops[::-1]):
            files["trips"].append(f"r{route},work,{trip}")
            files["frequencies"].append(f"{trip},06:00:00,12:00:00,{headway}")
            files["stop_times"] += [
                f"{trip},6:{at}0:00,6:{at}0:00,{x},{at}" for at, x in enumerate(trip)
            ]
    for name, rows in files.items():
        (folder / f"{name}.txt").write_text("\n".join(rows))
    return {"gtfs": folder, "zones": ZONES, "demand": DEMAND, "regions": REGIONS}


@pytest.fixture
def plan(town, monkeypatch):
    monkeypatch.setattr("fleetcast.optim.feeders.published.STARTS", 2)
    return lambda **keys: fleetcast.feeders(**town | {"curve": [], "solver": {"starts": 2}} | keys)


def case(town, **keys):
    source = for_files({})
    return case_of(FeederSettings(**town | keys), source.files, source.reader())


def test_each_pair_gets_its_ways(town):
    made = case(town)
    problem, options = made.problem, made.problem.options
    ends = ["".join(made.zones.ids[zone] for zone in pair) for pair in made.demand.pairs]
    ways = {}
    for at, pair in enumerate(problem.pair_of):
        lines = problem.lines.line_of[[x for x in options.uses[at, :2] if x >= 0]].tolist()
        ways.setdefault(ends[pair], []).append(
            (options.kind[at], lines, options.ride[at], problem.line_fare[at])
        )
    assert ways == {
        "WE": [(LINE, [0], 1200, 2.5)],
        "WN": [(LINE, [0, 1], 1200, 2.5)],
        "SN": [(LINE, [1], 1200, 2.5)],
        "HE": [(FEEDER, [0], 1200, 0)],
        "HW": [(DOOR_TO_DOOR, [], 0, 0)],
    }
    assert options.drives[options.kind == FEEDER][0] == pytest.approx([2 * 1.3 * 120, 0], abs=1)
    assert options.fare[options.kind == FEEDER] == pytest.approx(
        3.72 + 0.528 * 2.6 + 0.3 * 5.2, abs=0.01
    )
    assert problem.crossing == pytest.approx(0.667 * np.sqrt([8, 4]) * 120, rel=0.01)
    assert problem.lines.runs.tolist() == [[18, 6]]
    assert made.limits.budget == pytest.approx(24 * 120 / 3 * 1.15)


def test_the_plan_beats_today_at_its_cost_and_counts_what_it_leaves(plan):
    result = plan(ridership=100)
    content, plans = result.to_dict(), result.to_dict()["plans"]
    assert result.cost < result.baseline_cost and result.cost <= plans["lines_only"]["cost"]
    assert result.cost <= plans["published"]["cost"]
    assert content["spent"] <= content["budget"] == plans["today"]["spent"]
    assert plans["plan"]["coverage"] >= plans["today"]["coverage"] == pytest.approx(1300 / 2050)
    assert result.headways["boardings_today"].sum() == pytest.approx(100, rel=1e-3)
    assert content["left_out"] == {"outside_zones": 11, "within_a_zone": 7, "other_hours": 0}
    assert "Z" in content["unreached_zones"] and content["unreached_trips"] >= 50
    fares = plans["plan"]["fares"] - plans["today"]["fares"]
    assert result.gains["gain"].sum() + fares == pytest.approx(
        result.baseline_cost - result.cost, abs=0.5
    )


@pytest.mark.parametrize("method", ["search", "published"])
def test_limits_hold(plan, method):
    limits = {"longest_headway_minutes": 50, "coverage": 0.97, "most_vehicles": 9}
    lines = pl.DataFrame({"route": ["red"], "longest_headway_min": [25]})
    result = plan(method=method, limits=limits, lines=lines, budget=2400, ridership=100)
    assert (result.headways["headway_min"].to_numpy() <= [25, 50]).all()
    assert 0 < result.fleets["vehicles"][0] <= 9
    assert 46 * result.headways["runs"].sum() + 150 * result.fleets["vehicles"].sum() <= 2400
    assert result.to_dict()["unreached_zones"] == ["Z"]


@pytest.mark.parametrize(
    ("limits", "budget", "message"),
    [
        (
            {"longest_headway_minutes": 30, "coverage": 0},
            900,
            "for the longest headways.*1104.*raise limits.longest",
        ),
        ({"coverage": 0.97}, 100, "for a coverage of 97.0%.*lower limits.coverage"),
        ({"longest_headway_minutes": 30, "coverage": 0.97}, 1110, "both.*minutes.* or lower"),
        ({"longest_headway_minutes": 30, "coverage": 0.97}, 10, "nor.*minutes.* and lower"),
    ],
)
def test_too_small_a_budget_names_the_limit(plan, limits, budget, message):
    with pytest.raises(InputError, match=message) as error:
        plan(limits=limits, budget=budget)
    enough = int(re.search(r"Raise budget to (\d+)", str(error.value))[1])
    assert plan(limits=limits, budget=enough).to_dict()["spent"] == pytest.approx(enough, abs=1)


def test_what_is_open_is_sized_for_a_wait(town):
    waits = (FeederLimits(sizing_wait_minutes=minutes) for minutes in (None, 30, 3))
    least = np.array([case(town, limits=limits).limits.least_open for limits in waits])
    assert least[:, :2].tolist() == [[2, 2], [6, 6], [18, 6]]
    assert 1 == least[0, 2] < least[1, 2] < least[2, 2]


def test_a_longest_headway_replaces_the_sizing(plan):
    result = plan(limits={"longest_headway_minutes": 90, "coverage": 0}, budget=8 * 46)
    assert result.headways["headway_min"].to_list() == [90, 90]


def test_ridership_by_line(plan):
    counts = pl.DataFrame({"line": ["<b>blue", "red"], "boardings": [30, 60]})
    assert plan(ridership=counts).headways["boardings_today"].to_list() == pytest.approx(
        [60, 30], rel=0.01
    )
    assert "no ridership= was given" in str(plan())


def test_the_published_objective_is_the_cost(plan):
    result = plan(objective="published", ridership=100)
    assert result.cost == result.to_dict()["plans"]["plan"]["minutes"] <= result.baseline_cost


@pytest.mark.parametrize(
    ("column", "cells", "trips", "others"),
    [
        ("hour", [7, 10, 20], [60, 20], 4),
        ("hour", ["07:00", "10:00", "20:00"], [60, 20], 4),
        ("time", ["07:30", "10:00", "20:00"], [60, 20], 4),
        ("time", ["2024-04-01 07:30", "2024-04-02 10:00", "2024-04-03 00:10"], [30, 10], 2),
        ("time", ["2024-04-05 07:30", "2024-04-05 10:00", "2024-04-06 07:30"], [60, 20], 0),
    ],
)
def test_trips_fall_in_their_periods(town, column, cells, trips, others):
    demand = pl.DataFrame({"origin": "W", "destination": "E", "trips": [60, 20, 4], column: cells})
    made = case(town, demand=demand, periods=["06:00-09:00", "09:00-11:00"])
    assert made.demand.trips.ravel().tolist() == trips
    assert made.demand.left_out["other_hours"] == others
    assert made.problem.lines.runs.tolist() == [[18, 6], [12, 4]]


def test_a_night_is_one_day_and_sums_are_named(town, plan):
    rows = pl.DataFrame({"origin": "W", "destination": "E", "trips": [60, 20]})
    night = rows.with_columns(time=pl.Series(["2024-04-05 23:00", "2024-04-06 01:00"]))
    assert case(town, demand=night, periods=["06:00-26:00"]).demand.trips.sum() == 80
    kinds = rows.with_columns(day_type=pl.Series(["weekday", "sunday"]))
    assert "added up, whatever their day_type" in str(plan(demand=kinds))


def test_riders_who_lose_their_way_are_counted(plan):
    result = plan(ridership=100, budget=0, limits={"coverage": 0})
    today, none = (result.to_dict()["plans"][name] for name in ("today", "plan"))
    assert (today["connected"], today["stranded"]) == pytest.approx((1300 / 2050, 0))
    assert (none["connected"], none["stranded"]) == pytest.approx((0, today["riders"]))
    assert result.gains.filter("reached_today")["zone"].to_list() == ["E", "N", "S", "W", "X"]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"zones": None}, "go together"),
        ({"periods": ["06:00-09:00", "08:00-10:00"]}, "do not follow each other"),
        ({"periods": ["20:00-22:00"]}, "no trip sets out"),
        ({"limits": {"coverage": 1}}, "no budget buys.*Lower limits.coverage to 0.975"),
        ({"limits": {"coverage": 0.9, "most_vehicles": 1}}, "raise limits.most_vehicles"),
        ({"ridership": 1e6}, "the nearest that the model comes"),
        (
            {"ridership": pl.DataFrame({"route": ["green"], "riders": [5]})},
            "not one of the day's lines",
        ),
        ({"demand": DEMAND[:6].rename({"trips": "n_2019"})}, "no count column"),
        ({"demand": DEMAND.with_columns(trips=-1)}, "is negative"),
        ({"demand": DEMAND.with_columns(origin=pl.lit("Q"))}, "no row has both its ends"),
        ({"regions": pl.concat([REGIONS, REGIONS])}, "is listed twice"),
        (
            {"regions": REGIONS.with_columns(region=pl.Series(["a", "A", "b"]))},
            "spelled differently",
        ),
        ({"zones": ZONES.with_columns(pl.col("lat") + 1)}, "within a walk of any stop"),
        ({"data": {"trips": "trips.csv"}}, "data.trips is no key of feeders"),
    ],
)
def test_bad_input_is_named(plan, keys, message):
    with pytest.raises(InputError, match=message):
        plan(**keys)


def test_no_regions_and_two_periods(plan, blank_charts, tmp_path):
    result = plan(regions=0, periods=["06:00-09:00", "09:00-12:00"], curve=[0.01, 2], budget=1500)
    assert result.fleets.is_empty() and len(result.headways) == 4
    curve = result.to_dict()["curve"]
    benefits = [point["plan"]["benefit"] for point in curve[1:]]
    assert curve[0]["plan"] is None and len(benefits) == 3 and benefits == sorted(benefits)
    page = result.report(tmp_path / "report.html").read_text()
    assert "&lt;b&gt;blue" in page and "<b>blue" not in page and "At today&#39;s cost" in page


def test_the_command_plans_its_example(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("fleetcast.optim.feeders.published.STARTS", 1)
    run = cli(
        "feeders", "solver.starts=1", "curve=[1.5]", "costs.bus_hour=130", "regions=4", "out=a"
    )
    content = json.loads((tmp_path / "a/plan.json").read_text())
    assert run.status == 0 and "synthetic" in run.out
    assert content["cost"] < content["baseline_cost"]
    sources = {row["figure"]: row["source"] for row in content["assumptions"]}
    assert sources["A bus's hour (costs.bus_hour)"] == "Given"
    assert sources["A line's fare (fares.line)"].startswith("Assumed")
    assert (tmp_path / "a/report.html").read_text().count("<img") == 3
    assert (
        len(pl.read_csv(tmp_path / "a/gains.csv")) == 127 and (tmp_path / "a/example/gtfs").is_dir()
    )


def test_chattanooga(shared):
    folder = shared / "data" / "chattanooga"
    files = {"gtfs": "carta-2021-08-15.zip", "demand": "commutes.csv", "zones": "block_groups.csv"}
    made = case({key: folder / name for key, name in files.items()}, ridership=600.0)
    assert (made.problem.lines.runs.any(0).sum(), len(made.demand.pairs)) == (16, 14_127)
    assert made.demand.trips.sum() + sum(made.demand.left_out.values()) == 46_008
    assert made.limits.allows(made.today)
