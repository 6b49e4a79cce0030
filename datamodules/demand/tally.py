"""Sums streamed records into a demand series, and accounts for every row."""

from collections import Counter
from dataclasses import dataclass
from datetime import date

import numpy as np

from fleetcast.datamodules.demand.coverage import is_cut_off, stray_days
from fleetcast.datamodules.demand.records import MALFORMED, Rows
from fleetcast.datamodules.geography.area import MISSING, OUTSIDE
from fleetcast.datamodules.readers.wallclock import LATEST, SKIPPED, UNREADABLE
from fleetcast.datamodules.size_limits import check_series
from fleetcast.domain.clock import DAY, Calendar, local, midnight
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError

_BY_TIME = {MALFORMED: "malformed_row", UNREADABLE: "unreadable_time", SKIPPED: "skipped_hour"}
_BY_PLACE = {MISSING: "missing_place", OUTSIDE: "outside_area"}
_UNSEEN = np.iinfo(np.int64).min


@dataclass(frozen=True)
class Grid:
    """The bins to sum into."""

    interval: int
    timezone: str
    start: int | None = None  # records from here are read, and none is taken for a stray
    end: int | None = None


class Tally:
    """Counts by bin and series. Only days that have a record take memory."""

    def __init__(self, series: tuple[str, ...], grid: Grid, source: str, weighted: bool):
        self.series, self.grid, self.source = series, grid, source
        self.weighted = weighted  # False when each row is one trip, so that counts are rows
        self.rows_read = 0
        self.dropped: Counter[str] = Counter()
        self.latest = 0  # the last stamp in the period
        self._per_day = DAY // grid.interval
        self._phase: int | None = None  # bins start at this remainder of the interval
        self._shift = np.full(LATEST // DAY + 2, _UNSEEN)  # by UTC day: from a bin to its row here
        self._days: list[int] = []
        # [bin, column]: the series, then a column that takes the rows that belong to none.
        self._counts = np.zeros((0, len(series) + 1), np.float32)
        self._rows = np.zeros((0, 2), np.int64)  # [bin, (used, not used)]

    def add(self, batch: Rows, column: np.ndarray) -> None:
        """Count a batch into `column`: each row's series, or MISSING or OUTSIDE."""
        time, count = batch.time, batch.count
        dropped: Counter[str] = Counter()
        if not len(time):
            return
        start, end = self.grid.start or 0, self.grid.end or LATEST + DAY
        first, last = int(time.min()), int(time.max())
        if first < start or last >= end:
            kept = (time >= start) & (time < end)
            dropped.update({why: int((time == code).sum()) for code, why in _BY_TIME.items()})
            dropped["outside_period"] = int((~kept & (time >= 0)).sum())
            time, column, count = time[kept], column[kept], None if count is None else count[kept]
            first, last = int(time.min(initial=end)), int(time.max(initial=start))
        unused = column < 0
        if unused.any():
            dropped.update({why: int((column == code).sum()) for code, why in _BY_PLACE.items()})
        if count is not None:
            empty = np.isnan(count) & ~unused
            dropped["missing_count"], unused = int(empty.sum()), unused | empty
        if unused.any():
            column = np.where(unused, len(self.series), column)
        if len(time):
            self._count(time, (first, last), column, count, batch.echo)
        if not batch.echo:
            self.rows_read += len(batch.time)
            self.dropped += dropped

    def _count(
        self,
        time: np.ndarray,
        span: tuple[int, int],
        column: np.ndarray,
        count: np.ndarray | None,
        echo: bool,
    ) -> None:
        interval, zone = self.grid.interval, self.grid.timezone
        if self._phase is None:
            self._phase = midnight(local(np.median(time), zone).date(), zone) % interval
        self.latest = max(self.latest, span[1])
        bins = (time - self._phase if self._phase else time) // interval
        first, last = ((instant - self._phase) // DAY for instant in span)
        shifts = set(self._shift[first : last + 1].tolist())  # in sorted records, one for all rows
        alike = len(shifts) == 1 and _UNSEEN not in shifts
        bins += shifts.pop() if alike else self._shifts(bins // self._per_day)
        if self.weighted and not echo:
            np.add.at(self._rows.reshape(-1), 2 * bins + (column == len(self.series)), 1)
        bins *= self._counts.shape[1]
        bins += column
        weight = np.float32(1) if count is None else count.astype(np.float32)
        np.add.at(self._counts.reshape(-1), bins, weight)

    def _shifts(self, day: np.ndarray) -> np.ndarray:
        shift = self._shift.take(day, mode="clip")
        if shift.min() == _UNSEEN:
            self._make_room(np.flatnonzero(np.bincount(day[shift == _UNSEEN])))
            return self._shift.take(day, mode="clip")
        return shift

    def _make_room(self, days: np.ndarray) -> None:
        self._shift[days] = (len(self._days) + np.arange(len(days)) - days) * self._per_day
        self._days += days.tolist()
        steps = len(self._days) * self._per_day
        check_series(steps, len(self.series), self.source)
        for array in (self._counts, self._rows):
            array.resize((steps, array.shape[1]), refcheck=False)

    @property
    def rows_used(self) -> int:
        return self.rows_read - self.dropped.total()

    def lost_demand(self) -> float:
        """The share of the timed demand that belongs to no series."""
        lost = np.nansum(self._counts[:, -1], dtype=np.float64)
        return float(lost / max(lost + self._counts[:, :-1].sum(dtype=np.float64), 1))

    def between(self, start: int, end: int) -> np.ndarray:
        """[bin, series] the sums on another series' bins, which start at `start`."""
        interval, per_day = self.grid.interval, self._per_day
        sums = np.zeros(((end - start) // interval, len(self.series)), np.float32)
        for place, day in enumerate(self._days):
            first = -((start - day * DAY - (self._phase or 0)) // interval)  # never a sooner bin
            low, high = max(first, 0), min(first + per_day, len(sums))
            if low < high:
                row = place * per_day - first
                sums[low:high] = self._counts[row + low : row + high, :-1]
        return sums

    def finish(self, *, strays: bool, thin: bool, pad_start: bool, pad_end: bool) -> DemandSeries:
        """The series, once some row was used.

        `strays` and `thin` are the tests of `coverage.stray_days`. A padded edge moves out to
        midnight, unless the records seem cut off there.
        """
        interval, zone = self.grid.interval, self.grid.timezone
        if not self.weighted:
            self._rows[:, 0] = self._counts[:, :-1].sum(1, dtype=np.float64)
            self._rows[:, 1] = self._counts[:, -1]
        bins = np.add.outer(np.array(self._days) * self._per_day, np.arange(self._per_day))
        times = bins.ravel() * interval + (self._phase or 0)
        filled = np.flatnonzero(self._rows.any(1) | self._counts[:, :-1].any(1))
        filled = filled[np.argsort(times[filled])]
        days, which = np.unique(Calendar.at(times[filled], zone).day, return_inverse=True)
        if strays:
            stray = self._strays(days, np.bincount(which, self._rows[filled].sum(1)), thin)
            self.dropped += Counter(stray_time=int(self._rows[filled[stray[which]], 0].sum()))
            filled, days = filled[~stray[which]], days[~stray]

        start, end = (midnight(day.item(), zone) for day in (days[0], days[-1] + 1))
        period = f"{self.source} ({days[0]} to {days[-1]})"
        check_series((end - start) // interval, len(self.series), period)
        self._require_aligned(np.append(days, days[-1] + 1).tolist())
        position = (times[filled] - start) // interval
        counts = np.zeros(((end - start) // interval, len(self.series)), np.float32)
        for part in np.array_split(np.arange(len(filled)), 1 + counts.size // 2**22):
            counts[position[part]] = self._counts[filled[part], :-1]
        calendar = Calendar.at(start + interval * np.arange(len(counts)), zone)
        observed = np.isin(calendar.day, days)

        first, last = position[0], position[-1]
        totals, day, second = counts.sum(1)[observed], calendar.day[observed], calendar.second
        spans_a_day = last - first >= self._per_day  # or nothing tells what is usual at the edges
        if (
            pad_start
            and spans_a_day
            and not is_cut_off(totals, day, second[observed] < second[first])
        ):
            first = 0
        if pad_end and spans_a_day and not is_cut_off(totals, day, second[observed] > second[last]):
            last = len(counts) - 1
        kept = slice(first, last + 1)
        start += int(first) * interval
        return DemandSeries(self.series, start, interval, zone, counts[kept], observed[kept])

    def _strays(self, days: np.ndarray, rows: np.ndarray, thin: bool) -> np.ndarray:
        """A bound that the user gave protects the days between it and the bulk of the rows."""
        stray = stray_days(days.astype(np.int64), rows, thin)
        kept = np.flatnonzero(~stray)
        if self.grid.start is not None:
            stray[: kept[0]] = False
        if self.grid.end is not None:
            stray[kept[-1] :] = False
        if self.grid.start is not None and self.grid.end is not None:
            stray[:] = False
        return stray

    def _require_aligned(self, days: list[date]) -> None:
        for day in days:
            if midnight(day, self.grid.timezone) % self.grid.interval != self._phase:
                raise InputError(
                    "the clocks change in this period, by a time that data.interval does not "
                    "divide, so the bins cannot all start at the same local times",
                    source=self.source,
                    mend="Use an interval that divides an hour, or take the stamps as they are "
                    "with data.timezone=UTC.",
                )
