"""Fitted travel times between a route plan's stops."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from fleetcast.datamodules.geography.streets import street_map
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones, to_plane
from fleetcast.domain.speeds import SLOT, slots_of
from fleetcast.domain.travel_times import FittedTimes
from fleetcast.workflows.speeds.given import AGAIN, SpeedsLike, source_of, speeds_of

FURTHEST_KM = 2.0  # of a stop from the roads; from a zone's centre, also that zone's width


class StopTimes:
    """A stop is at its nearest road node, or in the zone whose centre is nearest."""

    def __init__(self, given: SpeedsLike, stops: Zones):
        self.speeds = speeds = speeds_of(given)
        places = speeds.links.roads if speeds.links else speeds.paces
        assert places is not None
        tree = KDTree(to_plane(places.lon, places.lat, latitude := float(stops.lat.mean())))
        away, nearest = tree.query(to_plane(stops.lon, stops.lat, latitude))
        width = np.nan_to_num(tree.query(tree.data[nearest], k=2)[0][:, 1], posinf=0)
        if (far := away > FURTHEST_KM + width).any():
            cause = f"these speeds do not reach stop {listing(np.array(stops.ids)[far])}"
            raise InputError(cause, source=source_of(given, "speeds.fitted"), mend=AGAIN)
        points = Zones(stops.ids, stops.names, stops.lon, stops.lat)
        streets = street_map(points, speeds.links.roads if speeds.links else None, 1.0)
        self._times = FittedTimes(
            streets if speeds.links else replace(streets, zone=nearest), speeds
        )

    def between(self, start: int, end: int) -> np.ndarray:
        """[from, to] mean seconds over that time."""
        slots = slots_of(np.arange(start, end, SLOT), self.speeds.timezone)
        traffic = map(self._times.in_slot, sorted(slots, key=self.speeds.period.__getitem__))
        return np.divide(sum(each.cost * each.pace for each in traffic), len(slots))
