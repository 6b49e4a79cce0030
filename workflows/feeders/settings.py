"""The keys of `feeders`. Money is in any one currency; the defaults are dollars."""

from dataclasses import dataclass, field
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from fleetcast.datamodules.sources.files import One
from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount, Share
from fleetcast.domain.clock import DAY, time_of_day
from fleetcast.domain.errors import InputError
from fleetcast.domain.feeders import Period
from fleetcast.workflows.drives import TravelSettings

FACTOR_STEP = 0.05
MOST_FACTORS = 41


@dataclass(frozen=True)
class UnitCosts:
    bus_hour: Positive = 120.0
    train_hour: Positive = 500.0
    vehicle_hour: Positive = 50.0
    layover: NonNegative = 0.15


@dataclass(frozen=True)
class Fares:
    line: NonNegative = 2.5
    change: Share = 0.0
    feeder_pays_line: bool = False
    base: NonNegative = 3.72
    km: NonNegative = 0.528
    minute: NonNegative = 0.3
    least: NonNegative = 4.98
    lowest_factor: NonNegative = 0.1
    highest_factor: NonNegative = 1.0

    def __post_init__(self) -> None:
        if self.lowest_factor > self.highest_factor:
            raise InputError("fares.lowest_factor is above fares.highest_factor")

    @property
    def factors(self) -> np.ndarray:
        steps = int(np.ceil((self.highest_factor - self.lowest_factor) / FACTOR_STEP - 1e-9))
        count = min(steps + 1, MOST_FACTORS)
        return np.linspace(self.lowest_factor, self.highest_factor, count).round(9)

    def on_demand(self, seconds: np.ndarray, km: np.ndarray) -> np.ndarray:
        return np.maximum(self.base + self.km * km + self.minute * seconds / 60, self.least)


@dataclass(frozen=True)
class ChoiceSettings:
    scale: Positive = 0.2
    nesting: Annotated[float, Ge(0.1), Le(1)] = 1.0
    transit_hour: Positive = 21.1
    on_demand_hour: Positive = 16.3
    car_km: NonNegative = 0.35
    on_demand_bonus: float = 0.0
    walk_kmh: Positive = 4.8
    walk_km: Positive = 1.2


@dataclass(frozen=True)
class ServiceSettings:
    bus_seats: PositiveCount = 70
    train_seats: PositiveCount = 640
    occupancy: Annotated[float, Ge(1)] = 1.0
    dwell_minutes: NonNegative = 0.5
    shape: Positive = 0.667


@dataclass(frozen=True)
class FeederLimits:
    longest_headway_minutes: Positive | None = None
    shortest_headway_minutes: Positive = 5.0
    coverage: Share | Literal["today"] = "today"
    sizing_wait_minutes: Positive | None = 30.0
    most_vehicles: Count | None = None


@dataclass(frozen=True)
class FeederSolver:
    starts: PositiveCount = 10
    time_limit: Positive = 30.0
    seed: Count = 0


@dataclass(frozen=True)
class FeederSettings:
    gtfs: str | Path | None = None
    demand: One = None
    zones: One = None
    zone_id: str | None = None
    regions: Count | One = 8
    lines: One = None
    ridership: Positive | One = None
    day: date | None = None
    periods: list[str] | str = field(default_factory=lambda: ["06:00-09:00"])
    demand_scale: Positive = 1.0
    budget: NonNegative | None = None
    objective: Literal["welfare", "published"] = "welfare"
    method: Literal["search", "published"] = "search"
    curve: list[Positive] = field(default_factory=lambda: [0.5, 0.75, 1.25, 1.5])
    costs: UnitCosts = field(default_factory=UnitCosts)
    fares: Fares = field(default_factory=Fares)
    choice: ChoiceSettings = field(default_factory=ChoiceSettings)
    service: ServiceSettings = field(default_factory=ServiceSettings)
    limits: FeederLimits = field(default_factory=FeederLimits)
    travel: TravelSettings = field(default_factory=TravelSettings)
    solver: FeederSolver = field(default_factory=FeederSolver)

    def __post_init__(self) -> None:
        if len({each is None for each in (self.gtfs, self.demand, self.zones)}) > 1:
            mend = "`fleetcast feeders` alone writes an example of each."
            raise InputError("gtfs=, demand= and zones= go together", mend=mend)
        spans = self.spans
        overlap = any(first[1] > second[0] for first, second in pairwise(spans))
        if not spans or overlap or spans[-1][1] - spans[0][0] > DAY:
            cause = f"periods={self.periods} do not follow each other within 24 hours"
            raise InputError(cause, mend='Write them as ["06:00-09:00","09:00-15:00"].')

    @property
    def spans(self) -> tuple[Period, ...]:
        return tuple(map(_span, [self.periods] if isinstance(self.periods, str) else self.periods))


def _span(text: str) -> Period:
    times = [time_of_day(part, "periods", 2 * DAY) for part in text.split("-")]
    if len(times) != 2 or times[0] >= times[1]:
        raise InputError(
            f"{text} in periods= is no period", mend="Write it as 06:00-09:00 or 22:00-25:00."
        )
    return times[0], times[1]
