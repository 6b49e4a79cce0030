"""Dates and times of day as people and programs write them."""

from datetime import date

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.wallclock import UNREADABLE
from fleetcast.domain.clock import HOUR

_MONTHS = "jan feb mar apr may jun jul aug sep oct nov dec".split()  # noqa: SIM905
CLOCK = (
    r"(?<hour>\d\d?)(?:[:.h](?<minute>\d\d)(?:[:.](?<second>\d\d)(?:[.,]\d+)?)?)?"
    r"\s*(?:(?<half>[ap])\.?m\.?)?"
)
_OFFSET = r"(?<utc>z|utc|gmt)?\s*(?:(?<sign>[-+])(?<hours>\d\d):?(?<minutes>\d\d)?)?"
STAMP = (
    r"^(?:(?<year>\d{4})[-/.](?<month>\d\d?)[-/.](?<day>\d\d?)"
    r"|(?<first>\d\d?)[-/.](?<middle>\d\d?)(?:[-/.](?<last>\d{4})|[/.](?<short>\d\d))"
    r"|(?<day_before>\d\d?)[-. ]*(?<name>[a-z]{3})[a-z]*[-., ]+(?<year_after>\d{4}|\d\d))"
    rf"(?:(?:t|[, ]+){CLOCK}\s*{_OFFSET})?$"
)
# Other forms, rewritten in this order into one that STAMP knows.
_REWRITES = {
    r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*[., ]+": "",
    r"\b(\d\d?)(st|nd|rd|th)\b( of)?": "$1",
    r" at ": " ",
    r"^(\d{4})(\d\d)(\d\d)[t _-](\d\d):?(\d\d):?(\d\d)": "$1-$2-$3 $4:$5:$6",
    r"^(\d{4})(\d\d)(\d\d)[t _-](\d\d?):?(\d\d)\b": "$1-$2-$3 $4:$5",
    r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?(\d)": "$1-$2-$3 $4",
    r"^(\d{4}-\d\d-\d\d)[-_](\d\d[.:])": "$1 $2",
    r"^([a-z]{3}) +(\d\d?) (\d\d:\d\d:\d\d)( utc| gmt| [-+]\d{4})? (\d{4})$": "$2 $1 $5 $3$4",
    r"^(\d{4})[-/. ]*([a-z]{3})[a-z]*[-/. ]*(\d\d?)": "$3 $2 $1",
    r"^(\d\d?)[-/]?([a-z]{3})[-/]?(\d{4}|\d\d)[: ](\d\d?:)": "$1 $2 $3 $4",
    r"^([a-z]{3})[a-z]*[-/. ]+(\d\d?)\b/?": "$2 $1 ",
}


def times_of_day(cells: pl.Series) -> np.ndarray:
    """Seconds after midnight of cells such as 17:45 or 5:45 PM; UNREADABLE for any other."""
    if cells.cast(pl.String).str.contains(r"^20\d\d-").all():  # the usual case, told quickly
        return np.full(len(cells), UNREADABLE)
    clock = lowered(values.tidy(cells)).str.replace(r"^1899-12-3\d ", "")
    clock = clock.set(~clock.str.contains(r"[:hm]|\.\d\d$").fill_null(False), None)
    return to_seconds(stamp_parts("1970-01-01 " + clock), True).fill_null(UNREADABLE).to_numpy()


def are_dates(text: pl.Series) -> pl.Series:
    """Which cells are a date without a time of day."""
    plain = text.str.contains(r"^20\d{6}$")
    return plain | (lowered(text).str.contains(STAMP) & stamp_parts(text)["hour"].is_null())


def mostly(holds: pl.Series) -> bool:
    return holds.sum() > len(holds) / 2


def lowered(text: pl.Series) -> pl.Series:
    """In lower case, and in a form of STAMP if it is a stamp."""
    text = text.str.normalize("NFKC").str.strip_chars().str.to_lowercase()
    if not text.str.contains(STAMP).all():
        for form, usual in _REWRITES.items():
            text = text.str.replace(form, usual)
    return text


def stamp_parts(text: pl.Series) -> pl.DataFrame:
    return lowered(text).str.extract_groups(STAMP).struct.unnest()


def to_seconds(parts: pl.DataFrame, day_first: bool) -> pl.Series:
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
