"""Where on the street map a recorded trip began and ended."""

import numpy as np

from fleetcast.domain.city import StreetMap
from fleetcast.domain.demand import Trips

DRAWS = 16  # pairs of nodes that are tried for a trip without coordinates


def random_ends(trips: Trips, streets: StreetMap, random: np.random.Generator) -> np.ndarray:
    """[end, trip] the nodes nearest to the coordinates, or else any in the zones."""
    ends = np.empty((2, len(trips)), np.int64)
    for end, (zones, points) in zip(ends, _sides(trips), strict=True):
        end[:] = streets.random_nodes(zones, random)
        if points is not None:
            known = np.isfinite(points).all(1)
            end[known] = streets.nearest(points[known])
    return ends


def likely_ends(
    trips: Trips, streets: StreetMap, random: np.random.Generator, typical: bool = False
) -> np.ndarray:
    """As `random_ends`, but of several draws the one whose path is nearest to the meter.

    With `typical`, a trip without a meter gets the draw of middling length.
    """
    ends, guessed = random_ends(trips, streets, random), ~located(trips)
    meter = np.full(len(trips), np.nan) if trips.km is None else trips.km
    rows = np.flatnonzero(guessed.any(0) & (np.isfinite(meter) | typical))
    drawn = np.array(
        [
            np.where(
                guess[rows], streets.random_nodes(np.tile(zones[rows], (DRAWS, 1)), random), at
            )
            for (zones, _), guess, at in zip(_sides(trips), guessed, ends[:, rows], strict=True)
        ]
    )  # [end, draw, trip]
    km = streets.distance[drawn[0], drawn[1]].clip(max=1e6)
    wanted = np.where(np.isfinite(meter[rows]), meter[rows], np.sort(km, 0)[DRAWS // 2])
    ends[:, rows] = drawn[:, abs(km - wanted).argmin(0), np.arange(len(rows))]
    return ends


def located(trips: Trips) -> np.ndarray:
    """[end, trip] whether there are coordinates."""
    nowhere = np.zeros(len(trips), bool)
    return np.array([nowhere if at is None else np.isfinite(at).all(1) for _, at in _sides(trips)])


def _sides(trips: Trips) -> list[tuple[np.ndarray, np.ndarray | None]]:
    return [
        (trips.origin.astype(np.int64), trips.origin_point),
        (trips.destination.astype(np.int64), trips.destination_point),
    ]
