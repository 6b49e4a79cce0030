import numpy as np
import pytest
from scipy import stats

from fleetcast.models.scenarios.copula import GaussianCopula

LEVELS = (0.05, 0.25, 0.5, 0.75, 0.95)
TRUTH = np.array([[1, 0.7, -0.4], [0.7, 1, 0], [-0.4, 0, 1]])


@pytest.fixture(scope="module")
def copula():
    normal = np.random.default_rng(0).multivariate_normal(np.zeros(3), TRUTH, 4000)
    return GaussianCopula.fit(stats.poisson.ppf(stats.norm.cdf(normal), [20, 8, 50]))


def test_it_recovers_the_dependence_behind_counts(copula):
    np.testing.assert_allclose(copula.correlation, TRUTH, atol=0.04)


def test_samples_keep_their_quantiles_and_their_dependence(copula):
    quantiles = np.array([[2, 5, 7, 12, 30], [1, 2, 3, 4, 5], [10, 20, 30, 40, 50]])
    drawn = copula.sample_quantiles(quantiles, LEVELS, 40_000)
    np.testing.assert_allclose(np.quantile(drawn, LEVELS, axis=0).T, quantiles, rtol=0.04)
    assert drawn.min() == 0 and 30 < drawn[:, 0].max() < 100
    spearman = 6 / np.pi * np.arcsin(TRUTH / 2)
    np.testing.assert_allclose(stats.spearmanr(drawn).statistic, spearman, atol=0.04)


def test_samples_keep_their_mean_and_spread(copula):
    drawn = copula.sample_moments(np.array([0.5, 6, 0]), np.array([1, 0, 2]), 40_000)
    np.testing.assert_allclose(drawn.mean(0), [0.5, 6, 0], atol=0.02)
    np.testing.assert_allclose(drawn.std(0), [1, 0, 0], atol=0.04)
    assert drawn.min() >= 0


def test_tied_zeros_do_not_pass_as_dependence():
    sparse = np.random.default_rng(1).poisson(0.05, (2000, 4))
    np.testing.assert_allclose(GaussianCopula.fit(sparse).correlation, np.eye(4), atol=0.05)


@pytest.mark.parametrize("observations", [1, 6, 80])
def test_the_correlation_is_positive_definite_whatever_the_history(observations):
    history = np.random.default_rng(2).poisson(3, (observations, 30))
    history[:, 0], history[:, 1] = 4, history[:, 2]
    correlation = GaussianCopula.fit(history).correlation
    assert np.linalg.eigvalsh(correlation).min() > 0
    np.testing.assert_allclose(correlation[0], np.eye(30)[0], atol=1e-12)
    np.testing.assert_allclose(np.diag(correlation), 1)


def test_the_shrinkage_equals_the_formula_written_pair_by_pair():
    random = np.random.default_rng(3)
    history = random.normal(size=(12, 20)) + random.normal(size=(12, 1))
    scores = stats.zscore(stats.norm.ppf(stats.rankdata(history, axis=0) / 13))
    products = (scores[:, :, None] * scores[:, None, :])[:, ~np.eye(20, dtype=bool)]
    weight = (products.var(0, ddof=1) / 12).sum() / (products.mean(0) ** 2).sum()
    expected = (1 - weight) * np.corrcoef(scores.T) + weight * np.eye(20)
    np.testing.assert_allclose(GaussianCopula.fit(history).correlation, expected, atol=1e-10)


def test_a_seed_repeats_and_wrong_shapes_are_refused(copula):
    first, again, other = (copula.sample_moments(np.ones(3), np.ones(3), 5, s) for s in (0, 0, 1))
    assert (first == again).all() and (first != other).all()
    with pytest.raises(ValueError, match="shape"):
        copula.sample_quantiles(np.ones((2, 5)), LEVELS, 5)
