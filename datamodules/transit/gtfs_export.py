"""A timetable as a table, and as a complete GTFS feed."""

import zipfile
from collections.abc import Sequence
from datetime import date, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.transit.gtfs_calendar import WEEKDAYS
from fleetcast.datamodules.transit.gtfs_files import Row
from fleetcast.datamodules.transit.gtfs_line import Schedule
from fleetcast.datamodules.transit.gtfs_source import SourceRows
from fleetcast.domain.storage import atomic
from fleetcast.domain.transit import Line, Timetable, Window, day_start

SERVICE = "fleetcast"
METRO, BUS = "1", "3"


def stop_times(
    line: Line, timetable: Timetable, window: Window, day: date | None = None, timezone: str = "UTC"
) -> pl.DataFrame:
    """One row for each call. If a trip starts before midnight, times are the day before's."""
    day = day or date(2000, 1, 1)  # any day without a clock change
    shift = day_start(day, timezone) - day_start(_service_day(timetable, window, day), timezone)
    rows = [
        {
            "trip_id": f"{SERVICE}-{trip}",
            "pattern": run.pattern.name,
            "vehicle": run.vehicle.name,
            "stop_sequence": sequence,
            "stop_id": line.stops.ids[stop],
            "stop_name": line.stops.names[stop],
            "arrival_time": window.clock(shift + run.time + run.pattern.arrival[stop]),
            "departure_time": window.clock(shift + run.time + run.pattern.departure[stop]),
        }
        for trip, run in enumerate(timetable, 1)
        for sequence, stop in enumerate(run.pattern.calls, 1)
    ]
    return pl.DataFrame(rows)


def write_feed(
    path: str | Path,
    schedule: Schedule,
    timetable: Timetable,
    window: Window,
    day: date,
    timezone: str,
) -> None:
    """A zip with these trips on one day. Text is written as it is: GTFS has no escapes."""
    source = schedule.source or _made_up_rows(schedule, timezone)
    timed = stop_times(schedule.line, timetable, window, day, timezone).cast(pl.String)
    trips, calls = [], []
    for run, own in zip(timetable, timed.partition_by("trip_id"), strict=True):
        name, last = run.pattern.name, own["stop_name"][-1]
        trip = source.trips[name] | {"service_id": SERVICE, "trip_id": own["trip_id"][0]}
        trips.append(trip | {"trip_headsign": trip.get("trip_headsign") or last})
        times = own.select("trip_id", "arrival_time", "departure_time", "stop_sequence").to_dicts()
        calls += [call | time for call, time in zip(source.calls[name], times, strict=True)]

    day = _service_day(timetable, window, day)
    calendar = {"service_id": SERVICE}
    calendar |= {name: str(int(number == day.weekday())) for number, name in enumerate(WEEKDAYS)}
    calendar |= dict.fromkeys(("start_date", "end_date"), f"{day:%Y%m%d}")
    routes = _used(source.routes, "route_id", trips)
    platforms = _used(source.stops, "stop_id", calls)
    stations = [{"stop_id": row.get("parent_station", "")} for row in platforms]
    tables = {
        "agency": _used(source.agencies, "agency_id", routes) or source.agencies,
        "routes": routes,
        "stops": _used(source.stops, "stop_id", platforms + stations),
        "calendar": [calendar],
        "trips": trips,
        "stop_times": calls,
        "shapes": _used(source.shapes, "shape_id", trips),
    }
    with atomic(path) as scratch, zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as feed:
        for name, rows in tables.items():
            if rows:
                table = pl.DataFrame(rows, infer_schema_length=None)
                feed.writestr(f"{name}.txt", table.select(pl.all().replace("", None)).write_csv())


def _used(rows: Sequence[Row], key: str, users: Sequence[Row]) -> list[Row]:
    wanted = {row.get(key) for row in users}
    return [row for row in rows if row.get(key) in wanted]


def _made_up_rows(schedule: Schedule, timezone: str) -> SourceRows:
    """For a line that comes from no feed."""
    line, stops = schedule.line, schedule.line.stops
    agency = {
        "agency_id": SERVICE,
        "agency_name": line.name,
        "agency_url": "https://example.org",
        "agency_timezone": timezone,
    }
    route = {
        "route_id": "line",
        "agency_id": SERVICE,
        "route_long_name": line.name,
        "route_type": METRO if schedule.rail else BUS,
    }
    lat, lon = (
        ["" if np.isnan(x) else np.format_float_positional(x, trim="0") for x in degrees]
        for degrees in (stops.lat, stops.lon)
    )
    places = [
        dict(zip(("stop_id", "stop_name", "stop_lat", "stop_lon"), cells, strict=True))
        for cells in zip(stops.ids, stops.names, lat, lon, strict=True)
    ]
    trip = {"route_id": route["route_id"], "direction_id": str(schedule.direction)}
    calls = {p.name: [{"stop_id": stops.ids[stop]} for stop in p.calls] for p in line.patterns}
    return SourceRows([agency], [route], places, dict.fromkeys(calls, trip), calls, [])


def _service_day(timetable: Timetable, window: Window, day: date) -> date:
    first = min(run.time + np.nanmin(run.pattern.arrival) for run in timetable)
    return day - timedelta(int(window.start + first < 0))
