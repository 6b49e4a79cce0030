"""Transit lines, their riders and their timetables, and shuttle routes.

A line has its own clock, which follows an all-stops vehicle: at line time t the clock at a stop
shows t + `offset[stop]`. Line time is in seconds from the start of the planned window.
"""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np

from fleetcast.domain.bounds import Count, Positive
from fleetcast.domain.checks import Checked
from fleetcast.domain.clock import DAY, HOUR, clock_text
from fleetcast.domain.geography import Zones


@dataclass(frozen=True, eq=False)
class Pattern:
    """Where a vehicle calls, in seconds after its departure's line time; NaN where it does not."""

    name: str
    arrival: np.ndarray  # [stop]
    departure: np.ndarray
    route: str = ""  # its GTFS route_id
    closed: np.ndarray | None = None  # [2, stop] where nobody may board, and nobody may alight

    @property
    def boarding(self) -> np.ndarray:
        """Its departures, with NaN also where it only sets down."""
        closed = False if self.closed is None else self.closed[0]
        return np.where(closed, np.nan, self.departure)

    @property
    def alighting(self) -> np.ndarray:
        """Its arrivals, with NaN also where it only picks up."""
        closed = False if self.closed is None else self.closed[1]
        return np.where(closed, np.nan, self.arrival)

    @property
    def calls(self) -> np.ndarray:
        return np.flatnonzero(np.isfinite(self.departure))

    @property
    def duration(self) -> float:
        return float(self.arrival[self.calls[-1]] - self.departure[self.calls[0]])


@dataclass(frozen=True)
class Line:
    """One direction of one line. Segment i leads from stop i to stop i + 1."""

    name: str
    stops: Zones  # in running order
    offset: np.ndarray  # [stop] rising seconds; 0 at the main terminal
    patterns: tuple[Pattern, ...]
    aliases: tuple[tuple[str, ...], ...] = ()  # [stop] other ids, such as its other platforms'

    def passing(self, pattern: Pattern) -> np.ndarray:
        """When a pattern leaves or runs through each stop; constant beyond its ends."""
        calls = pattern.calls
        return np.interp(self.offset, self.offset[calls], pattern.departure[calls])


@dataclass(frozen=True)
class VehicleType(Checked):
    name: str
    seats: Count
    capacity: Positive  # seated and standing
    cost: Positive = 1.0
    available: Count | None = None  # the most departures of this type


@dataclass(frozen=True)
class Departure:
    time: float  # line time
    pattern: Pattern
    vehicle: VehicleType


Timetable = tuple[Departure, ...]


def vehicle_hours(timetable: Timetable) -> float:
    """The time from first call to last, over all departures."""
    return sum(run.pattern.duration for run in timetable) / HOUR


def equal_hours(timetable: Timetable) -> float:
    """The most vehicle-hours that count as no more than its own: run times are whole seconds."""
    return vehicle_hours(timetable) + (len(timetable) + 0.5) / HOUR


def peak_vehicles(timetable: Timetable) -> int:
    """The most vehicles between their first and last calls at once."""
    starts = np.array([run.time + run.pattern.departure[run.pattern.calls[0]] for run in timetable])
    ends = starts + np.array([max(run.pattern.duration, 1) for run in timetable])
    return int(((starts <= starts[:, None]) & (starts[:, None] < ends)).sum(1).max(initial=0))


def day_start(day: date, timezone: str) -> int:
    """The instant from which a service day's times count: as in GTFS, 12 hours before noon."""
    return int(datetime.combine(day, time(12), ZoneInfo(timezone)).timestamp()) - 12 * HOUR


@dataclass(frozen=True)
class Window:
    """When departures are planned, on the clock of the line's main terminal."""

    start: int  # seconds into the service day, which may run past 24:00
    step: int
    steps: int

    @property
    def length(self) -> int:
        return self.step * self.steps

    def opens(self, day: date, timezone: str) -> int:
        """The instant of its start."""
        return day_start(day, timezone) + self.start

    def clock(self, line_time: float, seconds: bool = True) -> str:
        """A time before the service day is that of the evening before."""
        second = round(self.start + line_time)
        return clock_text(second % DAY if second < 0 else second, seconds)


@dataclass(frozen=True)
class Riders:
    """Riders by step of line time. They reach their stop evenly within the step."""

    origin: np.ndarray  # [pair] stop positions
    destination: np.ndarray  # [pair] further down the line
    step: int  # seconds
    counts: np.ndarray  # [day or scenario, pair, step]

    @property
    def steps(self) -> int:
        return self.counts.shape[2]

    @property
    def end(self) -> int:
        return self.steps * self.step

    @property
    def arrival(self) -> np.ndarray:
        """The mean line time at which each step's riders arrive."""
        return self.step * (np.arange(self.steps) + 0.5)

    def shares_between(self, times: np.ndarray) -> np.ndarray:
        """[step, time + 1]: the share of a step that arrives up to each rising time, and after."""
        arrived = (times / self.step - np.arange(self.steps)[:, None]).clip(0, 1)
        return np.diff(arrived, prepend=0, append=1)


@dataclass(frozen=True)
class Outcome:
    """What a timetable does to each day's riders. Times are sums, in seconds."""

    riders: np.ndarray  # [day]
    waiting: np.ndarray  # those who are never carried wait until the window closes
    riding: np.ndarray  # ... and are charged an all-stops ride
    left_behind: np.ndarray  # riders who found a vehicle full at least once
    unserved: np.ndarray  # riders who are never carried
    load: np.ndarray  # [day, departure, segment]
    running: np.ndarray  # [departure, segment] seconds
    seats: np.ndarray  # [departure]

    @property
    def crowded(self) -> np.ndarray:
        """[day, departure, segment]: whether somebody stands."""
        return self.load > self.seats[:, None] + 1e-6

    def scores(self) -> dict[str, float]:
        """Means per rider, shares, and riders per day."""
        riders = max(self.riders.sum(), 1e-9)
        standing = (self.load - self.seats[:, None]).clip(0) * self.running
        running = max(self.running.sum(), 1e-9)
        return {
            "riders": float(self.riders.mean()),
            "mean_wait_s": float(self.waiting.sum() / riders),
            "mean_ride_s": float(self.riding.sum() / riders),
            "mean_standing_s": float(standing.sum() / riders),
            "crowded_share": float((self.crowded * self.running).sum((1, 2)).mean() / running),
            "left_behind": float(self.left_behind.mean()),
            "unserved": float(self.unserved.mean()),
        }


@dataclass(frozen=True, order=True)
class Route:
    """A one-way loop through stops, back to the first, and the buses that circle on it."""

    stops: tuple[int, ...]
    buses: int
    loop_s: float


@dataclass(frozen=True)
class RoutePlan:
    routes: tuple[Route, ...]
    saving_s: float  # rider-seconds saved over walking, on the demand that it was planned for
    gap: float  # no plan saves more than this share more
    timed_out: bool = False
