"""A planner's own figures for zonal buses: volumes, links between zones, and detours."""

from dataclasses import dataclass

import numpy as np

from fleetcast.datamodules.geography.area import MISSING, Area
from fleetcast.datamodules.readers.by_zone import reject_repeats, zone_column, zone_positions
from fleetcast.datamodules.readers.table import Table
from fleetcast.domain.errors import listing


@dataclass(frozen=True)
class VolumeRows:
    ends: np.ndarray  # [row, 2] zones; negative outside the area
    party: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    normal: bool  # whether the variance was given


def end_columns(table: Table) -> tuple[str, str]:
    return table.require("zone"), table.require("destination")


def zones_named(table: Table) -> set[str]:
    return {zone for column in end_columns(table) for zone in table.ids(column) if zone}


def read_ends(table: Table, area: Area) -> np.ndarray:
    """[row, 2] origin and destination, negative outside the area."""
    columns = end_columns(table)
    ends = [area.positions(table.id_cells(table.rows, column)) for column in columns]
    for column, zone in zip(columns, ends, strict=True):
        table.reject(zone == MISSING, column, "is no zone")
    return np.column_stack(ends).astype(int)


def read_volumes(table: Table, area: Area) -> VolumeRows:
    """Without a variance, it equals the mean. Rows of one pair and party add up."""
    ends, mean = read_ends(table, area), table.amounts(table.require("mean"))
    party, variance = np.ones(len(ends)), mean
    if column := table.find("party"):
        party = table.numbers(column)
        table.reject((party < 1) | (party % 1 > 0), column, "is not a whole number from 1")
    else:
        table.reader.note(f"{table.source} has no column party, so each request is one rider.")
    if column := table.find("variance"):
        variance = table.amounts(column)
    else:
        table.reader.note(f"{table.source} has no column variance, so its counts are Poisson.")
    table.explain()
    return VolumeRows(ends, party.astype(int), mean, variance, column is not None)


def read_links(table: Table, area: Area) -> np.ndarray:
    """[from, to] what a bus costs, or inf. A link that is given one way also leads back."""
    ends, column = read_ends(table, area), table.require("cost")
    for name, zone in zip(end_columns(table), ends.T, strict=True):
        table.reject(zone < 0, name, f"is an unknown zone: the zones are {listing(area.ids)}")
    cost = table.numbers(column)
    table.reject(cost <= 0, column, "is not above 0")
    table.reject(ends[:, 0] == ends[:, 1], name, "is linked to itself")
    reject_repeats(table, name, ends @ [len(area), 1], "is linked twice from the same zone")
    links = np.full((len(area),) * 2, np.inf)
    links[ends[:, 1], ends[:, 0]] = cost
    links[ends[:, 0], ends[:, 1]] = cost
    table.explain()
    return links


def read_detours(table: Table, area: Area) -> np.ndarray:
    """[zone, 3] in minutes: a stop's mean detour, its variance, and the edge. NaN without a row."""
    zone = zone_positions(table, area)
    reject_repeats(table, zone_column(table), zone, "is listed twice")
    columns = [table.require(meaning) for meaning in ("mean_min", "variance", "edge_min")]
    found = np.full((len(area), 3), np.nan)
    found[zone[zone >= 0]] = np.column_stack([table.amounts(x) for x in columns])[zone >= 0]
    table.explain()
    return found
