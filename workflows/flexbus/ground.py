"""The zones on the ground: where riders stand, what their stops add, and the drives of a day."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetcast.datamodules.geography.drives import Drives
from fleetcast.datamodules.geography.zone_points import spread_points
from fleetcast.domain.geography import Zones, to_plane
from fleetcast.optim.flexbus.problem import Route
from fleetcast.optim.flexbus.routing import Streets
from fleetcast.workflows.drives import require_on_the_map
from fleetcast.workflows.flexbus.past import Past
from fleetcast.workflows.flexbus.volumes import truncated_normal

POINTS = 200  # that stand for each zone
LEAST_OWN_POINTS = 20
MOST_STOPS = 60  # of one bus in one zone, in phase 1
EDGE_DRAWS = 200
EDGE_DECAY = 12  # stops over which a given edge falls by the factor e
DETOUR_DRAWS = 5000


@dataclass(frozen=True, eq=False)
class Ground:
    zones: Zones
    drives: Drives
    points: np.ndarray  # [zone, point, 2]
    dwell: float

    @classmethod
    def of(
        cls,
        zones: Zones,
        drives: Drives,
        dwell: float,
        seen: Past | None,
        random: np.random.Generator,
    ) -> "Ground":
        """Riders stand where past ones did, in a zone that has enough of those."""
        require_on_the_map(zones, drives)
        points = spread_points(zones, POINTS, random)
        if seen is not None:
            known = ~np.isnan(seen.points).any(2)
            for zone in range(len(zones)):
                own = seen.points[known & (seen.ends == zone)]
                if len(own) >= LEAST_OWN_POINTS:
                    points[zone] = random.choice(own, POINTS, replace=len(own) < POINTS)
        return cls(zones, drives, points, dwell)

    @cached_property
    def km(self) -> np.ndarray:
        """[from, to] between the centres."""
        node, _, km = self.drives.between(self.zones.centres)
        return km[np.ix_(node, node)]

    def detours(self, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """[zone, point] sorted detours, and [zone, stops - 1] edges by the paper's Algorithm 3."""
        detours, edges = [], []
        for centre, points in zip(self.zones.centres, self.points, strict=True):
            node, seconds, _ = self.drives.between(np.vstack([centre, points]))
            reach = _there_and_back(seconds, node[0], node[1:]) / 2
            east, north = (points - centre).T
            plane = to_plane(east, north, centre[1])
            pace = reach.sum() / max(np.hypot(*plane.T).sum(), 1e-9)
            stops = plane[random.integers(POINTS, size=(EDGE_DRAWS, MOST_STOPS))]
            spanned = np.maximum.accumulate(stops, 1) - np.minimum.accumulate(stops, 1)
            edges.append(pace * (np.ptp(plane, axis=0) - spanned).mean((0, 2)) / 2)
            detours.append(np.sort(reach) + self.dwell)
        return np.array(detours), np.array(edges)

    def placed(self, past: Past, random: np.random.Generator) -> np.ndarray:
        """[request, 2, 2] its own points, or else some of its zones'."""
        drawn = self.points[past.ends, random.integers(POINTS, size=past.ends.shape)]
        return np.where(np.isnan(past.points), drawn, past.points)

    def streets(
        self, routes: set[Route], ends: np.ndarray, points: np.ndarray
    ) -> tuple[Streets, np.ndarray]:
        """The drives for requests at [request, 2, 2], and [request, 2] the model's detours."""
        centres = self.zones.centres
        gates = {route: _gates(centres[list(route)]) for route in routes}
        places = [centres, points.reshape(-1, 2), *gates.values()]
        node, seconds, _ = self.drives.between(np.vstack(places))
        centre, stops, *own = np.split(node, np.cumsum([len(each) for each in places])[:-1])
        stops = stops.reshape(-1, 2)
        detour = _there_and_back(seconds, centre[ends], stops) / 2 + self.dwell
        return Streets(seconds, stops, dict(zip(gates, own, strict=True)), self.dwell), detour


def given_detours(
    figures: np.ndarray, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """As `Ground.detours`, from [zone, 3] a mean, a variance and an edge, in minutes."""
    mean, variance, edge = figures.T
    drawn = np.sort(truncated_normal(mean, variance, DETOUR_DRAWS, random).T)
    return 60 * drawn, 60 * edge[:, None] * np.exp(-np.arange(1, MOST_STOPS + 1) / EDGE_DECAY)


def _there_and_back(seconds: np.ndarray, centre: np.ndarray, stops: np.ndarray) -> np.ndarray:
    return seconds[centre, stops] + seconds[stops, centre]


def _gates(centres: np.ndarray) -> np.ndarray:
    return np.vstack([centres[0], (centres[:-1] + centres[1:]) / 2, centres[-1]])
