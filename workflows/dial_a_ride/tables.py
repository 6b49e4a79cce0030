"""A plan as the tables that drivers, riders and the booking desk need."""

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from fleetcast.domain.bookings import Point
from fleetcast.domain.day_plan import DayPlan, Quote, Run

Row = tuple[Any, ...]


def stop_list(plan: DayPlan) -> pl.DataFrame:
    name, time = _kinds(plan)
    east, north, length = ("x", "y", "distance") if plan.is_instance else ("lon", "lat", "km")
    schema = {"vehicle": name, "stop": int, "kind": str, "booking": name, "rider": str}
    schema |= {"address": str, "time": time, "leave": time, "party": int, "aboard": int}
    schema |= {length: float, east: float, north: float, "note": str}
    return _table([row for run in plan.routes for row in _stops(plan, run)], schema)


def rider_times(plan: DayPlan) -> pl.DataFrame:
    name, time = _kinds(plan)
    rows = []
    for each in plan.bookings:
        vehicle, pickup, dropoff = plan.rides[each.id]
        ride = (dropoff - pickup - each.dwell[0]) / (1 if plan.is_instance else 60)
        times = [_shown(plan, x) for x in (pickup, dropoff, each.told, *each.promised)]
        rows.append((each.id, each.rider, each.party, vehicle, *times, round(ride, 2)))
    schema = {"booking": name, "rider": str, "party": int, "vehicle": name}
    schema |= dict.fromkeys(("pickup", "dropoff", "told", "promised_from", "promised_until"), time)
    return _table(rows, schema | {"ride" if plan.is_instance else "ride_min": float})


def refusal_list(plan: DayPlan) -> pl.DataFrame:
    rows = [(each.booking, each.reason, each.detail) for each in plan.refusals]
    return _table(rows, {"booking": _kinds(plan)[0], "reason": str, "detail": str})


def quote_list(plan: DayPlan, quotes: Sequence[Quote]) -> pl.DataFrame:
    """`plan` has the bookings that were accepted."""
    rows: list[Row] = []
    for each in quotes:
        if refusal := each.refusal:
            rows.append((each.booking, False, *[None] * 4, refusal.reason, refusal.detail))
        else:
            vehicle, *times = plan.rides[each.booking]
            km = round(each.added_distance or 0.0, 3) + 0.0
            rows.append((each.booking, True, vehicle, *map(plan.clock, times), km, None, None))
    schema = {"booking": str, "accepted": bool, "vehicle": str, "pickup": str, "dropoff": str}
    return _table(rows, schema | {"added_km": float, "reason": str, "detail": str})


def _stops(plan: DayPlan, run: Run) -> Iterator[Row]:
    """With the start and the end. A driver who leaves at `leave` is on time at the next stop."""

    def depot(number: int, kind: str, time: float, km: float, place: Point) -> Row:
        times = _shown(plan, time), None if number else _shown(plan, run.stops[0].set_out)
        return run.vehicle, number, kind, None, "", "", *times, None, 0, round(km, 3), *place, ""

    yield depot(0, "start", run.leaves, 0.0, run.origin)
    leaving = [*(stop.set_out for stop in run.stops[1:]), plan.done(run.stops[-1])]
    for number, (stop, leave) in enumerate(zip(run.stops, leaving, strict=True), 1):
        booking = plan.booked[stop.booking]
        yield (
            *(run.vehicle, number, stop.kind, booking.id, booking.rider),
            *(booking.addresses[stop.side], _shown(plan, stop.time), _shown(plan, leave)),
            *(booking.party, stop.aboard, round(stop.distance, 3), *plan.place(stop), booking.note),
        )
    home = max(run.distance - sum(stop.distance for stop in run.stops), 0.0)
    yield depot(len(run.stops) + 1, "end", run.returns, home, plan.fleet[run.vehicle].end)


def _kinds(plan: DayPlan) -> tuple[type, type]:
    """Of ids and of times."""
    return (int, float) if plan.is_instance else (str, str)


def _shown(plan: DayPlan, time: float | None) -> float | str | None:
    return time if time is None or plan.is_instance else plan.clock(time)


def _table(rows: Sequence[Row], schema: dict[str, Any]) -> pl.DataFrame:
    table = pl.DataFrame(rows, schema, orient="row")
    return table.with_columns(pl.col(pl.String).replace("", None))
