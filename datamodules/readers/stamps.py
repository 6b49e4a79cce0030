"""A table's times: typed, or as text in ISO, US, European, 12-hour, Unix or spreadsheet form."""

import re
import time
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.stamp_text import (
    are_dates,
    mostly,
    stamp_parts,
    to_seconds,
)
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.time_columns import possible_hours, time_columns
from fleetcast.datamodules.readers.wallclock import EARLIEST, LATEST, UNREADABLE, to_instants
from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.errors import InputError, listing

_ISO_FORMS = [f"%Y-%m-%d{mark}%H:%M:%S%.f{end}" for end in ("", "%#z") for mark in " T"]
_CLOCK_FORMS = ("%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_SPREADSHEET_EPOCH = 25569  # 1970-01-01 as a serial number
_SERIALS_FROM = 32874  # 1990: a lower number is sooner a second of the day than a date
_A_VALUE = re.compile(r"\d+[-/.]\d+[-/.]\d+|\d{9}|-?\d+\.\d{3}")
_TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}


class Stamps:
    """Reads the time column of one table. `peers` may tell whether its day or month is first."""

    def __init__(
        self, table: Table, column: str | list[str] | None = None, *, near: int | None = None
    ):
        self.table, self.near = table, near
        self.peers: Sequence[Stamps] = ()
        self.leader: Stamps | None = None  # of the same table: its order of day and month holds
        self.columns = ([column] if isinstance(column, str) else column) or time_columns(table)
        if any(map(_A_VALUE.match, self.columns[:1] or table.names)):
            raise table.error("the table has no header", mend="Put the columns' names above it.")
        if not self.columns:
            raise table.missing("time")
        self.cells = pl.col(self.columns[0])
        if len(self.columns) == 2:
            day, clock = (pl.col(name).cast(pl.String).str.strip_chars() for name in self.columns)
            day = day.str.replace(r"[ T]00:00:00(\.0+)?$", "")
            day = day.str.replace(r"^(\d{4})(\d\d)(\d\d)$", "$1-$2-$3")
            clock = clock.str.replace(r"^1899-12-3\d ", "").str.replace(r"^(\d\d?)[.,]0$", "$1")
            self.cells = day + " " + clock
        elif best_matches(self.columns, MEANINGS["time"][:1]):  # a request time may be empty
            for pickup in best_matches(table.names, MEANINGS["time"][1:2]):
                if table.schema[pickup] == table.schema[self.columns[0]]:
                    self.cells = self.cells.fill_null(pl.col(pickup))

    @property
    def timezone(self) -> str | None:
        """The zone that a typed column carries."""
        return getattr(self.table.schema[self.columns[0]], "time_zone", None)

    @property
    def dated(self) -> pl.Expr:
        """False in rows that are plainly no records: totals, units or a repeated header."""
        is_text = self.table.schema[self.columns[0]] == pl.String
        return pl.col(self.columns[0]).str.contains(r"\d") if is_text else pl.lit(True)

    @property
    def in_utc(self) -> bool:
        clock = self.table.reader.clock
        return clock == "utc" or (clock is None and plain_name(self.columns[0]).endswith("utc"))

    def require_times(self, interval: int) -> None:
        """Refuse numbers that carry no date. Dates alone do not fit bins shorter than a day."""
        table, column = self.table, self.columns[0]
        cells = table.sample.select(self.cells).to_series()
        if cells.dtype == pl.Datetime or mostly(cells.head(20).cast(pl.String).str.contains(":")):
            return
        cells = values.tidy(cells).drop_nulls()
        cells = cells.filter(cells.str.contains(r"\d"))
        numbers = values.to_numbers(cells, None)
        if mostly(numbers.is_between(0, 2 * DAY)):
            until = _SPREADSHEET_EPOCH + time.time() / DAY + 3650
            whole = interval < DAY and not (numbers % 1 > 0).any() and len(cells) > 1
            if whole or numbers.is_between(_SERIALS_FROM, until).sum() < 0.9 * numbers.count():
                cause = f"numbers such as {cells[0]} carry no date: they may be seconds of a day"
                mend = "Export full stamps, or name another column with data.columns.time=NAME."
                mend += " If they are a spreadsheet's days, set data.interval=1d." * whole
                raise table.error(cause, column=column, mend=mend)
        if interval >= DAY or not len(cells) or not are_dates(cells).all():
            return
        mend = "Name its column with data.columns.time_of_day=NAME, or set data.interval=1d."
        if hours := possible_hours(table):
            cause = f"the dates have no time of day, which may be in {listing(hours)}"
            raise table.error(cause, column=column, mend=mend)
        table.reader.note(f"Warning: {column} has no time of day, so all is at midnight. {mend}")

    def instants(self, cells: pl.Series, timezone: str | None) -> tuple[np.ndarray, np.ndarray]:
        """Unix seconds, or a code below 0; and the seconds to a repeated stamp's second pass."""
        seconds, on_wall = self._read(cells)
        if len(seconds) and not EARLIEST <= seconds.min() <= seconds.max() < LATEST:
            seconds = np.where((seconds >= EARLIEST) & (seconds < LATEST), seconds, UNREADABLE)
            on_wall = on_wall & (seconds >= 0)
        if self.in_utc or not len(seconds) or not np.any(on_wall):
            return seconds, np.zeros(len(seconds), np.int16)
        if timezone is None:
            raise self.table.error(
                "the stamps have no offset, so their time zone is unknown",
                column=self.columns[0],
                mend="Set data.timezone, such as data.timezone=America/New_York.",
            )
        instants, repeats = to_instants(seconds, timezone)
        if np.all(on_wall):
            return instants, repeats
        return np.where(on_wall, instants, seconds), repeats * on_wall

    def on_the_clock(self, cells: pl.Series, timezone: str | None) -> np.ndarray:
        """Seconds since 1970 as the local clock shows them; NaN where a cell is unreadable."""
        seconds, on_wall = self._read(cells)
        valid = (seconds >= EARLIEST) & (seconds < LATEST)
        shown, universal = np.where(valid, seconds, np.nan), valid & (~on_wall | self.in_utc)
        if universal.any():
            if not (timezone := timezone or self.timezone):
                cause = "the stamps are in UTC or have an offset, so the local time is unknown"
                mend = "Set data.timezone, such as data.timezone=America/New_York."
                raise self.table.error(cause, column=self.columns[0], mend=mend)
            local = Calendar.at(seconds[universal], timezone)
            shown[universal] = local.day.astype(np.int64) * DAY + local.second
        return shown

    def sampled(self, timezone: str | None) -> tuple[np.ndarray, np.ndarray]:
        """`instants` of the sample, from no other row: day and month may be a guess."""
        cells = self.table.sample.select(self.cells).to_series()
        return self._of_sample().instants(cells, timezone)

    def _of_sample(self) -> "Stamps":
        sheet = replace(self.table.sheet, frame=self.table.sample.lazy())
        table = Table(sheet, replace(self.table.reader, notes=[]))
        stamps = Stamps(table, self.columns, near=self.near or 0)
        stamps.leader = self.leader and self.leader._of_sample()
        return stamps

    def unreadable(self, value: object, line: int) -> InputError:
        return self.table.error(
            f"{'an empty cell' if value is None else repr(value)} is not a date with a time",
            line=line,
            column=self.columns[0],
            mend="Export the full stamps again, such as 2024-01-31 17:45:00 (a spreadsheet may cut "
            "off the date), or name another column with data.columns.time=NAME.",
        )

    def whole(self, timezone: str | None) -> tuple[np.ndarray, np.ndarray]:
        """`instants` of a small table, in which a cell may be empty and not unreadable."""
        cells = self.table.rows.select(self.cells).to_series()
        instants, repeats = self.instants(cells, timezone)
        wrong = (instants == UNREADABLE) & values.tidy(cells).is_not_null().to_numpy()
        if wrong.any():
            row = int(wrong.argmax())
            raise self.unreadable(cells[row], self.table.rows[LINE][row])
        return instants, repeats

    def _read(self, cells: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        """Seconds since 1970, and whether they are on the local wall clock and not in UTC."""
        if cells.dtype == pl.Date:
            cells = cells.cast(pl.Datetime("ms"))
        if isinstance(cells.dtype, pl.Datetime):
            ticks = cells.to_numpy().view(np.int64)  # far below 0 where null
            return ticks // _TICKS[cells.dtype.time_unit], np.array(cells.dtype.time_zone is None)
        if cells.dtype.is_numeric():
            return self._from_numbers(cells.cast(pl.Float64))
        text = cells.cast(pl.String)
        form = self._usual_form(text)
        seconds = _in_form(text, form).to_numpy().view(np.int64) // 1000
        on_wall = np.full(len(text), not form.endswith("z"))
        others = (seconds < EARLIEST) & text.is_not_null().to_numpy()
        if others.any():
            rest = text.filter(others)
            distinct = rest.unique()
            position = rest.replace_strict(distinct, np.arange(len(distinct))).to_numpy()
            seconds[others], on_wall[others] = (got[position] for got in self._from_text(distinct))
        return seconds, on_wall

    def _usual_form(self, text: pl.Series) -> str:
        """A fixed format for most of these cells: it is many times faster than `_from_text`."""
        top = text.head(20)
        forms = _ISO_FORMS
        if len(text) > 1000 and mostly(top.str.contains(r"^\d\d?[/.]\d\d?[/.]\d{4} ")):
            day = "%d/%m/%Y" if self._day_first else "%m/%d/%Y"
            forms = [f"{day.replace('/', mark)} {clock}" for mark in "/." for clock in _CLOCK_FORMS]
        return next((form for form in forms if mostly(_in_form(top, form).is_not_null())), forms[0])

    def _from_text(self, text: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        parts = stamp_parts(text)
        day_first = parts["first"].is_not_null().any() and self._day_first
        seconds = to_seconds(parts, day_first).fill_null(0).to_numpy()
        on_wall = (parts["utc"].is_null() & parts["sign"].is_null()).to_numpy()
        numbers = values.to_numbers(text, None)
        if numbers.is_not_null().any():
            numeric = numbers.is_not_null().to_numpy()
            from_number, number_on_wall = self._from_numbers(numbers)
            seconds = np.where(numeric, from_number, seconds)
            on_wall = np.where(numeric, number_on_wall, on_wall)
        return seconds, on_wall

    def _from_numbers(self, numbers: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        """Digits such as 202401311745, spreadsheet serials, or Unix time in any usual unit."""
        if _as_digits(numbers.drop_nulls().head(100)).is_not_null().all():
            return _as_digits(numbers).dt.epoch("s").fill_null(0).to_numpy(), np.array(True)
        number = np.nan_to_num(numbers.to_numpy(), posinf=0, neginf=0).clip(0, LATEST * 1e9)
        serial = number < _SPREADSHEET_EPOCH + LATEST / DAY
        unit = 1000.0 ** np.searchsorted(LATEST * 1000.0 ** np.arange(3), number)
        seconds = np.where(serial, np.round((number - _SPREADSHEET_EPOCH) * DAY), number // unit)
        reader = self.table.reader
        if reader.clock is None and (~serial & (seconds >= EARLIEST)).any():
            reader.note("Unix stamps count from UTC; set data.clock=local if yours are local time.")
        return seconds.astype(np.int64), serial | (reader.clock == "local")

    @cached_property
    def _dates(self) -> pl.DataFrame:
        """The column's distinct dates that do not start with the year."""
        text = pl.col(self.columns[0]).cast(pl.String)
        dates = self.table.sheet.frame.select(
            date=text.str.extract(r"^\D*(\d\d?[-/.]\d\d?[-/.]\d+)")
        )
        found = self.table.collect(dates.drop_nulls().unique()).sort("date")
        return found.hstack(stamp_parts(found["date"])).drop_nulls("first")

    @cached_property
    def _proven(self) -> set[bool]:
        """True if some date must have its day first, False if some must have its month first."""
        first, middle = (self._dates[part].cast(pl.Int32) for part in ("first", "middle"))
        proofs = {True: (first > 12) & (middle <= 12), False: (middle > 12) & (first <= 12)}
        return {day_first for day_first, proof in proofs.items() if proof.any()}

    @cached_property
    def _day_first(self) -> bool:
        if self.leader and (self.leader._dates["first"] != self.leader._dates["middle"]).any():
            return self.leader._day_first
        reader, dates = self.table.reader, self._dates
        if reader.date_order:
            if self._proven == {reader.date_order != "dmy"}:
                cause = f"the dates contradict data.date_order={reader.date_order}"
                raise self.table.error(cause, column=self.columns[0], mend="Leave that key out.")
            return reader.date_order == "dmy"
        dmy, mdy = (to_seconds(dates, first).drop_nulls() for first in (True, False))
        if not self._proven and (dates["date"].str.contains(r"\.").all() or dmy.equals(mdy)):
            return True  # nobody writes 1.31.2024, and 03/03/2024 is the same either way
        proven = self._proven or set().union(*(peer._proven for peer in self.peers))
        if len(proven) == 1:
            return next(iter(proven))
        if not proven and self.near is not None:
            return abs(dmy.to_numpy() - self.near).max() < abs(mdy.to_numpy() - self.near).max()
        example = dates.filter(pl.col("first") != pl.col("middle"))["date"][0]
        cause = f"{example!r} could have the day or the month first"
        raise self.table.error(
            "some dates have the day first and others the month" if self._proven else cause,
            column=self.columns[0],
            mend="Set data.date_order=dmy or data.date_order=mdy.",
        )


def _in_form(text: pl.Series, form: str) -> pl.Series:
    return text.str.to_datetime(form, strict=False, time_unit="ms", cache=False)


def _as_digits(numbers: pl.Series) -> pl.Series:
    text = numbers.cast(pl.Int64, strict=False).cast(pl.String)
    text = text.str.extract(r"^(20\d{6}(\d\d){0,3})$").str.pad_end(14, "0")
    return text.str.to_datetime("%Y%m%d%H%M%S", strict=False, time_unit="ms")
