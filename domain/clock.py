"""Time is whole Unix seconds (UTC) inside fleetcast; calendars are local."""

from dataclasses import dataclass
from datetime import date, datetime, time
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl

HOUR = 3600
DAY = 86400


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
