"""The line, its window and its vehicles, from the keys of `timetable`."""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field, replace
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le, MinLen

from fleetcast.datamodules.readers.frames import is_given
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.demo_line import PATTERNS, demo_stops
from fleetcast.datamodules.sources.files import One
from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_line import Schedule, busiest_day, schedule_of
from fleetcast.datamodules.transit.stop_table import assumed_runs, line_through, read_stops
from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount
from fleetcast.domain.checks import build, checked
from fleetcast.domain.clock import DAY, HOUR, interval_seconds, time_of_day
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import Timetable, VehicleType, Window, vehicle_hours
from fleetcast.optim.timetable.problem import Service, TimetableProblem

MOST_STEPS = 288
USUAL_HEADWAY = 360  # seconds; sets the budget when nothing else does
BUSES = (VehicleType("standard bus", 37, 70), VehicleType("articulated bus", 58, 107, 1.3))
TRAINS = (VehicleType("six cars", 290, 1600), VehicleType("three cars", 140, 780, 0.6))


@dataclass(frozen=True)
class LineSource:
    gtfs: str | Path | None = None
    stops: One = None
    routes: list[str] | str = field(default_factory=list)
    direction: Annotated[int, Ge(0), Le(1)] | None = None
    patterns: dict[str, list[str]] | None = None
    speed_kmh: Positive = 35.0
    stop_time: NonNegative = 30.0

    def read(
        self, window: Window, day: date | None, weekdays: Collection[int], reader: Reader
    ) -> Schedule:
        """The line; what had to be assumed goes to the reader's notes."""
        if self.gtfs and (is_given(self.stops) or self.patterns):
            mend = "Leave out line.stops and line.patterns."
            raise InputError("line.gtfs gives the stops and the patterns", mend=mend)
        names = [self.routes] if isinstance(self.routes, str) else self.routes
        if not self.gtfs:
            return replace(self._from_stops(names, reader), day=day, direction=self.direction or 0)
        feed = Feed(self.gtfs, reader)
        direction, trips = feed.directed(feed.routes_named(names), self.direction)
        if day is None:
            day = busiest_day(feed, trips, weekdays)
            if day.weekday() not in weekdays:
                reader.note(f"The line runs on none of the chosen days=, so a {day:%A} is planned.")
        schedule = schedule_of(feed, trips, day, window, branches=bool(names))
        return replace(schedule, direction=direction)

    def timezone(self, reader: Reader) -> str:
        """A feed's. A table has none of its own."""
        return Feed(self.gtfs, reader).timezone if self.gtfs else ""

    def _from_stops(self, names: list[str], reader: Reader) -> Schedule:
        patterns = self.patterns or {}
        if self.stops is not None and is_given(self.stops):
            name, stops, runs = read_stops(self.stops, names, reader)
        else:
            name, stops, runs = "the demo line", demo_stops(), None
            patterns = PATTERNS if self.patterns is None else patterns
            reader.note("The line is made up: line.gtfs or line.stops gives your own.")
        if runs is None:
            runs = assumed_runs(stops, self.speed_kmh, self.stop_time)
            reader.note(
                f"Assumed run times: {self.speed_kmh:g} km/h in a straight line and "
                f"{self.stop_time:g} s for each call, {runs.sum() / 60:.0f} minutes in all."
            )
        elif patterns:
            reader.note(f"Assumed: skipping a stop saves {self.stop_time:g} s.")
        reverse = self.direction == 1
        return Schedule(line_through(name, stops, runs, patterns, self.stop_time, reverse))


@dataclass(frozen=True)
class ServiceSettings:
    """A `Service`, of which the line settles what is None."""

    budget: NonNegative | None = None
    cost_per: Literal["departure", "hour"] = "departure"
    max_patterns: PositiveCount | None = None
    rail: bool | None = None
    max_headway: Positive | None = None


def window_of(start: str, end: str, step: str) -> Window:
    seconds = interval_seconds(step, "step")
    first, last = time_of_day(start, "start", 2 * DAY), time_of_day(end, "end", 2 * DAY)
    if last <= first:
        mend = "After midnight, write a time such as 25:30."
        raise InputError(f"end={end} is not after start={start}", mend=mend)
    if (last - first) % seconds or last - first > MOST_STEPS * seconds:
        cause = f"{start} to {end} is not a whole number of steps, up to {MOST_STEPS}"
        raise InputError(cause, mend=f"Change end= or step={step}.")
    return Window(first, seconds, (last - first) // seconds)


def operation_of(
    asked: ServiceSettings, given: object, schedule: Schedule, window: Window
) -> tuple[tuple[VehicleType, ...], Service, list[str]]:
    """The vehicle types, if none are `given`, and the limits; with notes on what was assumed."""
    rail = schedule.rail if asked.rail is None else asked.rail
    service = Service(
        asked.budget or 0, asked.cost_per, asked.max_patterns, rail, asked.max_headway
    )
    vehicles = (TRAINS if service.rail else BUSES) if given is None else _vehicles(given)
    sizes = (
        f"{v.name} ({v.seats} seats, {v.capacity:g} places, cost {v.cost:g})" for v in vehicles
    )
    notes = [f"Assumed vehicles (vehicles=): {'; '.join(sizes)}."]
    if schedule.trips:
        notes.append(f"The feed's trips are assumed to run with {vehicles[0].name}.")
    if asked.budget is None:
        usual = [schedule.line.patterns[0]] * max(window.length // USUAL_HEADWAY, 1)
        patterns = [pattern for _, pattern in schedule.trips] or usual
        service = replace(service, budget=sum(service.cost(one, vehicles[0]) for one in patterns))
        what = "the feed's" if schedule.trips else "an assumed"
        notes.append(
            f"The budget is {service.budget:g}, the cost of {what} {len(patterns)} departures."
        )
    return vehicles, service, notes


def step_notes(problem: TimetableProblem, plan: Timetable) -> list[str]:
    """A note if the limits pay for more departures like the plan's than the steps can hold."""
    service, step, steps = problem.service, problem.riders.step, problem.riders.steps
    (pattern, vehicle), count = Counter((r.pattern, r.vehicle) for r in plan).most_common(1)[0]
    left = service.budget - sum(service.cost(run.pattern, run.vehicle) for run in plan)
    room = [left / max(service.cost(pattern, vehicle), 1e-9)]
    if service.max_hours is not None:
        room.append((service.max_hours - vehicle_hours(plan)) * HOUR / max(pattern.duration, 1))
    if vehicle.available is not None:
        room.append(vehicle.available - sum(run.vehicle == vehicle for run in plan))
    more = int(min(room) + 1e-9)
    count = len(plan) if service.rail else sum(run.pattern is pattern for run in plan)
    if more < 1 or count < steps - 1 or count + more <= steps:  # the last step may have no use
        return []
    end = problem.riders.end
    lengths = range(step - 1, (end - 1) // MOST_STEPS, -1)
    finer = [s for s in lengths if end % s == DAY % s == 0 and end // s >= count + more]
    finer = [s for s in finer if s % 60 == 0] or finer
    return [
        f"step={_length(step)} leaves the budget unspent: it allows one departure in a step "
        f"{'on rails' if service.rail else 'for each pattern'}, and the budget pays for "
        f"{len(plan) + more} where the plan has {len(plan)}. "
        + (f"Set step={_length(finer[0])}." if finer else "Shorten the window and the step.")
    ]


def _length(seconds: int) -> str:
    return f"{seconds}s" if seconds % 60 else f"{seconds // 60}min"


def _vehicles(given: object) -> tuple[VehicleType, ...]:
    entries = checked(given, Annotated[list[dict[str, Any]], MinLen(1)], "vehicles")
    vehicles = []
    for place, entry in enumerate(entries):
        key = f"vehicles[{place}]"
        if not {"name", "seats", "capacity"} <= set(entry):
            raise InputError(f"{key} needs a name, seats and a capacity")
        vehicles.append(vehicle := build(VehicleType, entry, key))
        if vehicle.seats > vehicle.capacity:
            raise InputError(f"{key} has more seats than its capacity, which includes them")
    if len({vehicle.name for vehicle in vehicles}) < len(vehicles):
        raise InputError("two types in vehicles have the same name")
    return tuple(vehicles)
