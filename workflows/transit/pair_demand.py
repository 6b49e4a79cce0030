"""Demand by origin-destination pair, as `routes` and `timetable` take it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from omegaconf import DictConfig

from fleetcast.commands.settings.config import checked
from fleetcast.datamodules.demand.pairs import are_pairs
from fleetcast.datamodules.readers.forecasts import read_forecast
from fleetcast.domain.bounds import NonNegative, Positive
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import QUANTILE_LEVELS, Forecast
from fleetcast.models.scenarios.copula import GaussianCopula, Seed
from fleetcast.workflows.data import load_dataset, reader_of


@dataclass(frozen=True)
class SolverLimits:
    time_limit: Positive
    gap: NonNegative


def load_pairs(data: DictConfig) -> Dataset:
    checked(data.series, Literal["pairs"], "data.series")
    return load_dataset(data)


def read_pair_forecast(
    path: str, data: DictConfig, interval: int, timezone: str | None
) -> Forecast:
    forecast = read_forecast(path, interval, timezone, reader_of(data))
    if not are_pairs(forecast.zones):
        mend = "Make it with `fleetcast train data.series=pairs`, or write its zones as A->B."
        raise InputError("it forecasts zones, not origin-destination pairs", source=path, mend=mend)
    return forecast


def covering(forecast: Forecast, start: float, end: float) -> Forecast | None:
    """The steps that span a period, from the latest origin that has them all."""
    origin = int(np.searchsorted(forecast.issued_at, start, side="right")) - 1
    issued_at = forecast.issued_at[origin]
    first, last = (
        (start - issued_at) // forecast.interval,
        -((issued_at - end) // forecast.interval),
    )
    if origin < 0 or last > forecast.horizon:
        return None
    part = np.s_[origin : origin + 1, int(first) : int(last)]
    std, quantiles = (
        None if array is None else array[part] for array in (forecast.std, forecast.quantiles)
    )
    starts = np.array([issued_at + int(first) * forecast.interval])
    frame = (forecast.zones, forecast.interval, forecast.timezone, starts)
    return Forecast(*frame, forecast.mean[part], std, quantiles)


def draw(forecast: Forecast, copula: GaussianCopula, samples: int, seed: Seed) -> np.ndarray:
    """Joint scenarios [sample, step, series] of a forecast with one origin."""
    if forecast.quantiles is not None:
        quantiles = forecast.quantiles.reshape(-1, len(QUANTILE_LEVELS))
        drawn = copula.sample_quantiles(quantiles, QUANTILE_LEVELS, samples, seed)
    else:
        drawn = copula.sample_moments(
            forecast.mean.ravel(), spread_of(forecast).ravel(), samples, seed
        )
    return drawn.reshape(samples, *forecast.mean.shape[1:])


def spread_of(forecast: Forecast) -> np.ndarray:
    if forecast.std is not None:
        return forecast.std
    if forecast.quantiles is not None:  # of a normal distribution with the same 90% interval
        return (forecast.quantiles[..., -1] - forecast.quantiles[..., 0]) / 3.29
    mend = "Use a probabilistic model, which writes std and quantiles."
    raise InputError("forecast= has only means, and this plan needs their spread", mend=mend)
