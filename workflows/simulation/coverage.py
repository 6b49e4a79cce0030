"""Whether the roads cover the places where trips are made."""

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import Trips
from fleetcast.domain.errors import listing
from fleetcast.domain.timed_rides import off_the_roads
from fleetcast.domain.trip_ends import random_ends

MOST_OFF = 0.1  # of the trips, before it is worth a warning
CHECKED_TRIPS = 5000
WIDER = "Give roads that cover the whole study area."


def remote_zones(streets: StreetMap) -> np.ndarray:
    """[zone] whether it is far from any road."""
    first = streets.bounds[:-1]
    return np.zeros(len(first), bool) if streets.remote is None else streets.remote[first]


def cut_off_zones(streets: StreetMap) -> np.ndarray:
    """[zone] whether it is outside the largest group of zones that can all reach each other."""
    linked = np.isfinite(streets.distance[np.ix_(streets.bounds[:-1], streets.bounds[:-1])])
    linked &= linked.T
    return ~linked[linked.sum(1).argmax()]


def demand_share(dataset: Dataset, zones: np.ndarray) -> float:
    totals = dataset.demand.counts.sum(0, dtype=float)
    return float(totals[zones].sum() / max(totals.sum(), 1))


def road_warnings(dataset: Dataset, streets: StreetMap, trips: Trips | None = None) -> list[str]:
    """On zones that the roads miss or do not join, and on `trips` that are far from them."""
    faults = {
        "far from any road, so vehicles stop elsewhere": remote_zones(streets),
        "not joined both ways to the rest, which no fleet makes up for": cut_off_zones(streets),
    }
    warnings = []
    for fault, zones in faults.items():
        if share := demand_share(dataset, zones):
            names = listing(np.array(dataset.demand.zones)[zones])
            warnings.append(
                f"Warning: zone {names}, with {share:.1%} of the demand, is {fault}. {WIDER}"
            )
    if trips is not None and len(trips) and not remote_zones(streets).any():
        some = trips.take(slice(None, None, len(trips) // CHECKED_TRIPS + 1))
        ends = random_ends(some, streets, np.random.default_rng(0))
        if (share := off_the_roads(some, streets, ends).mean()) > MOST_OFF:
            warnings.append(
                f"Warning: {share:.0%} of the trips start or end far from any road, and are moved "
                f"to the nearest. {WIDER}"
            )
    return warnings
