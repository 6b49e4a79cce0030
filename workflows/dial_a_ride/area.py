"""Where a day's vehicles can go and how fast, from the keys on roads and speeds."""

from collections.abc import Sequence

import numpy as np

from fleetcast.datamodules.geography.drives import Drives, km_from
from fleetcast.datamodules.readers.road_extent import Extent
from fleetcast.datamodules.readers.service_times import as_date
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.bookings import Booking, Vehicle
from fleetcast.domain.clock import DAY, clock_text
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones
from fleetcast.domain.speeds import SLOT, SLOTS
from fleetcast.workflows.dial_a_ride.settings import IN_MEMORY, ROAD_KEYS, TravelSettings
from fleetcast.workflows.speeds.given import speeds_of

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
    speeds = None if travel.speeds is None else speeds_of(travel.speeds)
    roads = speeds.links.roads if speeds and speeds.links else None
    if roads is None:
        roads = files.road_graph(reader, _around(depots, travel.reach_km), "the area in reach")
    elif any(source is not None for source in sources.values()):
        reader.note("The fitted speeds bring their own roads, so no others were read.")

    way = "the shortest road" if roads else f"{travel.detour:g} times the straight line"
    slots = None
    if speeds is None:
        reader.note(f"Assumed: vehicles drive {travel.speed_kmh:g} km/h all day, over {way}.")
    else:
        start = min(each.shift[0] for each in vehicles)
        end = max(each.shift[1] or each.shift[0] + DAY for each in vehicles)
        date = as_date(day)
        weekdays = np.array([date.weekday()] if date else range(7))[:, None]
        within = np.arange(int(start // SLOT), int(np.ceil(end / SLOT)))
        slots = (weekdays * DAY // SLOT + within).ravel() % SLOTS
        reader.note(
            f"Times were fitted on {speeds.trips:,} trips. One table serves the whole day, so each "
            f"{'road' if speeds.links else 'pair of zones'} takes its longest time between "
            f"{clock_text(start, False)} and {clock_text(end, False)} on "
            f"{f'a {date:%A}' if date else 'any day of the week'}. Most drives will be quicker."
        )
    drives = Drives(depots, travel.reach_km, travel.speed_kmh, travel.detour, roads, speeds, slots)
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


def _around(depots: np.ndarray, km: float) -> Zones:
    """Two corners of the area within reach."""
    west, south, east, north = Extent(*depots.min(0), *depots.max(0)).widened(km)
    corners = ("south-west", "north-east")
    return Zones(corners, corners, np.array([west, east]), np.array([south, north]))
