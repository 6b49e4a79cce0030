"""How long a drive takes, by origin, destination and time of day."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from fleetcast.domain.city import City, StreetMap
from fleetcast.domain.clock import HOUR
from fleetcast.domain.geography import straight_km
from fleetcast.domain.speeds import CLOSE_KM, FittedSpeeds, slot_of

# A link's cost counts whole ticks of time, and carries its length in the digits below a tick.
# Such sums are exact, so one search gives both the time and the length of the quickest path.
TICK = 2.0**-10  # seconds
UNITS_IN_TICK, UNITS_IN_KM = 2.0**24, 5000.0

Lengths = Callable[[np.ndarray, np.ndarray], np.ndarray]


@dataclass(frozen=True)
class Traffic:
    """Drives between the nodes of a street map that start at one time."""

    cost: np.ndarray  # [from, to], in proportion to the time; inf where no road leads
    pace: float  # seconds for a cost of 1
    km: Lengths  # of the paths from some nodes to others
    fixed_s: float = 0.0  # what a ride takes beside the drive
    least: np.ndarray | None = None  # [to, zone] the cost from that zone's nearest node, if known
    close_s: float = 0.0  # the least that a ride takes if its ends are close

    def seconds(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        return self.cost[origin, destination].astype(float) * self.pace

    def beside_drive(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        """The seconds by which rides take longer than those drives."""
        close = self.km(origin, destination) < CLOSE_KM
        rest = np.where(close, self.close_s - self.seconds(origin, destination), 0)
        return np.maximum(rest, self.fixed_s)


@dataclass(frozen=True)
class TravelTimes(ABC):
    streets: StreetMap

    @abstractmethod
    def at(self, instant: float) -> Traffic: ...

    def _shortest_km(self, origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
        return self.streets.distance[origin, destination].astype(float)


@dataclass(frozen=True)
class OneSpeed(TravelTimes):
    kmh: float

    def at(self, instant: float) -> Traffic:
        return Traffic(self.streets.distance, HOUR / self.kmh, self._shortest_km)


@dataclass(frozen=True)
class FittedTimes(TravelTimes):
    """It holds the table of one period at a time, so ask in the order of the periods."""

    speeds: FittedSpeeds
    _held: dict[int, Traffic] = field(default_factory=dict, repr=False)

    def at(self, instant: float) -> Traffic:
        return self.in_slot(slot_of(instant, self.speeds.timezone))

    def in_slot(self, slot: int) -> Traffic:
        period, factor = int(self.speeds.period[slot]), float(self.speeds.factor[slot])
        if (held := self._held.get(period)) is None:
            self._held.clear()
            cost, km = self._table(period)
            firsts = np.flatnonzero(np.diff(self.streets.zone, prepend=-1))
            least = np.minimum.reduceat(cost.T, firsts, axis=1)
            held = self._held[period] = Traffic(cost, 1.0, km, 0.0, least, self.speeds.close_s)
        return replace(held, pace=factor, fixed_s=factor * self.speeds.fixed_s)

    def rides(self, origin: np.ndarray, destination: np.ndarray, slot: np.ndarray) -> np.ndarray:
        """The seconds of rides that start in these slots."""
        seconds = np.empty(len(slot))
        for each in sorted(np.unique(slot), key=self.speeds.period.__getitem__):
            traffic, rows = self.in_slot(each), np.flatnonzero(slot == each)
            ends = origin[rows], destination[rows]
            seconds[rows] = traffic.seconds(*ends) + traffic.beside_drive(*ends)
        return seconds

    def _table(self, period: int) -> tuple[np.ndarray, Lengths]:
        streets, links, paces = self.streets, self.speeds.links, self.speeds.paces
        if links is None:
            assert paces is not None
            pace, cost = paces.matrix(period).T, straight_km(streets.lon, streets.lat).T
            for column, zone in zip(cost.T, streets.zone, strict=True):
                column *= pace[zone, streets.zone]
            cost[np.isinf(streets.distance)] = np.inf
            return cost, self._shortest_km
        assert streets.road_node is not None
        ticks = np.round(links.seconds[period].astype(float) / TICK).clip(1)
        length = np.round(links.roads.length_km * UNITS_IN_KM) / UNITS_IN_TICK
        cost = links.roads.router.table((ticks + length) * TICK, streets.road_node)

        def km(origin: np.ndarray, destination: np.ndarray) -> np.ndarray:
            ticks = cost[origin, destination] / TICK
            length = np.modf(ticks)[0] * UNITS_IN_TICK / UNITS_IN_KM
            return np.where(np.isfinite(ticks), length, np.inf)

        return cost, km


def travel_times(city: City, kmh: float) -> TravelTimes:
    """The city's fitted times, or that one speed if it has none."""
    return FittedTimes(city.streets, city.speeds) if city.speeds else OneSpeed(city.streets, kmh)
