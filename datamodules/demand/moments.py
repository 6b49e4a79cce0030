"""A trip's later stamps, its pickup and its drop-off, and the seconds between two stamps."""

import re

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.stamp_text import times_of_day
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.wallclock import UNREADABLE, to_instants
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import InputError

Instants = tuple[np.ndarray, np.ndarray]  # as `Stamps.instants` gives them


class Moment:
    """A column of stamps, or of times of day with or without a column of dates."""

    def __init__(self, column: str, leader: Stamps, timezone: str | None):
        table = leader.table
        top = values.tidy(table.sample[column].drop_nulls().head(100)).drop_nulls()
        is_clock = (times_of_day(top) >= 0).sum() > len(top) / 2
        dated = re.sub("time$", "", plain_name(column)) + "date"
        dates = [name for name in table.names if is_clock and plain_name(name) == dated]
        self.column, self.columns, self.timezone = column, [*dates[:1], column], timezone
        self.undated = bool(is_clock and not dates)
        self.stamps = Stamps(table, self.columns)
        self.stamps.leader = leader

    def read(self, rows: pl.DataFrame, earlier: Instants) -> Instants:
        """A time of day without a date is the next one after `earlier`. No cell is an error."""
        if self.undated:
            return self._following(rows[self.column], earlier[0])
        cells = rows.select(self.stamps.cells).to_series()
        self.stamps.near = int(np.median(earlier[0][:: len(rows) // 1000 + 1]))
        try:
            return self.stamps.instants(cells, self.timezone)
        except InputError:
            return np.full(len(rows), UNREADABLE), np.zeros(len(rows), np.int16)

    def sampled(self, earlier: Instants) -> Instants:
        if self.undated:
            return self._following(self.stamps.table.sample[self.column], earlier[0])
        self.stamps.near = int(np.median(earlier[0]))
        return self.stamps.sampled(self.timezone)

    def _following(self, cells: pl.Series, earlier: np.ndarray) -> Instants:
        """Up to an hour before `earlier` is the same day: a slip, or the clocks going back."""
        timezone = "UTC" if self.stamps.in_utc else self.timezone
        if timezone is None:
            cause = "times of day need a time zone"
            raise self.stamps.table.error(cause, column=self.column, mend="Set data.timezone.")
        zoned = pl.Series(earlier * 1000).cast(pl.Datetime("ms", "UTC"))
        wall = zoned.dt.convert_time_zone(timezone).dt.replace_time_zone(None).dt.epoch("s")
        since, clock = wall.to_numpy() - HOUR, times_of_day(cells)
        known = (clock >= 0) & (earlier >= 0)
        return to_instants(np.where(known, since + (clock - since) % DAY, UNREADABLE), timezone)


def elapsed(start: Instants, end: Instants) -> np.ndarray:
    """Seconds, NaN without both stamps. In a repeated hour, the shortest that is not negative."""
    plain = (end[0] - start[0]).astype(float)
    if (
        not (start[1].any() or end[1].any())
        and min(start[0].min(initial=0), end[0].min(initial=0)) >= 0
    ):
        return plain
    repeated = np.flatnonzero((start[1] > 0) | (end[1] > 0))
    sooner, later = start[1][repeated], end[1][repeated]
    readings = plain[repeated] + np.stack([0 * later, later, -sooner, later - sooner])
    shortest = np.where(readings >= 0, readings, np.inf).min(0)
    plain[repeated] = np.where(np.isfinite(shortest), shortest, readings.max(0))
    return np.where((start[0] >= 0) & (end[0] >= 0), plain, np.nan)
