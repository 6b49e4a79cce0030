"""A planner's tables for lines with feeders: trips between zones, regions, and figures by line."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.by_zone import number_columns, reject_repeats, zone_positions
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name, words
from fleetcast.datamodules.readers.places import Place
from fleetcast.datamodules.readers.service_times import read_days, read_times
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.datamodules.readers.zonal_tables import amounts
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import counted, listing
from fleetcast.domain.feeders import Lines, Period

LINE_FIGURES = ("longest_headway_min", "hourly_cost", "seats", "riders")
COUNT_NAMES = (*MEANINGS["count"], "jobs|workers|commuters|commutes|persons|people|s000")


@dataclass(frozen=True, eq=False)
class PairTrips:
    pairs: np.ndarray  # [pair, 2] different zones
    trips: np.ndarray  # [period, pair] on one day
    left_out: dict[str, float]


def read_pair_trips(
    table: Table, area: Area, periods: Sequence[Period], timezone: str | None, scale: float
) -> PairTrips:
    """Rows count trips, or are one each. Without times, the periods share them by their length."""
    origin, destination = Place.origin(table), Place.destination(table)
    if origin is None or destination is None:
        raise table.missing("zone" if origin is None else "destination")
    places = origin.against(area), destination.against(area)
    ends = np.column_stack([place.zones(table.rows, area) for place in places]).astype(int)
    inside = (ends >= 0).all(1)
    if not inside.any():
        cause = f"no row has both its ends in the zones, which are {listing(area.ids, 3)}"
        raise table.error(cause, mend="Use the same zone ids in every file.")
    count = scale * _counts(table, ends[inside], [*origin.columns, *destination.columns])
    share, days = _shares(table, periods, timezone)
    table.explain()
    trips, moving = share * count / days, inside & (ends[:, 0] != ends[:, 1])
    left_out = {
        "outside_zones": float(trips[:, ~inside].sum()),
        "within_a_zone": float(trips[:, inside & ~moving].sum()),
        "other_hours": float(count @ ~share.any(0) / days),
    }
    moving &= trips.any(0)
    pairs, pair = np.unique(ends[moving], axis=0, return_inverse=True)
    trips = np.array([np.bincount(pair.ravel(), own[moving], len(pairs)) for own in trips])
    if not trips.any(1).all():
        cause = f"no trip goes from one zone to another in period {trips.any(1).argmin() + 1}"
        raise table.error(cause, mend="Check periods=, and the table's times.")
    return PairTrips(pairs, trips, left_out)


def _counts(table: Table, ends: np.ndarray, taken: list[str]) -> np.ndarray:
    if column := table.find("count", COUNT_NAMES):
        return amounts(table, column)
    summed = len(np.unique(ends, axis=0)) == len(ends) and number_columns(table, taken)
    if summed and table.reader.columns.get("count") != ABSENT:
        raise table.missing("count")
    table.reader.note(f"{table.source} has no column of counts, so each row is one trip.")
    return np.ones(len(table.rows))


def _shares(
    table: Table, periods: Sequence[Period], timezone: str | None
) -> tuple[np.ndarray, int]:
    """[period, row] the share of a row's trips, and how many days the table covers."""
    dated = table.find("date")
    column = (
        table.find("time")
        if table.assigned("time")
        else table.find("time_of_day") or table.find("time")
    )
    (start, end), days = np.array(periods).T[:, :, None], set()
    if dated:
        days = set(read_days(table, dated, timezone)) - {None}
    if column is None or column == dated:
        table.reader.note(
            f"{table.source} has no times, so all its trips are taken to be in the periods."
        )
        share = np.tile((end - start) / (end - start).sum(), len(table.rows))
    elif words(column) & {"hour", "hr"}:
        hour = table.numbers(column)
        table.reject((hour < 0) | (hour > 24) | (hour % 1 > 0), column, "is not an hour of the day")
        second = HOUR * hour + DAY * (HOUR * (hour + 1) <= start)
        share = (np.minimum(end, second + HOUR) - np.maximum(start, second)).clip(0) / HOUR
    else:
        (times,) = read_times(table, [column], timezone)
        table.reject(~times.known, column, "is not a time")
        days = days or set((times.dated[~np.isnan(times.dated)] // DAY).tolist())
        share = ((np.fmax(times.clock, times.dated) - start) % DAY < end - start).astype(float)
    if len(days) > 1:
        table.reader.note(
            f"The trips of {table.source} are averaged over its {counted(len(days), 'day')}."
        )
    return share, max(len(days), 1)


def read_regions(table: Table, area: Area) -> tuple[tuple[str, ...], np.ndarray]:
    """Their names, and [zone] its region; -1 without a row or with an empty cell."""
    column = table.require("region")
    names, others = table.ids(column), [name for name in table.names if name != column]
    of_zones = table.assigned("zone") or best_matches(others, (*MEANINGS["zone"], "id|code|name"))
    if len(of_zones) != 1:
        raise table.missing("zone")
    zone = zone_positions(table, area, of_zones[0])
    reject_repeats(table, of_zones[0], zone, "is listed twice")
    named = {int(at): name for at, name in zip(zone, names, strict=True) if at >= 0 and name}
    regions = in_order(set(named.values()))
    first = {plain_name(name): name for name in regions[::-1]}
    respelled = [
        bool(x and x in regions and not x[-1].isdigit() and first[plain_name(x)] != x)
        for x in names
    ]
    table.reject(np.array(respelled), column, "is another region's name, spelled differently")
    table.explain(zone=of_zones[0])
    return regions, np.array(
        [regions.index(named[at]) if at in named else -1 for at in range(len(area))]
    )


def read_areas(table: Table, area: Area, id_column: str | None) -> np.ndarray | None:
    """[zone] km², if the table of zones has them; NaN for an empty cell."""
    if (column := table.find("area_km2")) is None:
        return None
    zone, km2 = zone_positions(table, area, id_column), table.numbers(column, blanks=True)
    table.reject(km2 <= 0, column, "is not above 0")
    return np.bincount(zone[zone >= 0], km2[zone >= 0], len(area))


def read_by_line(table: Table, lines: Lines, meanings: Sequence[str]) -> dict[str, np.ndarray]:
    """[line] for each of these meanings that has a column; NaN where a line has no figure."""
    column = table.require("route")
    labels = [[to_id(label) for label in each] for each in (lines.ids, lines.names)]
    by_id, by_name = ([_only(each, x) for x in table.ids(column)] for each in labels)
    first, second = sorted(map(np.array, (by_id, by_name)), key=lambda found: (found < 0).sum())
    line = np.where(first >= 0, first, second)
    table.reject(line < 0, column, f"is not one of the day's lines, {listing(lines.names, 20)}")
    reject_repeats(table, column, line, "is listed twice")
    found = {}
    for meaning in meanings:
        if name := table.find(meaning):
            numbers = table.numbers(name, blanks=True)
            table.reject(numbers < 0, name, "is negative")
            table.reject((numbers == 0) & (meaning != "riders"), name, "is not above 0")
            found[meaning] = np.full(len(lines), np.nan)
            found[meaning][line] = numbers
    if not found:
        raise table.missing(meanings[0])
    table.explain()
    if unread := number_columns(table, [column, *map(table.find, LINE_FIGURES)]):
        table.reader.note(f"Warning: not read from {table.source}: {listing(unread)}.")
    return found


def _only(labels: list[str | None], label: str | None) -> int:
    return labels.index(label) if labels.count(label) == 1 else -1
