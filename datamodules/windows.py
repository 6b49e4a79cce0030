"""Which forecast origins a series offers. An origin is the position of the first forecast bin."""

import numpy as np

from fleetcast.domain.demand import DemandSeries


def origins_in(
    series: DemandSeries, start: int, end: int, history: int, horizon: int
) -> np.ndarray:
    """The origins whose `horizon` bins lie in [start, end), with no gap in the whole window.

    The history may reach back before `start`: it is known by then.
    """
    gaps = np.concatenate([[0], np.cumsum(~series.observed)])
    origins = np.arange(max(start, history), min(end, len(series)) - horizon + 1)
    return origins[gaps[origins + horizon] == gaps[origins - history]]


def truth_at(series: DemandSeries, origins: np.ndarray, horizon: int) -> np.ndarray:
    """What happened after each origin: [origin, step, zone]."""
    return series.counts[origins[:, None] + np.arange(horizon)]
