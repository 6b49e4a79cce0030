"""Residuals of counts, and scores of agreement with the truth (Sabarshad 2015, 4.4.1.6).

A score that the data leave undefined, as a correlation with a constant, is NaN.
"""

import math
from collections.abc import Iterable

import numpy as np

LEAST_FORECAST = 0.1  # where a residual is divided by it
ROUNDING = 1e-12  # a variance under this share of the mean square is that of a constant
RESIDUALS = ("rms_multiplicative", "rms_pearson", "rms_anscombe")
MOMENTS = ("truth", "truth_squared", "forecast", "forecast_squared")


def cell_terms(truth: np.ndarray, forecast: np.ndarray) -> dict[str, np.ndarray]:
    """Each cell's squared `RESIDUALS` (eq. 4.12) and its `MOMENTS`."""
    truth, forecast = truth.astype(np.float64), forecast.astype(np.float64)
    floored = np.maximum(forecast, LEAST_FORECAST)
    pearson = (truth - forecast) ** 2 / floored
    true_root, root = np.cbrt(truth), np.cbrt(forecast)
    anscombe = (1.5 * (true_root**2 - root**2)) ** 2 / np.maximum(root, LEAST_FORECAST ** (1 / 3))
    terms = (pearson / floored, pearson, anscombe, truth, truth**2, forecast, forecast**2)
    return dict(zip(RESIDUALS + MOMENTS, terms, strict=True))


def efficiencies(
    mse: float, truth: float, truth_squared: float, forecast: float, forecast_squared: float
) -> dict[str, float]:
    """Nash-Sutcliffe, correlation and Kling-Gupta, from means over the cells."""
    true_variance, variance = _variance(truth, truth_squared), _variance(forecast, forecast_squared)
    covariance = (true_variance + variance + (truth - forecast) ** 2 - mse) / 2
    correlation = float(np.clip(covariance / math.sqrt(true_variance * variance), -1, 1))
    ratios = correlation, math.sqrt(variance / true_variance), forecast / (truth or math.nan)
    return {
        "nash_sutcliffe": 1 - mse / true_variance,
        "correlation": correlation,
        "kling_gupta": 1 - math.sqrt(sum((ratio - 1) ** 2 for ratio in ratios)),
    }


def agreement(batches: Iterable[tuple[np.ndarray, np.ndarray]], centre: np.float64) -> float:
    """Willmott's index over pairs of truth and forecast, where `centre` is the truth's mean."""
    error = potential = 0.0
    for truth, forecast in batches:
        true_gap, gap = truth - centre, forecast - centre
        error += float(((true_gap - gap) ** 2).sum())
        potential += float(((np.abs(true_gap) + np.abs(gap)) ** 2).sum())
    return 1 - error / potential if error else 1.0


def _variance(mean: float, mean_square: float) -> float:
    """NaN for a constant, so that nothing is divided by its rounding error."""
    variance = mean_square - mean**2
    return variance if variance > ROUNDING * mean_square else math.nan
