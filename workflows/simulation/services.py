"""The `sim` keys on pooling and prices, and the services that they stand for."""

from dataclasses import dataclass, fields, replace
from itertools import product
from typing import Any

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount, Share
from fleetcast.domain.checks import Checked
from fleetcast.domain.errors import InputError, counted
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.sim.compare import Experiment
from fleetcast.sim.operators.lists import Terms
from fleetcast.sim.operators.pooling import Objective, Pooling
from fleetcast.sim.operators.pricing import PriceRule, Pricing
from fleetcast.sim.simulator import Service

PICKUP_WITHIN, MAX_DELAY = 300.0, 600.0
MOST_SEATS = 200
FARES = np.arange(10) / 10  # those tried first, as shares of the highest value


@dataclass(frozen=True, kw_only=True)
class ServiceSettings(Checked):
    seats: PositiveCount | list[PositiveCount] = 1
    pickup_within: NonNegative | None = None
    max_delay: NonNegative | None = None
    pooling: Objective | list[Objective] | None = None
    seat_weight: Share = Pooling.seat_weight
    nearest_vehicles: PositiveCount | None = None
    prices: PriceRule | list[PriceRule] | None = None
    look_ahead: NonNegative = Pricing.look_ahead
    flat_fare: NonNegative | None = None
    ride_value: Positive = Pricing.ride_value
    time_value: NonNegative = Pricing.time_value
    driving_cost: NonNegative = Pricing.driving_cost

    def __post_init__(self) -> None:
        super().__post_init__()
        if [] in (self.seats, self.pooling, self.prices):
            raise InputError("sim.seats, sim.pooling and sim.prices cannot be empty lists")
        if max(_each(self.seats)) > MOST_SEATS:
            raise InputError(f"sim.seats is above the limit of {MOST_SEATS}")
        if self.pooling and self.prices:
            raise InputError("sim.pooling cannot be set with sim.prices, which choose the vehicle")
        rules = set(_each(self.prices))
        needs = {
            "seat_weight": ("sim.pooling=weighted", "weighted" in _each(self.pooling)),
            "nearest_vehicles": ("sim.seats above 1", self.shares),
            "look_ahead": ("sim.prices=look_ahead or toll", rules & {"look_ahead", "toll"}),
            "flat_fare": ("sim.prices=flat", "flat" in rules),
            **dict.fromkeys(
                ("ride_value", "time_value", "driving_cost"), ("sim.prices", self.prices)
            ),
        }
        for key, (need, met) in needs.items():
            if key in self.service_keys and not met:
                raise InputError(f"sim.{key} has no effect without {need}")

    @property
    def service_keys(self) -> dict[str, Any]:
        """Those that are not at their defaults."""
        values = ((each, getattr(self, each.name)) for each in fields(ServiceSettings))
        return {each.name: value for each, value in values if value != each.default}

    @property
    def shares(self) -> bool:
        """Whether vehicles follow lists of stops. If any do, all do, so that limits are equal."""
        asked = self.pooling, self.prices, self.pickup_within, self.max_delay
        return max(_each(self.seats)) > 1 or any(each is not None for each in asked)

    def services(self, boarding_time: float) -> dict[str, Service | None]:
        """By what tells them apart."""
        if not self.shares:
            return {"": None}
        given = self.pickup_within, self.max_delay
        usual = (np.inf, np.inf) if self.prices else (PICKUP_WITHIN, MAX_DELAY)
        wait, delay = (x if own is None else own for own, x in zip(given, usual, strict=True))
        sizes = sorted(_each(self.seats))
        kinds = _each(self.prices or self.pooling or Pooling.objective)
        services: dict[str, Service | None] = {}
        for seats, kind in product(sizes, kinds):
            words = [counted(seats, "seat")] * (len(sizes) > 1)
            words += [f"{kind} prices" if self.prices else str(kind)] * (len(kinds) > 1)
            services[", ".join(words)] = self._service(
                Terms(seats, wait, delay, boarding_time), kind
            )
        return services

    def _service(self, terms: Terms, kind: Any) -> Service:
        if not self.prices:
            return Pooling(terms, kind, self.seat_weight, self.nearest_vehicles)
        money = self.flat_fare or 0.0, self.ride_value, self.time_value, self.driving_cost
        return Pricing(terms, kind, self.look_ahead, *money, self.nearest_vehicles)


def with_best_fares(
    plan: Experiment, outlook: Outlook, workers: int
) -> tuple[Experiment, list[str]]:
    """Each flat fare at the level with most welfare in these very runs, and notes that say so."""
    services, notes, policy = dict(plan.services), [], [*plan.policies][-1]
    base = replace(plan, policies={policy: plan.policies[policy]})
    for name, flat in plan.services.items():
        if isinstance(flat, Pricing) and flat.rule == "flat":
            fares = {
                fleet: _best_fare(replace(base, fleets=[fleet]), flat, outlook, workers)
                for fleet in sorted(plan.fleets)
            }
            services[name] = replace(flat, fare=fares)
            found = (f"{fare:.2f} with {counted(size, 'vehicle')}" for size, fare in fares.items())
            notes.append(
                f"The flat fare for {counted(flat.terms.seats, 'seat')} is {', '.join(found)}: in "
                f"hindsight, the best under the policy {policy}."
            )
    return replace(plan, services=services), notes


def _best_fare(plan: Experiment, flat: Pricing, outlook: Outlook, workers: int) -> float:
    welfare: dict[float, float] = {}
    shares = FARES
    for step in (0.05, 0.025, 0):
        tried = {str(x): replace(flat, fare=x) for x in (flat.ride_value * shares).tolist()}
        for run, _ in replace(plan, services=tried).runs(outlook, workers):
            assert run.money is not None
            fare = float(run.service)
            welfare[fare] = welfare.get(fare, 0) + run.money.welfare
        best = max(welfare, key=welfare.__getitem__)
        shares = best / flat.ride_value + np.array([-step, step] if best else [step])
    return best


def _each(value: object) -> list[Any]:
    if value is None:
        return []
    return list(dict.fromkeys(value)) if isinstance(value, list) else [value]
