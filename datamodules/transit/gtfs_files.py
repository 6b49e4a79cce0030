"""The files of a GTFS feed, and their cells as they are written."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.readers.archives import find_files
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.formats import open_sheets
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.domain.clock import clock_seconds
from fleetcast.domain.errors import InputError

# Each file that is read has one of these columns.
_HEADERS = ("serviceid", "routeid", "tripid", "stopid", "shapeid", "agencyname")

Row = dict[str, str]


class FeedFiles:
    """A feed's zip or folder."""

    def __init__(self, path: str | Path, reader: Reader):
        self.source, self._reader = str(path), reader
        files = find_files(path, (".txt", ".csv"))
        self._files = {file.path.stem.lower(): file for file in files}
        if twice := [file.label for file in files if self._files[file.path.stem.lower()] != file]:
            raise InputError(f"it holds several feeds, as in {twice[0]}", source=path)
        if not {"calendar", "calendar_dates"} & set(self._files):
            raise self._lacks("calendar.txt or calendar_dates")

    @property
    def names(self) -> list[str]:
        return sorted(self._files)

    def note(self, sentence: str) -> None:
        self._reader.note(sentence)

    def table(self, name: str, **among: Collection[str]) -> Table:
        """One file, with only the rows whose fields are among the given values."""
        if name not in self._files:
            raise self._lacks(name)
        file, reader = self._files[name], self._reader
        sheet = open_sheets(file, reader.encoding, lambda cell: plain_name(cell) in _HEADERS)[0]
        if sheet.note:
            reader.note(sheet.note)
        for field, values in among.items():
            cells = pl.col(column_of(Table(sheet, reader), field)).str.strip_chars()
            sheet = replace(sheet, frame=sheet.frame.filter(cells.is_in(list(values))))
        return Table(sheet, reader)

    def optional(self, name: str, **among: Collection[str]) -> Table | None:
        if name not in self._files or not self._files[name].head(100).strip():
            return None
        table = self.table(name, **among)
        return None if table.sample.is_empty() else table

    def _lacks(self, name: str) -> InputError:
        mend = "Give the zip or the folder of a whole GTFS feed."
        return InputError(f"the feed has no {name}.txt", source=self.source, mend=mend)


def column_of(table: Table, field: str) -> str:
    return table.require(field, (plain_name(field),))


def cells_of(table: Table, field: str, required: bool = True) -> list[str]:
    if not required and not table.find(field, (plain_name(field),)):
        return [""] * len(table.rows)
    return table.rows[column_of(table, field)].fill_null("").str.strip_chars().to_list()


def rows_of(table: Table, *required: str) -> list[Row]:
    if table.sample.is_empty():
        return []
    names = dict.fromkeys([*required, *(name.lower() for name in table.names if plain_name(name))])
    columns = [cells_of(table, name) for name in names]
    return [dict(zip(names, cells, strict=True)) for cells in zip(*columns, strict=True)]


def times_of(table: Table, field: str, required: bool = True) -> np.ndarray:
    """Seconds, and NaN for an empty cell."""
    cells = cells_of(table, field, required)
    parsed = {cell: clock_seconds(cell) for cell in set(cells)}
    seconds = np.array([parsed[cell] for cell in cells], dtype=float)
    if (wrong := np.isnan(seconds) & (np.array(cells) != "")).any():
        table.reject(wrong, column_of(table, field), "is not a time", "Write it as HH:MM:SS.")
    return seconds


def dates_of(table: Table, field: str) -> list[date]:
    cells = pl.Series(cells_of(table, field)).str.replace(r"^(\d{4})-(\d\d)-(\d\d)$", "$1$2$3")
    days = cells.str.to_date("%Y%m%d", strict=False)
    wrong = days.is_null() | (cells.str.len_chars() != 8)
    table.reject(
        wrong.to_numpy(), column_of(table, field), "is not a date", "Write it as YYYYMMDD."
    )
    return days.to_list()


def choice_of(table: Table, field: str, yes: str, no: str) -> np.ndarray:
    cells = np.array(cells_of(table, field))
    table.reject(~np.isin(cells, [yes, no]), column_of(table, field), f"is neither {yes} nor {no}")
    return cells == yes
