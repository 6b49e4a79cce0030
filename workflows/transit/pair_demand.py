"""Demand by origin-destination pair, as `routes` and `timetable` take it."""

from typing import Literal

import numpy as np

from fleetcast.datamodules.demand.pairs import are_pairs
from fleetcast.datamodules.readers.forecasts import forecast_from
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import QUANTILE_LEVELS, Forecast
from fleetcast.models.scenarios.copula import GaussianCopula, Seed
from fleetcast.workflows.data_settings import DataSettings


def require_pairs(settings: DataSettings) -> None:
    checked(settings.series.series, Literal["pairs"], "data.series")


def pair_forecast(
    given: Forecast | TableLike, settings: DataSettings, timezone: str | None
) -> tuple[Forecast, str]:
    """The forecast, and what messages call it."""
    forecast, source = forecast_from(given, settings.series.seconds, timezone, settings.reader())
    if not are_pairs(forecast.zones):
        mend = "Make it with `fleetcast train data.series=pairs`, or write its zones as A->B."
        raise InputError(
            "it forecasts zones, not origin-destination pairs", source=source, mend=mend
        )
    return forecast, source


def covering(forecast: Forecast, start: float, end: float) -> Forecast | None:
    """The steps that span a period, from the latest origin that has them all."""
    origin = int(forecast.latest(start))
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
    mend = "Use a probabilistic model such as linear_quantile, which writes std or quantiles."
    raise InputError("forecast= has only means, and this plan needs their spread", mend=mend)
