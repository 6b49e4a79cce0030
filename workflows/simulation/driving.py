"""Where and how fast a simulation's vehicles drive: at given, fitted or assumed speeds."""

from contextlib import suppress

from fleetcast.datamodules.geography.streets import street_map
from fleetcast.domain.city import StreetMap
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Roads, Zones
from fleetcast.domain.simulation import ASSUMED
from fleetcast.domain.speeds import FittedSpeeds
from fleetcast.models.speeds.model import Ground
from fleetcast.models.speeds.smoothed import Smoothed
from fleetcast.models.speeds.zone_pairs import ZonePairs
from fleetcast.workflows.simulation.coverage import demand_share, remote_zones
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.speeds.given import AGAIN, SpeedsLike, require_city, source_of, speeds_of
from fleetcast.workflows.speeds.rides import PastRides


def streets_and_speeds(
    dataset: Dataset, before: int, sim: SimSettings
) -> tuple[StreetMap, FittedSpeeds | None, str]:
    """With a sentence on where the speeds come from."""
    zones = dataset.zones
    assert zones is not None
    if sim.speeds is not None and sim.speed_kmh is None:
        return _given(sim.speeds, dataset, zones, sim.detour)
    streets = street_map(zones, dataset.roads, sim.detour)
    if sim.speed_kmh is not None:
        why = "from sim.speed_kmh" + (", which overrides sim.speeds" if sim.speeds else "")
    elif not dataset.timed:
        why = "since the data have no durations. Drop-off times, or sim.speeds, give real speeds"
    else:
        if (key := ("speeds", before, sim.detour)) not in dataset.memo:
            ground = Ground(zones, dataset.roads, streets, dataset.demand.timezone)
            dataset.memo[key] = _fitted(dataset, ground, before)
        speeds, why = dataset.memo[key]
        if speeds is not None:
            return streets, speeds, f"{_described(speeds, 'fitted')}{why}."
    return streets, None, f"{ASSUMED}: {sim.one_speed:g} km/h on every road at all hours, {why}."


def _fitted(dataset: Dataset, ground: Ground, before: int) -> tuple[FittedSpeeds | None, str]:
    """The speeds and the trips that they leave out, or why there are none."""
    past = PastRides.before(dataset, ground, before)
    if past.shortage:
        return None, f"since {past.shortage}"
    return past.fitted(Smoothed() if ground.roads else ZonePairs(), ground), past.losses


def _given(
    given: SpeedsLike, dataset: Dataset, zones: Zones, detour: float
) -> tuple[StreetMap, FittedSpeeds, str]:
    speeds, source = speeds_of(given), source_of(given, "sim.speeds")
    require_city(speeds, zones, dataset.roads, source)
    note = _described(speeds, "given")
    if speeds.links and dataset.roads is None:
        streets = _on_their_roads(dataset, speeds.links.roads, source)
        return streets, speeds, f"{note}, on the roads that came with them."
    roads = speeds.links.roads if speeds.links else dataset.roads
    return street_map(zones, roads, detour), speeds, f"{note}."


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
