"""Pooling and prices as users ask for them."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from grid_town import fitted, town, trips
from towns import MORNING, TINY

import fleetcast
from fleetcast import InputError
from fleetcast.commands.cli.library import choices
from fleetcast.workflows.forecasting import decision_loss

QUICK = {"seeds": 1, "workers": 1, "start": "06:00", "end": "12:00", "requests": True}


def simulated(data=None, policies=("none",), forecast=None, **sim):
    keys = QUICK | {"speeds": fitted(), "fleet": 4} | sim
    return fleetcast.simulate(data or town(), list(policies), forecast, **keys)


def test_seats_are_swept_and_sized_and_the_page_shows_what_they_do(cli):
    sweep = ("sim.seats=[1,4]", "sim.fleet=[20,45,90]", "sim.seeds=2", "policies=[supply_aware]")
    targets = ("sim.target_wait=200", "sim.target_unserved=0.1")
    assert cli("simulate", *TINY, *MORNING, *sweep, *targets, "out=run").status == 0
    result = json.loads(Path("run/simulation.json").read_text())
    single, pooled = result["fleet_needed"].values()
    assert pooled < single
    runs = pl.DataFrame(result["runs"])
    one, four = runs.filter(fleet=20).partition_by("seats")
    assert (one["shared_share"] == 0).all() and (one["km_saved"].abs() < 1e-3).all()
    assert (four["shared_share"] > 0.2).all() and (four["served"] > one["served"]).all()

    rides = pl.read_parquet("run/requests.parquet").filter("served")
    delay = (pl.col("wait_s") + pl.col("ride_s") - pl.col("direct_s")).alias("delay")
    waited, delayed = rides.filter(late_s=0).select("wait_s", delay).max().row(0)
    assert waited <= 300.01 and delayed <= 600.01
    by_run = rides.group_by("seats", "fleet", "seed").agg(delay.mean())
    both = runs.join(by_run, ["seats", "fleet", "seed"])
    np.testing.assert_allclose(both["delay"], both["mean_delay_s"], atol=0.01)
    page = Path("run/report.html").read_text()
    assert all(x in page for x in ("Occupancy through the day", "Km saved", "Promises broken"))


def test_every_policy_moves_pooled_vehicles():
    names = [name for name in choices("optim") if name != "none"]
    data = fleetcast.load_data(zone_count=6, days=10, daily_trips=3000)
    keys = QUICK | {"start": "07:00", "end": "07:30", "fleet": 90, "seats": 4}
    runs = fleetcast.simulate(data, names, "oracle", **keys).runs
    assert runs["policy"].to_list() == names and not runs["failed_decisions"].sum()
    assert (runs["rebalancing_trips_per_vehicle"] > 0).all() and (runs["shared_share"] > 0).all()


def test_only_the_start_of_the_rush_hour_breaks_promises():
    rides = simulated(seats=4, fleet=3, max_delay=200, days=2).requests.filter("served")
    minute = pl.col("time").dt.hour().cast(int) * 60 + pl.col("time").dt.minute()
    late = rides.filter(pl.col("late_s") > 0).select(minute).to_series()
    assert len(late) and late.is_between(6 * 60 + 30, 7 * 60).all()


def test_riders_own_columns_hold():
    every = pl.int_range(pl.len())
    table = trips().with_columns(
        party_size=1 + every % 5, pickup_within_min=pl.when(every % 2 == 0).then(1)
    )
    rides = simulated(town(table), seats=4, fleet=12, start="12:00", end="18:00").requests
    served = dict(rides.group_by("party").agg(pl.mean("served")).rows())
    assert served[5] == 0 and min(served[party] for party in range(1, 5)) > 0.3
    usual = simulated(seats=4, fleet=12, start="12:00", end="18:00").requests
    assert rides["wait_s"].count() < 0.7 * usual["wait_s"].count()


def test_results_do_not_depend_on_the_workers():
    one, two = (simulated(seats=[2, 4], workers=workers).requests for workers in (1, 2))
    assert one.equals(two)


def test_prices_are_compared_with_the_best_flat_fare(tmp_path, blank_charts):
    keys = {"seats": 4, "fleet": 1, "seeds": 2, "end": "07:30"}
    result = simulated(**keys, prices=["myopic", "flat", "look_ahead"])
    rides = result.requests.filter("served")
    assert (rides["value"] - 0.33 / 60 * rides["direct_s"] >= rides["price"]).all()
    paid = rides.group_by("service", "seed").agg(pl.sum("price"))
    both = result.runs.join(paid, ["service", "seed"])
    np.testing.assert_allclose(both["price"], both["revenue"])

    best = result.runs.filter(prices="flat")["welfare"].sum()
    for fare in (0, 6, 15):
        other = simulated(**keys, prices="flat", flat_fare=fare)
        assert other.runs["welfare"].sum() <= best
    result.report(tmp_path / "report.html")
    assert "What do prices do?" in (tmp_path / "report.html").read_text()


def test_each_fleet_has_its_own_best_fare():
    keys = {"seats": 4, "end": "06:40", "prices": "flat"}
    swept = simulated(**keys, fleet=[1, 20]).requests.drop_nulls("price")
    small, large = swept.group_by("fleet").agg(pl.first("price")).sort("fleet")["price"]
    assert large < small == simulated(**keys, fleet=1).requests["price"].max()


def test_limits_that_other_keys_cut_short_are_named():
    def notes(limit):
        data = town(trips().with_columns(pickup_within_s=limit))
        return str(simulated(data, seats=4, end="06:20"))

    assert "sim.match_interval" in notes(5) and "sim.max_wait" in notes(900)
    assert "Warning: a request" not in notes(200)


def test_a_study_takes_one_service():
    with pytest.raises(InputError, match="one service"):
        keys = {"objectives": ["mean_wait_s"], "trials": 1, "sim": {"seats": [1, 4]}}
        fleetcast.tune(town(), "historical_average", {"optim.idle_weight": [0, 1]}, **keys)


def test_the_decision_loss_meets_a_pooled_fleet(monkeypatch):
    def first_day(city, day, outlook, policy, fleet, seed, rules):
        raise LookupError(f"{rules.service.terms.seats} seats")

    monkeypatch.setattr(decision_loss, "decisions_of", first_day)
    with pytest.raises(LookupError, match="4 seats"):
        fleetcast.fit(town(), "stid", loss="decision", sim={"seats": 4, "workers": 1})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"seats": 0}, "seats"),
        ({"seats": []}, "empty"),
        ({"seats": 4, "pooling": "best"}, "most_riders"),
        ({"seats": 4, "max_delay": -1}, "max_delay"),
        ({"pooling": "soonest", "prices": "flat"}, "cannot be set with"),
        ({"seats": 4, "flat_fare": 3}, "no effect without sim.prices=flat"),
    ],
)
def test_keys_that_cannot_be_used(keys, message):
    with pytest.raises(InputError, match=message):
        simulated(**keys)
