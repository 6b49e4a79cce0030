"""Feeders in Chattanooga: the default against 50 starts, and a wait against the simulator."""

from datetime import datetime, timedelta
from itertools import islice
from typing import Any

import numpy as np
import polars as pl

import fleetcast
from benchmarks.harness import OUTPUTS, SHARED, measured, print_table
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.geography.zone_points import spread_points
from fleetcast.domain.storage import read_json
from fleetcast.optim.feeders.search import random_starts, searched
from fleetcast.workflows.data_settings import for_files
from fleetcast.workflows.feeders.case import case_of
from fleetcast.workflows.feeders.plans import Planner
from fleetcast.workflows.feeders.settings import FeederLimits, FeederSettings

CITY = SHARED / "data" / "chattanooga"
FILES = {"gtfs": "carta-2021-08-15.zip", "demand": "commutes.csv", "zones": "block_groups.csv"}
# Boardings, which are assumed since the data have no counts, and the longest headway.
CASES = ((600, None), (600, 120), (1500, None), (None, None))
STARTS, DAYS, SIMULATED = 50, 40, 10


def main() -> None:
    paths = {key: CITY / name for key, name in FILES.items()}
    for ridership, headway in CASES:
        out, words = (
            OUTPUTS / f"feeders_{ridership}_{headway}",
            [f"{key}={x}" for key, x in paths.items()],
        )
        words += [f"ridership={ridership or 'null'}", f"out={out}", "overwrite=true"]
        words.append(f"limits.longest_headway_minutes={headway or 'null'}")
        seconds, gigabytes = measured("feeders", *words)
        plans = read_json(out / "plan.json")["plans"]
        print(f"ridership={ridership}, headway={headway}: {seconds:.0f} s, {gigabytes:.2f} GB\n")
        rows = [
            (
                *(name, f"{x['spent']:,.0f}", np.count_nonzero(x["runs"]), np.sum(x["vehicles"])),
                *(
                    f"{x['riders']:,.0f}",
                    f"{x['benefit']:,.0f}",
                    f"{x['stranded']:,.0f}",
                    f"{x['minutes']:.1f}",
                ),
            )
            for name, x in plans.items()
        ]
        print_table(
            ("Service", "Costs", "Lines", "Vehicles", "Riders", "Benefit", "Stranded", "Minutes"),
            rows,
        )

        keys: dict[str, Any] = {**paths, "limits": FeederLimits(headway)}
        settings, source = FeederSettings(**keys, ridership=ridership), for_files({})
        planner = Planner(
            case_of(settings, source.files, source.reader()), settings, source.reader()
        )
        own, factors = plans["plan"], planner.case.problem.factors
        plan = np.append(
            np.c_[own["runs"], own["vehicles"]], factors.searchsorted(own["fare_factor"])
        )
        print(f"Within its limits: {planner.case.limits.allows(plan)}")
        many_starts(planner, own["benefit"])
        if np.any(own["vehicles"]):
            simulated_wait(planner, plan)


def many_starts(planner: Planner, benefit: float) -> None:
    """From other starts than the default's."""
    limits = planner.case.limits
    starts = islice(random_starts(limits, np.random.default_rng(1)), STARTS)
    ends = [searched(planner.welfare, limits, [start], np.inf)[0] for start in starts]
    found = np.array([planner.described(plan).benefit for plan in ends if plan is not None])
    print(
        f"Benefit of {len(found)} starts: {found.min():,.0f} to {found.max():,.0f}. "
        f"The default is {1 - benefit / found.max():z.2%} under the best.\n"
    )


def simulated_wait(planner: Planner, plan: np.ndarray) -> None:
    """The busiest region's rides, as the model expects them, arrive at random over the period."""
    case, problem, expected = planner.case, planner.case.problem, planner.described(plan)
    region, random = int(expected.vehicles[0].argmax()), np.random.default_rng(0)
    units, factor = problem.split(plan)
    riders, options = planner.welfare.outcome(0, units[0], factor)[1].riders, problem.options
    option, leg = np.nonzero(options.uses[:, 2:] == problem.patterns + region)
    pick = random.choice(
        len(option),
        random.poisson(DAYS * riders[option].sum()),
        p=riders[option] / riders[option].sum(),
    )
    option, leg = option[pick], leg[pick]

    zones = case.demand.pairs[problem.pair_of[option]]
    ends = spread_points(case.zones, 100, random)[zones, random.integers(100, size=zones.shape)]
    fed, changes = options.uses[option, 0] >= 0, (options.uses[option, 1] >= 0).astype(int)
    call = np.where(leg == 0, options.calls[option, 0, 0], options.calls[option, changes, 1])
    ends[fed, 1 - leg[fed]] = problem.lines.points[call[fed]]
    zones[fed, 1 - leg[fed]] = Area(case.zones.ids, case.zones).locate(
        problem.lines.points[call[fed]]
    )
    seconds = 86400 * random.integers(DAYS, size=len(ends)) + random.uniform(
        0, problem.seconds[0], len(ends)
    )
    ids, own = (
        np.array(case.zones.ids),
        case.zones.take(np.flatnonzero(case.regions.of_zone == region)),
    )
    trips = pl.DataFrame(
        ends.reshape(-1, 4),
        ["pickup_lon", "pickup_lat", "dropoff_lon", "dropoff_lat"],
        orient="row",
    )
    trips = trips.with_columns(
        time=pl.Series([datetime(2021, 9, 1, 6) + timedelta(seconds=x) for x in seconds.round()]),
        origin=ids[zones[:, 0]],
        destination=ids[zones[:, 1]],
    )
    places = pl.DataFrame({"zone": own.ids, "lon": own.lon, "lat": own.lat})
    data = fleetcast.load_data(trips=trips, zones=places, timezone="UTC")
    days = [f"{datetime(2021, 9, 1) + timedelta(DAYS - 1 - back):%F}" for back in range(SIMULATED)]
    rules = {"speed_kmh": 30.0, "boarding_time": 30, "max_wait": 3600, "max_pickup_time": 3600}
    fleet = int(expected.vehicles[0, region])
    result = fleetcast.simulate(
        data,
        ["none", "supply_aware"],
        requests=True,
        day=days[::-1],
        start="06:00",
        end="09:00",
        fleet=fleet,
        seeds=1,
        workers=1,
        **rules,
    )
    print(
        f"Region {case.regions.names[region]}: {case.regions.area_km2[region]:.0f} km², {fleet} "
        f"vehicles, {expected.rides[0, region]:.0f} rides, and a predicted wait of "
        f"{expected.waits[0, region]:.0f} s.\n"
    )
    assert result.requests is not None
    figures = result.requests.group_by("policy", maintain_order=True).agg(
        pl.len(), pl.col("served").mean().round(3), pl.col("wait_s").mean().round()
    )
    print_table(("Policy", "Requests", "Served", "Mean wait, s"), figures.rows())
