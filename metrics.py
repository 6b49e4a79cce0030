"""The metrics of `metrics.json`, as plain functions of a forecast and the truth.

Both are arrays of one shape with the zones last, such as [origin, step, zone]. With
PE = (truth - forecast) / max(truth, 0.1), they follow Guo (2024), eqs. 4.9 to 4.15.
The residuals and efficiencies are those of Sabarshad (2015), 4.4.1.6.
"""

from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from fleetcast.domain.errors import InputError
from fleetcast.models.distributions import LEVELS, Distribution, Prediction
from fleetcast.models.scores import Scores, pinball_losses

__all__ = [
    "agreement",
    "all_of",
    "correlation",
    "coverage",
    "crps",
    "gei",
    "inside",
    "kling_gupta",
    "mae",
    "mape",
    "me",
    "mse",
    "mvpe",
    "nash_sutcliffe",
    "overestimation",
    "pinball",
    "rms_anscombe",
    "rms_multiplicative",
    "rms_pearson",
    "rmse",
    "sape_variance",
]
Forecasted = ArrayLike | Prediction


def all_of(forecast: Forecasted, truth: ArrayLike) -> dict[str, float]:
    """Every metric that this kind of forecast has."""
    for labels in ("columns", "index"):
        mine, theirs = (getattr(side, labels, None) for side in (forecast, truth))
        if isinstance(mine, Iterable) and isinstance(theirs, Iterable) and [*mine] != [*theirs]:
            mend = "Put them in one order, as they are compared by position."
            raise InputError(f"the forecast and the truth differ in their {labels}", mend=mend)
    if not isinstance(forecast, Prediction):
        forecast = Prediction(np.atleast_1d(np.asarray(forecast, dtype=float)))
    counts = _truth(truth, forecast.mean.shape)
    zones = counts.shape[-1]
    cells = np.indices(counts.shape).reshape(counts.ndim, -1, 1, zones)  # [origin, step, zone]
    hours = np.zeros(cells.shape[1:3], int)
    return Scores(1, zones).add(forecast[tuple(cells)], counts[tuple(cells)], hours).overall()


def mae(forecast: Forecasted, truth: ArrayLike) -> float:
    """The mean absolute error, in trips."""
    return all_of(forecast, truth)["mae"]


def mse(forecast: Forecasted, truth: ArrayLike) -> float:
    """The mean squared error."""
    return all_of(forecast, truth)["mse"]


def rmse(forecast: Forecasted, truth: ArrayLike) -> float:
    """The root of the mean squared error, in trips."""
    return all_of(forecast, truth)["rmse"]


def me(forecast: Forecasted, truth: ArrayLike) -> float:
    """The mean of truth less forecast: positive when too little is forecast."""
    return all_of(forecast, truth)["me"]


def mape(forecast: Forecasted, truth: ArrayLike) -> float:
    """The mean absolute PE, as a ratio."""
    return all_of(forecast, truth)["mape"]


def mvpe(forecast: Forecasted, truth: ArrayLike) -> float:
    """The variance of PE across zones, averaged over bins."""
    return all_of(forecast, truth)["mvpe"]


def gei(forecast: Forecasted, truth: ArrayLike) -> float:
    """The generalised entropy index of PE across zones, with the exponent 2."""
    return all_of(forecast, truth)["gei"]


def overestimation(forecast: Forecasted, truth: ArrayLike) -> float:
    """The mean of what is forecast above the truth, in trips."""
    return all_of(forecast, truth)["overestimation"]


def sape_variance(forecast: Forecasted, truth: ArrayLike) -> float:
    """The variance across zones of the symmetric absolute percentage error."""
    return all_of(forecast, truth)["sape_variance"]


def rms_multiplicative(forecast: Forecasted, truth: ArrayLike) -> float:
    """The root mean square of (truth - forecast) / max(forecast, 0.1)."""
    return all_of(forecast, truth)["rms_multiplicative"]


def rms_pearson(forecast: Forecasted, truth: ArrayLike) -> float:
    """The root mean square of Pearson residuals: about 1 for Poisson counts of that mean."""
    return all_of(forecast, truth)["rms_pearson"]


def rms_anscombe(forecast: Forecasted, truth: ArrayLike) -> float:
    """The root mean square of Anscombe residuals, which are less skewed than Pearson's."""
    return all_of(forecast, truth)["rms_anscombe"]


def nash_sutcliffe(forecast: Forecasted, truth: ArrayLike) -> float:
    """One less the MSE over the truth's variance; NaN if the truth is constant."""
    return all_of(forecast, truth)["nash_sutcliffe"]


def agreement(forecast: Forecasted, truth: ArrayLike) -> float:
    """Willmott's index of agreement, from 0 to 1."""
    return all_of(forecast, truth)["agreement"]


def correlation(forecast: Forecasted, truth: ArrayLike) -> float:
    """Pearson's correlation over all cells; NaN if either side is constant."""
    return all_of(forecast, truth)["correlation"]


def kling_gupta(forecast: Forecasted, truth: ArrayLike) -> float:
    """The Kling-Gupta efficiency, at most 1; NaN if either side is constant."""
    return all_of(forecast, truth)["kling_gupta"]


def pinball(quantiles: ArrayLike, truth: ArrayLike, levels: ArrayLike = LEVELS) -> float:
    """The mean pinball loss of `quantiles[..., level]`, by default at 5, 25, 50, 75 and 95%."""
    values, shares = np.asarray(quantiles, dtype=float), np.atleast_1d(levels)
    if values.shape[-1:] != shares.shape:
        raise InputError(f"the last axis of the quantiles must hold the {len(shares)} levels")
    return float(pinball_losses(values, _truth(truth, values.shape[:-1]), shares).mean())


def crps(forecast: Distribution, truth: ArrayLike) -> float:
    """The continuous ranked probability score, over the whole distribution of the counts."""
    return _of_distribution("crps", forecast, truth)


def coverage(forecast: Distribution, truth: ArrayLike, percent: int = 90) -> float:
    """The share of counts in the central 90% or 50%. One on the interval's edge counts in part."""
    return _of_distribution(f"coverage_{percent}", forecast, truth)


def inside(forecast: Distribution, truth: ArrayLike, percent: int = 90) -> float:
    """The share of counts from the 5% to the 95% quantile, or 25% to 75%, with both edges."""
    return _of_distribution(f"inside_{percent}", forecast, truth)


def _of_distribution(name: str, forecast: Distribution, truth: ArrayLike) -> float:
    scores = all_of(forecast, truth)
    if name not in scores:
        mend = "Give a NegativeBinomial or Quantiles; coverage is of 90 or 50 percent."
        raise InputError(f"this forecast has no {name}", mend=mend)
    return scores[name]


def _truth(truth: ArrayLike, shape: tuple[int, ...]) -> np.ndarray:
    counts = np.atleast_1d(np.asarray(truth, dtype=float))
    if counts.shape != shape:
        raise InputError(f"the forecast has the shape {shape}, and the truth {counts.shape}")
    if not counts.size or not np.isfinite(counts).all():
        raise InputError("the truth is empty, or holds a value that is not a finite number")
    return counts
