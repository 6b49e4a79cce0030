import numpy as np
import pandas as pd
import pytest
from scipy import stats

from fleetcast import InputError, metrics
from fleetcast.models import NegativeBinomial


def test_hand_worked_cases():
    assert metrics.mae([1, 2], [0, 4]) == 1.5 and metrics.me([1, 2], [0, 4]) == 0.5
    assert metrics.mvpe([[1, 2], [3, 3]], [[0, 4], [3, 3]]) == pytest.approx(55.125 / 2)
    assert metrics.pinball([[1, 5]], [4], levels=[0.1, 0.8]) == pytest.approx((0.3 + 0.2) / 2)


def test_crps_is_the_squared_gap_between_the_distribution_and_the_step():
    counts = np.arange(200)
    expected = ((stats.nbinom.cdf(counts, 2, 2 / 5) - (counts >= 4)) ** 2).sum()
    forecast = NegativeBinomial(np.array([3.0]), np.array([0.5]))
    assert metrics.crps(forecast, [4]) == pytest.approx(expected, rel=1e-4)
    assert metrics.coverage(forecast, [4]) == 1 and metrics.coverage(forecast, [30], 50) == 0


def test_shapes_that_would_broadcast_are_refused():
    with pytest.raises(InputError, match=r"shape \(2,\), and the truth \(2, 1\)"):
        metrics.mse([1, 2], [[1], [2]])
    with pytest.raises(InputError, match="has no crps"):
        metrics.crps([1, 2], [1, 2])


def test_frames_in_another_order_are_refused():
    frame = pd.DataFrame({"a": [1, 2], "b": [3, 4]})
    assert metrics.mae(frame, frame + 1) == 1
    for other in (frame[["b", "a"]], frame[::-1]):
        with pytest.raises(InputError, match="differ in their"):
            metrics.mae(frame, other)
