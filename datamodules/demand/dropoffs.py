"""Sums drop-offs beside the demand, and marks the bins of which the records cannot say.

What a bin holds depends on nothing that came after it, so recent records give what all would.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from fleetcast.datamodules.demand.ending import IMPLAUSIBLE, LONGEST_RIDE, Ending
from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.records import Records, Rows
from fleetcast.datamodules.demand.tally import Grid, Tally
from fleetcast.datamodules.geography.area import MISSING
from fleetcast.datamodules.readers.wallclock import LATEST, UNREADABLE
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import listing

TOLD, EMPTY, LACKING = range(3)  # a row has drop-offs, an empty cell, or no such column
TELLING_RIDES = 30  # so many do not all stay under way, or leave the zones, by chance


class Dropoffs(ABC):
    """`add` every batch, then `finish`."""

    def __init__(self, records: Records, grid: Grid, recent: bool):
        self.records, self.recent = records, recent
        self._sums = Tally(records.area.ids, grid, records.source, records.has_counts)
        self._rows = Tally(("told", "empty", "lacking"), grid, records.source, weighted=False)

    @abstractmethod
    def add(self, batch: Rows) -> None: ...

    def finish(self, demand: DemandSeries) -> DemandSeries:
        """The series with its drop-offs, if any are known. A recent one keeps those after it."""
        end = demand.end + DAY * self.recent
        dropoffs = self._sums.between(demand.start, end)
        rows = self._rows.between(demand.start, end)
        gaps = np.pad(~demand.observed, (0, len(dropoffs) - len(demand)))
        self._blank(dropoffs, rows, gaps, demand)
        within, after = np.split(dropoffs, [len(demand)])
        if np.isnan(within).all():
            return demand
        return replace(demand, dropoffs=within, dropoffs_after=after if self.recent else None)

    @abstractmethod
    def _blank(
        self, dropoffs: np.ndarray, rows: np.ndarray, gaps: np.ndarray, demand: DemandSeries
    ) -> None:
        """Put NaN where they are unknown. `rows` is [bin, kind], and `gaps` [bin]."""

    def _note_lacking(self, lacking: list[Layout]) -> None:
        if lacking:
            sources = listing((layout.table.source for layout in lacking), 2)
            self.records.reader.note(f"Drop-offs are unknown in the time of {sources}.")


class StatedDropoffs(Dropoffs):
    """Those in a column of the counts."""

    def add(self, batch: Rows) -> None:
        kind = np.full(len(batch.time), LACKING)
        if batch.dropoffs is not None:
            empty = np.isnan(batch.dropoffs)
            kind = np.where(empty, EMPTY, TOLD)
            # A tally leaves NaN out, and infinity stays in the sum.
            weights = np.where(empty, np.inf, batch.dropoffs)
            self._sums.add(replace(batch, count=weights), batch.origin)
        self._rows.add(replace(batch, count=None), np.where(batch.origin < 0, batch.origin, kind))

    def _blank(
        self, dropoffs: np.ndarray, rows: np.ndarray, gaps: np.ndarray, demand: DemandSeries
    ) -> None:
        dropoffs[np.isinf(dropoffs)] = np.nan
        dropoffs[_untold(rows) | gaps] = np.nan
        self._note_lacking([each for each in self.records.layouts if not each.dropoffs])


class RideEnds(Dropoffs):
    """Those of single trips, each in the bin by which it had surely ended."""

    def __init__(
        self, records: Records, grid: Grid, recent: bool, endings: Mapping[Layout, Ending]
    ):
        super().__init__(records, grid, recent)
        self.endings = endings
        self._lacking = [layout for layout in records.layouts if layout not in endings]
        self._earliest = LATEST  # of the records' stamps
        self._rides = self._untold = self._implausible = 0

    def add(self, batch: Rows) -> None:
        if not len(time := batch.time):
            return
        first = int(time.min())
        earliest = first if first >= 0 else int(time.min(where=time >= 0, initial=LATEST))
        self._earliest = min(self._earliest, earliest)
        if self._lacking:
            kind = np.full(len(time), LACKING if batch.ended is None else TOLD)
            self._rows.add(replace(batch, count=None), kind)
        if (ended := batch.ended) is None:
            return
        zone = batch.origin if batch.layout.is_one_series else batch.destination
        assert zone is not None
        self._sums.add(replace(batch, time=ended), zone)
        self._rides += len(time) if first >= 0 else int(np.count_nonzero(time >= 0))
        if ended.min() < 0 or zone.min() < 0:
            untold = (ended == UNREADABLE) | ((zone == MISSING) & (ended >= 0))
            self._untold += int(np.count_nonzero(untold & (time >= 0)))
            self._implausible += int(np.count_nonzero(ended == IMPLAUSIBLE))

    def _blank(
        self, dropoffs: np.ndarray, rows: np.ndarray, gaps: np.ndarray, demand: DemandSeries
    ) -> None:
        interval, note = demand.interval, self.records.reader.note
        times = demand.time_of(np.arange(len(dropoffs)))
        begun, ended = np.pad(demand.counts.sum(1), (0, len(times) - len(demand))), dropoffs.sum(1)
        # Rides that began unseen may end up to the longest ride later.
        unseen = gaps | _untold(rows) if self._lacking else gaps
        last_unseen = np.maximum.accumulate(np.where(unseen, times + interval, 0))
        since = max(self._earliest, int(times[(begun > 0).argmax()]))
        unknown = times < np.maximum(last_unseen, since) + LONGEST_RIDE
        for first, end in set().union(*(ending.unclear for ending in self.endings.values())):
            unknown |= (times + interval > first) & (times < end)
        stalled = _stalled(begun, ended, interval) & ~unknown
        dropoffs[unknown | stalled] = np.nan

        self._note_lacking(self._lacking)
        if not ended.any():
            dropoffs[:] = np.nan
            note("No drop-offs are counted: no ride has a usable end in the zones.")
        elif unknown[: len(demand)].all():
            note(
                f"No drop-offs are counted: that takes over {LONGEST_RIDE // HOUR} hours of "
                "records, since rides from before them may still end."
            )
        elif stalled[: len(demand)].any():
            note("Warning: at times rides begin and none ends, so drop-offs are unknown there.")
        self._note_left_out()

    def _note_left_out(self) -> None:
        """Of recent records only if it is most, since rides under way have no end."""
        most = self._untold + self._implausible > self._rides / 2
        reasons = {
            "without the time or place of their end": self._untold,
            f"that end before they start or last over {LONGEST_RIDE // HOUR} hours": (
                self._implausible
            ),
        }
        parts = [f"{rides:,} {why}" for why, rides in reasons.items() if rides]
        if parts and (most or not self.recent):
            self.records.reader.note(
                f"{'Warning: most rides are' if most else 'Rides'} left out of the drop-offs: "
                f"{', and '.join(parts)}."
            )


def _untold(rows: np.ndarray) -> np.ndarray:
    """[bin] from its [bin, kind] rows. A bin without rows is like the last one that had some."""
    filled = rows.any(1)
    last = np.maximum.accumulate(np.where(filled, np.arange(len(rows)), filled.argmax()))
    return ((rows[:, LACKING] > 0) | (rows[:, TOLD] == 0))[last]


def _stalled(begun: np.ndarray, ended: np.ndarray, interval: int) -> np.ndarray:
    """[bin] whether many rides, begun since the last one ended, have had an hour to end."""
    bins = np.arange(len(begun))
    after = np.maximum.accumulate(np.where(ended > 0, bins + 1, 0))  # the first bin since
    before = np.append(0, begun.cumsum(dtype=np.float64))
    hour_ago = (bins + 1 + -HOUR // interval).clip(0)
    return before[hour_ago] - before[after] >= TELLING_RIDES
