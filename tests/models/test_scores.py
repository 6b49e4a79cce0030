import numpy as np
import pytest
from scipy import stats

from fleetcast.models.distributions import NegativeBinomial, Prediction
from fleetcast.models.scores import Scores

RANDOM = np.random.default_rng(0)
MEAN = RANDOM.gamma(1.0, 3.0, (50, 3, 4))
TRUTH = RANDOM.poisson(MEAN).astype(float)
HOURS = (np.arange(50)[:, None] + np.arange(3)) % 24


def naive(truth, mean, shift):
    """Guo's eqs. 4.9 to 4.15 as printed, and three of Sabarshad's scores, on [period, zone]."""
    share = (truth - mean) / np.maximum(truth, 0.1)
    benefit = share + shift
    return {
        "mae": np.abs(truth - mean).mean(),
        "rmse": np.sqrt(((truth - mean) ** 2).mean()),
        "mape": np.abs(share).mean(),
        "me": (truth - mean).mean(),
        "mvpe": np.mean([np.var(period, ddof=1) for period in share]),
        "gei": np.mean([np.mean((f / f.mean()) ** 2 - 1) / 2 for f in benefit]),
        "rms_pearson": np.sqrt(((truth - mean) ** 2 / mean.clip(0.1)).mean()),
        "nash_sutcliffe": 1 - ((truth - mean) ** 2).mean() / truth.var(),
        "correlation": np.corrcoef(truth.ravel(), mean.ravel())[0, 1],
    }


def test_a_hand_worked_case():
    truth, mean = np.array([[[0.0, 4.0]]]), np.array([[[1.0, 2.0]]])
    scores = Scores(1, 2).add(Prediction(mean), truth, np.array([[8]])).overall()
    # Percentage errors are -10 and 0.5; shifted, 0 and 10.5. SAPE is 1 and 1/3.
    expected = {"mae": 1.5, "mse": 2.5, "rmse": 2.5**0.5, "mape": 5.25, "me": 0.5}
    expected |= {"mvpe": 55.125, "gei": 0.5, "overestimation": 0.5, "sape_variance": 2 / 9}
    assert {name: scores[name] for name in expected} == pytest.approx(expected)


def overall(truth, mean):
    truth, mean = (np.array(x, np.float32).reshape(-1, 1, 1) for x in (truth, mean))
    return Scores(1, 1).add(Prediction(mean), truth, np.zeros((len(truth), 1), int)).overall()


def test_a_worked_case_of_residuals_and_efficiencies():
    scores = overall([10, 20, 30], [12, 18, 33])
    expected = {"rms_multiplicative": 0.1270, "rms_pearson": 0.5254, "rms_anscombe": 0.5321}
    expected |= {"nash_sutcliffe": 0.915, "agreement": 0.9802, "kling_gupta": 0.8999}
    assert {name: scores[name] for name in expected} == pytest.approx(expected, abs=5e-5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("truth", "mean", "undefined"),
    [
        ([0, 1, 5], [0, 0, 0], {"correlation", "kling_gupta"}),
        ([0, 0, 0], [0, 0, 0], {"correlation", "kling_gupta", "nash_sutcliffe"}),
        ([0.7] * 999, np.arange(999), {"correlation", "kling_gupta", "nash_sutcliffe"}),
    ],
)
def test_zero_forecasts_and_constant_truth(truth, mean, undefined):
    scores = overall(truth, mean)
    assert {name for name, value in scores.items() if not np.isfinite(value)} == undefined
    assert 0 <= round(scores["agreement"], 9) <= 1


def test_inside_counts_both_edges_of_the_exported_interval():
    scores = Scores(3, 4).add(NegativeBinomial.around(MEAN), TRUTH, HOURS).overall()
    for percent, levels in ((90, (0.05, 0.95)), (50, (0.25, 0.75))):
        low, high = (stats.nbinom.ppf(level, 20, 20 / (20 + MEAN)) for level in levels)
        inside = (TRUTH.clip(low, high) == TRUTH).mean()
        assert scores[f"inside_{percent}"] == pytest.approx(inside)
        assert inside > scores[f"coverage_{percent}"]


def test_every_grouping_follows_the_printed_equations():
    scores = Scores(3, 4).add(Prediction(MEAN), TRUTH, HOURS)
    shift = ((MEAN - TRUTH) / np.maximum(TRUTH, 0.1)).max()
    for ours, select in (
        (scores.overall(), lambda x: x.reshape(-1, 4)),
        (scores.by_step()[2], lambda x: x[:, 1]),
        (scores.by_hour()[7], lambda x: x[HOURS == 7]),
        (scores.of_zones(3), lambda x: x[..., 3].reshape(1, -1)),
    ):
        expected = naive(select(TRUTH), select(MEAN), shift)
        assert {name: ours[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize("size", [1, 7])
def test_metrics_do_not_depend_on_the_batch_size(size):
    prediction = NegativeBinomial.around(MEAN)
    whole, batched = Scores(3, 4).add(prediction, TRUTH, HOURS), Scores(3, 4)
    for first in range(0, 50, size):
        rows = slice(first, first + size)
        batched.add(prediction[rows], TRUTH[rows], HOURS[rows])
    assert batched.overall() == pytest.approx(whole.overall())
    assert batched.by_hour()[5] == pytest.approx(whole.by_hour()[5])
