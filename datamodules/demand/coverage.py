"""Which days and hours the records really cover, as opposed to touch with a stray stamp."""

import numpy as np

LONG_SILENCE_DAYS = 30
THIN_SHARE = 0.02  # of a usual day's rows
LONGEST_THIN_RUN = 14  # days; a longer one is a slow start, not stray stamps
LONGEST_SHUTDOWN = 3  # days of a storm or a holiday
TELLING_DEMAND = 10  # so many trips are not absent by chance


def stray_days(days: np.ndarray, rows: np.ndarray, thin: bool) -> np.ndarray:
    """Which of these rising day numbers hold only strays, given each one's number of rows.

    A few rows far from all others are strays. With `thin`, so is the trickle before and after
    a period of full days. Each test is relative to a usual day, so sparse records stay whole.
    """
    order = np.argsort(rows)
    usual = rows[order][np.searchsorted(np.cumsum(rows[order]), rows.sum() / 2)]
    stray = _isolated(days, rows, usual)
    return stray | _trickling(days, rows < THIN_SHARE * usual) if thin else stray


def _isolated(days: np.ndarray, rows: np.ndarray, usual: float) -> np.ndarray:
    spacing = np.diff(days)
    typical = np.median(spacing) if len(spacing) >= 10 else 1
    cluster = np.concatenate([[0], np.cumsum(spacing > max(LONG_SILENCE_DAYS, 20 * typical))])
    size = np.bincount(cluster, rows)
    few = (size <= 3) & (size <= size.max() / 2)
    slight = (size <= 0.05 * rows.sum()) & (size <= usual / 4)
    return (few | slight)[cluster]


def _trickling(days: np.ndarray, thin: np.ndarray) -> np.ndarray:
    """Runs of thin days, unless they are long, or a lull between full days."""
    stray = np.zeros(len(days), bool)
    starts = np.flatnonzero(np.diff(thin) | (np.diff(days) > 1)) + 1
    full = days[~thin]
    for run in np.split(np.arange(len(days)), starts):
        if thin[run[0]] and len(run) <= LONGEST_THIN_RUN:
            after = np.searchsorted(full, days[run[0]])
            between = full[after] - full[after - 1] - 1 if 0 < after < len(full) else np.inf
            stray[run] = between > max(LONGEST_SHUTDOWN, len(run))
    return stray


def is_cut_off(totals: np.ndarray, day: np.ndarray, silent: np.ndarray) -> bool:
    """Whether silence at a series' edge is where the export stops, and not a quiet night.

    `totals` and `day` are by bin, and `silent` marks every day's bins at those times of day.
    """
    _, which = np.unique(day, return_inverse=True)
    elsewhere = np.sort(np.bincount(which, totals * silent))[1:]  # the silent day itself is first
    return not len(elsewhere) or bool(np.median(elsewhere) > TELLING_DEMAND)
