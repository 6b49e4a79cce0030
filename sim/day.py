"""A day to simulate, and the record of one run through it."""

import copy
from collections.abc import Callable
from dataclasses import dataclass
from datetime import date

import numpy as np
import polars as pl

from fleetcast.domain.city import City
from fleetcast.domain.clock import Calendar, stamps
from fleetcast.domain.demand import DemandSeries, Trips
from fleetcast.domain.simulation import Run, zone_waits
from fleetcast.domain.speeds import FittedSpeeds
from fleetcast.optim.rebalancing.demand_ahead import Outlook
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.records import beside_records
from fleetcast.sim.requests import modelled, replayed
from fleetcast.sim.sharing import money_of, sharing_of
from fleetcast.sim.simulator import Rules, Simulator


@dataclass(frozen=True)
class Day:
    """A stretch of a local day, with its trips or, failing those, its counts."""

    date: date
    start: int  # Unix seconds
    end: int
    demand: Trips | DemandSeries
    timed_by: FittedSpeeds | None = None  # whose trips stand in for durations that it lacks


def simulate_day(
    city: City,
    day: Day,
    outlook: Outlook,
    policy: Policy | None,
    fleet: int,
    seed: int,
    rules: Rules,
    observe: Callable[[int, MivrProblem], None] | None = None,
) -> Simulator:
    """Requests and starting positions depend on the day and seed alone, never on the policy."""
    for_requests, for_fleet = np.random.default_rng([seed, day.date.toordinal()]).spawn(2)
    if isinstance(day.demand, Trips):
        requests = replayed(day.demand, city, day.end, for_requests)
    else:
        requests = modelled(day.demand, city, day.start, day.end, for_requests)
    simulator = Simulator(city, requests, fleet, rules, for_fleet)
    cold = copy.deepcopy(policy)  # a basis from another run would break ties another way
    simulator.run(day.start, day.end, cold, outlook, observe)
    return simulator


def decisions_of(
    city: City, day: Day, outlook: Outlook, policy: Policy, fleet: int, seed: int, rules: Rules
) -> dict[int, MivrProblem]:
    """The problems that the policy meets in a day, by their time."""
    problems: dict[int, MivrProblem] = {}
    simulate_day(city, day, outlook, policy, fleet, seed, rules, problems.__setitem__)
    return problems


def summarise(done: Simulator, policy: str, day: Day, seed: int, service: str = "") -> Run:
    requests, fleet = done.requests, len(done.fleet.node)
    served, wait = done.vehicle >= 0, np.nan_to_num(done.pickup_at - requests.time)
    cell = (Calendar.at(requests.time, done.city.timezone).hour, requests.origin_zone)
    requested_in, served_in, waited_in = totals = np.zeros((3, 24, len(done.city.zones)))
    for total, values in zip(totals, (np.ones_like(wait), served, wait), strict=True):
        np.add.at(total, cell, values)
    by_zone = zone_waits(served_in, waited_in)
    rides_in, occupied_in = beside_records(done, day.start, day.end, day.timed_by)
    if sharing := sharing_of(done, day.start, day.end):
        occupied_in[0] = sharing.carrying_in.sum(0)
    return Run(
        policy=policy,
        seed=seed,
        day=day.date.isoformat(),
        fleet=fleet,
        requests=len(requests),
        served=int(served.sum()),
        mean_wait_s=float(wait[served].mean()) if served.any() else np.nan,
        zone_wait_std_s=float(by_zone.std()) if len(by_zone) > 1 else np.nan,
        unserved_share=float(1 - served.mean()) if len(requests) else 0.0,
        empty_km_per_vehicle=float(done.fleet.empty_km / max(fleet, 1)),
        rebalancing_trips_per_vehicle=float(done.moves.sum() / max(fleet, 1)),
        decisions=done.decisions,
        failed_decisions=done.failed_decisions,
        noted_decisions=done.noted_decisions,
        requested_in=requested_in,
        served_in=served_in,
        waited_in=waited_in,
        moves=done.moves,
        rides_in=rides_in,
        occupied_in=occupied_in,
        service=service,
        sharing=sharing,
        money=money_of(done),
    )


def request_table(done: Simulator, run: Run) -> pl.DataFrame:
    """The run's rows of `requests.parquet`. An unserved request has no vehicle and no wait."""
    requests, ids = done.requests, pl.Series(done.city.zones.ids, dtype=pl.String)
    rides, party = done.rides, requests.own("party", 1).astype(int)
    table = pl.DataFrame(
        {
            "time": stamps(requests.time, done.city.timezone),
            "origin": ids.gather(requests.origin_zone),
            "destination": ids.gather(requests.destination_zone),
            "served": done.vehicle >= 0,
            "vehicle": pl.Series(done.vehicle, dtype=pl.Int32).replace(-1, None),
            "assigned_s": done.assigned_at - requests.time,
            "wait_s": done.pickup_at - requests.time,
            "ride_s": done.dropoff_at - rides.boarded_at,
            "direct_s": np.nan_to_num(rides.direct_s, nan=np.nan, posinf=np.nan),
            **({"party": party, "late_s": rides.late_s} if run.sharing else {}),
            **({"price": rides.price, "value": rides.value} if run.money else {}),
        },
        nan_to_null=True,
    )
    keys = {name: pl.lit(getattr(run, name)) for name in ("policy", "day", "fleet", "seed")}
    if run.sharing:
        keys |= {"service": pl.lit(run.service), "seats": pl.lit(run.sharing.seats)}
    return table.select(*(value.alias(name) for name, value in keys.items()), pl.all())
