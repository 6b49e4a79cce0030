"""From a city, its fleet and the outlook to the problem that a policy solves."""

from typing import Any

import numpy as np

from fleetcast.domain.city import City
from fleetcast.domain.clock import local, second_of_day
from fleetcast.domain.fleet import FleetState
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.policies.saa import Saa
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem


def pose(policy: Policy, city: City, fleet: FleetState, outlook: Outlook, now: int) -> MivrProblem:
    """The decision at `now`, with as much about the demand as `policy` needs."""
    travel, steps, clock = city.travel, policy.steps, local(now, city.timezone)
    hour, demand = clock.hour, dict[str, Any]()
    if policy.needs == "period":  # the same input throughout each period of the day
        elapsed = second_of_day(clock) % int(steps * travel.interval)
        demand["demand"] = outlook.usual(now - elapsed, steps)
        hour = local(now - elapsed, city.timezone).hour
    else:
        demand["demand"], demand["demand_std"] = outlook.expected(now, steps)
    if policy.needs == "days":
        days = outlook.past_days(now, steps)
        demand |= {"scenarios": days.demand, "scenario_features": days.features}
        demand["features"] = days.features_now
    elif isinstance(policy, Saa):
        demand["scenarios"] = outlook.scenarios(now, steps, policy.scenarios)
    return MivrProblem(
        zones=city.zones.ids,
        interval=travel.interval,
        max_pickup_time=travel.max_pickup_time,
        distance=travel.distance,
        travel_time=travel.travel_time,
        stay_occupied=travel.stay_occupied,
        become_vacant=travel.become_vacant,
        destinations=travel.destinations_at(hour),
        idle_counts=travel.idle_counts,
        pickup_km=travel.pickup_km,
        vacant=fleet.vacant,
        occupied=fleet.occupied,
        waiting=fleet.waiting,
        dropoffs=known_dropoffs(fleet, steps, travel.interval),
        **demand,
    )


def known_dropoffs(fleet: FleetState, steps: int, interval: float) -> np.ndarray | None:
    """[step, zone] busy vehicles by when and where they will be free, if that is known."""
    if fleet.vehicles is None or np.isnan(fleet.vehicles.free_in).any():
        return None
    step = np.ceil(fleet.vehicles.free_in / interval) - 1
    soon = (step >= 0) & (step < steps)
    dropoffs = np.zeros((steps, len(fleet.vacant)))
    np.add.at(dropoffs, (step[soon].astype(int), fleet.vehicles.zone[soon]), 1)
    return dropoffs
