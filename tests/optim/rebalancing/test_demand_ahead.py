from dataclasses import replace

import numpy as np
import pytest
from towns import demo_morning

from fleetcast import InputError
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.fleet import FleetState, Vehicles
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.scenarios.for_policies import outlook_of
from fleetcast.optim.rebalancing.decision import known_dropoffs
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.dispatch import Dispatcher

MONDAY, DAY = 1_704_067_200, 86_400


def daily_levels(levels, interval=900):
    """One zone whose demand in each bin is the level of its day."""
    counts = np.repeat(np.float32(levels), DAY // interval)[:, None]
    return DemandSeries(("a",), MONDAY, interval, "UTC", counts, counts[:, 0] >= 0)


def test_the_latest_forecast_is_spread_over_steps_and_the_average_takes_over():
    issued = MONDAY + DAY + np.array([0, 900])
    forecast = Forecast(("a",), 900, "UTC", issued, np.float32([[[30], [60]], [[90], [120]]]))
    outlook = Outlook(SeasonalProfile.fit(daily_levels([3])), 300, forecast)
    assert outlook.expected(issued[0] + 600, 6)[0][:, 0] == pytest.approx([10, 20, 20, 20, 1, 1])
    assert outlook.expected(issued[1], 2)[0][:, 0] == pytest.approx([30, 30])
    assert outlook.expected(issued[0] - 300, 2)[0][:, 0] == pytest.approx([1, 1])


def test_scenarios_are_the_latest_recorded_days_of_the_same_kind():
    history = daily_levels([3, 6, 9, -1, 15, 18, 21, 24])  # Thursday is a gap
    outlook, now = Outlook(SeasonalProfile.fit(history), 300, history=history), MONDAY + 7 * DAY
    assert outlook.scenarios(now + 3600, 2, 3)[:, 0, 0] == pytest.approx([5, 3, 2])
    with pytest.raises(InputError, match="no earlier day"):
        outlook.scenarios(MONDAY + 3600, 2, 3)


def test_covariates_pick_out_like_days_and_observed_ones_stay_in_the_past():
    history, now = daily_levels([3, 3, 3, 3]), MONDAY + 3 * DAY + 3600
    rain = np.repeat([0.0, 7, 0, 7], 96)[:, None, None]
    rain[history.bin_of(now) :] = -50
    covariates = Covariates(("rain",), rain, (), np.zeros((384, 1, 0)), (), np.zeros((1, 0)))
    outlook = Outlook(SeasonalProfile.fit(history), 300, None, history, covariates)
    days = outlook.past_days(now, 2)
    assert (np.linalg.norm(days.features - days.features_now, axis=1) == 0).tolist() == [0, 1, 0]


def test_drawn_scenarios_follow_a_probabilistic_forecast():
    _, day, plain = demo_morning()
    usual = plain.profile.forecast(np.array([day.start]), 3)
    forecast = replace(usual, mean=usual.mean + 20, std=np.full_like(usual.mean, 4))
    drawn = outlook_of(plain.profile, 300, forecast, plain.history, None, day.start)
    scenarios = drawn.scenarios(day.start, 3, 2000)
    np.testing.assert_allclose(scenarios.mean(0), forecast.mean[0], atol=0.4)
    np.testing.assert_allclose(scenarios.std(0), 4, atol=0.3)


def test_dropoffs_are_counted_by_step():
    vehicles = Vehicles(tuple("abcde"), np.array([0, 1, 1, 0, 1]), np.array([0, 1, 300, 301, 9e3]))
    fleet = FleetState(np.array([1, 0]), np.array([4, 0]), vehicles)
    assert known_dropoffs(fleet, 2, 300).tolist() == [[0, 2], [1, 0]]


def test_orders_carry_out_the_moves_and_placed_ones_drive_less():
    streets, random = demo_morning()[0].streets, np.random.default_rng(0)
    zone = np.repeat(np.arange(12), 8)
    node = streets.random_nodes(zone, random)
    moves = random.integers(0, 2, (12, 12)) * (1 - np.eye(12, dtype=int)) * (np.arange(12) < 8)
    km = []
    for placement in (False, True):
        orders = Dispatcher(streets, placement).orders(moves, zone, node, np.ones(12), random)
        done = np.zeros_like(moves)
        np.add.at(done, (zone[orders.vehicle], streets.zone[orders.node]), 1)
        assert (done == moves).all() and len(set(orders.vehicle)) == moves.sum()
        km.append(streets.distance[node[orders.vehicle], orders.node].sum())
    assert km[1] < km[0]


def test_a_placed_vehicle_parks_by_the_busy_corner():
    streets = demo_morning()[0].streets
    corner = streets.bounds[1] + 7
    streets = replace(streets, popularity=1.0 * (np.arange(len(streets.zone)) == corner))
    moves = np.zeros((12, 12), int)
    moves[0, 1] = 1
    first = np.array([0])
    assert (
        Dispatcher(streets, True).orders(moves, first, first, np.full(12, 9), None).node == corner
    )
