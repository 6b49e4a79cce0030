"""Buses that run sequences of zones, and the requests that they may carry. Times are seconds."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Route = tuple[int, ...]
AD_HOC = -1  # in place of a bus


@dataclass(frozen=True, eq=False)
class BusProblem:
    """Least cost of buses plus expected cost of ad hoc rides. A plan is [route] buses."""

    routes: tuple[Route, ...]
    cost: np.ndarray  # [route] of one bus
    ad_hoc: np.ndarray  # [origin, destination] for one request, whatever its party
    seats: int
    detour_limit: float  # of one bus in one zone
    fleet: float = np.inf

    @property
    def zones(self) -> int:
        return len(self.ad_hoc)

    @cached_property
    def place(self) -> np.ndarray:
        """[route, zone] where the zone comes in the route, or -1."""
        place = np.full((len(self.routes), self.zones), -1)
        for row, route in zip(place, self.routes, strict=True):
            row[list(route)] = np.arange(len(route))
        return place

    def serves(self, ends: np.ndarray) -> np.ndarray:
        """[route, item] for [item, 2] origins and destinations."""
        origin, destination = self.place[:, ends[:, 0]], self.place[:, ends[:, 1]]
        return (origin >= 0) & (origin < destination)

    def groups(self, ends: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Routes and items that have nothing to do with the others (the paper's appendix F)."""
        pairs, pair_of = np.unique(ends, axis=0, return_inverse=True)
        serves = self.serves(pairs)
        links = sparse.csr_array(serves.astype(int))
        count, group = connected_components(links @ links.T)
        of_item = np.where(serves.any(0), group[serves.argmax(0)], -1)[pair_of.ravel()]
        return [(np.flatnonzero(group == g), np.flatnonzero(of_item == g)) for g in range(count)]

    def only(self, routes: np.ndarray) -> "BusProblem":
        return replace(self, routes=tuple(self.routes[r] for r in routes), cost=self.cost[routes])


@dataclass(frozen=True, eq=False)
class Requests:
    """The requests of some days, real or drawn."""

    days: int
    day: np.ndarray  # [request]
    ends: np.ndarray  # [request, 2] zones
    party: np.ndarray  # [request]
    detour: np.ndarray  # [request, 2] what each of its stops adds to an otherwise empty bus

    def __len__(self) -> int:
        return len(self.day)

    def take(self, rows: np.ndarray) -> "Requests":
        columns = (self.day, self.ends, self.party, self.detour)
        return Requests(self.days, *(column[rows] for column in columns))

    def by_day(self, values: np.ndarray) -> np.ndarray:
        return np.bincount(self.day, values, self.days)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What is known before the day. A category is a pair of zones and a size of party."""

    ends: np.ndarray  # [category, 2]
    party: np.ndarray  # [category]
    volumes: np.ndarray  # [draw, category] requests, each column sorted
    detours: np.ndarray  # [zone, draw] of a stop, each row sorted
    edge: np.ndarray  # [zone, stops - 1] from the zone's border to the nearest of so many stops

    def requests(self, counts: np.ndarray, random: np.random.Generator) -> Requests:
        """Days with [day, category] requests, whose stops' detours are drawn."""
        cell = np.repeat(np.arange(counts.size), counts.ravel())
        day, category = np.divmod(cell, counts.shape[1])
        ends = self.ends[category]
        return Requests(
            len(counts), day, ends, self.party[category], self.stop_detours(ends, random)
        )

    def stop_detours(self, zones: np.ndarray, random: np.random.Generator) -> np.ndarray:
        return self.detours[zones, random.integers(self.detours.shape[1], size=zones.shape)]
