"""Drives between any places, for a plan that has one table of times for its whole day."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from fleetcast.datamodules.geography.streets import REMOTE_KM, nearest_zones, part_sizes
from fleetcast.datamodules.readers.road_extent import steps_km
from fleetcast.domain.city import StreetMap
from fleetcast.domain.clock import HOUR
from fleetcast.domain.geography import Roads, to_plane
from fleetcast.domain.speeds import SLOTS, FittedSpeeds, LinkTimes
from fleetcast.domain.travel_times import FittedTimes


@dataclass(frozen=True, eq=False)
class Drives:
    """A drive's time and length depend on its two ends alone, whatever else is asked for.

    With `speeds`, each link or pair of zones takes its longest time in any of the `slots`.
    """

    depots: np.ndarray  # [depot, 2] lon, lat
    reach_km: float
    kmh: float
    detour: float
    roads: Roads | None = None  # those of the speeds, if they have any
    speeds: FittedSpeeds | None = None
    slots: np.ndarray | None = None

    def off_map(self, places: np.ndarray) -> list[str | None]:
        """For each of [place, 2], why no vehicle can go there."""
        faults, swapped = self._faults(places), self._faults(places[:, ::-1].clip(-180, 180))
        return [
            fault and fault + (other is None) * "; lon and lat may be swapped"
            for fault, other in zip(faults, swapped, strict=True)
        ]

    def between(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each place's node, then [from, to] whole seconds and km. Like places share a node."""
        if self.roads is None:
            spots, node = np.unique(places, axis=0, return_inverse=True)
            km = _straight(spots)
            km *= self.detour
        else:
            used, node = np.unique(self._on_roads(places)[1], return_inverse=True)
            spots = np.column_stack([self.roads.lon[used], self.roads.lat[used]])
            if self.speeds and self.speeds.links:
                return node, *self._on_links(spots, used)
            km = self.roads.router.table(self.roads.length_km, used)
        seconds = self._by_paces(spots) if self.speeds else km * (HOUR / self.kmh)
        return node.ravel(), self._whole(seconds), km

    def paths(self, routes: Sequence[np.ndarray]) -> list[np.ndarray]:
        """For each [place, 2] in turn, the [link, end, 2] of the roads that lead through them."""
        assert self.roads is not None
        if not routes:
            return []
        node = self._on_roads(np.concatenate(routes))[1]
        cost = self._link_seconds if self.speeds and self.speeds.links else self.roads.length_km
        legs = self.roads.router.paths(cost, node[:-1], node[1:])
        bounds = np.cumsum([0, *map(len, routes)])
        return [self.streets[np.unique(legs[a : b - 1].indices)] for a, b in pairwise(bounds)]

    @cached_property
    def streets(self) -> np.ndarray:
        """[link, end, 2]."""
        roads = self.roads
        assert roads is not None
        return np.column_stack([roads.lon, roads.lat])[np.c_[roads.source, roads.target]]

    def _faults(self, places: np.ndarray) -> list[str | None]:
        home = np.min([km_from(depot, places) for depot in self.depots], axis=0)
        faults: list[str | None] = [None] * len(places)
        if self.speeds and self.speeds.paces:
            for row in np.flatnonzero(nearest_zones(self.speeds.paces, places)[1]):
                faults[row] = "is outside the zones of the fitted speeds"
        if self.roads is not None:
            away = self._on_roads(places)[0]
            for row in np.flatnonzero(away > REMOTE_KM):
                faults[row] = f"is {away[row]:,.1f} km from the connected roads"
        for row in np.flatnonzero(home > self.reach_km):
            faults[row] = f"is {home[row]:,.1f} km from the nearest depot, beyond travel.reach_km"
        return faults

    @cached_property
    def _junctions(self) -> tuple[KDTree, np.ndarray, float]:
        """The nodes that all reach each other, and the latitude of their plane."""
        assert self.roads is not None
        size = part_sizes(self.roads)
        main = np.flatnonzero(size == size.max())
        lon, lat = self.roads.lon[main], self.roads.lat[main]
        return KDTree(to_plane(lon, lat, lat.mean())), main, lat.mean()

    def _on_roads(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The km to the nearest such node, and that node."""
        tree, main, lat = self._junctions
        away, nearest = tree.query(to_plane(places[:, 0], places[:, 1], lat))
        return away, main[nearest]

    @cached_property
    def _factors(self) -> dict[int, float]:
        """The greatest of each period that the slots meet."""
        assert self.speeds is not None
        period, factor = self.speeds.period[self.slots], self.speeds.factor[self.slots]
        return {int(each): float(factor[period == each].max()) for each in np.unique(period)}

    @cached_property
    def _link_seconds(self) -> np.ndarray:
        assert self.speeds is not None and self.speeds.links is not None
        seconds = self.speeds.links.seconds
        return np.max([seconds[period] * factor for period, factor in self._factors.items()], 0)

    def _on_links(self, spots: np.ndarray, nodes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        assert self.speeds is not None and self.roads is not None
        links, every = LinkTimes(self.roads, self._link_seconds[None]), np.arange(len(nodes))
        slowest = replace(self.speeds, links=links, period=np.zeros(SLOTS, int))
        unused = np.zeros(len(nodes), int)
        streets = StreetMap(spots[:, 0], spots[:, 1], unused, unused, unused, nodes)
        traffic = FittedTimes(streets, slowest).in_slot(0)
        km = np.empty_like(traffic.cost)
        for column, node in zip(km.T, every[:, None], strict=True):
            column[:] = traffic.km(every, node)
        return self._whole(traffic.cost), km

    def _by_paces(self, spots: np.ndarray) -> np.ndarray:
        assert self.speeds is not None and self.speeds.paces is not None
        paces, seconds = self.speeds.paces, _straight(spots)
        pace = np.zeros((len(paces.zones),) * 2)
        for period, factor in self._factors.items():
            np.maximum(pace, paces.matrix(period) * factor, out=pace)
        zone = nearest_zones(paces, spots)[0]
        for column, to in zip(seconds.T, zone, strict=True):
            column *= pace[zone, to]
        return seconds

    def _whole(self, seconds: np.ndarray) -> np.ndarray:
        """Rounded up, in place, with what a fitted ride takes beside its drive."""
        if self.speeds:
            seconds += self.speeds.fixed_s * max(self._factors.values())
        np.fill_diagonal(seconds, 1e-6)
        seconds -= 1e-6  # so that the order of a sum does not decide a second
        return np.abs(np.ceil(seconds, out=seconds), out=seconds)


def km_from(place: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Great-circle distances to [other, 2] lon, lat."""
    ends = np.stack(np.broadcast_arrays(place, others), -1)
    return steps_km(ends[:, 0], ends[:, 1])[:, 0]


def _straight(spots: np.ndarray) -> np.ndarray:
    """[from, to] km, laid out to be read by destination."""
    km = np.empty((len(spots),) * 2, order="F")
    for row, spot in enumerate(spots):
        km[row, row:] = km[row:, row] = km_from(spot, spots[row:])
    return km
