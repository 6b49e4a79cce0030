"""Joint demand scenarios from marginal forecasts, through a Gaussian copula (Peled et al., 4.1)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

LEAST_SHRINKAGE = 1e-3  # keeps the correlation positive definite even between identical series

Seed = int | np.random.Generator


@dataclass(frozen=True)
class GaussianCopula:
    """How series rise and fall together, apart from their own distributions.

    The correlation is held as `loadings.T @ loadings + diag(own_variance)`. Its rank part is no
    larger than the history, so thousands of series need no [series, series] matrix.
    """

    loadings: np.ndarray  # [factor, series]
    own_variance: np.ndarray  # [series], all positive

    @classmethod
    def independent(cls, series: int) -> "GaussianCopula":
        return cls(np.zeros((0, series)), np.ones(series))

    @classmethod
    def fit(cls, history: np.ndarray) -> "GaussianCopula":
        """Fit on [observation, series] values; a series that never varies is independent.

        To keep a shared daily rhythm from passing as dependence, give forecast errors.
        """
        history = np.asarray(history, dtype=float)
        if history.ndim != 2 or not np.isfinite(history).all():
            raise ValueError("a copula needs finite values of the shape [observation, series]")
        observations, series = history.shape
        if observations < 3:
            return cls.independent(series)
        scores = _normal_scores(history)
        factors = np.asarray(np.linalg.qr(scores, "r")) if observations > series else scores
        loadings = np.sqrt(1 - _shrinkage(scores, factors)) * factors
        return cls(loadings, 1 - (loadings**2).sum(0))

    @property
    def correlation(self) -> np.ndarray:
        """The full [series, series] matrix."""
        return self.loadings.T @ self.loadings + np.diag(self.own_variance)

    def sample_quantiles(
        self, quantiles: np.ndarray, levels: Sequence[float], samples: int, seed: Seed = 0
    ) -> np.ndarray:
        """Draw [sample, series] from each series' quantiles [series, level] at rising `levels`.

        Between quantiles the distribution is linear in the normal score, and beyond the outer
        ones it goes on at the same slope: normal tails, cut at zero.
        """
        knots = special.ndtri(np.asarray(levels, dtype=float))
        if len(knots) < 2 or not (np.isfinite(knots).all() and (np.diff(knots) > 0).all()):
            raise ValueError("give at least two rising quantile levels between 0 and 1")
        quantiles = np.sort(self._per_series(quantiles, len(knots)), axis=1)
        normal = self._normal(samples, seed)
        piece = np.searchsorted(knots[1:-1], normal)
        series = np.arange(len(quantiles))
        slope = np.diff(quantiles, axis=1) / np.diff(knots)
        return (quantiles[series, piece] + slope[series, piece] * (normal - knots[piece])).clip(0)

    def sample_moments(
        self, mean: np.ndarray, std: np.ndarray, samples: int, seed: Seed = 0
    ) -> np.ndarray:
        """Draw [sample, series] from gamma distributions with each series' mean and spread."""
        mean, std = self._per_series(mean).clip(0), self._per_series(std)
        varies = (mean > 1e-9) & (std > 1e-6 * mean)
        shape = (mean[varies] / std[varies]) ** 2
        chance_above = special.ndtr(-self._normal(samples, seed)[:, varies])
        drawn = np.tile(mean, (samples, 1))
        drawn[:, varies] *= special.gammainccinv(shape, chance_above) / shape
        return drawn

    def _normal(self, samples: int, seed: Seed) -> np.ndarray:
        random = np.random.default_rng(seed)
        factors, series = self.loadings.shape
        shared = random.standard_normal((samples, factors)) @ self.loadings
        return shared + np.sqrt(self.own_variance) * random.standard_normal((samples, series))

    def _per_series(self, values: np.ndarray, *rest: int) -> np.ndarray:
        values, shape = np.asarray(values, dtype=float), (len(self.own_variance), *rest)
        if values.shape != shape or not np.isfinite(values).all():
            raise ValueError(f"expected finite values of the shape {shape}, not {values.shape}")
        return values


def _normal_scores(history: np.ndarray) -> np.ndarray:
    """Centred normal scores in columns of length 1, or 0 for a constant series.

    Tied values share their mean rank, so that the order of rows cannot pass as dependence.
    """
    from scipy.stats import rankdata  # slow to import

    scores = special.ndtri(rankdata(history, axis=0) / (len(history) + 1))
    scores -= scores.mean(0)
    length = np.linalg.norm(scores, axis=0)
    return np.divide(scores, length, out=np.zeros_like(scores), where=length > 1e-9)


def _shrinkage(scores: np.ndarray, factors: np.ndarray) -> float:
    """The weight on independence: the correlations' summed variance over their summed squares.

    This is Schäfer and Strimmer's estimate, with both sums taken without forming the matrix.
    """
    observations, squares = len(scores), scores**2
    signal = ((factors @ factors.T) ** 2).sum() - squares.sum()
    products = (squares.sum(1) ** 2).sum() - (squares**2).sum()
    noise = (observations * products - signal) / (observations - 1)
    return float(np.clip(noise / signal, LEAST_SHRINKAGE, 1)) if signal > 1e-9 else 1.0
