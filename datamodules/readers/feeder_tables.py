"""A planner's tables for lines with feeders: regions, areas, and figures by line."""

from collections.abc import Sequence

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.by_zone import number_columns, reject_repeats, zone_positions
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.domain.errors import listing
from fleetcast.domain.feeders import Lines

LINE_FIGURES = ("longest_headway_min", "hourly_cost", "seats", "riders")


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
    if (second >= 0).all() and (first != second).any():
        table.reader.note(
            f"Warning: the routes of {table.source} are taken as ids, and as names would be others."
        )
    reject_repeats(table, column, line, "is listed twice")
    found = {}
    for meaning in meanings:
        if name := table.find(meaning):
            numbers = table.amounts(name, blanks=True)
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
