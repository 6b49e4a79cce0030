"""Reading a GTFS feed: which trips run on a day, and when they call where."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.readers.archives import find_files
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.formats import open_sheets
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.domain.clock import DAY, clock_seconds
from fleetcast.domain.errors import InputError, listing

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_HEADERS = ("serviceid", "routeid", "tripid", "stopid", "agencyname")  # each file has one of them

Row = dict[str, str]


@dataclass(frozen=True)
class Trip:
    """Times are seconds into the service day."""

    route: str
    service: str
    stops: tuple[str, ...]  # stop_id of each call
    arrival: np.ndarray
    departure: np.ndarray

    def shifted(self, seconds: float) -> "Trip":
        return replace(self, arrival=self.arrival + seconds, departure=self.departure + seconds)


class Feed:
    """A feed's zip or folder. Ids stay exactly as they are written."""

    def __init__(self, path: str | Path, reader: Reader):
        self.source, self._reader = str(path), reader
        files = find_files(path, (".txt", ".csv"))
        self._files = {file.path.stem.lower(): file for file in files}
        if twice := [file.label for file in files if self._files[file.path.stem.lower()] != file]:
            raise InputError(f"it holds several feeds, as in {twice[0]}", source=path)
        if not {"calendar", "calendar_dates"} & set(self._files):
            raise self._lacks("calendar.txt or calendar_dates")

    @cached_property
    def agencies(self) -> list[Row]:
        return _rows(self._table("agency"), "agency_name", "agency_timezone")

    @cached_property
    def routes(self) -> dict[str, Row]:
        rows = _rows(self._table("routes"), "route_id", "route_type")
        return {row["route_id"]: row for row in rows}

    @cached_property
    def stops(self) -> dict[str, Row]:
        return {row["stop_id"]: row for row in _rows(self._table("stops"), "stop_id")}

    def route_name(self, route: str) -> str:
        row = self.routes[route]
        return row.get("route_short_name") or row.get("route_long_name") or route

    def routes_named(self, names: Sequence[str]) -> list[str]:
        """The routes with these ids, short names or long names; all of them for no names."""
        found = []
        for name in names:
            matches = [name] if name in self.routes else []
            matches = matches or [
                route
                for route, row in self.routes.items()
                if name.casefold()
                in (row.get(f"route_{k}_name", "").casefold() for k in ("short", "long"))
            ]
            if not matches:
                mend = f"Choose from {listing(map(self.route_name, self.routes), 20)}."
                raise InputError(f"there is no route {name!r}", source=self.source, mend=mend)
            found += matches
        return found or list(self.routes)

    def services_on(self, day: date) -> set[str]:
        weekly, exceptions = self._calendar
        running = {
            name
            for name, first, last, days in weekly
            if first <= day <= last and days[day.weekday()]
        }
        changes = exceptions.get(day, {})
        return {name for name in running | set(changes) if changes.get(name, True)}

    def days(self) -> list[date]:
        """The dates of the feed's first two years."""
        weekly, exceptions = self._calendar
        known = [*exceptions, *(day for _, first, last, _ in weekly for day in (first, last))]
        span = min((max(known) - min(known)).days + 1, 730) if known else 0
        return [min(known) + timedelta(days) for days in range(span)]

    def trips(self, routes: Collection[str], direction: int) -> list[Trip]:
        """The trips of all days, with those of frequencies.txt written out."""
        rows = _rows(self._table("trips", route_id=routes), "route_id", "service_id", "trip_id")
        wanted = {r["trip_id"]: r for r in rows if (r.get("direction_id") or "0") == str(direction)}
        trips = {
            trip: Trip(wanted[trip]["route_id"], wanted[trip]["service_id"], *calls)
            for trip, calls in self._calls(wanted)
        }
        starts = self._frequencies(trips)
        return [
            trip.shifted(start - trip.departure[0])
            for name, trip in trips.items()
            for start in starts.get(name, trip.departure[:1])
        ]

    def running(self, trips: Sequence[Trip], day: date) -> list[Trip]:
        """The trips of a day and of those around it, on that day's clock."""
        services = {days: self.services_on(day + timedelta(days)) for days in (-1, 0, 1)}
        return [
            trip.shifted(days * DAY)
            for days, names in services.items()
            for trip in trips
            if trip.service in names
        ]

    def _calls(
        self, trips: Collection[str]
    ) -> Iterator[tuple[str, tuple[tuple[str, ...], np.ndarray, np.ndarray]]]:
        table = self._table("stop_times", trip_id=trips)
        if table.sample.is_empty():
            return
        trip, stop = (np.array(_cells(table, name)) for name in ("trip_id", "stop_id"))
        table.reject(
            ~np.isin(stop, list(self.stops)), _column(table, "stop_id"), "is not in stops.txt"
        )
        arrival, departure = (_times(table, name) for name in ("arrival_time", "departure_time"))
        arrival, departure = np.fmin(arrival, departure), np.fmax(arrival, departure)
        closed = [
            np.array(_cells(table, f"{k}_type", False)) == "1" for k in ("pickup", "drop_off")
        ]
        order = np.lexsort((table.numbers(_column(table, "stop_sequence")), trip))
        for rows in np.split(order, np.flatnonzero(trip[order][1:] != trip[order][:-1]) + 1):
            timed = np.isfinite(departure[rows])
            backwards = arrival[rows[timed]][1:] < departure[rows[timed]][:-1]
            if backwards.any() or not (timed[0] and timed[-1]):
                cause = "goes back in time" if backwards.any() else "has no time at one of its ends"
                mend = "After midnight, write times such as 24:10:00."
                raise table.error(f"trip {trip[rows[0]]} {cause}", mend=mend)
            place = np.arange(len(rows))  # untimed calls lie evenly between the timed ones
            times = np.c_[arrival[rows], departure[rows]]
            between = np.interp(place, place[timed].repeat(2), times[timed].ravel()).round()
            times[~timed] = between[~timed, None]
            served = ~(closed[0] & closed[1])[rows]
            if served.sum() > 1:
                stops = tuple(stop[rows[served]].tolist())
                yield str(trip[rows[0]]), (stops, times[served, 0], times[served, 1])

    def _frequencies(self, trips: Collection[str]) -> dict[str, list[float]]:
        starts: dict[str, list[float]] = {}
        if (table := self._optional("frequencies", trip_id=trips)) is not None:
            first, end = (_times(table, name) for name in ("start_time", "end_time"))
            headway = table.numbers(column := _column(table, "headway_secs"))
            table.reject(~(headway >= 1) | ~(end > first), column, "is no headway of a period")
            for trip, *period in zip(_cells(table, "trip_id"), first, end, headway, strict=True):
                starts.setdefault(trip, []).extend(np.arange(*period))
        return starts

    @cached_property
    def _calendar(
        self,
    ) -> tuple[list[tuple[str, date, date, np.ndarray]], dict[date, dict[str, bool]]]:
        """Each service's dates and weekdays, and by date the services that are added or removed."""
        weekly = []
        exceptions: dict[date, dict[str, bool]] = {}
        if (table := self._optional("calendar")) is not None:
            days = np.array([_choice(table, name, "1", "0") for name in WEEKDAYS]).T
            dates = _dates(table, "start_date"), _dates(table, "end_date")
            weekly = list(zip(_cells(table, "service_id"), *dates, days, strict=True))
        if (table := self._optional("calendar_dates")) is not None:
            columns = _cells(table, "service_id"), _choice(table, "exception_type", "1", "2")
            for day, service, added in zip(_dates(table, "date"), *columns, strict=True):
                exceptions.setdefault(day, {})[service] = added
        return weekly, exceptions

    def _table(self, name: str, **among: Collection[str]) -> Table:
        """One file, with only the rows whose fields are among the given values."""
        if name not in self._files:
            raise self._lacks(name)
        file, reader = self._files[name], self._reader
        sheet = open_sheets(file, reader.encoding, lambda cell: plain_name(cell) in _HEADERS)[0]
        if sheet.note:
            reader.note(sheet.note)
        for field, values in among.items():
            cells = pl.col(_column(Table(sheet, reader), field)).str.strip_chars()
            sheet = replace(sheet, frame=sheet.frame.filter(cells.is_in(list(values))))
        return Table(sheet, reader)

    def _optional(self, name: str, **among: Collection[str]) -> Table | None:
        if name not in self._files or not self._files[name].head(100).strip():
            return None
        table = self._table(name, **among)
        return None if table.sample.is_empty() else table

    def _lacks(self, name: str) -> InputError:
        mend = "Give the zip or the folder of a whole GTFS feed."
        return InputError(f"the feed has no {name}.txt", source=self.source, mend=mend)


def _column(table: Table, field: str) -> str:
    return table.require(field, (plain_name(field),))


def _cells(table: Table, field: str, required: bool = True) -> list[str]:
    if not required and not table.find(field, (plain_name(field),)):
        return [""] * len(table.rows)
    return table.rows[_column(table, field)].fill_null("").str.strip_chars().to_list()


def _rows(table: Table, *required: str) -> list[Row]:
    if table.sample.is_empty():
        return []
    names = dict.fromkeys([*required, *(name.lower() for name in table.names if plain_name(name))])
    columns = [_cells(table, name) for name in names]
    return [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]


def _times(table: Table, field: str) -> np.ndarray:
    """Seconds, and NaN for an empty cell."""
    cells = _cells(table, field)
    parsed = {cell: clock_seconds(cell) for cell in set(cells)}
    seconds = np.array([parsed[cell] for cell in cells], dtype=float)
    wrong = np.isnan(seconds) & (np.array(cells) != "")
    table.reject(wrong, _column(table, field), "is not a time", "Write it as HH:MM:SS.")
    return seconds


def _dates(table: Table, field: str) -> list[date]:
    cells = pl.Series(_cells(table, field)).str.replace(r"^(\d{4})-(\d\d)-(\d\d)$", "$1$2$3")
    days = cells.str.to_date("%Y%m%d", strict=False)
    wrong = days.is_null() | (cells.str.len_chars() != 8)
    table.reject(wrong.to_numpy(), _column(table, field), "is not a date", "Write it as YYYYMMDD.")
    return days.to_list()


def _choice(table: Table, field: str, yes: str, no: str) -> np.ndarray:
    cells = np.array(_cells(table, field))
    table.reject(~np.isin(cells, [yes, no]), _column(table, field), f"is neither {yes} nor {no}")
    return cells == yes
