"""A timetable as a table, and as a complete GTFS feed."""

import tempfile
import zipfile
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.transit.gtfs import WEEKDAYS
from fleetcast.datamodules.transit.gtfs_line import Schedule
from fleetcast.domain.clock import DAY
from fleetcast.domain.storage import atomic, write_csv
from fleetcast.domain.transit import Line, Timetable, Window

SERVICE = "fleetcast"
METRO, BUS = "1", "3"


def stop_times(line: Line, timetable: Timetable, window: Window) -> pl.DataFrame:
    """One row for each call. A trip that starts before midnight is timed from the day before."""
    shift = _days_early(timetable, window) * DAY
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
    """A zip with these trips on one day, under the source feed's agency and routes if any."""
    line, stops = schedule.line, schedule.line.stops
    calls = stop_times(line, timetable, window)
    day = date.fromordinal(day.toordinal() - _days_early(timetable, window))
    agency = {
        "agency_name": line.name,
        "agency_url": "https://example.org",
        "agency_timezone": timezone,
    }
    route = {
        "route_id": "line",
        "route_long_name": line.name,
        "route_type": METRO if schedule.rail else BUS,
    }
    places = {
        "stop_id": stops.ids,
        "stop_name": stops.names,
        "stop_lat": stops.lat,
        "stop_lon": stops.lon,
    }
    trips = {
        "route_id": [run.pattern.route or route["route_id"] for run in timetable],
        "service_id": SERVICE,
        "trip_id": calls["trip_id"].unique(maintain_order=True),
        "trip_headsign": [stops.names[run.pattern.calls[-1]] for run in timetable],
        "direction_id": schedule.direction,
    }
    calendar: dict[str, object] = {"service_id": SERVICE}
    calendar |= {name: int(number == day.weekday()) for number, name in enumerate(WEEKDAYS)}
    calendar |= dict.fromkeys(("start_date", "end_date"), f"{day:%Y%m%d}")
    tables = {
        "agency": pl.DataFrame(list(schedule.agencies) or [agency]),
        "routes": pl.DataFrame(list(schedule.routes) or [route]),
        "stops": pl.DataFrame(places).fill_nan(None).unique("stop_id", maintain_order=True),
        "calendar": pl.DataFrame([calendar]),
        "trips": pl.DataFrame(trips),
        "stop_times": calls.drop("pattern", "vehicle", "stop_name"),
    }
    with (
        tempfile.TemporaryDirectory() as folder,
        atomic(path) as scratch,
        zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED) as feed,
    ):
        for name, table in tables.items():
            file = Path(folder, f"{name}.txt")
            write_csv(file, table.with_columns(pl.col(pl.String).replace("", None)))
            feed.write(file, file.name)


def _days_early(timetable: Timetable, window: Window) -> int:
    first = min(run.time + np.nanmin(run.pattern.arrival) for run in timetable)
    return int(window.start + first < 0)
