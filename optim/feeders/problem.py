"""Travellers, their ways to travel, and the service that is chosen for them. Times are seconds.

A period's `units` are the runs of each line and then the vehicles of each region. A plan is one
vector of whole numbers: each period's units, and last the fare's place among the `factors`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fleetcast.domain.feeders import Lines

LINE, FEEDER, DOOR_TO_DOOR = range(3)


class Options(NamedTuple):
    """The ways in which each pair of zones may travel. A service is a pattern, or else a region."""

    first: np.ndarray  # [pair + 1] where its options start
    kind: np.ndarray  # [option]
    uses: np.ndarray  # [option, 4] two patterns and two regions, as services; -1 for none
    calls: np.ndarray  # [option, 2, 2] where each pattern is boarded and left
    walk: np.ndarray  # [option]
    ride: np.ndarray  # [option] on lines
    drives: np.ndarray  # [option, 2] on demand
    fare: np.ndarray  # [option] of those, before the factor


@dataclass(frozen=True)
class Tastes:
    """Utilities are money."""

    transit: float  # for a second of walking, or of waiting for a line or riding it
    on_demand: float  # for a second of waiting for a vehicle or riding in it
    scale: float  # of the logit, for a unit of money
    nesting: float = 1.0  # φ of each kind of trip


@dataclass(frozen=True, eq=False)
class FeederProblem:
    lines: Lines
    seats: np.ndarray  # [line]
    crossing: np.ndarray  # [region] its mean trip, which goes by the root of its area
    occupancy: float  # riders in a vehicle that has any
    dwell: float  # of a vehicle, at each end of a ride
    seconds: np.ndarray  # [period]
    trips: np.ndarray  # [period, pair]
    away: np.ndarray  # [pair] the cost of going by other means
    options: Options
    line_fare: np.ndarray  # [option]
    constant: np.ndarray  # [option] what it is worth beyond its time and fare
    factors: np.ndarray  # of the on-demand fare
    tastes: Tastes

    @property
    def units(self) -> int:
        return len(self.lines) + len(self.crossing)

    @property
    def patterns(self) -> int:
        return len(self.lines.line_of)

    @cached_property
    def pair_of(self) -> np.ndarray:
        """[option]."""
        return np.repeat(np.arange(len(self.away)), np.diff(self.options.first))

    @cached_property
    def fixed_cost(self) -> np.ndarray:
        """[option] all but its waits, its constant and the on-demand fare."""
        options, tastes = self.options, self.tastes
        time = tastes.transit * (options.walk + options.ride)
        return time + tastes.on_demand * options.drives.sum(1) + self.line_fare

    @cached_property
    def time_value(self) -> np.ndarray:
        """[service]."""
        values = self.tastes.transit, self.tastes.on_demand
        return np.repeat(values, (self.patterns, len(self.crossing)))

    def split(self, plan: np.ndarray) -> tuple[np.ndarray, float]:
        """[period, unit], and the fare factor."""
        return plan[:-1].reshape(-1, self.units), float(self.factors[plan[-1]])

    def supply(self, units: np.ndarray) -> np.ndarray:
        """[service] the runs of a pattern, or the vehicles of a region."""
        runs, vehicles = np.split(units, [len(self.lines)])
        return np.r_[(runs / self.lines.directions)[self.lines.line_of], vehicles]

    def has_way(self, units: np.ndarray) -> np.ndarray:
        """[pair] whether all the services of some option run."""
        running = np.append(self.supply(units) > 0, True)[self.options.uses].all(1)
        return np.bincount(self.pair_of, running, len(self.away)) > 0

    def least_waits(self, period: int, units: np.ndarray) -> np.ndarray:
        """[service] while it has room: half a headway, or the drive of the nearest vehicle."""
        runs, vehicles = np.split(self.supply(units), [self.patterns])
        with np.errstate(divide="ignore"):
            return np.r_[self.seconds[period] / 2 / runs, self.crossing / np.sqrt(vehicles)]

    def room(self, period: int, units: np.ndarray) -> np.ndarray:
        """[service] riders past any one stop, or in a region as the thesis counts them (6.6c)."""
        each = self.seats[self.lines.line_of], self.occupancy * self.seconds[period] / self.crossing
        return self.supply(units) * np.concatenate(each)
