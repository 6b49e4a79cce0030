"""A table of vehicles with their depots, shifts and seats."""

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
from fleetcast.domain.bookings import FleetDefaults, Vehicle
from fleetcast.domain.clock import DAY, HOUR, clock_text
from fleetcast.domain.errors import listing

ID_NAMES = (
    "(?:vehicle|van|bus|car)(?:id|code|number|no|num)?",
    "id",
    "(?:run|route|shift|driver)(?:id|number|no)?|name|plate",
)
LONGEST_NIGHT = 14 * HOUR  # a longer shift past midnight is sooner one with its ends swapped
MOST_VEHICLES = 10_000


def read_vehicles(
    table: Table, defaults: FleetDefaults, timezone: str | None, day: str | None
) -> tuple[list[Vehicle], str | None]:
    """The vehicles of one day, and that day if it is known. A faulty row is an error."""
    cells = Cells(table)
    named, dated = cells.find("vehicle", ID_NAMES), cells.find("date")
    ids = table.ids(named) if named else [str(row + 1) for row in range(cells.size)]
    depot = cells.points("depot", "depot_lon", "depot_lat")
    last = cells.points("end", "end_lon", "end_lat", depot)
    seats, copies = cells.counts("seats", defaults.seats), cells.counts("copies", 1)
    usual = 60 * (defaults.longest_run_minutes or np.inf)
    longest = cells.durations("longest_run", usual, range(25, 2 * 1440))

    shift = read_times(table, [cells.find("shift_start"), cells.find("shift_end")], timezone)
    cells.check_times(shift)
    own = np.where(shift[0].known, shift[0].dated, shift[1].dated) // DAY * DAY
    days = read_days(table, dated, timezone) if dated else [date_text(each) for each in own]
    cells.fault(cells.filled(dated) & np.equal(np.array(days), np.array(None)), dated, "is no day")
    start, end = (np.fmax(each.clock, each.dated - midnights(days, own)) for each in shift)
    start = np.nan_to_num(start)
    overnight = (end < start) & (end + DAY - start <= LONGEST_NIGHT) & np.isnan(shift[1].dated)
    end = np.where(overnight | ((end == 0) & (start > 0)), end + DAY, end)
    mend = "is not after the shift's start. Write an end on the next day as 26:00"
    cells.fault(end <= start, shift[1].column, mend)
    cells.fault((start < 0) | (start > LATEST), shift[0].column, "is not on the row's day")

    day = one_day(table, days, day)
    kept = np.array([each in (None, day) for each in days]) & cells.records(named)
    if not kept.any():
        raise table.error("there is no vehicle")
    for row in np.flatnonzero(kept).tolist():
        if ids[row] is None:
            raise table.error("the vehicle has no id", line=cells.line(row), column=named)
        if row in cells.faults:
            cause = f"vehicle {ids[row]}: {cells.faults[row][1]}"
            raise table.error(cause, line=cells.line(row), mend="Correct it.")
    if named:
        cells.reject_repeats(named, [name or "" for name in ids], kept)
    if copies[kept].sum() > MOST_VEHICLES:
        raise table.error(f"there are more vehicles than the limit of {MOST_VEHICLES:,}")
    cells.explain()
    assumed = {
        f"{defaults.seats} seats": cells.lacking["seats"],
        "a shift from midnight": cells.lacking["shift_start"],
        "no end to the shift": cells.lacking["shift_end"],
    }
    cells.assume("vehicle", kept, assumed)
    if nights := [
        f"{ids[row]} until {clock_text(end[row], False)}"
        for row in np.flatnonzero(overnight & kept)
    ]:
        table.reader.note(f"These shifts run past midnight: vehicle {listing(nights)}.")

    vehicles = [
        Vehicle(
            f"{ids[row]}-{copy + 1}" if copies[row] > 1 else str(ids[row]),
            tuple(depot[row].tolist()),
            tuple(last[row].tolist()),
            int(seats[row]),
            (float(start[row]), optional(end[row])),
            optional(longest[row]),
        )
        for row in np.flatnonzero(kept)
        for copy in range(copies[row])
    ]
    if len({vehicle.id for vehicle in vehicles}) < len(vehicles):
        cause = "a counted vehicle, such as van-2, has the id of another row"
        raise table.error(cause, column=named, mend="Rename one.")
    return vehicles, day
