"""Rides at a quoted price, which riders may refuse (Sabarshad 2015, chapter 3)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from fleetcast.optim.rides.prices import queue_toll, quote, social_cost
from fleetcast.optim.rides.stops import Ways
from fleetcast.sim.fleet import Fleet
from fleetcast.sim.operators.lists import NEAREST, StopLists, Terms
from fleetcast.sim.operators.operator import Rides
from fleetcast.sim.requests import Requests

PriceRule = Literal["myopic", "look_ahead", "flat", "toll"]
MINUTE = 60.0


@dataclass(frozen=True)
class Pricing:
    terms: Terms
    rule: PriceRule = "look_ahead"
    look_ahead: float = 0.02  # for each minute; `look_ahead` and `toll` choose the vehicle by it
    fare: float | Mapping[int, float] = 0.0  # under `flat`: one, or by rising size of the fleet
    ride_value: float = 30.0  # riders' values are spread evenly from 0 to this
    time_value: float = 0.33  # of a rider's minute
    driving_cost: float = 0.22  # of a vehicle's minute
    nearest: int | None = None

    def operator(
        self, requests: Requests, fleet: Fleet, rides: Rides, random: np.random.Generator
    ) -> StopLists:
        rides.value[:] = random.uniform(0, self.ride_value, len(requests))
        return _Quoting(self, requests, fleet, rides)

    def welfare(self, requests: Requests, fleet: Fleet, rides: Rides) -> float:
        """The rides' value, less riders' time and all driving. Prices only change hands."""
        served = rides.vehicle >= 0
        riders = self.time_value * (rides.dropoff_at - requests.time)[served].sum()
        costs = (riders + self.driving_cost * fleet.driving_s) / MINUTE
        return float(rides.value[served].sum() - costs)


class _Quoting(StopLists):
    def __init__(self, pricing: Pricing, requests: Requests, fleet: Fleet, rides: Rides):
        super().__init__(pricing.terms, requests, fleet, rides)
        self.pricing = pricing

    def place(self, ways: Ways, waiting: np.ndarray, now: float) -> None:
        pricing, rides = self.pricing, self.rides
        ahead = pricing.look_ahead if pricing.rule in ("look_ahead", "toll") else 0.0
        weights = social_cost(
            pricing.driving_cost / MINUTE, pricing.time_value / MINUTE, ahead / MINUTE
        )
        search = self.search(ways, weights, pricing.nearest or NEAREST)
        waited = now + self.epoch - self.requests.time[waiting]
        value = rides.value[waiting] - weights.arrival * waited
        price = np.full(len(waiting), np.nan)
        quote(self.stops, ways, search, self.rows(waiting), value, self._fare(), price)
        rides.price[waiting], rides.left[waiting] = price, True

    def _fare(self) -> float:
        pricing = self.pricing
        if pricing.rule == "toll":
            ride = max(self.usual_ride_s, 1.0) / MINUTE
            return queue_toll(pricing.ride_value, pricing.time_value, ride)[1]
        if isinstance(fare := pricing.fare, Mapping):
            fare = float(np.interp(len(self.heading), [*fare], [*fare.values()]))
        return float(fare) if pricing.rule == "flat" else np.nan
