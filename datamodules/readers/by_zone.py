"""Tables with a row for each zone: demographics, and users' own weights."""

import re
from collections.abc import Sequence

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.table import Reader, Source, Table
from fleetcast.domain.errors import listing
from fleetcast.domain.geography import Demographics

_VARIABLES = {"poverty": ".*poverty.*|.*lowincome.*|poor", "minority": ".*(minority|nonwhite).*"}
_PERCENT = re.compile(r"%|percent|pct|perc\b", re.IGNORECASE)
_SHARE = re.compile("share|rate|fraction|proportion", re.IGNORECASE)


def zone_column(table: Table) -> str:
    return table.require("zone", (*MEANINGS["zone"], "id|code|name"))


def zone_positions(table: Table, area: Area, column: str | None = None) -> np.ndarray:
    """Each row's zone. Rows about other places are negative, and are named in a note."""
    column = column or zone_column(table)
    zone, ids = area.positions(table.id_cells(table.rows, column)), table.ids(column)
    strangers = dict.fromkeys(ids[row] or "(empty)" for row in np.flatnonzero(zone < 0))
    if (zone < 0).all():
        cause = f"its zones ({listing(strangers, 3)}) do not match {listing(area.ids, 3)}"
        raise table.error(cause, column=column, mend="Use the same zone ids in every file.")
    if strangers:
        table.reader.note(
            f"Not in the study area, so left out of {table.source}: zone {listing(strangers)}."
        )
    return zone


def reject_repeats(table: Table, column: str, key: np.ndarray, cause: str) -> None:
    """Refuse the first row whose key an earlier row has; negative keys may repeat."""
    again = np.ones(len(key), bool)
    again[np.unique(key, return_index=True)[1]] = False
    table.reject(again & (key >= 0), column, cause, "Keep one of the rows.")


def number_columns(table: Table, taken: Sequence[str | None]) -> list[str]:
    """The other named columns in which most filled cells are numbers."""
    found = []
    for name in table.names:
        cells = values.tidy(table.rows[name]).drop_nulls()
        readable = max(values.to_numbers(cells, mark).count() for mark in ".,")
        if name not in taken and plain_name(name) and readable > len(cells) / 2:
            found.append(name)
    return found


def read_zone_values(
    path: Source, zone_ids: Sequence[str], reader: Reader | None = None
) -> np.ndarray:
    """One number that is not negative for each of `zone_ids`, from a table of `zone, weight`."""
    table = (reader or Reader()).table(path)
    column = zone_column(table)
    zone = Area(zone_ids).positions(table.id_cells(table.rows, column))
    table.reject(zone < 0, column, f"is an unknown zone: the zones are {listing(zone_ids)}")
    reject_repeats(table, column, zone, "is listed twice")
    if absent := [zone_ids[position] for position in np.setdiff1d(range(len(zone_ids)), zone)]:
        raise table.error(f"zone {listing(absent)} has no row", mend="Give every zone a value.")
    others = number_columns(table, [column])
    weight = others[0] if len(others) == 1 else table.require("weight")
    weights = table.amounts(weight)
    table.explain(weight=weight)
    return weights[np.argsort(zone)]


def read_demographics(path: Source, area: Area, reader: Reader | None = None) -> Demographics:
    """Shares by zone and year, from fractions or percentages. Other columns are left out."""
    table = (reader or Reader()).table(path)
    column, year_column = zone_column(table), table.find("year")
    zone = zone_positions(table, area)
    inside = zone >= 0
    year = table.numbers(year_column, blanks=True) if year_column else np.zeros(len(zone))
    table.reject(np.isnan(year) & inside, year_column or column, "is not a year")
    years = np.unique(year[inside])
    period = np.searchsorted(years, year)
    reject_repeats(
        table, column, np.where(inside, zone * len(years) + period, -1), "is listed twice"
    )

    found = _shares(table, number_columns(table, [column, year_column]), inside)
    shares = np.full((len(area), len(years), len(found)), np.nan)
    shares[zone[inside], period[inside]] = np.stack(list(found.values()), axis=1)[inside]
    if absent := [area.ids[position] for position in np.setdiff1d(range(len(area)), zone)]:
        table.reader.note(f"{table.source} has no row for zone {listing(absent)}.")
    return Demographics(tuple(found), shares)


def _shares(table: Table, columns: list[str], inside: np.ndarray) -> dict[str, np.ndarray]:
    """The columns of shares as fractions: poverty and minority first, then the others by name."""
    names: dict[str, str] = {}
    for variable, pattern in _VARIABLES.items():
        matches = best_matches(columns, (variable, pattern))
        matches = [name for name in matches if _says_share(name)] or matches
        names |= {matches[0]: variable} if len(matches) == 1 else {}
    others = sorted(set(columns) - set(names), key=str.casefold)
    numbers = {}
    for name in [*names, *others]:
        cells = table.rows[name]
        if name in names or _says_share(name) or _are_fractions(table, name):
            numbers[name] = np.where(inside, table.numbers(name, blanks=True, small=True), np.nan)
            if values.tidy(cells).str.ends_with("%").any():
                table.reject(numbers[name] > 1, name, "is not a share between 0% and 100%")
    in_percent = any((column > 1).any() for column in numbers.values())
    found = {
        names.get(name, name.lower()): _as_fractions(table, name, column, in_percent)
        for name, column in numbers.items()
    }
    if not found:
        cause = f"no column of shares was found among {listing(table.names, 12)}"
        raise table.error(cause, mend="Give fractions, or put 'percent' in their names.")
    table.explain(shares=listing(numbers, 12))
    if skipped := [name for name in columns if name not in numbers]:
        table.reader.note(f"Not read as shares in {table.source}: {listing(skipped)}.")
    return found


def _says_share(name: str) -> bool:
    return bool(_PERCENT.search(name) or _SHARE.search(name))


def _are_fractions(table: Table, name: str) -> bool:
    numbers = values.to_numbers(table.rows[name], None).drop_nulls()
    marked = values.tidy(table.rows[name]).str.ends_with("%").any()
    return bool(marked or (len(numbers) and numbers.is_between(0, 1).all()))


def _as_fractions(table: Table, name: str, numbers: np.ndarray, in_percent: bool) -> np.ndarray:
    table.reject((numbers < 0) | (numbers > 100), name, "is not a share or a percentage")
    if values.tidy(table.rows[name]).str.ends_with("%").any():
        return numbers
    if in_percent and _PERCENT.search(name):
        return numbers / 100
    if (numbers > 1).sum() < ((numbers > 0) & (numbers <= 1)).sum():
        mend = "Give the whole column as fractions, or put 'percent' in its name."
        table.reject(numbers > 1, name, "is above 1 in a column of fractions", mend)
    return numbers / 100 if (numbers > 1).any() else numbers
