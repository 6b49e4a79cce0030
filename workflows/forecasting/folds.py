"""Rolling origins: the test part in consecutive folds, each with all that precedes it."""

import math
from dataclasses import replace
from datetime import date

import numpy as np

from fleetcast.datamodules.split import TRAIN_SHARE, VAL_SHARE
from fleetcast.domain.clock import DAY, midnight
from fleetcast.domain.errors import InputError
from fleetcast.workflows.data import Data

TESTED_SHARE = 0.4  # of the days, unless data.test_start says otherwise


def folds_of(data: Data, count: int) -> list[Data]:
    """Each ends with its own test part, in whole days. Validation parts are equally long."""
    series, cut = data.dataset.demand, data.settings.series
    usable = series.observed.copy()
    usable[max(len(series) - cut.horizon + 1, 0) :] = False  # no forecast from there can be tested
    days: list[date] = np.unique(series.calendar.day[usable]).tolist()
    first = len(days) - max(round(TESTED_SHARE * len(days)), count)
    if cut.test_start or cut.val_start:
        first = days.index(_day_from(data, data.split.test_start))
    held = max(round(first * VAL_SHARE / (TRAIN_SHARE + VAL_SHARE)), 1)
    held = max(held, math.ceil(2 * cut.horizon * series.interval / DAY))
    if cut.val_start:
        held = max(first - days.index(_day_from(data, data.split.val_start)), 1)
    if len(days) - first < count or first - held < 1:
        raise InputError(
            f"folds={count} needs a day for each fold and {held + 1} before them, and the records "
            f"have {len(days)} days"
            + (f", {first} of them before the test part" if first > 0 else ""),
            mend="Lower folds, move data.test_start, or give more days.",
        )
    starts = [int(part[0]) for part in np.array_split(np.arange(first, len(days)), count)]
    # The last forecasts of a fold are for the first bins of the next, so no origin is lost.
    ends = [series.bin_of(midnight(days[x], series.timezone)) + cut.horizon - 1 for x in starts[1:]]
    return [
        Data(
            replace(data.dataset, demand=series.head(end)),
            replace(
                data.settings,
                series=replace(cut, val_start=days[start - held], test_start=days[start]),
            ),
        )
        for start, end in zip(starts, [*ends, len(series)], strict=True)
    ]


def _day_from(data: Data, position: int) -> date:
    """That of the first observed bin from this one on."""
    series = data.dataset.demand
    return series.calendar.day[position + series.observed[position:].argmax()].item()
