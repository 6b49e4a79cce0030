"""The keys of `flexbus`."""

from dataclasses import dataclass, field
from datetime import date
from typing import Annotated, Literal

from annotated_types import Ge, Gt, Le

from fleetcast.datamodules.sources.files import One
from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount
from fleetcast.domain.clock import clock_text, time_of_day
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.workflows.drives import TravelSettings

Days = Annotated[int, Ge(2), Le(100_000)]


@dataclass(frozen=True)
class BusCosts:
    bus: NonNegative = 0.0
    bus_km: Positive = 3.0
    ad_hoc_ride: NonNegative = 0.0
    ad_hoc_share: NonNegative = 0.9
    ad_hoc_km: NonNegative | None = None


@dataclass(frozen=True)
class BusSweep:
    seats: list[PositiveCount] | None = None
    detour_minutes: list[Positive] | None = None
    seat_cost: NonNegative = 0.0


@dataclass(frozen=True)
class BusLimits:
    time_limit: Positive = 30.0


@dataclass(frozen=True)
class FlexbusSettings:
    start: str | int = "08:00"
    end: str | int = "08:15"
    days: Literal["weekdays", "weekends", "all"] = "weekdays"
    share: Annotated[float, Gt(0), Le(1)] = 1.0
    busiest: Annotated[int, Ge(2)] | None = None
    forecast: One | Forecast = None
    day: date | None = None
    volumes: One = None
    links: One = None
    detours: One = None
    seats: PositiveCount = 10
    detour_minutes: Positive = 8.0
    dwell_minutes: NonNegative = 0.5
    fleet: Count | None = None
    stretch: Annotated[float, Ge(1)] = 1.0
    routes: list[list[str]] | None = None
    method: Literal["search", "reliability"] = "search"
    scenarios: Days = 300
    fresh: Days = 2000
    seed: Count = 0
    bookings: One = None
    costs: BusCosts = field(default_factory=BusCosts)
    sweep: BusSweep = field(default_factory=BusSweep)
    travel: TravelSettings = field(default_factory=TravelSettings)
    solver: BusLimits = field(default_factory=BusLimits)

    def __post_init__(self) -> None:
        if self.window[0] >= self.window[1]:
            raise InputError(f"start={self.start} is not before end={self.end}")
        if self.forecast is not None and self.volumes is not None:
            raise InputError("forecast= and volumes= do not go together", mend="Give one of them.")

    @property
    def window(self) -> tuple[int, int]:
        return time_of_day(self.start, "start"), time_of_day(self.end, "end")

    @property
    def window_text(self) -> str:
        return " to ".join(clock_text(time, False) for time in self.window)
