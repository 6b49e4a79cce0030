"""From a dataset to the city model that decisions need."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from fleetcast.datamodules.geography.streets import thinned, with_popularity
from fleetcast.datamodules.geography.travel import estimate_travel, weekly_travel
from fleetcast.domain.city import UNPLACED, City
from fleetcast.domain.clock import DAY
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import listing
from fleetcast.models.inputs.graphs import equity_weights
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.simulation.driving import streets_and_speeds

STORED_NODES = 1000  # their distances add 4 MB to a checkpoint
POPULARITY_DAYS = 14
MOST_PICKUPS = 2_000_000  # of those days; more are sampled


def fit_city(dataset: Dataset, before: int, sim: SimSettings) -> City | None:
    """The city as a checkpoint stores it, or None when the zones have no positions."""
    return None if dataset.zones is None else for_checkpoint(full_city(dataset, before, sim))


def for_checkpoint(city: City) -> City:
    return replace(city, streets=thinned(city.streets, STORED_NODES))


def full_city(dataset: Dataset, before: int, sim: SimSettings) -> City:
    """Estimate the city from its records before the instant `before`."""
    zones = dataset.zones
    assert zones is not None
    streets, speeds, note = streets_and_speeds(dataset, before, sim)
    flows = dataset.flows(before) if dataset.flows else None
    with ThreadPoolExecutor(1) as thread:
        by_week = speeds and thread.submit(
            weekly_travel, zones, streets, flows, sim.interval, speeds
        )
        if dataset.trips is not None:
            since, demand = before - POPULARITY_DAYS * DAY, dataset.demand
            counted = demand.counts[max(demand.bin_of(since), 0) : demand.bin_of(before)].sum()
            share = min(MOST_PICKUPS / max(float(counted), 1), 1)
            pickups = dataset.trips(since, before, share).origin_point
            streets = streets if pickups is None else with_popularity(streets, pickups)
        kmh = speeds.usual_kmh if speeds else sim.one_speed
        travel = estimate_travel(zones, streets, flows, sim.interval, kmh, sim.max_pickup_time)
    weekly = by_week.result() if by_week else None
    weights = _socio_weights(dataset)
    notes = [note]
    if dataset.unplaced:
        notes.append(f"{UNPLACED} zone {listing(dataset.unplaced)}, so ways to it are made up.")
    timezone = dataset.demand.timezone
    return City(zones, timezone, travel, streets, weights, speeds, weekly, tuple(notes))


def _socio_weights(dataset: Dataset) -> dict[str, np.ndarray] | None:
    if dataset.zones is None or dataset.demographics is None:
        return None
    return {
        graph: equity_weights(dataset.zones, dataset.demographics, standardise)
        for graph, standardise in (("socio", False), ("socio_standardised", True))
    }
