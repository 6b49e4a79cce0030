"""A line from a plain table of its stops."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.values import loose_id
from fleetcast.datamodules.readers.zones import read_points
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones, straight_km
from fleetcast.domain.transit import Line, Pattern

ALL_STOPS = "all stops"
_STOP = "(?:stop|station|zone)"
_ID = (f"{_STOP}id|id", f"{_STOP}?code", _STOP, f"{_STOP}?name")
_NAME = (f"{_STOP}?name", _STOP)
_ORDER = (f"{_STOP}?(?:sequence|seq|order|position)",)
_LINE = ("(?:line|route)id", "(?:line|route)(?:name)?")
_FROM_FIRST = ("(?:cumulative|offset)?(?:minutes|min)(?:fromstart)?",)
_FROM_PREVIOUS = ("(?:run|running|travel)(?:time)?(?:minutes|min)|minutesfromprevious",)


def read_stops(
    path: TableLike, names: Sequence[str], reader: Reader
) -> tuple[str, Zones, np.ndarray | None]:
    """The line's name, its stops in order, and the seconds between them if the table has any."""
    table = reader.table(path)
    title, rows = _line_rows(table, names)
    if order := table.find("sequence", _ORDER):
        sequence = table.numbers(order)
        _reject_repeats(table, order, sequence.tolist(), rows)
        rows = rows[np.argsort(sequence[rows])]
    if len(rows) < 2:
        raise table.error("a line needs at least two stops")
    id_column = table.require("stop", _ID)
    ids, labels = table.ids(id_column), table.ids(table.find("name", _NAME) or id_column)
    table.reject(np.array([stop is None for stop in ids]), id_column, "is not a stop")
    _reject_repeats(table, id_column, ids, rows)
    runs = _run_times(table, rows)
    if table.find("lon") or table.find("lat"):
        lon, lat = read_points(table)[rows].T
    elif runs is None:
        raise table.error(
            "the stops have no run times or positions", mend="Add minutes, or lon and lat."
        )
    else:
        lon, lat = np.full((2, len(rows)), np.nan)
    table.explain()
    named = tuple(str(labels[row] or ids[row]) for row in rows)
    return title, Zones(tuple(str(ids[row]) for row in rows), named, lon, lat), runs


def line_through(
    name: str,
    stops: Zones,
    runs: np.ndarray,
    patterns: Mapping[str, Sequence[str]],
    stop_time: float,
    reverse: bool = False,
) -> Line:
    """A line with an all-stops pattern, and others that save `stop_time` at each stop they skip."""
    way = slice(None, None, -1 if reverse else 1)
    stops = Zones(stops.ids[way], stops.names[way], stops.lon[way], stops.lat[way])
    offset = np.r_[0, np.cumsum(runs[way])].round()
    made = [Pattern(ALL_STOPS, offset, offset)]
    for title, entries in patterns.items():
        calls = _calls(title, entries, stops)
        saved = np.minimum(stop_time, np.diff(offset) / 2) * ~calls[1:]
        saved[: calls.argmax()] = 0
        times = np.where(calls, offset - np.r_[0, np.cumsum(saved)].round(), np.nan)
        made.append(Pattern(title, times, times))
    return Line(name, stops, offset, tuple(made))


def assumed_runs(stops: Zones, speed_kmh: float, stop_time: float) -> np.ndarray:
    """Seconds from stop to stop, in a straight line."""
    return (np.diag(straight_km(stops.lon, stops.lat), 1) / speed_kmh * HOUR + stop_time).clip(1)


def _calls(title: str, entries: Sequence[str], stops: Zones) -> np.ndarray:
    """[stop]: whether it is among these ids, names and ranges such as A..F."""
    area, calls = Area(stops.ids, stops), np.zeros(len(stops), dtype=bool)
    for entry in entries:
        ends = [area.position(end) for end in entry.split("..")]
        if min(ends) < 0:
            cause = f"line.patterns.{title} names {entry!r}, which is not a stop of the line"
            raise InputError(cause, mend=f"Use ids or names, such as {listing(stops.ids, 4)}.")
        calls[min(ends) : max(ends) + 1] = True
    if calls.sum() < 2 or title == ALL_STOPS:
        raise InputError(f"line.patterns.{title} needs two stops or more, and a name of its own")
    return calls


def _line_rows(table: Table, names: Sequence[str]) -> tuple[str, np.ndarray]:
    column = table.find("line", _LINE)
    if column is None:
        if names:
            raise table.error("line.routes is set, and there is no column named line")
        return Path(table.source).stem, np.arange(len(table.rows))
    cells = table.ids(column)
    table.reject(np.array([cell is None for cell in cells]), column, "names no line")
    lines = {loose_id(str(cell)): str(cell) for cell in cells}
    chosen = [loose_id(name) for name in names] or list(lines)
    if len(chosen) != 1 or chosen[0] not in lines:
        mend = "Choose one with line.routes=NAME."
        raise table.error(f"it holds the lines {listing(lines.values(), 12)}", mend=mend)
    return lines[chosen[0]], np.flatnonzero([loose_id(str(cell)) == chosen[0] for cell in cells])


def _run_times(table: Table, rows: np.ndarray) -> np.ndarray | None:
    from_previous = table.find("run_minutes", _FROM_PREVIOUS)
    if (column := from_previous or table.find("minutes", _FROM_FIRST)) is None:
        return None
    minutes = table.numbers(column, blanks=True, small=True)[rows]
    runs = 60 * (
        minutes[1:] if from_previous else np.diff(np.r_[np.nan_to_num(minutes[0]), minutes[1:]])
    )
    wrong = np.isin(np.arange(len(table.rows)), rows[1:][~(runs >= 1)])
    mend = "Count minutes from the first stop, or run_minutes from the stop before."
    table.reject(wrong, column, "leaves no time to run from the stop before", mend)
    return runs


def _reject_repeats(table: Table, column: str, cells: Sequence[object], rows: np.ndarray) -> None:
    first = {cells[row]: row for row in rows[::-1]}
    repeats = [row for row in rows if first[cells[row]] != row]
    mend = "List one direction of the line, and each stop once."
    table.reject(np.isin(np.arange(len(cells)), repeats), column, "comes twice", mend)
