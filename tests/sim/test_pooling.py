"""Pooled days: worked by hand, and random ones against a checker that knows no engine."""

from dataclasses import replace

import numpy as np
import pytest
from shared_rides import OBJECTIVES, calls, faults, grid, played, random_day

from fleetcast.domain.travel_times import OneSpeed
from fleetcast.sim.operators.lists import Terms
from fleetcast.sim.operators.pooling import Pooling
from fleetcast.sim.operators.pricing import Pricing
from fleetcast.sim.sharing import sharing_of

LINE = grid(np.arange(21))  # node n is at n km, and a km takes a minute
LOOSE = Terms(4, 3000, 3000)


def minutes(done):
    return (np.column_stack([done.pickup_at, done.dropoff_at]) / 60).round(6).tolist()


@pytest.mark.parametrize("kind", [*OBJECTIVES, "prices"])
def test_no_promise_is_broken_and_no_rider_lost(kind):
    served = shared = 0
    for seed in range(12):
        streets, requests, starts = random_day(seed)
        terms = Terms((1, 3, 6)[seed % 3], 300, 420, boarding_time=20.0 * (seed % 2))
        service = Pricing(terms) if kind == "prices" else Pooling(terms, kind, nearest=seed or None)
        done = played(streets, requests, starts, service, match_interval=(15, 30)[seed % 4 > 1])
        assert not faults(done, starts), seed
        assert not np.nansum(done.rides.late_s)
        served += (done.vehicle >= 0).sum()
        shared += sharing_of(done, 0, 3600).shared_share
    assert 200 < served < 1500 and shared > 0.5


def test_the_checker_sees_each_fault():
    streets, requests, starts = random_day(1)
    terms = Terms(6, 600, 900)
    done = played(streets, requests, starts, Pooling(terms))

    def seen(kmh=60, **changes):
        service = Pooling(replace(terms, **changes))
        done.rules = replace(done.rules, speed_kmh=kmh, service=service)
        return faults(done, starts)

    assert [seen(seats=3), seen(pickup_within=99), seen(max_delay=99), seen(50)] == [
        {each} for each in ("seats", "wait", "delay", "too fast")
    ]
    done.dropoff_at[done.vehicle.argmax()] = np.nan
    assert seen() == {"lost"}


def test_a_vehicle_turns_at_the_next_node():
    """At 2.5 km it is asked back to km 2, and can turn at km 3."""
    done = played(LINE, calls([(0, 0, 10), (150, 2, 10)]), [0], Pooling(LOOSE, "least_driving"))
    assert minutes(done) == [[0, 12], [4, 12]]
    sharing = sharing_of(done, 0, 3600)
    assert (sharing.shared_share, sharing.km_saved, sharing.km_per_ride) == (1, 6, 6)
    assert sharing.mean_delay_s == (120 + 90) / 2
    np.testing.assert_allclose(sharing.carrying_in[:, 0], [4 / 60, 8 / 60, 0, 0])


@pytest.mark.parametrize(
    ("own", "served"),
    [
        ({"max_delay": [120, np.nan]}, True),
        ({"max_delay": [119, np.nan]}, False),
        ({"pickup_within": [np.nan, 90]}, True),
        ({"pickup_within": [np.nan, 89]}, False),
        ({"party": [2, 2]}, True),
        ({"party": [2, 3]}, False),
    ],
)
def test_a_riders_own_limit_decides_to_the_second(own, served):
    done = played(LINE, calls([(0, 0, 10), (150, 2, 10)], **own), [0], Pooling(Terms(4, 300, 600)))
    assert (done.vehicle >= 0).tolist() == [True, served]


def test_each_objective_picks_the_vehicle_that_it_says():
    """One vehicle passes the caller in 3 minutes with a rider, and an empty one is 1 km away."""
    requests = calls([(0, 0, 20), (60, 4, 12)])
    sharing = {
        kind: played(LINE, requests, [0, 5], Pooling(LOOSE, kind, seat_weight=0.9)).vehicle[1] == 0
        for kind in OBJECTIVES
    }
    assert {kind for kind in sharing if sharing[kind]} == {
        *("most_riders", "least_time", "least_driving", "fullest")
    }


def test_a_rider_who_loses_a_vehicle_is_tried_again_in_the_same_batch():
    done = played(LINE, calls([(0, 1, 9), (0, 2, 0)]), [0, 5], Pooling(Terms(1, 300), "soonest"))
    assert done.vehicle.tolist() == [1, 0] and done.assigned_at.tolist() == [0, 0]


def test_only_most_riders_gives_up_a_long_ride_and_only_while_vehicles_are_short():
    """The caller at km 10 would take the only vehicle 3 km back and 10 km on."""
    rows = [(0, 10, 11), (0, 11, 12), (0, 12, 13), (0, 13, 14), (150, 10, 20)]

    def served(kind, starts):
        return played(LINE, calls(rows), starts, Pooling(Terms(4, 300, 900), kind)).vehicle[-1] >= 0

    assert served("least_time", [10]) and served("most_riders", [10, 0, 0])
    assert not served("most_riders", [10])


def test_slower_traffic_breaks_a_promise_which_is_counted_and_gets_no_worse(monkeypatch):
    usual = OneSpeed.at
    halved = lambda times, now: replace(usual(times, now), pace=60.0 if now < 240 else 120.0)  # noqa: E731
    monkeypatch.setattr(OneSpeed, "at", halved)
    rows = [(0, 0, 10), (300, 3, 4), (330, 6, 8)]  # a detour, and a ride on the way
    done = played(LINE, calls(rows), [0], Pooling(Terms(4, 300, 300), "least_driving"))
    np.testing.assert_allclose(minutes(done), [[0, 16], [np.nan, np.nan], [8, 12]])
    sharing = sharing_of(done, 0, 3600)
    assert (sharing.broken_promises, sharing.latest_s) == (1, pytest.approx(60))


def test_a_vehicle_off_duty_finishes_its_list_and_takes_nobody_else():
    rows = [(3540, 0, 10), (3660, 3, 5)]
    done = played(LINE, calls(rows), [0], Pooling(LOOSE), hours=2, shifts=(1, *[0] * 23))
    np.testing.assert_allclose(minutes(done), [[59, 69], [np.nan, np.nan]])


def test_a_place_that_no_road_reaches_costs_only_its_own_rider():
    streets = grid(np.arange(5))
    streets.distance[:4, 4] = np.inf
    done = played(streets, calls([(0, 1, 4), (0, 4, 1), (0, 1, 3)]), [0, 0], Pooling(LOOSE))
    assert (done.vehicle >= 0).tolist() == [False, False, True]
    assert np.isfinite(done.fleet.empty_km + done.fleet.loaded_km)
