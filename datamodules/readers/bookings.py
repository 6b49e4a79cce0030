"""A table of bookings. A faulty row is refused by name, and the others are read."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np

from fleetcast.datamodules.readers.ride_cells import Cells, optional
from fleetcast.datamodules.readers.service_times import (
    LATEST,
    date_text,
    midnights,
    one_day,
    read_days,
    read_times,
)
from fleetcast.datamodules.readers.table import Table
from fleetcast.domain.bookings import Booking, Id, Refusal, RideDefaults
from fleetcast.domain.clock import DAY, HOUR

ID_NAMES = ("(?:booking|trip|ride|request|reservation|order)(?:id|number|no|num|ref)?", "id|ref")
PARTY_NAMES = (  # more than in records of trips
    "(?:party|group)(?:size)?",
    "(?:n|num|numberof)?(?:passengers|pax|riders|people|persons)|passengercount",
    "seats|load|size",
)
_UNIT = "(?:mins?|minutes?|s|secs?|seconds|h|hours?|utc|local)?"
_AT = f"(?=.)(?:time|datetime|at)?{_UNIT}"  # a bare `pickup` is as often an address
_ASKED = "(?:wanted|requested|desired|scheduled|preferred|promised)"
WANTED_NAMES = (
    f"{_ASKED}(?:pickup|departure)(?:time|datetime)?{_UNIT}",
    f"(?:pickup|pu|departure|depart|ready){_AT}",
    f"(?!requestedat){_ASKED}(?:time|datetime|at)?{_UNIT}",  # that is when it was booked
    f"(?:time|datetime|timeofday){_UNIT}|minutes?(?:ofday)?",
)
APPOINTMENT_NAMES = (
    f"(?:appointment|appt)(?:time|datetime|at)?{_UNIT}",
    f"{_ASKED}?(?:dropoff|arrival){_AT}|{_ASKED}(?:dropoff|arrival)",
)
WRAPS = 18 * HOUR  # a time of day so far before the row's first is of the next day


@dataclass(frozen=True)
class Service:
    """How a table's times are put on the day."""

    day: str | None = None
    timezone: str | None = None
    night_ends: float = 0.0  # an earlier time of day is in the night after the day
    day_starts: float = np.inf  # unless the booking may be served from this time on
    departure: float | None = None  # of buses that all leave at once: no times need be given

    def at_night(self, clocks: np.ndarray) -> np.ndarray:
        """[row] from its [kind, row] times of day."""
        first, last = _first(clocks), np.fmax.reduce(clocks)
        return (first < self.night_ends) & (last < self.day_starts)


@dataclass(frozen=True)
class BookingList:
    rows: list[Booking | Refusal]
    day: str | None

    @property
    def ids(self) -> list[Id]:
        return [row.id if isinstance(row, Booking) else row.booking for row in self.rows]


def read_bookings(
    table: Table, defaults: RideDefaults, service: Service, taken: Collection[Id] | None = None
) -> BookingList:
    """One day's rows. With the ids that a plan has `taken`, they are late bookings for its day."""
    cells = Cells(table)
    named = cells.find("trip", ID_NAMES)
    pickup = cells.points("pickup", "lon", "lat")
    dropoff = cells.points("drop-off", "destination_lon", "destination_lat")
    party = cells.counts("party", defaults.party, PARTY_NAMES)
    dwell = cells.durations("dwell", 60 * defaults.dwell_minutes, range(29))
    dwells = [cells.durations(key, dwell, range(29)) for key in ("pickup_dwell", "dropoff_dwell")]
    longest = cells.durations("longest_ride", np.inf, range(4, 599))
    rider, start, end, note = (
        cells.text(cells.find(key))
        for key in ("rider", "pickup_address", "dropoff_address", "note")
    )
    times, days = _times_and_days(cells, service)
    windows, wanted = _windows(times, round(60 * defaults.window_minutes)), times[1]

    late = taken is not None and service.day is not None
    day = service.day if late else one_day(table, days, service.day)
    several = len({each for each in days if each}) > 1
    for row, own in enumerate(days):
        if own is None and several and not late:
            cells.faults.setdefault(row, ("unreadable", "it does not say which day it is for"))
        if own not in (None, day):
            cells.faults[row] = ("other_day", f"it is for {own}, and the plan for {day}")
    kept = np.array([late or own in (None, day) for own in days])
    if not kept.all():
        table.reader.note(f"{(~kept).sum():,} bookings are not of day {day}, and were left out.")
    kept &= cells.records(named)
    ids = _ids(cells, named, taken)
    if named:
        cells.reject_repeats(named, ids, kept)
    cells.explain()
    widened = (np.isnan(times[[0, 2, 3]]) != np.isnan(windows[:3])).any(0)
    widened |= np.isnan(times[4:]).all(0) != np.isnan(windows[3])
    if service.departure is None:
        cells.assume("booking", kept, _assumptions(defaults, cells.lacking, widened))

    def read(row: int) -> Booking | Refusal:
        if row in cells.faults:
            return Refusal(ids[row], *cells.faults[row])
        first, second, third, fourth = map(optional, windows[:, row])
        return Booking(
            ids[row],
            tuple(pickup[row].tolist()),
            tuple(dropoff[row].tolist()),
            int(party[row]),
            (first, second),
            (third, fourth),
            (float(dwells[0][row]), float(dwells[1][row])),
            optional(longest[row]),
            optional(wanted[row]),
            rider=rider[row],
            addresses=(start[row], end[row]),
            note=note[row],
        )

    return BookingList([read(row) for row in np.flatnonzero(kept).tolist()], day)


def _assumptions(
    defaults: RideDefaults, lacking: dict[str, np.ndarray], widened: np.ndarray
) -> dict[str, np.ndarray]:
    """Each default in words, and the rows that take it."""
    factor, extra = defaults.longest_factor, defaults.longest_extra_minutes
    longest = f"{factor:g} times the direct one and {extra:g} minutes"
    if defaults.longest_minutes is not None:
        longest = f"{defaults.longest_minutes:g} minutes"
    no_dwell = lacking["dwell"] & (lacking["pickup_dwell"] | lacking["dropoff_dwell"])
    return {
        f"a window of {defaults.window_minutes:g} minutes": widened,
        f"a party of {defaults.party}": lacking["party"],
        f"{defaults.dwell_minutes:g} minutes at a stop": no_dwell,
        f"a ride of at most {longest}": lacking["longest_ride"],
    }


def _ids(cells: Cells, column: str | None, taken: Collection[Id] | None) -> list[str]:
    """A row without one is called by its number, or late-1 and so on."""
    given = cells.table.ids(column) if column else [None] * cells.size
    if taken is None:
        return [
            name or (f"line {cells.line(row)}" if column else str(row + 1))
            for row, name in enumerate(given)
        ]
    used = {*taken, *given}
    fresh: Iterator[str] = (name for n in count(1) if (name := f"late-{n}") not in used)
    return [name or next(fresh) for name in given]


def _times_and_days(cells: Cells, service: Service) -> tuple[np.ndarray, list[str | None]]:
    """[kind, row] the earliest, wanted and latest pickup, then the same of the drop-off."""
    table = cells.table
    wanted = cells.find("time") if table.assigned("time") else None
    names = [
        cells.find("earliest_pickup"),
        wanted or cells.find("pickup_time", WANTED_NAMES),
        cells.find("latest_pickup"),
        cells.find("earliest_dropoff"),
        cells.find("dropoff_time", APPOINTMENT_NAMES),
        cells.find("latest_dropoff"),
    ]
    if not any(names) and service.departure is None:
        raise table.missing("pickup_time")
    columns = read_times(table, names, service.timezone)
    cells.check_times(columns)
    clocks, stamps = (np.array([vars(x)[kind] for x in columns]) for kind in ("clock", "dated"))
    own = _first(stamps) // DAY * DAY
    own -= DAY * service.at_night(stamps - own)
    dated = cells.find("date")
    days = read_days(table, dated, service.timezone) if dated else [date_text(x) for x in own]
    cells.fault(cells.filled(dated) & np.array([not day for day in days]), dated, "is not a day")

    midnight, first = midnights(days, own), _first(clocks) + DAY * service.at_night(clocks)
    first = np.where(np.isnan(first), _first(stamps) - midnight, first)
    times = np.empty((len(columns), cells.size))
    for seconds, each in zip(times, columns, strict=True):
        clock = np.where(each.clock < first - WRAPS, each.clock + DAY, each.clock)
        seconds[:] = np.fmax(clock, each.dated - midnight)
        cells.fault((seconds < 0) | (seconds > LATEST), each.column, "is not on the booking's day")
    if not any(names):
        times[1] = service.departure
    for row in np.flatnonzero(np.isnan(times).all(0)).tolist():
        cells.faults.setdefault(row, ("unreadable", "it has no time"))
    return times, days


def _first(times: np.ndarray) -> np.ndarray:
    """[row] the first that it has of [kind, row] times."""
    return times[np.isnan(times).argmin(0), np.arange(times.shape[1])]


def _windows(times: np.ndarray, width: float) -> np.ndarray:
    """[bound, row] the earliest and latest pickup and drop-off; NaN leaves one open.

    A booking that is bounded on one side only gets a window of `width` from that bound.
    """
    opens, wanted, closes, arrives, appointment, due = times
    opens = np.where(np.isnan(opens), wanted - width // 2, opens)
    closes = np.where(np.isnan(closes), wanted + width // 2, closes)
    due = np.fmin(due, appointment)
    no_start, no_end = np.isnan(opens) & np.isnan(arrives), np.isnan(closes) & np.isnan(due)
    return np.array(
        [
            np.where(no_start, closes - width, opens),
            np.where(no_end, opens + width, closes),
            np.where(no_start & np.isnan(closes), due - width, arrives),
            np.where(no_end & np.isnan(opens), arrives + width, due),
        ]
    ).clip(0)
