import numpy as np
import pytest

from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.models import SeasonalNaive
from fleetcast.models.inputs.training_data import task_of

MARCH_1 = 1_709_269_200  # 2024, midnight in New York; the clocks go forward on the 10th


def forecast(days, origin, horizon=2, missing=()):
    """Each count is its bin's position, so a forecast shows which bin it repeats."""
    observed = ~np.isin(np.arange(480), missing)
    counts = (np.arange(480, dtype=np.float32) * observed)[:, None]
    series = DemandSeries(("a",), MARCH_1, 3600, "America/New_York", counts, observed)
    task = task_of(Dataset("x", series, None), Split(96, 168), 2, horizon)
    return SeasonalNaive(days=days).fit(task).predict(series, [origin]).mean.ravel().tolist()


def test_it_repeats_the_same_local_time():
    assert forecast(7, 200) == [32, 33]
    assert forecast(7, 250) == [83, 84]  # an hour is missing in between
    assert forecast(1, 300, horizon=26)[-3:] == [299, 276, 277]


def test_the_average_stands_in_for_a_bin_that_was_not_observed():
    assert forecast(1, 204, missing=[180]) == pytest.approx([(12 + 36 + 60 + 84) / 4, 181])
