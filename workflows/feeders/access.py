"""How each zone reaches the lines: on foot, or by a feeder within its region."""

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.geography.drives import Drives
from fleetcast.domain.clock import HOUR
from fleetcast.domain.feeders import Lines, Regions
from fleetcast.domain.geography import to_plane
from fleetcast.optim.feeders.options import Access
from fleetcast.workflows.feeders.settings import FeederSettings

MOST_OF_A_PATTERN = 2  # calls for one zone, as a loop may pass it twice


class Reach:
    """Trips start and end at the zones' centres."""

    def __init__(
        self, area: Area, lines: Lines, regions: Regions, drives: Drives, settings: FeederSettings
    ):
        assert area.zones is not None
        self.lines, self.regions, self.drives, self.settings = lines, regions, drives, settings
        self.centres, latitude = area.zones.centres, float(area.zones.lat.mean())
        self.plane, self._homes = (
            to_plane(x[:, 0], x[:, 1], latitude) for x in (lines.points, self.centres)
        )
        self.walk_pace = HOUR * settings.travel.detour / settings.choice.walk_kmh
        self._region_of = np.append(regions.of_zone, -1)[area.locate(lines.points).clip(-1)]
        self._region_of[[bool(fault) for fault in drives.off_map(lines.points)]] = -1

    def access(self, leaving: bool) -> Access:
        """To the lines, or on `leaving` them. A feeder is offered where the walk is too long."""
        lines, of_zone = self.lines, self.regions.of_zone
        walk_km = self.settings.choice.walk_km / self.settings.travel.detour
        parts = []
        for pattern in range(len(lines.line_of)):
            calls = np.flatnonzero((lines.pattern_of == pattern) & ~lines.closed[int(leaving)])
            km = np.linalg.norm(self._homes[:, None] - self.plane[calls], axis=2)
            fed = (of_zone[:, None] == self._region_of[calls]) & (of_zone[:, None] >= 0)
            zone, at = _nearest(np.where((km <= walk_km) | fed, km, np.inf))
            parts.append((zone, calls[at], km[zone, at]))
        zone, call, km = map(np.concatenate, zip(*parts, strict=True))
        region = np.where(km <= walk_km, -1, of_zone[zone])
        ways = Access(zone, call, region, km * self.walk_pace, np.zeros(len(km)))
        for rows in (np.flatnonzero(region == each) for each in np.unique(region[region >= 0])):
            node, *tables = self.drives.between(
                np.r_[self.centres[zone[rows]], lines.points[call[rows]]]
            )
            ends = np.split(node, 2)[:: -1 if leaving else 1]
            ways.seconds[rows], driven = (table[ends[0], ends[1]] for table in tables)
            ways.fare[rows] = self.settings.fares.on_demand(ways.seconds[rows], driven)
        return ways.take(np.argsort(zone, kind="stable"))

    def reaches(self, boarding: Access) -> np.ndarray:
        """[zone, unit] the lines within a walk, and the zone's own region."""
        lines, walks = self.lines, boarding.take(boarding.region < 0)
        near = np.zeros((len(self.centres), len(lines)), bool)
        near[walks.zone, lines.line_of[lines.pattern_of[walks.call]]] = True
        return np.c_[near, self.regions.of_zone[:, None] == np.arange(len(self.regions.names))]


def _nearest(km: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The zones and calls at which [zone, call] along a pattern comes closest."""
    padded = np.pad(km, ((0, 0), (1, 1)), constant_values=np.inf)
    dips = np.where((km < padded[:, :-2]) & (km <= padded[:, 2:]), km, np.inf)
    best = np.argsort(dips, 1, kind="stable")[:, :MOST_OF_A_PATTERN]
    zone, rank = np.nonzero(np.isfinite(np.take_along_axis(dips, best, 1)))
    return zone, best[zone, rank]
