"""Where the vehicles are: totals by zone, or one row for each vehicle."""

import numpy as np

from fleetcast.datamodules.geography.area import MISSING, OUTSIDE, Area
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.by_zone import reject_repeats
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.places import Place
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import Reader, Source, Table
from fleetcast.datamodules.readers.wallclock import SKIPPED
from fleetcast.domain.clock import DAY, local
from fleetcast.domain.errors import listing
from fleetcast.domain.fleet import FleetState, Vehicles
from fleetcast.domain.geography import Zones

KERB_KM = 0.2  # a position this near a zone is in it: GPS drifts, and borders follow streets
_VACANT = ("vacant", "idle", "free", "available", "empty")
_BUSY = ("occupied", "busy", "hired", "ontrip", "intrip", "enroute", "assigned", "dispatched")
_OFF_DUTY = ("offline", "offduty", "outofservice", "charging", "maintenance", "break")


def read_fleet(
    path: Source, zones: Zones, at: int, timezone: str, reader: Reader | None = None
) -> FleetState:
    """The fleet at the instant `at`. A zone that is not in `zones` is an error."""
    table, area = (reader or Reader()).table(path), Area(zones.ids, zones)
    place = Place.origin(table)
    if place is None:
        raise table.error(
            f"no zone, or lon and lat, were recognised among {listing(table.names, 12)}",
            mend="Give zone, vacant, occupied; or vehicle, zone, destination, free_at.",
        )
    per_vehicle = any(map(table.find, ("vehicle", "status", "free_at", "free_in_s", "free_in_min")))
    if per_vehicle or not (place.id or table.find("vacant")):
        fleet = _vehicles(place, area, at, timezone)
    else:
        fleet = _totals(place, area)
    table.explain()
    return fleet


def _zones(place: Place, area: Area, needed: np.ndarray) -> np.ndarray:
    table = place.table
    zone = place.zones(table.rows, area, KERB_KM)
    if place.id:
        unknown = needed & (area.positions(place.ids(table.rows)) == OUTSIDE)
        table.reject(unknown, place.id, f"is an unknown zone: the zones are {listing(area.ids)}")
    if place.point:
        lon, lat = place.point
        for column in place.point:
            table.numbers(column, blanks=True, small=True)  # refuses what is not a number
        mend = "Correct the position, or leave the row out."
        table.reject(needed & (zone == OUTSIDE), lon, f"with its {lat} is in no zone", mend)
    return zone


def _totals(place: Place, area: Area) -> FleetState:
    table = place.table
    zone = _zones(place, area, np.ones(len(table.rows), bool))
    table.reject(zone == MISSING, place.columns[0], "is not a zone")
    reject_repeats(table, place.columns[0], zone, "is listed twice")

    def total(meaning: str) -> np.ndarray | None:
        if (column := table.find(meaning)) is None:
            return None
        return np.bincount(zone, table.amounts(column), len(area))

    vacant, occupied = total("vacant"), total("occupied")
    if vacant is None:
        raise table.missing("vacant")
    if occupied is None:
        table.reader.note(f"{table.source} has no occupied column, so no vehicle counts as busy.")
        occupied = np.zeros(len(area))
    return FleetState(vacant, occupied, waiting=total("waiting"))


def _vehicles(place: Place, area: Area, at: int, timezone: str) -> FleetState:
    table, goal = place.table, Place.destination(place.table)
    ids, free_in = _vehicle_ids(table), _free_in(table, at, timezone)
    heading = np.zeros(len(ids), bool)
    if goal:
        heading = goal.zones(table.rows, area) != MISSING
    busy, on_duty = _states(table, free_in, heading)

    here = _zones(place, area, on_duty)
    there = _zones(goal, area, busy) if goal else np.full(len(ids), MISSING)
    here = np.where((here == MISSING) & (there >= 0), there, here)
    table.reject(on_duty & (here == MISSING), place.columns[0], "is not a position")
    vacant, occupied = (
        np.bincount(here[rows], minlength=len(area)).astype(float)
        for rows in (on_duty & ~busy, busy)
    )
    if goal:
        mend = "Say where it will be free."
        table.reject(
            busy & (there == MISSING),
            goal.columns[0],
            "is not a place, yet the vehicle is busy",
            mend,
        )
    elif busy.any():
        table.reader.note("No destination column: busy vehicles become free where they are listed.")
    mend = "Give it a free_at time, or give the fleet as zone, vacant, occupied."
    column = table.find("vehicle") or place.columns[0]
    table.reject(busy & np.isnan(free_in), column, "is busy and does not say until when", mend)

    points = place.points(table.rows)
    if goal:
        points[busy] = goal.points(table.rows)[busy]
    vehicles = Vehicles(
        ids=tuple(ids[row] for row in np.flatnonzero(on_duty)),
        zone=np.where(busy & (there >= 0), there, here)[on_duty],
        free_in=np.where(busy, np.maximum(free_in, 1), 0.0)[
            on_duty
        ],  # an overdue one is still busy
        point=None if np.isnan(points).all() else points[on_duty],
    )
    return FleetState(vacant, occupied, vehicles)


def _vehicle_ids(table: Table) -> list[str]:
    if (column := table.find("vehicle")) is None:
        return [f"row {line}" for line in table.rows[LINE]]
    ids = [name or "" for name in table.ids(column)]
    table.reject(np.array(ids) == "", column, "is not a vehicle id")
    reject_repeats(table, column, np.unique(ids, return_inverse=True)[1], "is listed twice")
    return ids


def _free_in(table: Table, at: int, timezone: str) -> np.ndarray:
    """Seconds from `at` until each vehicle is free; NaN where the table does not say."""
    for meaning, unit in (("free_in_s", 1), ("free_in_min", 60)):
        if column := table.find(meaning):
            return table.numbers(column, blanks=True) * unit
    if (column := table.find("free_at")) is None:
        return np.full(len(table.rows), np.nan)
    time, repeats = Stamps(table, column, near=at).whole(timezone)
    table.reject(time == SKIPPED, column, "is in the hour that the clocks skip")
    time = np.where(np.abs(time + repeats - at) < np.abs(time - at), time + repeats, time)
    now = f"{local(at, timezone):%Y-%m-%d %H:%M}"
    table.reject(time - at > DAY, column, f"is more than a day after the decision at {now}")
    return np.where(time >= 0, time - at, np.nan)


def _states(
    table: Table, free_in: np.ndarray, heading: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Which vehicles are busy, and which are on duty at all."""
    on_duty = np.ones(len(free_in), bool)
    if column := table.find("status"):
        status = np.array([plain_name(word or "") for word in table.text(column)])
        mend = f"Use {_VACANT[0]}, {_BUSY[0]} or {_OFF_DUTY[0]}."
        known = np.isin(status, _VACANT + _BUSY + _OFF_DUTY)
        table.reject(~known, column, "is not a known status", mend)
        busy, on_duty = np.isin(status, _BUSY), ~np.isin(status, _OFF_DUTY)
        if not on_duty.all():
            table.reader.note(f"Vehicles off duty, and left out: {(~on_duty).sum()}.")
    elif column := table.find("occupied") or table.find("vacant"):
        flag = values.to_numbers(table.rows[column], None).to_numpy()
        table.reject(~np.isin(flag, (0, 1)), column, "is not yes or no, 1 or 0")
        busy = (flag == 1) == (column == table.find("occupied"))
    else:
        return (free_in > 0) | (heading & np.isnan(free_in)), on_duty
    table.reject(on_duty & ~busy & (free_in > 0), column, "says vacant, yet it is free only later")
    return busy, on_duty
