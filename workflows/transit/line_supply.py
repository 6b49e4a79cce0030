"""The line, its window and its vehicles, from the keys of `timetable`."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from datetime import date
from typing import Annotated, Any

from annotated_types import Ge, Le, MinLen
from omegaconf import DictConfig

from fleetcast.commands.settings.config import build, checked, plain
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.demo_line import PATTERNS, demo_stops
from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_line import Schedule, busiest_day, schedule_of
from fleetcast.datamodules.transit.stop_table import assumed_runs, line_through, read_stops
from fleetcast.domain.bounds import NonNegative, Positive
from fleetcast.domain.clock import DAY
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import VehicleType, Window, clock_seconds
from fleetcast.optim.timetable.problem import Service
from fleetcast.workflows.data import interval_seconds

MOST_STEPS = 288
USUAL_HEADWAY = 360  # seconds; sets the budget when nothing else does
BUSES = (VehicleType("standard bus", 37, 70), VehicleType("articulated bus", 58, 107, 1.3))
TRAINS = (VehicleType("six cars", 290, 1600), VehicleType("three cars", 140, 780, 0.6))


@dataclass(frozen=True)
class LineSource:
    gtfs: str | None
    stops: str | None
    routes: list[str] | str
    direction: Annotated[int, Ge(0), Le(1)]
    patterns: dict[str, list[str]] | None
    speed_kmh: Positive
    stop_time: NonNegative

    def read(
        self, window: Window, day: date | None, weekdays: Collection[int], reader: Reader
    ) -> Schedule:
        """The line; what had to be assumed goes to the reader's notes."""
        if self.gtfs and (self.stops or self.patterns):
            mend = "Leave out line.stops and line.patterns."
            raise InputError("line.gtfs gives the stops and the patterns", mend=mend)
        names = [self.routes] if isinstance(self.routes, str) else self.routes
        if not self.gtfs:
            return replace(self._from_stops(names, reader), day=day, direction=self.direction)
        feed = Feed(self.gtfs, reader)
        trips = feed.trips(feed.routes_named(names), self.direction)
        if not trips:
            cause = f"no trip of the chosen routes has line.direction={self.direction}"
            raise InputError(cause, source=self.gtfs, mend="Try the other one.")
        day = day or busiest_day(feed, trips, weekdays)
        schedule = schedule_of(feed, trips, day, window, branches=bool(names))
        return replace(schedule, direction=self.direction)

    def _from_stops(self, names: list[str], reader: Reader) -> Schedule:
        patterns = self.patterns or {}
        if self.stops:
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


def window_of(cfg: DictConfig) -> Window:
    step = interval_seconds(cfg.step, "step")
    start, end = (_time_of_day(cfg[key], key) for key in ("start", "end"))
    if end <= start:
        mend = "After midnight, write a time such as 25:30."
        raise InputError(f"end={cfg.end} is not after start={cfg.start}", mend=mend)
    if (end - start) % step or end - start > MOST_STEPS * step:
        cause = f"{cfg.start} to {cfg.end} is not a whole number of steps, up to {MOST_STEPS}"
        raise InputError(cause, mend=f"Change end= or step={cfg.step}.")
    return Window(start, step, (end - start) // step)


def operation_of(
    cfg: DictConfig, schedule: Schedule, window: Window
) -> tuple[tuple[VehicleType, ...], Service, list[str]]:
    """The vehicle types and the limits, and notes on what was assumed for them."""
    keys = plain(cfg.service)
    filled = {"rail": schedule.rail, "budget": 0}
    service = build(Service, keys | {k: v for k, v in filled.items() if keys[k] is None}, "service")
    given = plain(cfg)["vehicles"]
    vehicles = (TRAINS if service.rail else BUSES) if given is None else _vehicles(given)
    sizes = (
        f"{v.name} ({v.seats} seats, {v.capacity:g} places, cost {v.cost:g})" for v in vehicles
    )
    notes = [f"Assumed vehicles (vehicles=): {'; '.join(sizes)}."]
    if schedule.trips:
        notes.append(f"The feed's trips are assumed to run with {vehicles[0].name}.")
    if keys["budget"] is None:
        usual = [schedule.line.patterns[0]] * max(window.length // USUAL_HEADWAY, 1)
        patterns = [pattern for _, pattern in schedule.trips] or usual
        service = replace(service, budget=sum(service.cost(one, vehicles[0]) for one in patterns))
        what = "the feed's" if schedule.trips else "an assumed"
        notes.append(
            f"The budget is {service.budget:g}, the cost of {what} {len(patterns)} departures."
        )
    return vehicles, service, notes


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


def _time_of_day(value: object, key: str) -> int:
    seconds = clock_seconds(f"{value}:00" if isinstance(value, int) else str(value))
    if seconds is None or seconds > 2 * DAY:
        raise InputError(f"{key}={value} is not a time of day", mend="Write it as 07:30.")
    return seconds
