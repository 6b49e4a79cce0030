"""The first plan of a day, from two tables or from a published instance."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

from fleetcast.datamodules.readers.bookings import read_bookings
from fleetcast.datamodules.readers.columns import RARELY_ASSIGNED
from fleetcast.datamodules.readers.ride_cells import optional
from fleetcast.datamodules.readers.ride_instances import read_instance
from fleetcast.datamodules.readers.service_times import as_date
from fleetcast.datamodules.readers.vehicles import read_vehicles
from fleetcast.datamodules.sources.demo_bookings import NOTE, demo_day
from fleetcast.domain.bookings import Booking, Refusal, Vehicle
from fleetcast.domain.clock import DAY, midnight
from fleetcast.domain.day_plan import DayPlan
from fleetcast.optim.rides.instances import instance_problem
from fleetcast.optim.rides.problem import RideProblem, Routes, plain_insertion
from fleetcast.optim.rides.search import solve
from fleetcast.workflows.data_settings import for_files
from fleetcast.workflows.dial_a_ride.area import require_near
from fleetcast.workflows.dial_a_ride.desk import Desk
from fleetcast.workflows.dial_a_ride.runs import timed_runs, totals_of, with_promises
from fleetcast.workflows.dial_a_ride.screening import asked, screened
from fleetcast.workflows.dial_a_ride.settings import DialARideSettings, SearchLimits, to_store


def planned_day(settings: DialARideSettings, keys: Mapping[str, Any]) -> tuple[DayPlan, Desk]:
    """`keys` are those of `data`. Without tables, the day is the generated one."""
    data = for_files(keys)
    reader, day = data.reader(), None if settings.day is None else str(settings.day)
    if settings.bookings is None or settings.vehicles is None:
        reader.note(NOTE)
        name, (booked, fleet) = "a generated day", map(reader.table, demo_day())
    else:
        booked, fleet = reader.table(settings.bookings), reader.table(settings.vehicles)
        name = Path(booked.source).name
    vehicles, day = read_vehicles(fleet, settings.fleet, data.files.timezone, day)
    read = read_bookings(booked, settings.rides, Desk(settings, keys, vehicles, day).service)
    reader.require_named("the bookings or the vehicles", but=RARELY_ASSIGNED)
    valid = [row for row in read.rows if isinstance(row, Booking)]
    require_near(vehicles, valid, settings.travel.reach_km)

    desk = Desk(settings, keys, vehicles, read.day)
    ready = screened(read.rows, vehicles, desk.drives, settings)
    plan = _searched(name, ready.problem, ready.bookings, vehicles, settings.solver, False)
    refusals = {each.booking: each for each in ready.refusals} | {
        each.id: Refusal(each.id, "no_room", f"no vehicle was found with room for {asked(each)}")
        for each in ready.bookings
        if each.id not in plan.booked
    }
    plan = replace(
        plan,
        refusals=tuple(refusals[each] for each in read.ids if each in refusals),
        day=read.day,
        settings=to_store(settings, keys),
        notes=(*reader.notes, *desk.assumptions, *_clock_change(read.day, data.files.timezone)),
    )
    return with_promises(plan, settings.promise_minutes), desk


def planned_instance(path: str | Path, limits: SearchLimits) -> DayPlan:
    instance = read_instance(path)
    points = [(x, y) for x, y in instance.points.tolist()]
    windows = list(zip(instance.earliest.tolist(), map(optional, instance.latest), strict=True))
    bookings = [
        Booking(
            id=int(instance.requests[on // 2]),
            pickup=points[on],
            dropoff=points[on + 1],
            party=int(instance.party[on // 2]),
            pickup_window=windows[on],
            dropoff_window=windows[on + 1],
            dwell=(float(instance.dwell[on]), float(instance.dwell[on + 1])),
            longest_ride=optional(instance.longest_ride),
        )
        for on in range(0, len(points) - 2, 2)
    ]
    shift, longest = (windows[-2][0], windows[-1][1]), optional(instance.longest_run)
    vehicles = [
        Vehicle(number + 1, points[-2], points[-1], instance.seats, shift, longest)
        for number in range(instance.vehicles)
    ]
    plan = _searched(instance.name, instance_problem(instance), bookings, vehicles, limits, True)
    full = [each.id for each in bookings if each.id not in plan.booked]
    aim = "the fewest vehicles, then " * instance.fewest_vehicles + "the least distance"
    return replace(
        plan,
        refusals=tuple(Refusal(each, "no_room", "no vehicle was found for it") for each in full),
        notes=(f"Times and distances are in the file's units. The aim is {aim}.",),
    )


def _searched(
    name: str,
    problem: RideProblem,
    bookings: Sequence[Booking],
    vehicles: Sequence[Vehicle],
    limits: SearchLimits,
    is_instance: bool,
) -> DayPlan:
    """A plan without its refusals."""
    plain = plain_insertion(problem)
    found = solve(problem, limits.time_limit, limits.seed, limits.iterations, plain)
    routes = _on_first_vehicles(problem, found, vehicles)
    stops, served = problem.stops(routes), {stop // 2 for route in routes for stop in route}
    return DayPlan(
        name=name,
        routes=tuple(timed_runs(problem, stops, bookings, vehicles, not is_instance)),
        refusals=(),
        first_plan=totals_of(problem, stops),
        plain_insertion=totals_of(problem, problem.stops(plain)),
        bookings=tuple(bookings[rider] for rider in sorted(served)),
        vehicles=tuple(vehicles),
        is_instance=is_instance,
    )


def _on_first_vehicles(problem: RideProblem, routes: Routes, vehicles: Sequence[Vehicle]) -> Routes:
    """Of vehicles that are alike, the first takes the earliest route, and the last are spare."""
    opens = problem.riders.earliest.max(1)
    kinds = [replace(vehicle, id="") for vehicle in vehicles]
    waiting: dict[Vehicle, Routes] = {kind: [] for kind in kinds}
    for kind, route in zip(kinds, routes, strict=True):
        waiting[kind].append(route)
    for alike in waiting.values():
        alike.sort(key=lambda route: opens[route[0] // 2] if route else math.inf)
    return [waiting[kind].pop(0) for kind in kinds]


def _clock_change(day: str | None, timezone: str | None) -> list[str]:
    if (date := as_date(day)) is None or timezone is None:
        return []
    if midnight(date + timedelta(2), timezone) - midnight(date, timezone) == 2 * DAY:
        return []
    return [
        "Warning: the clocks change on this day or the next. Times are as the clock shows them, "
        "so check any run that spans the change."
    ]
