"""Fitted travel times between a route plan's stops."""

from dataclasses import replace

import numpy as np

from fleetcast.datamodules.geography.streets import nearest_zones, street_map
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones
from fleetcast.domain.speeds import SLOT, slots_of
from fleetcast.domain.travel_times import FittedTimes
from fleetcast.workflows.simulation.coverage import cut_off_zones, remote_zones
from fleetcast.workflows.speeds.given import AGAIN, SpeedsLike, source_of, speeds_of


class StopTimes:
    """A stop is at its nearest road node, or in the zone whose centre is nearest."""

    def __init__(self, given: SpeedsLike, stops: Zones):
        self.speeds = speeds = speeds_of(given)
        streets = street_map(
            replace(stops, shapes=None), speeds.links.roads if speeds.links else None, 1.0
        )
        if (paces := speeds.paces) is None:
            far = remote_zones(streets) | cut_off_zones(streets)
        else:
            zone, far = nearest_zones(paces, np.column_stack([streets.lon, streets.lat]))
            streets = replace(streets, zone=zone)
        if far.any():
            cause = f"these speeds do not reach stop {listing(np.array(stops.ids)[far])}"
            raise InputError(cause, source=source_of(given, "speeds.fitted"), mend=AGAIN)
        self._times = FittedTimes(streets, speeds)

    def between(self, start: int, end: int) -> np.ndarray:
        """[from, to] mean seconds over that time."""
        slots = slots_of(np.arange(start, end, SLOT), self.speeds.timezone)
        traffic = map(self._times.in_slot, sorted(slots, key=self.speeds.period.__getitem__))
        return np.divide(sum(each.cost * each.pace for each in traffic), len(slots))
