"""From what a local clock showed to instants, through both clock changes."""

from functools import cache

import numpy as np
import polars as pl

from fleetcast.domain.clock import DAY, HOUR, Calendar

EARLIEST, LATEST = 3652 * DAY, 47482 * DAY  # 1980 and 2100: beyond them, a stamp is a placeholder
UNREADABLE, SKIPPED = -1, -2  # in place of an instant


def to_instants(wall: np.ndarray, timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """Each reading's first instant, and the seconds to its second one: 0 unless clocks went back.

    A reading that the clocks jumped over is SKIPPED. UNREADABLE stays so.
    """
    offsets, changes = _days(timezone)
    repeats = np.zeros(len(wall), np.int16)
    first_day, last_day = wall.min() // DAY, wall.max() // DAY
    if first_day >= 0 and not changes[first_day : last_day + 1].any():
        return wall - offsets[first_day], repeats
    day = wall // DAY  # -1 for UNREADABLE, where both tables end in a zero
    instants = wall - offsets.take(day)
    near_change = np.flatnonzero(changes.take(day))
    if len(near_change):
        minute, second = np.divmod(wall[near_change], 60)  # clocks change on a whole minute
        minutes = pl.Series(minute).unique().sort().to_numpy()
        early, late = (_exact(60 * minutes, timezone, first) for first in (True, False))
        which = np.searchsorted(minutes, minute)
        instants[near_change] = early[which] + second * (early[which] >= 0)
        repeats[near_change] = (late - early)[which]
    return instants, repeats


def repeated_span(instant: int, repeats: int, timezone: str) -> tuple[int, int]:
    """From the start of the first pass, which holds `instant`, to the end of the second."""
    minutes = instant // 60 * 60 + np.arange(0, repeats + 61, 60)
    second = Calendar.at(minutes, timezone).second
    steps = (second[1:] - second[:-1]) % DAY
    change = int(minutes[1 + (steps != 60).argmax()])
    return change - repeats, change + repeats


def _exact(wall: np.ndarray, timezone: str, earliest: bool) -> np.ndarray:
    naive = pl.Series(wall * 1000).cast(pl.Datetime("ms"))
    zoned = naive.dt.replace_time_zone(
        timezone, ambiguous="earliest" if earliest else "latest", non_existent="null"
    )
    return zoned.dt.epoch("s").fill_null(SKIPPED).to_numpy()


@cache
def _days(timezone: str) -> tuple[np.ndarray, np.ndarray]:
    """By day since 1970: the offset at noon, and whether it differs on a day beside it.

    Looking these up is many times faster than asking the zone's rules about every stamp.
    """
    noon = np.arange(0, LATEST, DAY) + 12 * HOUR
    offsets = noon - _exact(noon, timezone, True)
    changes = (offsets != np.roll(offsets, 1)) | (offsets != np.roll(offsets, -1))
    return np.append(offsets, 0), np.append(changes, False)


def in_second_pass(time: np.ndarray, key: np.ndarray) -> np.ndarray | None:
    """Which rows of one repeated hour belong to its second pass, if their order tells.

    It does when the clock runs back exactly once, by half the hour or more.
    It also does when a `key` has two rows for one time: the later row is the second pass.
    Rows with a negative key take no part in that.
    """
    steps = np.diff(time)
    if (steps < 0).sum() == 1 and steps.min() <= -HOUR / 2:
        return np.arange(len(time)) > steps.argmin()
    rows = pl.DataFrame({"time": time, "key": key})
    again = rows.select(~pl.struct("time", "key").is_first_distinct() & (pl.col("key") >= 0))
    if not again.to_series().any():
        return None
    ran_back = (pl.col("time").diff() <= 0).fill_null(False).cum_max().over("key")
    in_order = rows.select((pl.col("time").diff() <= 0).sum().over("key") <= 1).to_series()
    return rows.select(ran_back).to_series().zip_with(in_order, again.to_series()).to_numpy()
