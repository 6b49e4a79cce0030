from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np
import pytest
from towns import demo_morning

from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.policies import policy_from, settings_of
from fleetcast.domain.city import StreetMap
from fleetcast.domain.demand import Trips
from fleetcast.domain.travel_times import Traffic
from fleetcast.optim.lp.solver import TimeLimitError
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.optim.rebalancing.policies.supply_aware import SupplyAware
from fleetcast.sim.day import decisions_of, request_table, simulate_day, summarise
from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.assignment import match_nearby
from fleetcast.sim.operators.matching import match
from fleetcast.sim.requests import Requests, modelled, replayed
from fleetcast.sim.simulator import Rules, Simulator

CITY, DAY, OUTLOOK = demo_morning()
HOUR = replace(DAY, end=DAY.start + 3600, demand=OUTLOOK.history)


def run(policy, seed=0, day=DAY, fleet=80):
    return simulate_day(CITY, day, OUTLOOK, policy, fleet, seed, Rules())


@pytest.mark.parametrize("seed", range(20))
def test_matching_equals_brute_force(seed):
    way = np.random.default_rng(seed).uniform(0, 3, (4, 5))
    options = [way[range(4), vehicles] for vehicles in permutations(range(5), 4)]
    best = min((-(km <= 1).sum(), km[km <= 1].sum()) for km in options)
    requests, vehicles = match(way, 1.0)
    assert (-len(requests), way[requests, vehicles].sum()) == pytest.approx(best)


@pytest.mark.parametrize("seed", range(40))
def test_the_compiled_matching_serves_as_many_at_the_same_cost(seed):
    random, bounds = np.random.default_rng(seed), np.array([0, 10, 25, 40])
    cost = np.asfortranarray(random.uniform(0, 9, (40, 40)).round(seed % 3))
    traffic = Traffic(cost, 1.0, None, least=np.minimum.reduceat(cost.T, bounds[:-1], axis=1))
    requests_at, vehicles_at = (random.integers(40, size=random.integers(60)) for _ in range(2))
    way, reach = cost.T[requests_at[:, None], vehicles_at], random.uniform(0.2, 3)
    found, best = match_nearby(traffic, bounds, requests_at, vehicles_at, reach), match(way, reach)
    assert len(set(found[1])) == len(found[1]) == len(best[1]) and (way[found] <= reach).all()
    assert way[found].sum() == pytest.approx(way[best].sum())


def test_a_hand_worked_hour():
    """One vehicle at 36 km/h on a line with stops at 0, 1, 2 and 9 km; it reaches 3 km."""
    km = np.array([0.0, 1, 2, 9])
    streets = StreetMap(km / 111, 0 * km, np.zeros(4, int), abs(km[:, None] - km), np.ones(4) / 4)
    time, zone = np.array([10.0, 40, 50]), np.zeros(3, int)
    requests = Requests(time, np.array([1, 3, 0]), np.array([2, 0, 1]), zone, zone)
    done = Simulator(
        replace(CITY, streets=streets), requests, 1, Rules(36), np.random.default_rng(0)
    )
    done.fleet.node[:] = 0
    done.run(0, 3600, None, OUTLOOK)
    np.testing.assert_allclose(done.assigned_at, [30, np.nan, 240])
    np.testing.assert_allclose(done.pickup_at - time, [120, np.nan, 390])
    assert done.fleet.empty_km == 3 and done.fleet.free_at[0] == 540


@pytest.mark.parametrize("policy", [None, Mivr(), SupplyAware()])
def test_vehicles_and_requests_are_conserved_and_none_is_in_two_places(policy, monkeypatch):
    legs, drive = [], Fleet.drive

    def logged(fleet, vehicles, to, start):
        origins = fleet.node[vehicles]
        km = drive(fleet, vehicles, to, start)
        starts = np.broadcast_to(start, len(to))
        legs.extend(zip(vehicles, starts, fleet.free_at[vehicles], origins, to, km, strict=True))
        return km

    monkeypatch.setattr(Fleet, "drive", logged)
    totals = []
    observe = lambda _, problem: totals.append(problem.vacant.sum() + problem.occupied.sum())  # noqa: E731
    done = simulate_day(CITY, DAY, OUTLOOK, policy, 60, 0, Rules(), observe)
    assert totals == [60] * 36 * bool(policy)

    vehicle, start, end, origin, destination, km = np.array(sorted(legs)).T
    same = np.diff(vehicle) == 0
    assert (start[1:] >= end[:-1])[same].all() and (origin[1:] == destination[:-1])[same].all()
    np.testing.assert_allclose(end - start, km / 32.19 * 3600, atol=1e-3)

    result, served = summarise(done, "", DAY, 0), done.vehicle >= 0
    assert 0 < result.served < result.requests == len(DAY.demand) == result.requested_in.sum()
    assert len(legs) == 2 * result.served + result.moves.sum()
    carried = CITY.streets.distance[done.requests.origin, done.requests.destination][served].sum()
    assert km.sum() == pytest.approx(carried + 60 * result.empty_km_per_vehicle)
    table = request_table(done, result)
    assert 0 <= table["assigned_s"].min() < table["assigned_s"].max() <= 300
    assert (table["wait_s"] - table["assigned_s"]).max() <= 300 + 1e-3
    assert table["wait_s"].null_count() == result.requests - result.served


def test_a_seed_repeats_exactly_and_policies_meet_the_same_requests():
    policy = Mivr()
    first, other, again = (run(policy, seed, HOUR) for seed in (0, 1, 0))
    np.testing.assert_array_equal(first.pickup_at, again.pickup_at)
    assert not np.array_equal(first.requests.time, other.requests.time)
    np.testing.assert_array_equal(first.requests.origin, run(None, 0, HOUR).requests.origin)
    starts = [
        decisions_of(CITY, HOUR, OUTLOOK, each, 30, 0, Rules()) for each in (policy, SupplyAware())
    ]
    np.testing.assert_array_equal(*(problems[HOUR.start].vacant for problems in starts))
    assert set(starts[0][HOUR.start].vacant) == {2, 3}


@pytest.mark.parametrize("name", choices("optim"))
def test_no_policy_sees_the_future(name):
    """Every request and count from the cut on is changed; no problem up to then may differ."""
    policy, cut = policy_from(settings_of(name), (), None), DAY.start + 900
    random = np.random.default_rng
    requests, history = replayed(DAY.demand, CITY, DAY.end, random(0)), OUTLOOK.history
    columns = (values for values in vars(requests).values() if values is not None)
    earlier = Requests(*(values[requests.time <= cut] for values in columns))
    counts = np.where((history.times >= cut)[:, None], 99, history.counts)
    seen = []
    for each, past in ((requests, history), (earlier, replace(history, counts=counts))):
        seen.append({})
        simulator = Simulator(CITY, each, 40, Rules(), random(1))
        simulator.run(
            DAY.start,
            cut + 1,
            replace(policy),
            replace(OUTLOOK, history=past),
            seen[-1].__setitem__,
        )
        assert simulator.decisions == 4 and not simulator.failed_decisions
    np.testing.assert_equal(vars(seen[0][cut]), vars(seen[1][cut]))


def test_a_failed_decision_is_counted_and_moves_nothing():
    @dataclass(kw_only=True, eq=False)
    class Failing(Mivr):
        def plan(self, problem):
            raise TimeLimitError(1)

    failed = run(Failing(), day=HOUR)
    assert failed.failed_decisions == failed.decisions == 12
    np.testing.assert_array_equal(failed.pickup_at, run(None, day=HOUR).pickup_at)


def test_no_vehicles_and_no_requests():
    assert summarise(run(SupplyAware(), day=HOUR, fleet=0), "", HOUR, 0).unserved_share == 1
    quiet = replace(HOUR, demand=replace(HOUR.demand, counts=0 * HOUR.demand.counts))
    result = summarise(run(SupplyAware(), day=quiet), "", quiet, 0)
    assert result.requests == 0 and np.isnan(result.mean_wait_s)


def test_supply_aware_shortens_waits_in_the_demo_city():
    waits = [
        summarise(run(each, fleet=110), "", DAY, 0).mean_wait_s
        for each in (None, Mivr(), SupplyAware())
    ]
    assert waits[2] < 0.9 * waits[1] < 0.9 * waits[0]


@pytest.mark.parametrize(
    ("width", "expected"), [(60, [15, 45, 90, 150]), (900, [225, 675, 1350, 2250])]
)
def test_rounded_stamps_are_spread_evenly(width, expected):
    zone = np.zeros(4, int)
    trips = Trips(DAY.start + width * np.array([0, 0, 1, 2]), zone, zone)
    assert (
        replayed(trips, CITY, DAY.end, np.random.default_rng(0)).time - DAY.start
    ).tolist() == expected


def test_modelled_requests_keep_the_counts_and_follow_the_shares():
    history, only = OUTLOOK.history, np.roll(np.eye(12), 1, axis=1)[None]
    city = replace(CITY, travel=replace(CITY.travel, destinations=only))
    requests = modelled(history, city, DAY.start, DAY.end, np.random.default_rng(0))
    counts = np.zeros_like(history.counts)
    np.add.at(
        counts, (((requests.time - history.start) // 300).astype(int), requests.origin_zone), 1
    )
    span = slice(history.bin_of(DAY.start), history.bin_of(DAY.end))
    assert (counts[span] == history.counts[span]).all() and counts.sum() == counts[span].sum()
    assert (requests.destination_zone == (requests.origin_zone + 1) % 12).all()


@pytest.mark.parametrize("records", ["counts", "trips"])
def test_requests_of_whole_hours_follow_a_rising_demand_and_keep_each_total(records):
    totals, end, random = (
        np.array([1000, 3000, 5000]),
        DAY.start + 3 * 3600,
        np.random.default_rng(0),
    )
    if records == "trips":
        stamps, zone = DAY.start + 3600 * np.arange(3).repeat(totals), np.zeros(9000, int)
        requests = replayed(Trips(stamps, zone, zone), CITY, end, random)
    else:
        hourly = {"counts": np.outer(totals, np.eye(12)[4]), "observed": np.ones(3, bool)}
        demand = replace(OUTLOOK.history, start=DAY.start, interval=3600, **hourly)
        requests = modelled(demand, CITY, DAY.start, end, random)
    hours = (requests.time - DAY.start) / 3600
    assert (np.bincount(hours.astype(int)) == totals).all() and (np.diff(hours) >= 0).all()
    # At a rate of 2000 t, 1000 t² have come by t. Flat hours would be off by 250.
    assert np.abs(np.arange(9000) - 1000 * hours**2).max() < 80
