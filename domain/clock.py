"""Time is whole Unix seconds (UTC) inside fleetcast; calendars are local."""

import re
from dataclasses import dataclass
from datetime import UTC, date, datetime, time
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import polars as pl

from fleetcast.domain.errors import InputError

HOUR = 3600
DAY = 86400
_UNITS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_UNITS |= {"h": HOUR, "hr": HOUR, "hour": HOUR, "d": DAY, "day": DAY}
WEEKDAYS = {"weekdays": range(5), "weekends": range(5, 7), "all": range(7)}
Instant = str | int | float | datetime


@dataclass(frozen=True)
class Calendar:
    """What the local clock shows at some instants. Each array has the instants' shape."""

    day: np.ndarray  # datetime64[D]
    weekday: np.ndarray  # Monday is 0
    second: np.ndarray  # of the day, on the wall clock

    @classmethod
    def at(cls, times: np.ndarray, timezone: str) -> "Calendar":
        local = stamps(np.ravel(times), timezone).dt.replace_time_zone(None).dt.epoch("s")
        day, second = np.divmod(local.to_numpy().reshape(np.shape(times)), DAY)
        return cls(day.astype("datetime64[D]"), (day + 3) % 7, second)

    @property
    def hour(self) -> np.ndarray:
        return self.second // HOUR


def stamps(times: np.ndarray, timezone: str) -> pl.Series:
    """Unix seconds as a column of stamps that carry their time zone."""
    micros = pl.Series((np.asarray(times, dtype=float) * 1e6).astype(np.int64))
    return micros.cast(pl.Datetime("us", "UTC")).dt.convert_time_zone(timezone)


def midnight(day: date, timezone: str) -> int:
    """The instant at which a local day starts."""
    return int(datetime.combine(day, time(), ZoneInfo(timezone)).timestamp())


def local(instant: float, timezone: str) -> datetime:
    return datetime.fromtimestamp(float(instant), ZoneInfo(timezone))


def second_of_day(clock: datetime) -> int:
    """By the wall clock: after a clock change this is not the time since midnight."""
    return clock.hour * HOUR + clock.minute * 60 + clock.second


def clock_seconds(text: str) -> int | None:
    """The seconds in a time such as 7:30 or 25:10:00; None if it is no such time."""
    parts = re.fullmatch(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", text.strip())
    return HOUR * int(parts[1]) + 60 * int(parts[2]) + int(parts[3] or 0) if parts else None


def clock_text(time: float, seconds: bool = True) -> str:
    """Seconds after midnight as 07:30:00 or 25:10."""
    minutes, rest = divmod(round(time), 60)
    return f"{minutes // 60:02d}:{minutes % 60:02d}" + (f":{rest:02d}" if seconds else "")


def time_of_day(value: object, key: str, latest: int = DAY) -> int:
    """The seconds in a setting such as 7 or 07:30."""
    text = str(value).strip()
    seconds = clock_seconds(f"{text}:00" if text.isdigit() else text)
    if seconds is None or seconds > latest:
        raise InputError(f"{key}={value} is not a time of day", mend="Write it as 07:30.")
    return seconds


def interval_seconds(value: object, key: str) -> int:
    """The length of a bin, from a setting such as 30s, 5min or 1h."""
    parts = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]+?)s?", str(value).strip().lower())
    seconds = float(parts[1]) * _UNITS.get(parts[2], 0) if parts else 0
    if seconds < 1 or seconds % 1 or DAY % seconds:
        cause = f"{key}={value} is not a length of time that divides a day"
        raise InputError(cause, mend="Write it as 30s, 5min or 1h.")
    return int(seconds)


def instant_of(at: Instant, timezone: str) -> int:
    """Unix seconds from `now`, an ISO time or a datetime; without an offset these are local."""
    if at == "now":
        return int(datetime.now(UTC).timestamp())
    if isinstance(at, int | float) and 1e8 < at < 1e10:
        return int(at)
    try:
        moment = at if isinstance(at, datetime) else datetime.fromisoformat(str(at).strip())
    except ValueError:
        mend = "Write it as 2024-03-20T08:00, or as now."
        raise InputError(f"at={at} is not a time", mend=mend) from None
    if moment.tzinfo is not None:
        return int(moment.timestamp())
    readings = {moment.replace(tzinfo=ZoneInfo(timezone), fold=f).timestamp() for f in (0, 1)}
    if len(readings) > 1:
        cause = f"at={at} is skipped or repeated by a clock change in {timezone}"
        raise InputError(cause, mend="Add the offset, as in 2024-11-03T01:30-05:00.")
    return int(readings.pop())


@cache
def known_timezones() -> frozenset[str]:
    """IANA's names. Listing them reads hundreds of files."""
    return frozenset(available_timezones() - {"localtime", "Factory"})
