"""Quotes, refusals and welfare on a line, where a km takes a minute."""

import numpy as np
import pytest
from shared_rides import calls, grid, played, random_day

from fleetcast.sim.operators.lists import Terms
from fleetcast.sim.operators.pricing import Pricing
from fleetcast.sim.sharing import money_of

LINE, COSTS = grid(np.arange(21)), {"time_value": 0.5, "driving_cost": 0.25}


def quoted(rule, value, monkeypatch, **keys):
    """A second rider makes the first one's vehicle go 1 km back."""
    usual = Pricing.operator

    def with_values(pricing, requests, fleet, rides, random):
        operator = usual(pricing, requests, fleet, rides, random)
        rides.value[:] = 100, value
        return operator

    monkeypatch.setattr(Pricing, "operator", with_values)
    pricing = Pricing(Terms(4), rule, **COSTS, **keys)
    return played(LINE, calls([(0, 0, 10), (120, 1, 10)]), [0], pricing)


@pytest.mark.parametrize(
    ("rule", "keys", "prices"),
    [
        ("myopic", {}, [2.5, 0.25 * 2 + 0.5 * 2]),
        ("look_ahead", {"look_ahead": 0.1}, [2.5 + 0.05 * 10**2, 1.5 + 0.05 * (10**2 - 8**2)]),
        ("flat", {"fare": 4}, [4, 4]),
    ],
)
def test_a_rider_accepts_if_the_ride_is_worth_its_price_and_time(rule, keys, prices, monkeypatch):
    least = prices[1] + 0.5 * 10
    done = quoted(rule, least + 0.01, monkeypatch, **keys)
    np.testing.assert_allclose(done.rides.price, prices)
    money = money_of(done)
    assert (money.revenue, money.refused_quotes) == (pytest.approx(sum(prices)), 0)
    assert money.welfare == pytest.approx(100 + least + 0.01 - 0.5 * (12 + 10) - 0.25 * 12)

    done = quoted(rule, least - 0.01, monkeypatch, **keys)
    money = money_of(done)
    assert done.vehicle.tolist() == [0, -1] and done.dropoff_at[0] == 600
    assert (money.revenue, money.refused_quotes) == (pytest.approx(prices[0]), 1)
    assert money.welfare == pytest.approx(100 - 0.5 * 10 - 0.25 * 10)


def test_the_toll_is_that_of_the_text_for_rides_of_ten_minutes():
    done = played(LINE, calls([(0, 0, 10)]), [0], Pricing(Terms(4), "toll"))
    assert done.rides.price[0] == pytest.approx(19.994, abs=1e-3)


def test_every_rule_meets_the_same_riders_and_no_look_ahead_is_myopic():
    streets, requests, starts = random_day(0)
    myopic, blind, ahead = (
        played(streets, requests, starts, Pricing(Terms(4), rule, look_ahead)).rides
        for rule, look_ahead in (("myopic", 0.1), ("look_ahead", 0), ("look_ahead", 0.1))
    )
    np.testing.assert_array_equal(myopic.value, ahead.value)
    np.testing.assert_array_equal(myopic.price, blind.price)
    assert (ahead.vehicle >= 0).sum() < (myopic.vehicle >= 0).sum()
