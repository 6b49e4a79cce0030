"""Stations as an area, when a few of them have no position or a wrong one."""

from collections.abc import Callable, Mapping

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.domain.errors import listing
from fleetcast.domain.geography import EARTH_RADIUS_KM, Zones

FAR_KM, FAR_TIMES = 300.0, 10  # from the middle: that far, and that many times the usual distance
MOST_UNPLACED = 0.2  # of the rows; with more, the positions of the others are of no use


def lack_position(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """[station] whether it has none, or one far from most, as at -1, -1 or with swapped axes."""
    if np.count_nonzero(known := ~np.isnan(lon)) < 3:
        return ~known
    east, north = np.radians(lon), np.radians(lat)
    points = np.stack(
        [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], 1
    )
    km = EARTH_RADIUS_KM * np.linalg.norm(points - np.median(points[known], 0), axis=1)
    return ~(km <= max(FAR_KM, FAR_TIMES * float(np.median(km[known]))))


def area_of_centres(
    zones: Zones,
    rows: np.ndarray,
    note: Callable[[str], None],
    aliases: Mapping[str, str] | None = None,
    most_unplaced: float = MOST_UNPLACED,
    parts: Mapping[str, str] | None = None,
) -> Area:
    """The few zones that lack a position are put amid the others. Each has that many `rows`."""
    lacking, ids = lack_position(zones.lon, zones.lat), np.array(zones.ids)
    if rows[lacking].sum() > most_unplaced * rows.sum():
        lacking = np.isnan(zones.lon)  # so many are another town, and no slip
    if not lacking.any():
        return Area(zones.ids, zones, aliases, parts=parts)
    if rows[lacking].sum() > most_unplaced * rows.sum():
        if not lacking.all():
            note(f"No row gives a position for zone {listing(ids[lacking])}.")
        return Area(zones.ids, None, aliases, parts=parts)
    note(
        f"Warning: zone {listing(ids[lacking])} has no position, or a very far one. Its trips "
        "count as demand and are not simulated; maps, graphs and plans have it amid the others."
    )
    turn = 2 * np.pi * lacking.cumsum() / lacking.sum()  # on a small ring, so that none coincide
    lon, lat = (
        np.where(lacking, axis[~lacking].mean() + 1e-3 * offset, axis)
        for axis, offset in ((zones.lon, np.cos(turn)), (zones.lat, np.sin(turn)))
    )
    return Area(zones.ids, Zones(zones.ids, zones.names, lon, lat), aliases, zones, parts)
