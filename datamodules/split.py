"""Training, validation and test parts, in time order."""

from datetime import date

import numpy as np

from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.clock import local, midnight
from fleetcast.domain.dataset import Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError

TRAIN_SHARE, VAL_SHARE = 0.70, 0.15
MOST_SHIFT = 0.04  # share of the bins by which a default boundary may move to fall on a midnight


def split_series(
    demand: DemandSeries,
    history: int,
    horizon: int,
    val_start: date | None = None,
    test_start: date | None = None,
) -> Split:
    """Cut at the given local dates, or 70/15/15 of the observed bins; each part needs a window."""
    if val_start and test_start and val_start >= test_start:
        raise InputError(f"data.val_start={val_start} must be before data.test_start={test_start}")
    val = _bin_of(demand, val_start, "data.val_start") if val_start else None
    test = _bin_of(demand, test_start, "data.test_start") if test_start else None
    if test is None:
        first, share = (0, TRAIN_SHARE + VAL_SHARE) if val is None else (val, 0.5)
        test = _cut(demand, first, len(demand), share)
    if val is None:
        val = _cut(demand, 0, test, TRAIN_SHARE / (TRAIN_SHARE + VAL_SHARE))
    split = Split(val, test)
    _require_windows(demand, split, history, horizon)
    return split


def _bin_of(demand: DemandSeries, day: date, key: str) -> int:
    position = demand.bin_of(midnight(day, demand.timezone))
    if not 0 < position < len(demand):
        raise InputError(
            f"{key}={day} leaves a part empty: the records run {_period(demand)}",
            mend="Choose a date between those.",
        )
    return position


def _cut(demand: DemandSeries, first: int, end: int, share: float) -> int:
    """The bin after `share` of the observed ones in [first, end), or a day's start near it."""
    seen = first + np.flatnonzero(demand.observed[first:end])
    if not len(seen):
        return first
    exact = min(round(share * len(seen)), len(seen) - 1)
    day_starts = 1 + np.flatnonzero(np.diff(demand.calendar.day[seen]).astype(int))
    shifts = np.abs(day_starts - exact)
    if len(shifts) and shifts.min() <= MOST_SHIFT * demand.observed.sum():
        exact = day_starts[shifts.argmin()]
    return int(seen[exact])


def _require_windows(demand: DemandSeries, split: Split, history: int, horizon: int) -> None:
    """A window's targets lie in one part; its history may reach into the part before."""
    parts = {
        "training": (0, split.val_start),
        "validation": (split.val_start, split.test_start),
        "test": (split.test_start, len(demand)),
    }
    for name, (first, end) in parts.items():
        if not len(origins_in(demand, first, end, history, horizon)):
            raise InputError(
                f"the history is too short: the records run {_period(demand)}, which leaves the "
                f"{name} part {demand.observed[first:end].sum()} bins and no unbroken window "
                f"of data.history={history} plus data.horizon={horizon}",
                mend="Give more days, lower those keys, or move data.val_start or data.test_start.",
            )


def _period(demand: DemandSeries) -> str:
    start, end = (local(instant, demand.timezone) for instant in (demand.start, demand.end))
    return f"from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}"
