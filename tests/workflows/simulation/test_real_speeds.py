import re
from dataclasses import astuple
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from grid_town import (
    BLOCK_KM,
    DEGREES,
    RUSH,
    SOURCE,
    TARGET,
    ZONE,
    fitted,
    roads,
    town,
    trips,
    zones,
)

import fleetcast
from fleetcast import InputError
from fleetcast.domain.travel_times import travel_times
from fleetcast.optim import Plan, Policy
from fleetcast.workflows.simulation.city import full_city
from fleetcast.workflows.simulation.days import SimSettings

QUICK = {"fleet": 30, "seeds": 1, "workers": 1}
THURSDAY = 1712793600  # 2024-04-11, the first test day
UNTIMED = trips().drop("trip_seconds")


def simulated(data, **sim):
    return fleetcast.simulate(data, ["none"], **(QUICK | sim))


class Watcher(Policy):
    seen = []  # noqa: RUF012

    def plan(self, problem):
        self.seen.append(problem)
        return Plan.of(np.zeros_like(problem.distance))


@pytest.mark.parametrize("on_roads", [True, False])
def test_speeds_are_fitted_by_default_and_match_the_records(on_roads):
    said = str(simulated(town(on_roads=on_roads)))
    assert f"fitted by {'road' if on_roads else 'zone pair'} and hour" in said
    assert "matches the records" in said and "Warning" not in said and "assumption" not in said


def test_only_earlier_days_are_fitted():
    later = pl.when(pl.col("time") >= datetime(2024, 4, 11)).then(2).otherwise(1)
    plain, slow = (
        simulated(town(table), requests=True)
        for table in (trips(), trips().with_columns(pl.col("trip_seconds") * later))
    )
    assert plain.requests.equals(slow.requests)
    assert "Warning: the simulation is over 15% off the records: rides take" in str(slow)


@pytest.mark.parametrize(
    ("table", "sim", "reason"),
    [
        (UNTIMED, {}, "32.19 km/h .* the data have no durations"),
        (trips()[::80], {}, r"32.19 km/h .* only 1\d\d earlier trips have a usable duration"),
        (trips(), {"speed_kmh": 40}, "40 km/h .* from sim.speed_kmh"),
    ],
)
def test_an_assumed_speed_is_stated_at_the_top(table, sim, reason):
    result = simulated(town(table), requests=True, **sim)
    top = pl.Series([line for section in result.page.sections for line in section.summary])
    assert top.str.contains(f"The speed is an assumption: {reason}").any()
    blocks = result.requests["ride_s"].drop_nulls() * sim.get("speed_kmh", 32.19) / 3600 / BLOCK_KM
    np.testing.assert_allclose(blocks, blocks.round(), atol=1e-3)


def test_a_day_without_durations_is_compared_with_the_speeds_own_trips():
    assert "matches the records" in str(simulated(town(UNTIMED), speeds=fitted()))
    assert "off the records" in str(simulated(town(UNTIMED), speeds=fitted(), speed_kmh=40))
    assert "records" not in str(simulated(town(UNTIMED)))


def test_too_small_a_fleet_does_not_match_the_occupied_vehicles():
    assert "off the records: 1." in str(simulated(town(), speeds=fitted(), fleet=2))


def test_recorded_occupancy_is_the_rides_time_in_each_hour():
    day = trips().filter(pl.col("time").dt.day() == 11, pl.col("trip_seconds") >= 60)
    (run,) = simulated(town(pl.concat([trips().head(9000), day])), speeds=fitted())._comparison.runs
    start = day["time"].dt.epoch("s").to_numpy() - THURSDAY + 0.5
    at = np.arange(8 * 3600, 9 * 3600)[:, None]
    riding = ((at >= start) & (at < start + day["trip_seconds"].to_numpy())).sum(1).mean()
    assert run.occupied_in[1, 8] == pytest.approx(riding, rel=0.01)


def test_a_round_trip_takes_what_round_trips_took():
    there_and_back = pl.when(pl.col("trip_km") == 0).then(900).otherwise("trip_seconds")
    rides = simulated(
        town(trips().with_columns(trip_seconds=there_and_back)), requests=True
    ).requests
    count = len(trips().filter(pl.col("trip_km") == 0, pl.col("time").dt.day() == 11))
    assert (abs(rides["ride_s"] - 900) < 1e-3).sum() == count > 5


def test_rentals_are_called_what_they_are():
    data = town(trips().with_columns(rideable_type=pl.lit("classic_bike")), on_roads=False)
    assert "rentals, which nobody drives to the rider" in str(simulated(data, end="01:00"))


def test_given_speeds_must_be_for_these_roads_and_zones():
    with pytest.raises(InputError, match=r"other roads: theirs have .* 360 links, .* 359 links"):
        simulated(town(**roads(links=slice(1, None))), speeds=fitted())
    elsewhere = town(trips().drop("^.*_(lon|lat)$"), False, zones=zones(shift=3))
    with pytest.raises(InputError, match="for the roads of another city"):
        simulated(elsewhere, speeds=fitted())
    with pytest.raises(InputError, match="for other zones"):
        simulated(elsewhere, speeds=fleetcast.speeds(town(on_roads=False)))
    said = str(simulated(town(on_roads=False), speeds=fitted(), day="2024-04-10", end="01:00"))
    assert "on the roads that came with them" in said and "trips of the simulated time" in said


def test_roads_that_miss_or_cut_off_a_zone_are_named():
    keys, by_ids = {"end": "02:00", "speed_kmh": 20}, trips().drop("^.*_(lon|lat)$")
    beside = town(by_ids, **roads(shift=-7 * DEGREES))  # they reach only into the west
    assert re.search(
        r"zone 3, 4, with \d\d.\d% .* far from any road", str(simulated(beside, **keys))
    )
    assert (
        fleetcast.speeds(beside, method="zone_pairs").metrics["left_out"]["fit"]["off_the_roads"]
        > 5000
    )
    one_way_in = (ZONE[SOURCE] != 4) | (ZONE[TARGET] == 4)
    said = str(simulated(town(**roads(links=np.flatnonzero(one_way_in))), **keys))
    assert re.search("zone 4, .* not joined both ways", said)
    said = str(simulated(town(**roads(shift=-3 * DEGREES)), **keys))
    assert "of the trips start or end far from any road" in said
    with pytest.raises(InputError, match="for the roads of another city"):
        simulated(town(by_ids, False, zones=zones(shift=13 * DEGREES)), speeds=fitted())


def test_the_km_are_those_of_the_quickest_path():
    city = full_city(town().dataset, THURSDAY, SimSettings(speeds=fitted()))
    links, node = city.speeds.links, city.streets.road_node
    start, end = np.divmod(np.arange(len(node) ** 2), len(node))
    traffic, slot = travel_times(city, 0).at(THURSDAY), 3 * 96
    seconds = links.seconds[city.speeds.period[slot]].astype(float)
    paths = links.roads.router.paths(seconds, node[start], node[end])
    np.testing.assert_allclose(traffic.km(start, end), paths @ links.roads.length_km)
    expected = paths @ seconds * city.speeds.factor[slot]
    np.testing.assert_allclose(traffic.seconds(start, end), expected, atol=0.02)


def test_policies_get_the_hours_times_in_a_simulation_and_live(tmp_path):
    data = town(UNTIMED)
    fleetcast.fit(data, "historical_average", sim={"speeds": fitted()}).save(tmp_path / "m.ckpt")
    model = fleetcast.load_model(tmp_path / "m.ckpt")
    np.testing.assert_equal(astuple(model.checkpoint.city.speeds), astuple(fitted().fitted))
    Watcher.seen.clear()
    fleetcast.simulate(data, [Watcher()], model, **QUICK)
    day, fleet = Watcher.seen[::12], pl.DataFrame({"zone": [1], "vacant": 5, "occupied": 0})
    assert day[8].travel_time.sum() / day[13].travel_time.sum() == pytest.approx(RUSH, rel=0.1)
    assert day[8].stay_occupied.sum() > 1.1 * day[13].stay_occupied.sum()
    for hour in (8, 13):
        forecast = fleetcast.forecast(model, data, at=THURSDAY + 3600 * hour)
        fleetcast.rebalance(model, forecast, fleet, optim=Watcher())
        np.testing.assert_array_equal(Watcher.seen[-1].travel_time, day[hour].travel_time)


def test_the_demo_city_has_rush_hours():
    data = fleetcast.load_data(zone_count=6, days=10, daily_trips=3000)
    factor = fleetcast.speeds(data).fitted.factor
    assert factor[4 * 8] > 1.3 * factor[4 * 3]


@pytest.mark.parametrize("on_roads", [True, False])
def test_routes_take_each_hours_fitted_times(on_roads):
    data = town(series="pairs", history=24, horizon=1)
    speeds = {
        "fitted": fitted() if on_roads else fleetcast.speeds(town(on_roads=False)),
        "dwell": 0,
    }
    keys = {"model": "historical_percentiles", "test_hours": 0, "samples": 5, "must_serve": "all"}
    keys |= {"speeds": speeds, "shuttles": {"max_routes": 1}}
    rush, noon = (
        fleetcast.routes(data, at=f"2024-04-11T{hour}:00", **keys)._study.hour
        for hour in ("08", "13")
    )
    loops = [next(iter(hour.plans.values())).routes[0].loop_s for hour in (rush, noon)]
    assert loops[0] / loops[1] == pytest.approx(RUSH, rel=0.15)
    with pytest.raises(InputError, match="do not reach stop far"):
        stops = pl.DataFrame({"stop": ["near", "far"], "lon": [10.01, 11], "lat": 0.01})
        fleetcast.routes(data, stops=stops, speeds=speeds)
