"""A table's times: typed, or as text in ISO, US, European, 12-hour, Unix or spreadsheet form."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date
from functools import cached_property

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.wallclock import EARLIEST, LATEST, UNREADABLE, to_instants
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import InputError

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
_CLOCK = (
    r"(?<hour>\d\d?)(?:[:.h](?<minute>\d\d)(?:[:.](?<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?<utc>z|utc|gmt)?\s*(?:(?<sign>[-+])(?<hours>\d\d):?(?<minutes>\d\d)?)?"
_STAMP = (
    r"^(?:(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)"
    r"|(?<first>\d\d?)[-/.](?<middle>\d\d?)(?:[-/.](?<last>\d{4})|[/.](?<short>\d\d))"
    r"|(?<day_before>\d\d?)[-. ]*(?<name>[a-z]{3})[a-z]*[-., ]+(?<year_after>\d{4}|\d\d))"
    rf"(?:(?:t|[, ]+){_CLOCK}\s*{_OFFSET})?$"
)
_ISO_FORMS = [f"%Y-%m-%d{mark}%H:%M:%S%.f{end}" for end in ("", "%#z") for mark in " T"]
_CLOCK_FORMS = ("%H:%M:%S%.f", "%H:%M", "%I:%M:%S %p", "%I:%M %p")
_SPREADSHEET_EPOCH = 25569  # 1970-01-01 as a serial number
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
        if not self.columns:
            raise table.missing("time")
        if re.match(r"\d+[-/.]\d+[-/.]\d+", self.columns[0]):
            raise table.error("the table has no header", mend="Put the columns' names above it.")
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
        if len(text) > 1000 and _mostly(top.str.contains(r"^\d\d?[/.]\d\d?[/.]\d{4} ")):
            day = "%d/%m/%Y" if self._day_first else "%m/%d/%Y"
            forms = [f"{day.replace('/', mark)} {clock}" for mark in "/." for clock in _CLOCK_FORMS]
        return next(
            (form for form in forms if _mostly(_in_form(top, form).is_not_null())), forms[0]
        )

    def _from_text(self, text: pl.Series) -> tuple[np.ndarray, np.ndarray]:
        parts = _parts(text)
        day_first = parts["first"].is_not_null().any() and self._day_first
        seconds = _seconds(parts, day_first).fill_null(0).to_numpy()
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
        return found.hstack(_parts(found["date"])).drop_nulls("first")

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
        dmy, mdy = (_seconds(dates, first).drop_nulls() for first in (True, False))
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


def time_columns(table: Table) -> list[str]:
    """The column of stamps, or a date and a time of day; none if the table has no times."""
    column = table.find("time") or table.find("date") or _only_stamps(table)
    if column is None:
        return []
    cells = values.tidy(table.sample[column]).drop_nulls().str.to_lowercase()
    if cells.is_empty():
        return [column]
    if _mostly(cells.str.contains(rf"^(1899-12-3\d )?{_CLOCK}$")):
        day = table.find("date")
        return [day, column] if day and day != column else [column]
    if not cells.str.replace(r"00:00:00(\.0+)?$", "").str.contains(r":|^\d{9}").any():
        with suppress(InputError):
            if (clock := table.find("time_of_day")) and clock != column:
                return [column, clock]
    return [column]


def times_of_day(cells: pl.Series) -> np.ndarray:
    """Seconds after midnight of cells such as 17:45 or 5:45 PM; UNREADABLE for any other."""
    clock = _lowered(values.tidy(cells)).str.replace(r"^1899-12-3\d ", "")
    clock = clock.set(~clock.str.contains(r"[:hm]|\.\d\d$").fill_null(False), None)
    return _seconds(_parts("1970-01-01 " + clock), True).fill_null(UNREADABLE).to_numpy()


def holds_dates(table: Table, column: str) -> bool:
    kind, cells = table.schema[column], table.sample[column].head(20).drop_nulls()
    dated = kind == pl.String and _mostly(_lowered(cells).str.contains(_STAMP))
    return dated or kind in (pl.Datetime, pl.Date)


def _only_stamps(table: Table) -> str | None:
    """The one column that holds dates, whatever it is called, or the one called a start."""
    found = [name for name in table.names if holds_dates(table, name)]
    found = best_matches(found, ("start|departure|pickup|begin",)) or found
    return found[0] if len(found) == 1 else None


def _mostly(holds: pl.Series) -> bool:
    return holds.sum() > len(holds) / 2


def _in_form(text: pl.Series, form: str) -> pl.Series:
    return text.str.to_datetime(form, strict=False, time_unit="ms", cache=False)


def _lowered(text: pl.Series) -> pl.Series:
    """In lower case, without a weekday, and with 'jan 31,' turned into '31 jan'."""
    text = text.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    text = text.str.replace(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+", "")
    text = text.str.replace(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", "$1-$2-$3 $4:$5:$6")
    return text.str.replace(r"^([a-z]{3})[a-z]*[. ]+(\d\d?)\b", "$2 $1")


def _parts(text: pl.Series) -> pl.DataFrame:
    return _lowered(text).str.extract_groups(_STAMP).struct.unnest()


def _seconds(parts: pl.DataFrame, day_first: bool) -> pl.Series:
    """Seconds since 1970, in UTC where there is an offset; null for an impossible stamp."""

    def number(*names: str) -> pl.Expr:
        return pl.coalesce(names).cast(pl.Int64, strict=False)

    day, month = ("first", "middle") if day_first else ("middle", "first")
    year = number("year", "last", "short", "year_after")
    year = pl.when(year < 80).then(year + 2000).when(year < 100).then(year + 1900).otherwise(year)
    named = pl.col("name").replace_strict(_MONTHS, range(1, 13), default=None)
    digits = year * 10_000 + number("month", month).fill_null(named) * 100
    digits += number("day", day, "day_before")
    days = digits.cast(pl.String).str.to_date("%Y%m%d", strict=False) - date(1970, 1, 1)
    hour, minute, second = (number(name).fill_null(0) for name in ("hour", "minute", "second"))
    twelve_hour = pl.col("half").is_not_null()
    valid = (minute < 60) & (second <= 60) & (hour <= pl.when(twelve_hour).then(12).otherwise(24))
    hour = pl.when(twelve_hour).then(hour % 12 + 12 * (pl.col("half") == "p")).otherwise(hour)
    offset = number("hours").fill_null(0) * HOUR + number("minutes").fill_null(0) * 60
    offset = pl.when(pl.col("sign") == "-").then(-offset).otherwise(offset)
    total = days.dt.total_seconds() + hour * HOUR + minute * 60 + second - offset
    return parts.select(pl.when(valid).then(total)).to_series()


def _as_digits(numbers: pl.Series) -> pl.Series:
    text = numbers.cast(pl.Int64, strict=False).cast(pl.String)
    text = text.str.extract(r"^(20\d{6}(\d\d){0,3})$").str.pad_end(14, "0")
    return text.str.to_datetime("%Y%m%d%H%M%S", strict=False, time_unit="ms")
