"""What policies are told about the demand ahead."""

from dataclasses import dataclass, field

import numpy as np

from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.models.scenarios.dependence import copula_of
from fleetcast.optim.rebalancing.demand_ahead import Outlook

COPULA_WINDOWS = 400


@dataclass
class CopulaSampler:
    """Scenarios around a forecast. Steps and zones vary together as they did around the profile."""

    profile: SeasonalProfile
    past: DemandSeries | None  # without it, they vary independently
    _copulas: dict[int, GaussianCopula] = field(default_factory=dict, init=False)  # by horizon

    def __call__(self, ahead: Forecast, count: int, seed: int) -> np.ndarray:
        assert ahead.std is not None
        if ahead.horizon not in self._copulas:
            self._copulas[ahead.horizon] = self._copula(ahead.horizon)
        copula = self._copulas[ahead.horizon]
        drawn = copula.sample_moments(ahead.mean.ravel(), ahead.std.ravel(), count, seed)
        return drawn.reshape(count, *ahead.mean.shape[1:])

    def _copula(self, bins: int) -> GaussianCopula:
        if self.past is None:
            return GaussianCopula.independent(bins * len(self.profile.zones))
        origins = origins_in(self.past, 0, len(self.past), 0, bins)
        windows = origins[:: len(origins) // COPULA_WINDOWS + 1, None] + np.arange(bins)
        return copula_of(self.past, windows, self.profile, scaled=True)


def outlook_of(
    profile: SeasonalProfile,
    interval: float,
    forecast: Forecast | None,
    history: DemandSeries | None,
    covariates: Covariates | None,
    before: int,
) -> Outlook:
    """Scenarios are drawn from a probabilistic forecast, and else taken from past days.

    The copula learns from the history before the instant `before`.
    """
    past = None if history is None else history.head(history.bin_of(before))
    drawn = past is None or (forecast is not None and forecast.std is not None)
    sampler = CopulaSampler(profile, past) if drawn else None
    return Outlook(profile, interval, forecast, history, covariates, sampler)


def oracle(demand: DemandSeries, start: int, end: int, seconds_ahead: float) -> Forecast:
    """The true counts, as if they had been forecast. Past the end of the data, nothing is."""
    origins = np.arange(max(demand.bin_of(start), 0), min(demand.bin_of(end) + 1, len(demand)))
    bins = origins[:, None] + np.arange(int(seconds_ahead // demand.interval) + 2)
    truth = demand.counts[bins.clip(max=len(demand) - 1)] * (bins < len(demand))[..., None]
    frame = (demand.zones, demand.interval, demand.timezone, demand.time_of(origins))
    return Forecast(*frame, truth, np.zeros_like(truth))
