from datetime import date

import numpy as np
import pytest

from fleetcast.datamodules.split import split_series
from fleetcast.domain.clock import midnight
from fleetcast.domain.dataset import Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError


def hourly(*seen_days):
    observed = np.repeat(np.array(seen_days, bool), 24)
    start = midnight(date(2024, 3, 1), "Asia/Tokyo")
    return DemandSeries(("a",), start, 3600, "Asia/Tokyo", np.ones((len(observed), 1)), observed)


def test_default_parts_are_70_15_15_of_the_observed_bins():
    assert split_series(hourly(*[1] * 20), 3, 2) == Split(14 * 24, 17 * 24)
    assert split_series(hourly(1, 1, 1, 0, 0, 0, 0, 1, 1, 1), 3, 2) == Split(8 * 24, 9 * 24)
    assert split_series(hourly(1, 1), 3, 2) == Split(34, 41)  # no midnight is near


def test_dates_are_local_and_one_is_enough():
    series = hourly(*[1] * 20)
    assert split_series(series, 3, 2, date(2024, 3, 5), date(2024, 3, 9)) == Split(96, 192)
    assert split_series(series, 3, 2, date(2024, 3, 11)) == Split(240, 360)
    assert split_series(series, 3, 2, None, date(2024, 3, 18)) == Split(336, 408)


@pytest.mark.parametrize(
    ("days", "arguments", "message"),
    [
        ([1], (12, 6), "too short"),
        ([1, 0] * 10, (20, 6), "no unbroken window"),
        ([1] * 9, (3, 2, date(2024, 4, 1)), "data.val_start=2024-04-01 leaves a part empty"),
        ([1] * 9, (3, 2, date(2024, 3, 7), date(2024, 3, 5)), "must be before"),
    ],
)
def test_refusals(days, arguments, message):
    with pytest.raises(InputError, match=message):
        split_series(hourly(*days), *arguments)
