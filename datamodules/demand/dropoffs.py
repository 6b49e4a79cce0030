"""Sums drop-offs beside the demand, and marks the bins of which the records cannot say."""

from dataclasses import replace

import numpy as np

from fleetcast.datamodules.demand.records import Records, Rows
from fleetcast.datamodules.demand.tally import Grid, Tally
from fleetcast.domain.demand import DemandSeries

TOLD, EMPTY, LACKING = range(3)  # a row has drop-offs, an empty cell, or no such column


class StatedDropoffs:
    """Those in a column of the counts. `add` every batch, then `finish`."""

    def __init__(self, records: Records, grid: Grid):
        self._sums = Tally(records.area.ids, grid, records.source, weighted=True)
        self._rows = Tally(("told", "empty", "lacking"), grid, records.source, weighted=False)

    def add(self, batch: Rows) -> None:
        kind = np.full(len(batch.time), LACKING)
        if batch.dropoffs is not None:
            empty = np.isnan(batch.dropoffs)
            kind = np.where(empty, EMPTY, TOLD)
            # A tally leaves NaN out, and infinity stays in the sum.
            weights = np.where(empty, np.inf, batch.dropoffs)
            self._sums.add(replace(batch, count=weights), batch.origin)
        self._rows.add(replace(batch, count=None), np.where(batch.origin < 0, batch.origin, kind))

    def finish(self, demand: DemandSeries) -> DemandSeries:
        dropoffs = self._sums.between(demand.start, demand.end)
        dropoffs[np.isinf(dropoffs)] = np.nan
        dropoffs[_untold(self._rows.between(demand.start, demand.end)) | ~demand.observed] = np.nan
        return demand if np.isnan(dropoffs).all() else replace(demand, dropoffs=dropoffs)


def _untold(rows: np.ndarray) -> np.ndarray:
    """[bin] from its [bin, kind] rows. A bin without rows is like the last one that had some."""
    filled = rows.any(1)
    last = np.maximum.accumulate(np.where(filled, np.arange(len(rows)), filled.argmax()))
    return ((rows[:, LACKING] > 0) | (rows[:, TOLD] == 0))[last]
