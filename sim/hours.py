"""How many spans of time are under way in each hour."""

import numpy as np

from fleetcast.domain.clock import Calendar
from fleetcast.domain.speeds import SLOT


def mean_by_hour(
    begin: np.ndarray, stop: np.ndarray, start: int, end: int, timezone: str
) -> np.ndarray:
    """[local hour] over the time from `start` to `end`; NaN for an hour outside it."""
    edges = np.unique([start, *range(start // SLOT * SLOT + SLOT, end, SLOT), end])
    hours = Calendar.at(edges[:-1], timezone).hour
    seconds = np.bincount(hours, np.diff(edges), 24)
    spent = np.bincount(hours, np.diff(_since(begin, edges) - _since(stop, edges)), 24)
    return spent / np.where(seconds, seconds, np.nan)


def _since(events: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """[edge] the summed seconds since each of the events that came before it."""
    events, edges = np.sort(events - edges[0]), edges - edges[0]
    passed = np.searchsorted(events, edges)
    return passed * edges - np.append(0, events.cumsum())[passed]
