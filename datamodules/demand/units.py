"""The unit of durations or distances, judged from a sample; None where the evidence is weak."""

import numpy as np

from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.measures import KM, SECONDS
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.places import Place
from fleetcast.domain.clock import HOUR
from fleetcast.domain.geography import to_plane

LEAST_TRIPS = 10
LEAST_KM = 0.3  # a shorter straight line is mostly the error of its ends
DETOURS = (1.04, 1.9)  # of a usual trip: the meter over the straight line
SPEEDS = (3.0, 90.0)  # km/h of a usual trip; narrower than the 60 between two units


def straight_lines(layout: Layout, area: Area) -> np.ndarray:
    """Km between the ends of the sample's trips: their points, or else their zones' centres."""
    if not (layout.origin and layout.destination):
        return np.full(len(layout.table.sample), np.nan)
    start, end = _positions(layout.origin, area), _positions(layout.destination, area)
    if np.isnan(start).all():
        return start[:, 0]
    latitude = float(np.nanmedian(start[:, 1]))
    origin, destination = (to_plane(each[:, 0], each[:, 1], latitude) for each in (start, end))
    return np.linalg.norm(destination - origin, axis=1)


def distance_unit(numbers: np.ndarray, straight: np.ndarray) -> str | None:
    """The smallest unit in which the meter is not short of the straight line, if it fits well."""
    ratios = _ratios(numbers, straight)
    if ratios is None:
        return None
    low, usual = np.quantile(ratios, [0.25, 0.5])
    for unit, km in KM.items():
        if usual * km >= 0.96:
            return unit if DETOURS[0] <= usual * km <= DETOURS[1] and low * km >= 0.95 else None
    return None


def unit_by_speed(numbers: np.ndarray, km: np.ndarray) -> str | None:
    """The unit of durations in which trips of these lengths have a plausible speed."""
    paces = _ratios(numbers, km)
    if paces is None:
        return None
    speeds = {unit: HOUR / (np.median(paces) * seconds) for unit, seconds in SECONDS.items()}
    return next((unit for unit, kmh in speeds.items() if SPEEDS[0] <= kmh <= SPEEDS[1]), None)


def unit_by_stamps(numbers: np.ndarray, elapsed: np.ndarray) -> str | None:
    """The unit of durations in which they agree with the seconds between rounded stamps."""
    both = (numbers > 0) & (elapsed > 0)
    if both.sum() < LEAST_TRIPS:
        return None
    ratio = np.median(elapsed[both] / numbers[both])
    return next((unit for unit, seconds in SECONDS.items() if 0.5 <= ratio / seconds <= 3), None)


def _ratios(numbers: np.ndarray, km: np.ndarray) -> np.ndarray | None:
    """`numbers` by km, for the longer half of the trips, whose ends' errors matter least."""
    both = (numbers > 0) & (km >= LEAST_KM)
    if both.sum() < LEAST_TRIPS:
        return None
    both &= km >= np.median(km[both])
    return numbers[both] / km[both]


def _positions(place: Place, area: Area) -> np.ndarray:
    sample = place.table.sample
    points = place.points(sample)
    if place.id and area.zones:
        zone = area.positions(sample[place.id])
        centred = np.isnan(points[:, 0]) & (zone >= 0)
        points[centred] = np.stack([area.zones.lon, area.zones.lat], axis=1)[zone[centred]]
    return points
