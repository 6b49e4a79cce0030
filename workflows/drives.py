"""Drives between any places, from the keys on roads and speeds that the planning jobs share."""

import calendar
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from fleetcast.datamodules.geography.drives import Drives
from fleetcast.datamodules.readers.frames import as_polars
from fleetcast.datamodules.readers.road_extent import Extent
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.clock import DAY, clock_text
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Roads, Zones
from fleetcast.domain.speeds import SLOT, SLOTS
from fleetcast.workflows.speeds.given import SpeedsLike, speeds_of

ROAD_KEYS = ("roads", "road_nodes", "road_edges")
READING_KEYS = ("columns", "date_order", "decimal", "encoding", "clock", "duration_unit")
DATA_KEYS = (*ROAD_KEYS, "timezone", *READING_KEYS)


@dataclass(frozen=True)
class TravelSettings:
    speed_kmh: Annotated[float, Ge(1)] = 30.0
    detour: Annotated[float, Ge(1), Le(10)] = 1.3
    speeds: SpeedsLike | None = None
    reach_km: Annotated[float, Ge(1), Le(2000)] = 100.0


def data_keys(data: Mapping[str, Any], verb: str) -> dict[str, Any]:
    """For a job that reads no records, but tables of its own."""
    if unknown := [key for key in data if key not in DATA_KEYS]:
        mend = f"Use {listing(DATA_KEYS, 20)}."
        raise InputError(f"data.{unknown[0]} is no key of {verb}", mend=mend)
    return as_polars(data)


def drives_around(
    depots: np.ndarray,
    span: tuple[float, float],
    weekdays: Sequence[int],
    travel: TravelSettings,
    files: Files,
    reader: Reader,
    roads: Roads | None = None,
) -> Drives:
    """Within reach of [depot, 2], for a `span` of the day. Assumptions are noted.

    `roads` that were read already stand in for those of `files`.
    """
    speeds = None if travel.speeds is None else speeds_of(travel.speeds)
    if speeds and speeds.links:
        if any(each is not None for each in (files.roads, files.road_nodes, files.road_edges)):
            reader.note("The fitted speeds bring their own roads, so no others were read.")
        roads = speeds.links.roads
    elif roads is None:
        roads = files.road_graph(reader, _around(depots, travel.reach_km), "the area in reach")

    way = "the shortest road" if roads else f"{travel.detour:g} times the straight line"
    slots = None
    if speeds is None:
        reader.note(f"Assumed: vehicles drive {travel.speed_kmh:g} km/h all day, over {way}.")
    else:
        within = np.arange(int(span[0] // SLOT), int(np.ceil(span[1] / SLOT)))
        slots = (np.array(weekdays)[:, None] * DAY // SLOT + within).ravel() % SLOTS
        named = listing(calendar.day_name[day] for day in weekdays)
        named = f"a {named}" if len(weekdays) == 1 else f"any of {named}"
        reader.note(
            f"Times were fitted on {speeds.trips:,} trips. One table serves the whole plan, so "
            f"each {'road' if speeds.links else 'pair of zones'} takes its longest time between "
            f"{clock_text(span[0], False)} and {clock_text(span[1], False)} on "
            f"{named if len(weekdays) < 7 else 'any day of the week'}. Most drives will be "
            "quicker."
        )
    return Drives(depots, travel.reach_km, travel.speed_kmh, travel.detour, roads, speeds, slots)


def require_on_the_map(zones: Zones, drives: Drives) -> None:
    for name, fault in zip(zones.names, drives.off_map(zones.centres), strict=True):
        if fault:
            mend = "Give roads or speeds that cover it."
            raise InputError(f"the centre of zone {name} {fault}", mend=mend)


def _around(depots: np.ndarray, km: float) -> Zones:
    """Two corners of the area within reach."""
    west, south, east, north = Extent(*depots.min(0), *depots.max(0)).widened(km)
    corners = ("south-west", "north-east")
    return Zones(corners, corners, np.array([west, east]), np.array([south, north]))
