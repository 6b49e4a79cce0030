"""Small made-up problems and cities."""

from dataclasses import replace
from datetime import date
from functools import cache

import numpy as np

from fleetcast.datamodules.geography.streets import street_map
from fleetcast.datamodules.geography.travel import estimate_travel
from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.domain.city import City
from fleetcast.domain.clock import HOUR, midnight
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.day import Day

TINY = ("data.zone_count=6", "data.days=10", "data.daily_trips=3000")
MORNING = ("sim.start=07:00", "sim.end=08:00", "sim.workers=1")


def random_problem(seed, zones=5, steps=3, **changes):
    rng = np.random.default_rng(seed)
    points = rng.uniform(0, 3.5, (zones, 2))
    distance = np.linalg.norm(points[:, None] - points, axis=2) * rng.uniform(
        1, 1.4, (zones, zones)
    )
    flows = rng.dirichlet(np.ones(2 * zones), zones)
    demand = rng.gamma(2, 4, (steps, zones))
    problem = MivrProblem(
        zones=tuple(f"z{zone}" for zone in range(zones)),
        distance=distance,
        travel_time=distance * 112,
        stay_occupied=flows[:, :zones],
        become_vacant=flows[:, zones:],
        vacant=rng.integers(0, 25, zones).astype(float),
        occupied=rng.integers(0, 15, zones).astype(float),
        demand=demand,
        demand_std=rng.uniform(0.5, 1.5, demand.shape) * np.sqrt(demand),
        scenarios=rng.poisson(demand, (3, steps, zones)).astype(float),
        scenario_weights=rng.dirichlet(np.ones(3)),
        max_pickup_time=200.0,
        pickup_weight=1.5,
        equity_weights=rng.uniform(0.5, 1, zones) if seed % 2 else None,
    )
    return replace(problem, **changes)


def line_problem(vacant, demand, km=2.0, **changes):
    """Zones in a row, `km` apart: a move reaches the next one, and a pickup does not."""
    zones = len(vacant)
    distance = km * abs(np.arange(zones)[:, None] - np.arange(zones))
    problem = MivrProblem(
        zones=tuple("abcdef"[:zones]),
        distance=distance,
        travel_time=distance * 120,
        stay_occupied=np.zeros((zones, zones)),
        become_vacant=np.eye(zones),
        vacant=np.array(vacant, float),
        occupied=np.zeros(zones),
        demand=np.array(demand, float),
        max_pickup_time=100.0,
    )
    return replace(problem, **changes)


@cache
def demo_morning(zones=12, trips=8000):
    """A city, its morning peak on one day, and the historical average before that day."""
    dataset = demo_city(zones, days=10, daily_trips=trips)
    demand, day = dataset.demand, date(2024, 4, 9)
    start = midnight(day, demand.timezone)
    streets = street_map(dataset.zones, None, 1.3)
    travel = estimate_travel(dataset.zones, streets, dataset.flows(start), 300, 32.19, 300)
    outlook = Outlook(SeasonalProfile.fit(demand.head(demand.bin_of(start))), 300, history=demand)
    span = (start + 6 * HOUR, start + 9 * HOUR)
    city = City(dataset.zones, demand.timezone, travel, streets)
    return city, Day(day, *span, dataset.trips(*span)), outlook
