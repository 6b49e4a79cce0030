import numpy as np
import pytest
from scipy import stats

from fleetcast.models.distributions import LEVELS, NegativeBinomial, Quantiles
from fleetcast.models.scores import distribution_scores

MEANS = np.array([0.001, 0.3, 2.0, 9.0, 80.0, 5000.0])


def reference(mean, dispersion):
    return stats.nbinom(1 / dispersion, 1 / (1 + dispersion * mean))


@pytest.mark.parametrize("dispersion", [1e-5, 0.05, 2.0])
def test_negative_binomial_agrees_with_scipy(dispersion):
    ours, theirs = NegativeBinomial(MEANS, np.full(6, dispersion)), reference(MEANS, dispersion)
    np.testing.assert_array_equal(ours.quantiles(), theirs.ppf(LEVELS[:, None]).T)
    np.testing.assert_allclose(ours.std, theirs.std())
    truth = np.array([40.0, 0, 3, 0, 95, 100])  # some far outside the bulk
    counts = np.arange(200_000)[:, None]
    naive = ((theirs.cdf(counts) - (counts >= truth)) ** 2).sum(0)
    np.testing.assert_allclose(distribution_scores(ours, truth)["crps"], naive, rtol=1e-4)


def test_coverage_is_that_of_the_randomised_pit_even_for_tiny_counts():
    random = np.random.default_rng(0)
    mean = random.choice([0.02, 0.5, 4.0], 40_000)
    law = reference(mean, 0.2)
    truth = law.rvs(random_state=random).astype(float)
    pit = random.uniform(law.cdf(truth - 1), law.cdf(truth))
    scores = distribution_scores(NegativeBinomial(mean, np.full_like(mean, 0.2)), truth)
    assert scores["coverage_90"].mean() == pytest.approx(0.9, abs=0.005)
    assert scores["coverage_50"].mean() == pytest.approx(np.mean(abs(pit - 0.5) < 0.25), abs=0.01)


def test_calibration_finds_the_true_dispersion():
    mean = np.full(20_000, 20.0)
    truth = reference(mean, 0.3).rvs(random_state=1)
    narrow = NegativeBinomial(mean, np.full_like(mean, 0.01))
    assert narrow.corrected(narrow.correction(truth)).dispersion[0] == pytest.approx(0.3, rel=0.05)


def test_calibration_moves_wrong_quantiles_to_the_true_ones():
    truth = np.random.default_rng(2).poisson(30, 20_000).astype(np.float32)
    wrong = Quantiles.sorted(np.full(20_000, 30.0), np.tile([26.0, 24, 25, 27, 28], (20_000, 1)))
    calibrated = wrong.corrected(wrong.correction(truth))
    np.testing.assert_array_equal(calibrated.quantiles()[0], stats.poisson(30).ppf(LEVELS))
    assert distribution_scores(calibrated, truth)["coverage_90"].mean() == pytest.approx(
        0.9, abs=0.01
    )
    assert calibrated.std[0] == pytest.approx(30**0.5, rel=0.1)
    exact = NegativeBinomial(wrong.mean, np.zeros(20_000))
    crps = [distribution_scores(each, truth)["crps"].mean() for each in (calibrated, exact)]
    assert crps[0] == pytest.approx(crps[1], rel=0.01)


def test_pinball_and_width_by_hand():
    forecast = Quantiles(np.array([5.0]), np.array([[1.0, 3, 5, 7, 9]]))
    scores = distribution_scores(forecast, np.array([6.0]))
    assert scores["pinball"][0] == pytest.approx((0.25 + 0.75 + 0.5 + 0.25 + 0.15) / 5)
    assert (scores["width_90"][0], scores["width_50"][0]) == (8, 4)
