"""When, within bins that are too long to be flat, their counted trips took place."""

import numpy as np

from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.intensity import Intensity

LONGEST_FLAT_BIN = 900  # seconds
BORROWED_TRIPS = 20.0  # in an average bin


def shape_of(counts: np.ndarray) -> Intensity:
    """The curve along which to spread counts [bin, series]. Only its shares mean anything.

    A curve through a few trips would follow their noise, and put a lone trip in the middle of its
    bin. So each series borrows some trips that rise and fall as all series do together.
    """
    total = counts.sum(1, dtype=np.float64, keepdims=True)
    return Intensity.through(counts + BORROWED_TRIPS * total / (total.mean() or 1))


def shape_in(
    demand: DemandSeries, bins: range, series: np.ndarray | slice = np.s_[:]
) -> Intensity | None:
    """The shape of these bins, or None if they are short enough to be flat.

    It rests on the whole of their local days and on no other, so a test day never shapes one
    that is planned on. A bin in a gap takes the counts of the nearest observed one.
    """
    if demand.interval <= LONGEST_FLAT_BIN or not demand.observed[bins].any():
        return None
    day = demand.calendar.day
    around = np.arange(*np.flatnonzero(np.isin(day, day[bins]))[[0, -1]] + [0, 1])
    seen = around[demand.observed[around]]
    nearest = seen[np.abs(around[:, None] - seen).argmin(1)]
    shape = shape_of(demand.counts[nearest][:, series])
    return shape.of_bins(bins.start - around[0], bins.stop - around[0])
