"""Fixed lines with on-demand feeders: today's network, and what `feeders` finds."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from fleetcast.domain.clock import clock_text
from fleetcast.domain.geography import Zones

KINDS = ("line", "feeder", "door_to_door")  # of trip: by lines alone, with a feeder, or by no line
Period = tuple[int, int]  # seconds after midnight


def period_text(period: Period) -> str:
    return "-".join(clock_text(time, False) for time in period)


@dataclass(frozen=True, eq=False)
class Lines:
    """A line has one pattern of calls in each direction. A run goes one way."""

    ids: tuple[str, ...]
    names: tuple[str, ...]
    rail: np.ndarray  # [line]
    runs: np.ndarray  # [period, line] today
    run_seconds: np.ndarray  # [line]
    line_of: np.ndarray  # [pattern]
    pattern_of: np.ndarray  # [call], ascending
    points: np.ndarray  # [call, 2] lon, lat
    time: np.ndarray  # [call] since the pattern's start
    closed: np.ndarray  # [2, call] to boarding, and to alighting

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def directions(self) -> np.ndarray:
        return np.bincount(self.line_of)

    def headways(self, runs: np.ndarray, periods: tuple[Period, ...]) -> np.ndarray:
        """[period, line] seconds; inf without runs."""
        with np.errstate(divide="ignore"):
            return np.diff(periods) * self.directions / runs


@dataclass(frozen=True, eq=False)
class Regions:
    names: tuple[str, ...]
    of_zone: np.ndarray  # [zone]; negative where there is no on-demand service
    area_km2: np.ndarray  # [region]


@dataclass(frozen=True, eq=False)
class FeederPlan:
    """With what the model expects of it. Sums are over all periods."""

    runs: np.ndarray  # [period, line]
    vehicles: np.ndarray  # [period, region]
    fare_factor: float
    spent: float
    cost: float  # what travellers bear in time and money, less the fares
    benefit: float  # how much less that is than with no service
    minutes: float  # the published objective, for each of today's riders
    fares: float
    riders: np.ndarray  # [kind]
    boardings: np.ndarray  # [period, line]
    rides: np.ndarray  # [period, region]
    waits: np.ndarray  # [period, region] seconds; inf without vehicles
    surplus: np.ndarray  # [zone] of the trips from it, over no service
    reached: np.ndarray  # [zone] whether service is near, and takes some of any trips from it
    coverage: float  # in the worst period
    connected: float  # the share of the trips that have any way
    stranded: float  # today's riders who have none


@dataclass(frozen=True, eq=False)
class FeederStudy:
    zones: Zones
    lines: Lines
    regions: Regions
    periods: tuple[Period, ...]
    trips: np.ndarray  # [zone] from it, by any mode
    left_out: Mapping[str, float]  # trips, by reason
    budget: float
    objective: str
    # `plan` and `today`; then, where the limits allow, `same_cost`, `lines_only` and the method
    # that was not chosen: `search` or `published`
    plans: Mapping[str, FeederPlan]
    curve: Mapping[float, FeederPlan | None]  # by budget; None where it cannot meet the limits
    assumptions: tuple[tuple[str, str, str], ...]  # a figure, its value, and where it is from

    def cost_of(self, name: str) -> float:
        plan = self.plans[name]
        return plan.minutes if self.objective == "published" else plan.cost
