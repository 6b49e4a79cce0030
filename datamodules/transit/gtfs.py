"""Reading a GTFS feed: its routes and stops, and which trips run on a day."""

from collections.abc import Collection, Sequence
from datetime import date, timedelta
from functools import cached_property
from pathlib import Path

import numpy as np

from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.transit.gtfs_calendar import ServiceCalendar
from fleetcast.datamodules.transit.gtfs_files import FeedFiles, Row, rows_of
from fleetcast.datamodules.transit.gtfs_trips import Trip, read_trips
from fleetcast.datamodules.transit.stop_order import directions_of
from fleetcast.domain.clock import DAY, known_timezones
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.transit import day_start

RAIL_TYPES = (1, 2, 12, *range(100, 200), *range(400, 500))  # metro, rail, monorail


def _one_clock(zones: Sequence[str]) -> bool:
    """Whether they are names of one zone, as US/Eastern and America/New_York are."""
    weeks = [date(2000, 1, 1) + timedelta(weeks=week) for week in range(2000 * (len(zones) > 1))]
    return len({tuple(day_start(day, zone) for day in weeks) for zone in zones}) == 1


class Feed:
    """A feed's zip or folder. Ids stay exactly as they are written."""

    def __init__(self, path: str | Path, reader: Reader):
        self.source, self.files = str(path), FeedFiles(path, reader)

    @cached_property
    def agencies(self) -> list[Row]:
        return rows_of(self.files.table("agency"), "agency_name", "agency_timezone")

    @cached_property
    def timezone(self) -> str:
        """That of all its times, whatever a stop's own is."""
        zones = list(dict.fromkeys(row["agency_timezone"] for row in self.agencies))
        if not zones or not set(zones) <= set(known_timezones()) or not _one_clock(zones):
            cause = f"agency_timezone is {listing(map(repr, zones)) or 'missing'}"
            mend = "Give all agencies in agency.txt one IANA name, such as America/New_York."
            raise InputError(cause, source=self.source, mend=mend)
        return zones[0]

    @cached_property
    def routes(self) -> dict[str, Row]:
        rows = rows_of(self.files.table("routes"), "route_id", "route_type")
        return {row["route_id"]: row for row in rows}

    @cached_property
    def stops(self) -> dict[str, Row]:
        return {row["stop_id"]: row for row in rows_of(self.files.table("stops"), "stop_id")}

    @cached_property
    def calendar(self) -> ServiceCalendar:
        return ServiceCalendar(self.files)

    @cached_property
    def _placed(self) -> set[str]:
        return {
            key for key, row in self.stops.items() if row.get("stop_lon") and row.get("stop_lat")
        }

    def station(self, stop: str) -> str:
        return self.stops[stop].get("parent_station") or stop

    def stations(self, trip: Trip) -> tuple[str, ...]:
        return tuple(map(self.station, trip.stops))

    def positions(self, stops: Sequence[str]) -> np.ndarray:
        """[stop, 2] lon and lat."""
        points = []
        for stop in stops:
            try:
                points.append([float(self.stops[stop][k]) for k in ("stop_lon", "stop_lat")])
            except (KeyError, ValueError):
                cause = f"stop {stop} has no stop_lon and stop_lat"
                raise InputError(cause, source=self.source, mend="Add them to stops.txt.") from None
        return np.array(points)

    def route_name(self, route: str) -> str:
        row = self.routes[route]
        return row.get("route_short_name") or row.get("route_long_name") or route

    def is_rail(self, route: str) -> bool:
        return self.routes[route]["route_type"] in map(str, RAIL_TYPES)

    def routes_named(self, names: Sequence[str]) -> list[str]:
        """The routes with these ids, short names or long names; all of them for no names."""
        found = []
        for name in names:
            matches = [
                route
                for route, row in self.routes.items()
                if name.casefold()
                in (row.get(f"route_{k}_name", "").casefold() for k in ("short", "long"))
            ]
            if name in self.routes:
                if matches and name not in matches:
                    self.files.note(
                        f"{name!r} is taken as the id of route {self.route_name(name)}. "
                        f"For the route of that name, give its id: {listing(matches)}."
                    )
                matches = [name]
            elif not matches:
                mend = f"Choose from {listing(map(self.route_name, self.routes), 20)}."
                raise InputError(f"there is no route {name!r}", source=self.source, mend=mend)
            elif len(matches) > 1:
                self._require_one_line(name, matches)
            found += matches
        return found or list(self.routes)

    def trips(self, routes: Collection[str], direction: int | None) -> list[Trip]:
        """The trips of all days in one direction."""
        return self.directed(routes, direction)[1]

    def directed(self, routes: Collection[str], direction: int | None) -> tuple[int, list[Trip]]:
        """A direction, by default the first that has trips, and those trips."""
        rows, names = self._trip_rows(routes), listing(map(self.route_name, routes))
        if not rows:
            mend = "Choose others with line.routes."
            raise InputError(f"trips.txt has no trip of {names}", source=self.source, mend=mend)
        way = {row["trip_id"]: row.get("direction_id", "") for row in rows}
        trips = []
        if not set(way.values()) <= {"0", "1"}:
            trips = read_trips(self.files, rows, self._placed)
            way = self._inferred(trips)
        first = int(min(way.values()))
        direction = first if direction is None else direction
        if not (rows := [row for row in rows if way.get(row["trip_id"]) == str(direction)]):
            cause = f"no trip of {names} has line.direction={direction}"
            raise InputError(cause, source=self.source, mend=f"Set line.direction={first}.")
        trips = [trip for trip in trips if way[trip.id] == str(direction)]
        return direction, trips or read_trips(self.files, rows, self._placed)

    def by_direction(self, trips: Sequence[Trip]) -> list[list[Trip]]:
        """One route's trips, in one list for each direction that has any."""
        way = {trip.id: trip.row.get("direction_id", "") for trip in trips}
        if not set(way.values()) <= {"0", "1"}:
            way = self._inferred(trips, quiet=True)
        return [[t for t in trips if way[t.id] == each] for each in sorted(set(way.values()))]

    def all_trips(self) -> list[Trip]:
        if not (rows := self._trip_rows(self.routes)):
            raise InputError("trips.txt has no trip of any route", source=self.source)
        return read_trips(self.files, rows, self._placed)

    def running(self, trips: Sequence[Trip], day: date) -> list[Trip]:
        """The trips of a day and of those around it, on that day's clock."""
        longest = int(max(trip.arrival[-1] for trip in trips) // DAY)
        found = []
        for other in (day + timedelta(days) for days in range(-longest - 1, 3)):
            services = self.calendar.services_on(other)
            shift = day_start(other, self.timezone) - day_start(day, self.timezone)
            found += [trip.shifted(shift) for trip in trips if trip.service in services]
        return found

    def _trip_rows(self, routes: Collection[str]) -> list[Row]:
        table = self.files.table("trips", route_id=routes)
        return rows_of(table, "route_id", "service_id", "trip_id")

    def _inferred(self, trips: Sequence[Trip], quiet: bool = False) -> dict[str, str]:
        """Each trip's direction_id, from the order of its stops where it has none."""
        given = {t.id: way for t in trips if (way := t.row.get("direction_id")) in ("0", "1")}
        runs = {trip.id: self.stations(trip) for trip in trips}
        stops = list({stop for trip in trips for stop in trip.stops})
        places = dict(zip(map(self.station, stops), self.positions(stops), strict=True))
        known = {runs[trip]: int(way) for trip, way in given.items()}
        ways = directions_of(list(runs.values()), known, places)
        if len(set(ways.values())) > 1 and len(given) < len(runs) and not quiet:
            first = next(trip for trip in trips if ways[runs[trip.id]] == 0)
            ends = (self.stops[first.stops[end]].get("stop_name") for end in (0, -1))
            self.files.note(
                "Trips without a direction_id were sorted by the order of their stops: "
                f"line.direction=0 is from {' to '.join(map(str, ends))}, and 1 is the other way."
            )
        return {trip: given.get(trip, str(ways[run])) for trip, run in runs.items()}

    def _require_one_line(self, name: str, routes: Sequence[str]) -> None:
        """Routes of one name are one line if each has two stations in common with the others."""
        stations: dict[str, set[str]] = {}
        route_of = {row["trip_id"]: row["route_id"] for row in self._trip_rows(routes)}
        for call in rows_of(self.files.table("stop_times", trip_id=route_of), "trip_id"):
            if (stop := call.get("stop_id", "")) in self.stops:
                stations.setdefault(route_of[call["trip_id"]], set()).add(self.station(stop))
        apart = list(stations.values())
        line = apart.pop() if apart else set()
        while joining := [some for some in apart if len(some & line) > 1]:
            line, apart = line.union(*joining), [some for some in apart if some not in joining]
        if apart:
            cause = f"routes that are not one line share the name {name!r}"
            mend = (
                f"Give line.routes one of their ids: {listing(map(self._described, routes), 20)}."
            )
            raise InputError(cause, source=self.source, mend=mend)
        self.files.note(f"The routes {listing(routes)} are all named {name!r}, and form the line.")

    def _described(self, route: str) -> str:
        """Its id, and what tells it from others of its name."""
        row = self.routes[route]
        run_by = [
            a["agency_name"] for a in self.agencies if a.get("agency_id") == row.get("agency_id")
        ]
        about = ", ".join(filter(None, [*run_by, row.get("route_long_name")]))
        return f"{route} ({about})" if about else route
