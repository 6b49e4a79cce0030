"""Pooled days on made-up streets, and a checker that reads only what the riders saw."""

from dataclasses import replace
from typing import get_args

import numpy as np
from towns import demo_morning

from fleetcast.domain.city import StreetMap
from fleetcast.sim.operators.pooling import Objective
from fleetcast.sim.requests import Requests
from fleetcast.sim.simulator import Rules, Simulator

OBJECTIVES = get_args(Objective)
KMH = 60  # a km a minute
SLIP = 0.01  # seconds, for rounding


def grid(x, y=0):
    """Nodes at these km, with streets along both axes."""
    x, y = (each.astype(float) for each in np.broadcast_arrays(x, y))
    km, count = abs(x[:, None] - x) + abs(y[:, None] - y), len(x)
    return StreetMap(x / 111, y / 111, np.zeros(count, int), km, np.full(count, 1 / count))


def calls(rows, **own):
    """Of (second, origin, destination)."""
    time, origin, destination = np.array(rows).reshape(-1, 3).T
    zone, own = np.zeros(len(time), int), {key: np.array(x, float) for key, x in own.items()}
    return Requests(1.0 * time, origin.astype(int), destination.astype(int), zone, zone, **own)


def played(streets, requests, starts, service, hours=1, **rules):
    city, _, outlook = demo_morning()
    city = replace(city, streets=streets, timezone="UTC")
    rules, random = Rules(KMH, service=service, **rules), np.random.default_rng(0)
    done = Simulator(city, requests, len(starts), rules, random)
    done.fleet.node[:] = done.operator.stops["node"][: 2 * len(starts) : 2] = starts
    done.run(0, 3600 * hours, None, outlook)
    return done


def random_day(seed, count=150):
    """Streets, an hour's requests with parties and some limits of their own, and starts."""
    random = np.random.default_rng(seed)
    streets = grid(*(np.divmod(np.arange(64), 8) + random.uniform(0, 0.3, (2, 64))))
    rows = np.column_stack(
        [np.sort(random.uniform(0, 3600, count)), random.integers(64, size=(count, 2))]
    )
    own = {
        "party": random.choice([np.nan, 1, 2, 3, 7], count),
        "pickup_within": random.choice([np.nan, np.nan, 0, 100, 900], count),
        "max_delay": random.choice([np.nan, np.nan, 150, 1500], count),
    }
    return streets, calls(rows, **own), random.integers(64, size=8)


def faults(done, starts):
    """What a day at one speed got wrong."""
    requests, rides, terms, found = done.requests, done.rides, done.rules.service.terms, set()
    seconds = 3600 / done.rules.speed_kmh * done.city.streets.distance
    lists = {vehicle: [] for vehicle in range(len(starts))}

    def own(name, at, default):
        column = getattr(requests, name)
        return default if column is None or np.isnan(column[at]) else column[at]

    for at, (asked, vehicle) in enumerate(zip(requests.time, rides.vehicle, strict=True)):
        on, off = rides.pickup_at[at], rides.dropoff_at[at]
        if not (vehicle >= 0) == np.isfinite(on) == np.isfinite(off):
            found.add("lost")
        elif vehicle >= 0:
            origin, destination = requests.origin[at], requests.destination[at]
            due = asked + terms.boarding_time + seconds[origin, destination]
            if not asked <= on <= asked + own("pickup_within", at, terms.pickup_within) + SLIP:
                found.add("wait")
            if not on <= off <= due + own("max_delay", at, terms.max_delay) + SLIP:
                found.add("delay")
            party = own("party", at, 1) if terms.seats > 1 else 1
            lists[vehicle] += [(on, party, origin), (off, -party, destination)]

    for vehicle, stops in lists.items():
        free, node, aboard = -np.inf, starts[vehicle], 0
        for time, party, place in sorted(stops):
            if time < max(free, 0) + seconds[node, place] - SLIP:
                found.add("too fast")
            free, node, aboard = time + terms.boarding_time, place, aboard + party
            if aboard > terms.seats:
                found.add("seats")
    return found
