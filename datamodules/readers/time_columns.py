"""Which columns of a table hold its times."""

import re
from contextlib import suppress

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import (
    MEANINGS,
    best_matches,
    is_known,
    plain_name,
    words,
)
from fleetcast.datamodules.readers.stamp_text import CLOCK, STAMP, lowered, mostly
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.domain.errors import InputError, listing

_HOUR_WORDS = {
    *("time", "hour", "hora", "heure", "uhrzeit", "zeit", "stunde", "ora", "tijd", "uur", "tid"),
    *("aika", "godzina", "čas", "saat", "время", "时间", "時刻", "시간"),
}
_FULL_STAMP = r"^20\d\d-\d\d-\d\d[ T][0:]*[1-9]"  # the usual case, which is quick to tell
_NOT_A_START = re.compile("|".join((*MEANINGS["dropoff_time"], *MEANINGS["duration"])))


def time_columns(table: Table) -> list[str]:
    """The column of stamps, or a date and a time of day; none if the table has no times."""
    if len(named := table.assigned("time")) == 2:
        named.sort(key=lambda name: _holds_clock(table, name))
        if [_holds_clock(table, name) for name in named] == [False, True]:
            return named
    column = table.find("time") or table.find("date") or _only_stamps(table)
    if column is None:
        return []
    top = table.sample[column].head(20).cast(pl.String)
    if top.str.contains(_FULL_STAMP).sum() > len(top) / 2 or _cells(table, column).is_empty():
        return [column]
    if _holds_clock(table, column):
        dates = [name for name in table.names if holds_dates(table, name)]
        day = table.find("date") or _partner(table, column, dates, "date")
        return [day, column] if day and day != column else [column]
    if _cells(table, column).str.replace(r"00:00:00(\.0+)?$", "").str.contains(r":|^\d{9}").any():
        return [column]
    hour = _time_of_day(table, column)
    return [column, hour] if hour and hour != column else [column]


def possible_hours(table: Table) -> list[str]:
    """The columns of no known meaning that hold times of day, or numbers that could be hours."""
    if table.reader.columns.get("time_of_day") == ABSENT:
        return []
    named = {name for meaning in table.reader.columns for name in table.assigned(meaning)}
    found = []
    for name in table.names:
        if not (is_known(name) or name in named or _NOT_A_START.fullmatch(plain_name(name))):
            numbers = values.to_numbers(_cells(table, name), None)
            hours = numbers.n_unique() > 1 and numbers.is_in(np.arange(25.0)).fill_null(False).all()
            found += [name] if hours or _holds_clock(table, name, hours=False) else []
    return found


def _time_of_day(table: Table, day: str) -> str | None:
    """A column called the time or hour, and otherwise only what the date is called."""
    with suppress(InputError):
        if clock := table.find("time_of_day"):
            return clock
    clocks = [
        name
        for name in table.names
        if words(name) & _HOUR_WORDS and words(name) <= _HOUR_WORDS | words(day)
        if _holds_clock(table, name)
    ]
    return _partner(table, day, clocks, "time_of_day") if holds_dates(table, day) else None


def _partner(table: Table, column: str, others: list[str], meaning: str) -> str | None:
    """The other half of a stamp: of `others`, the one whose name is most like that of `column`."""
    others = [name for name in others if not _NOT_A_START.fullmatch(plain_name(name))]
    if not others or table.reader.columns.get(meaning) == ABSENT:
        return None
    shared = {name: len(words(name) & words(column)) for name in others}
    best = [name for name in others if shared[name] == max(shared.values())]
    if len(best) > 1:
        cause = f"the {meaning.replace('_', ' ')} could be in any of the columns {listing(best)}"
        mend = f"Name it with data.columns.{meaning}=NAME, or set that to {ABSENT}."
        raise table.error(cause, column=column, mend=mend)
    return best[0]


def _cells(table: Table, column: str) -> pl.Series:
    return values.tidy(table.sample[column]).drop_nulls().str.to_lowercase()


def _holds_clock(table: Table, column: str, hours: bool = True) -> bool:
    """Times of day; with `hours`, bare numbers too."""
    cells = _cells(table, column)
    return mostly(
        cells.str.contains(rf"^(1899-12-3\d )?{CLOCK}$") & (cells.str.contains(":") | hours)
    )


def holds_dates(table: Table, column: str) -> bool:
    kind, cells = table.schema[column], table.sample[column].head(20).drop_nulls()
    dated = kind == pl.String and mostly(lowered(cells).str.contains(STAMP))
    return dated or kind in (pl.Datetime, pl.Date)


def _only_stamps(table: Table) -> str | None:
    """The one column that holds dates, whatever it is called, or the one called a start."""
    found = [name for name in table.names if holds_dates(table, name)]
    found = best_matches(found, ("start|departure|pickup|begin",)) or found
    return found[0] if len(found) == 1 else None
