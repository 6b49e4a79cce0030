"""Where a day's vehicles can go and how fast, from the keys on roads and speeds."""

from collections.abc import Sequence

import numpy as np

from fleetcast.datamodules.geography.drives import Drives, km_from
from fleetcast.datamodules.readers.service_times import as_date
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.bookings import Booking, Vehicle
from fleetcast.domain.clock import DAY
from fleetcast.domain.errors import InputError
from fleetcast.workflows.dial_a_ride.settings import IN_MEMORY
from fleetcast.workflows.drives import ROAD_KEYS, TravelSettings, drives_around

TELLING_BOOKINGS = 3  # when so many are all out of reach, it is the depot that is misplaced


def drives_for(
    vehicles: Sequence[Vehicle],
    day: str | None,
    travel: TravelSettings,
    files: Files,
    reader: Reader,
) -> Drives:
    """They do not depend on the bookings, so a late one changes no time. Assumptions are noted."""
    sources = {f"data.{key}": getattr(files, key) for key in ROAD_KEYS}
    for key, source in (sources | {"travel.speeds": travel.speeds}).items():
        if isinstance(source, str) and source == IN_MEMORY:
            raise InputError(f"the plan's {key} was no file", mend="Give it again.")
    depots = np.unique([each for one in vehicles for each in (one.depot, one.end)], axis=0)
    start = min(each.shift[0] for each in vehicles)
    end = max(each.shift[1] or each.shift[0] + DAY for each in vehicles)
    weekdays = [date.weekday()] if (date := as_date(day)) else range(7)
    drives = drives_around(depots, (start, end), weekdays, travel, files, reader)
    faults = dict(zip(map(tuple, depots.tolist()), drives.off_map(depots), strict=True))
    for vehicle in vehicles:
        for name, place in (("depot", vehicle.depot), ("end", vehicle.end)):
            if fault := faults[place]:
                cause = f"the {name} of vehicle {vehicle.id}, at {place}, {fault}"
                raise InputError(cause, mend="Correct it, or give roads or speeds that cover it.")
    return drives


def require_near(vehicles: Sequence[Vehicle], bookings: Sequence[Booking], km: float) -> None:
    if len(bookings) < TELLING_BOOKINGS:
        return
    pickups = np.array([booking.pickup for booking in bookings])
    homes = {place: each.id for each in vehicles[::-1] for place in (each.depot, each.end)}
    for place, vehicle in homes.items():
        if (nearest := km_from(np.array(place), pickups).min()) > km:
            raise InputError(
                f"vehicle {vehicle} is based at {place}, {nearest:,.0f} km from the nearest pickup",
                mend="Check that neither table has lon and lat swapped, or raise travel.reach_km.",
            )
