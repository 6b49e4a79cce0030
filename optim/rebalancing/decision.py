"""From a city, its fleet and the outlook to a policy's problem, and on to its plan."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from fleetcast.domain.city import City
from fleetcast.domain.clock import local, second_of_day
from fleetcast.domain.errors import InputError
from fleetcast.domain.fleet import FleetState
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.policies.saa import Saa
from fleetcast.optim.rebalancing.policy import ROUNDING_TOLERANCE, Plan, Policy, has_program
from fleetcast.optim.rebalancing.problem import MivrProblem


def pose(policy: Policy, city: City, fleet: FleetState, outlook: Outlook, now: int) -> MivrProblem:
    """The decision at `now`, with as much about the demand as `policy` needs."""
    travel, steps = city.travel_at(now), steps_of(policy, city, outlook)
    clock = local(now, city.timezone)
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
        demand |= {"features": days.features_now, "zone_features": days.by_zone_now}
        demand["scenario_zone_features"] = days.by_zone
    elif policy.needs == "scenarios" or isinstance(policy, Saa):
        count = getattr(policy, "scenarios", Saa.scenarios)
        demand["scenarios"] = outlook.scenarios(now, steps, count)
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
        usual_demand=outlook.weekly_mean,
        dropoffs=known_dropoffs(fleet, steps, travel.interval),
        steady=city.speeds is None,
        **demand,
    )


def steps_of(policy: Policy, city: City, outlook: Outlook) -> int:
    """How far the policy looks ahead in this city."""
    usual = outlook.weekly_mean
    ride_s = city.ride_s @ usual / usual.sum() if usual.any() else 0.0
    return policy.steps_for(float(ride_s), city.travel.interval, len(usual))


def decide(policy: Policy, problem: MivrProblem, mps: Path | None = None) -> Plan:
    """The policy's plan, unless it asks for what the fleet cannot do."""
    name, vacant, reachable = type(policy).__name__, problem.vacant.copy(), problem.reachable
    if mps is not None and not has_program(policy):
        raise InputError(f"{name} has no program to write as MPS")
    plan = policy.plan(problem) if mps is None else policy.plan(problem, mps)
    if not isinstance(plan, Plan):
        cause = f"{name}.plan returned a {type(plan).__name__}"
        raise InputError(cause, mend="Return Plan.of(moves).")
    moves = np.asarray(plan.moves)
    if moves.shape != problem.distance.shape:
        cause = f"{name} gave moves of the shape {moves.shape}"
        raise InputError(cause, mend=f"Give [from, to], here {problem.distance.shape}.")
    for cause, wrong in (
        ("a negative or broken number of vehicles", ~((moves >= 0) & (moves % 1 == 0)).all(1)),
        ("more vehicles than are vacant", moves.sum(1) > vacant + ROUNDING_TOLERANCE),
        ("vehicles where no road leads", ((moves > 0) & ~reachable).any(1)),
    ):
        if wrong.any():
            raise InputError(f"{name} moves {cause} from zone {problem.zones[wrong.argmax()]}")
    return replace(plan, moves=moves.astype(int))


def known_dropoffs(fleet: FleetState, steps: int, interval: float) -> np.ndarray | None:
    """[step, zone] busy vehicles by when and where they will be free, if that is known."""
    if fleet.vehicles is None or np.isnan(fleet.vehicles.free_in).any():
        return None
    step = np.ceil(fleet.vehicles.free_in / interval) - 1
    soon = (step >= 0) & (step < steps)
    dropoffs = np.zeros((steps, len(fleet.vacant)))
    np.add.at(dropoffs, (step[soon].astype(int), fleet.vehicles.zone[soon]), 1)
    return dropoffs
