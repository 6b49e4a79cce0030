"""A table of `hour, vehicles`: how many are on duty."""

import re

import numpy as np

from fleetcast.datamodules.readers.by_zone import reject_repeats
from fleetcast.datamodules.readers.table import Reader, Source
from fleetcast.domain.errors import listing

HOUR_NAMES = ("hour|hr|hourofday|starthour", "(?:start|from)?(?:time|timeofday)|start|from")
VEHICLE_NAMES = ("(?:n|num|numberof)?(?:vehicles|cars|taxis|drivers)(?:onduty)?", "onduty|fleet")
_HOUR = re.compile(r"(?:1899-12-3\d )?(\d\d?)(?:[:.,h]0+)*h?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)


def read_shifts(path: Source, reader: Reader) -> tuple[int, ...]:
    """[local hour] vehicles. A row holds until the next, and the last one round to the first."""
    table = reader.table(path)
    hours, vehicles = table.require("hour", HOUR_NAMES), table.require("vehicles", VEHICLE_NAMES)
    hour = np.array([_hour(text or "") for text in table.text(hours)])
    table.reject(hour < 0, hours, "is not a whole hour from 0 to 23")
    reject_repeats(table, hours, hour, "is listed twice")
    count = table.numbers(vehicles)
    table.reject((count < 0) | (count % 1 > 0), vehicles, "is not a whole number of vehicles")
    if not count.any():
        raise table.error("no vehicle is ever on duty", column=vehicles)
    if len(absent := np.setdiff1d(np.arange(24), hour)):
        reader.note(
            f"sim.shifts has no row for hour {listing(absent)}: each goes on as the hour before."
        )
    table.explain()
    order = np.argsort(hour)
    return tuple(map(int, count[order][np.searchsorted(hour[order], np.arange(24), "right") - 1]))


def _hour(text: str) -> int:
    """Of 7, 07:00 or 7 pm; negative for anything else."""
    if not (parts := _HOUR.fullmatch(text)) or int(parts[1]) > (12 if parts[2] else 23):
        return -1
    return int(parts[1]) % 12 + 12 * (parts[2].lower() == "p") if parts[2] else int(parts[1])
