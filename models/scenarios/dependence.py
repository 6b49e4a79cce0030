"""How series rose and fell together in the past, as a copula."""

from collections.abc import Sequence

import numpy as np

from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.scenarios.copula import GaussianCopula


def copula_of(
    past: DemandSeries,
    bins: np.ndarray,
    usual: SeasonalProfile | None = None,
    *,
    scaled: bool = False,
    series: Sequence[str] | None = None,
) -> GaussianCopula:
    """Over the steps and series of the windows `bins[window, step]`, whose steps are consecutive.

    It is fitted on their departures from `usual`; windows at one time of day need none. `scaled`
    puts those in Poisson standard deviations. `series` picks and orders the series, and takes one
    that `past` lacks to be independent.
    """
    departures = past.counts[bins]
    if usual is not None:
        mean = usual.forecast(past.time_of(bins[:, 0]), bins.shape[1]).mean
        departures = (departures - mean) / (np.sqrt(mean + 1) if scaled else 1)
    if series is not None:
        column = {label: position for position, label in enumerate(past.zones)}
        columns = np.array([column.get(label, -1) for label in series])
        departures = departures[..., columns] * (columns >= 0)
    return GaussianCopula.fit(departures.reshape(len(bins), bins.shape[1] * departures.shape[2]))
