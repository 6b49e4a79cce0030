"""The trips of a GTFS feed that keep a timetable, and when they call where."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.transit.gtfs_files import FeedFiles, Row, cells_of, column_of, times_of
from fleetcast.domain.errors import InputError, listing

_FLEXIBLE = ("location_group_id", "location_id", "start_pickup_drop_off_window")
ON_DEMAND = "flexible service, booked by area or time window, is not a line"
NO_RIDE = "fewer than two calls let riders on or off"
NO_END_TIME = "the first or the last call has no time"
BACKWARDS = "the times go backwards (after midnight, write times such as 24:10:00)"


@dataclass(frozen=True)
class Trip:
    """Its calls are those that serve riders. Times are seconds into the service day."""

    row: Row  # of trips.txt
    stops: tuple[str, ...]  # stop_id of each call
    arrival: np.ndarray
    departure: np.ndarray
    closed: np.ndarray  # [2, call] whether nobody may board, and whether nobody may alight
    sequence: np.ndarray  # stop_sequence of each call

    @property
    def id(self) -> str:
        return self.row["trip_id"]

    @property
    def route(self) -> str:
        return self.row["route_id"]

    @property
    def service(self) -> str:
        return self.row["service_id"]

    def shifted(self, seconds: float) -> "Trip":
        return replace(self, arrival=self.arrival + seconds, departure=self.departure + seconds)


def read_trips(files: FeedFiles, rows: Sequence[Row], stops: Collection[str]) -> list[Trip]:
    """These rows' trips, with frequencies.txt written out. Notes name those that are unusable."""
    wanted = {row["trip_id"]: row for row in rows}
    table = files.table("stop_times", trip_id=wanted)
    found = {} if table.sample.is_empty() else dict(_trips(table, wanted, set(stops)))
    trips: dict[str, Trip] = {}
    unusable: dict[str, list[Row]] = defaultdict(list)
    for name, row in wanted.items():
        if isinstance(trip := found.get(name, NO_RIDE), str):
            unusable[trip].append(row)
        else:
            trips[name] = trip
    faults = [cause for cause in unusable if cause not in (ON_DEMAND, NO_RIDE)]
    if not trips or sum(len(unusable[cause]) for cause in faults) > len(trips):
        cause = max(faults or unusable, key=lambda cause: len(unusable[cause]))
        mend = "Correct the feed, or choose others with line.routes."
        raise InputError(
            f"{trips_named(unusable[cause])} cannot be planned: {cause}",
            source=table.source,
            mend=mend,
        )
    for cause, some in unusable.items():
        files.note(f"Left out {trips_named(some)}: {cause}.")
    starts = _frequencies(files, trips)
    return [
        trip.shifted(start - trip.departure[0])
        for name, trip in trips.items()
        for start in starts.get(name, trip.departure[:1])
    ]


def trips_named(rows: Sequence[Row]) -> str:
    """For a message: 'trips a, b of route r'."""
    trips, routes = (dict.fromkeys(row[key] for row in rows) for key in ("trip_id", "route_id"))
    return " of ".join(
        f"{kind}{'s' * (len(ids) > 1)} {listing(ids, 3)}"
        for kind, ids in (("trip", trips), ("route", routes))
    )


def _trips(
    table: Table, wanted: Mapping[str, Row], known: set[str]
) -> Iterator[tuple[str, Trip | str]]:
    """Each trip's id, with the trip or with the reason that there is none."""
    flexible = (np.array([cells_of(table, name, False) for name in _FLEXIBLE]) != "").any(0)
    required = not flexible.all()
    trip, stop = (
        np.array(cells_of(table, "trip_id")),
        np.array(cells_of(table, "stop_id", required)),
    )
    times = np.array([times_of(table, f"{k}_time", required) for k in ("arrival", "departure")])
    times = np.c_[np.fmin(*times), np.fmax(*times)]
    closed = np.array([cells_of(table, f"{k}_type", False) for k in ("pickup", "drop_off")]) == "1"
    sequence = table.numbers(column_of(table, "stop_sequence"))
    order, deviating = np.lexsort((sequence, trip)), []
    for every in np.split(order, np.flatnonzero(trip[order][1:] != trip[order][:-1]) + 1):
        name, rows = str(trip[every[0]]), every[~flexible[every]]
        served, timed = ~closed[:, rows].all(0), np.isfinite(times[rows, 0])
        if served.sum() < 2:
            yield name, ON_DEMAND if len(rows) < len(every) else NO_RIDE
        elif unknown := set(stop[rows].tolist()) - known:
            yield name, f"{min(unknown)!r} is not in stops.txt, or has no position there"
        elif not np.diff(sequence[every]).all():
            yield name, "two calls have the same stop_sequence"
        elif not (timed[0] and timed[-1]):
            yield name, NO_END_TIME
        elif (np.diff(times[rows[timed]].ravel()) < 0).any():
            yield name, BACKWARDS
        else:
            deviating += [wanted[name]] * (len(rows) < len(every))
            (arrival, departure), rows = _filled(times[rows])[served].T, rows[served]
            stops = tuple(stop[rows].tolist())
            yield (
                name,
                Trip(wanted[name], stops, arrival, departure, closed[:, rows], sequence[rows]),
            )
    if deviating:
        table.reader.note(f"Left out the flexible calls of {trips_named(deviating)}.")


def _filled(times: np.ndarray) -> np.ndarray:
    """[call, 2] times, in which untimed calls lie evenly between the timed ones."""
    place, timed = np.arange(len(times)), np.isfinite(times[:, 0])
    between = np.interp(place, place[timed].repeat(2), times[timed].ravel()).round()
    return np.where(timed[:, None], times, between[:, None])


def _frequencies(files: FeedFiles, trips: Collection[str]) -> dict[str, list[float]]:
    starts: dict[str, list[float]] = {}
    if (table := files.optional("frequencies", trip_id=trips)) is not None:
        first, end = (times_of(table, name) for name in ("start_time", "end_time"))
        headway = table.numbers(column := column_of(table, "headway_secs"))
        table.reject(~(headway >= 1) | ~(end > first), column, "is no headway of a period")
        for trip, *period in zip(cells_of(table, "trip_id"), first, end, headway, strict=True):
            starts.setdefault(trip, []).extend(np.arange(*period))
    return starts
