"""From a dataset to the city model that decisions need."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from fleetcast.datamodules.geography.streets import street_map, thinned, with_popularity
from fleetcast.datamodules.geography.travel import estimate_travel, weekly_travel
from fleetcast.domain.city import City, StreetMap
from fleetcast.domain.clock import DAY, local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Roads
from fleetcast.domain.simulation import ASSUMED
from fleetcast.domain.speeds import FittedSpeeds
from fleetcast.models.inputs.graphs import equity_weights
from fleetcast.models.speeds.model import Ground
from fleetcast.models.speeds.smoothed import Smoothed
from fleetcast.models.speeds.zone_pairs import ZonePairs
from fleetcast.workflows.simulation.coverage import demand_share, remote_zones
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.speeds.given import AGAIN, require_city, source_of, speeds_of
from fleetcast.workflows.speeds.rides import PastRides

STORED_NODES = 1000  # their distances add 4 MB to a checkpoint
POPULARITY_DAYS = 14


def fit_city(dataset: Dataset, before: int, sim: SimSettings) -> City | None:
    """The city as a checkpoint stores it, or None when the zones have no positions."""
    return None if dataset.zones is None else for_checkpoint(full_city(dataset, before, sim))


def for_checkpoint(city: City) -> City:
    return replace(city, streets=thinned(city.streets, STORED_NODES))


def full_city(dataset: Dataset, before: int, sim: SimSettings) -> City:
    """Estimate the city from its records before the instant `before`."""
    zones = dataset.zones
    assert zones is not None
    streets, speeds, note = _streets_and_speeds(dataset, before, sim)
    if dataset.trips is not None:
        pickups = dataset.trips(before - POPULARITY_DAYS * DAY, before).origin_point
        streets = streets if pickups is None else with_popularity(streets, pickups)
    flows = dataset.flows(before) if dataset.flows else None
    kmh = speeds.usual_kmh if speeds else sim.one_speed
    travel = estimate_travel(zones, streets, flows, sim.interval, kmh, sim.max_pickup_time)
    weekly = weekly_travel(zones, streets, flows, sim.interval, speeds) if speeds else None
    weights = _socio_weights(dataset)
    return City(zones, dataset.demand.timezone, travel, streets, weights, speeds, weekly, (note,))


def _streets_and_speeds(
    dataset: Dataset, before: int, sim: SimSettings
) -> tuple[StreetMap, FittedSpeeds | None, str]:
    """With a sentence on where the speeds come from."""
    zones, roads = dataset.zones, dataset.roads
    assert zones is not None
    if sim.speeds is not None and sim.speed_kmh is None:
        speeds = speeds_of(sim.speeds)
        source = source_of(sim.speeds, "sim.speeds")
        require_city(speeds, zones, roads, source)
        if speeds.links and roads is None:
            streets = _on_their_roads(dataset, speeds.links.roads, source)
        else:
            streets = street_map(zones, speeds.links.roads if speeds.links else roads, sim.detour)
        theirs = ", on the roads that came with them" if speeds.links and roads is None else ""
        return streets, speeds, f"{_described(speeds, 'given')}{theirs}."

    streets = street_map(zones, roads, sim.detour)
    assumed = f"{ASSUMED}: {sim.one_speed:g} km/h on every road at all hours"
    if sim.speed_kmh is not None:
        unused = ", which overrides sim.speeds" if sim.speeds is not None else ""
        return streets, None, f"{assumed}, from sim.speed_kmh{unused}."
    if not dataset.timed:
        mend = "Trips with drop-off times, or sim.speeds, give real speeds."
        return streets, None, f"{assumed}, since the data have no durations. {mend}"
    if (key := ("speeds", before, sim.detour)) not in dataset.memo:
        ground = Ground(zones, roads, streets, dataset.demand.timezone)
        past, model = (
            PastRides.before(dataset, ground, before),
            Smoothed() if roads else ZonePairs(),
        )
        if past.shortage:
            dataset.memo[key] = None, f"{assumed}, since {past.shortage}."
        else:
            speeds = past.fitted(model, ground)
            dataset.memo[key] = speeds, f"{_described(speeds, 'fitted')}{past.losses}."
    fitted, note = dataset.memo[key]
    return streets, fitted, note


def _on_their_roads(dataset: Dataset, roads: Roads, source: object) -> StreetMap:
    """The roads of a speeds file, which must be near most of the demand."""
    assert dataset.zones is not None
    with suppress(InputError):
        streets = street_map(dataset.zones, roads, 1.0)
        if demand_share(dataset, remote_zones(streets)) < 0.5:
            return streets
    raise InputError("these speeds are for the roads of another city", source=source, mend=AGAIN)


def _described(speeds: FittedSpeeds, how: str) -> str:
    until = local(speeds.fitted_until, speeds.timezone)
    return (
        f"Travel times are {how} by {'road' if speeds.links else 'zone pair'} and hour: "
        f"{speeds.usual_kmh:.1f} km/h on average, from {speeds.trips:,} trips before "
        f"{until:%Y-%m-%d %H:%M}"
    )


def _socio_weights(dataset: Dataset) -> dict[str, np.ndarray] | None:
    if dataset.zones is None or dataset.demographics is None:
        return None
    return {
        graph: equity_weights(dataset.zones, dataset.demographics, standardise)
        for graph, standardise in (("socio", False), ("socio_standardised", True))
    }
