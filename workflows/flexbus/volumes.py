"""How many requests of each category a day may bring: by past days, a forecast or a table."""

from dataclasses import dataclass

import numpy as np
from scipy import stats

from fleetcast.domain.clock import WEEKDAYS, Calendar
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.scenarios.copula import GaussianCopula
from fleetcast.workflows.flexbus.past import Past
from fleetcast.workflows.flexbus.settings import FlexbusSettings
from fleetcast.workflows.transit.pair_demand import covering, spread_of


@dataclass(frozen=True, eq=False)
class Volumes:
    """Counts are Poisson around a gamma rate, or else as in the paper: a rounded `normal`."""

    ends: np.ndarray  # [category, 2] zones
    party: np.ndarray
    mean: np.ndarray
    variance: np.ndarray
    normal: bool = False
    history: np.ndarray | None = None  # [day, category], from which rates learn to move together
    share: float = 1.0  # the chance that one of these requests is for this service

    @property
    def expected(self) -> np.ndarray:
        return self.share * self.mean

    def take(self, rows: np.ndarray) -> "Volumes":
        history = None if self.history is None else self.history[:, rows]
        columns = (self.ends, self.party, self.mean, self.variance)
        ends, party, mean, variance = (column[rows] for column in columns)
        return Volumes(ends, party, mean, variance, self.normal, history, self.share)

    def draw(self, days: int, random: np.random.Generator) -> np.ndarray:
        """[day, category]."""
        counts = self._whole(days, random)
        return counts if self.share == 1 else random.binomial(counts, self.share)

    def _whole(self, days: int, random: np.random.Generator) -> np.ndarray:
        if self.normal:
            return np.rint(truncated_normal(self.mean, self.variance, days, random)).astype(int)
        copula = GaussianCopula.independent(len(self.mean))
        if self.history is not None:
            copula = GaussianCopula.fit(self.history)
        spread = np.sqrt((self.variance - self.mean).clip(0))
        return random.poisson(copula.sample_moments(self.mean, spread, days, random))


def truncated_normal(
    mean: np.ndarray, variance: np.ndarray, draws: int, random: np.random.Generator
) -> np.ndarray:
    """[draw, item] of normal distributions without their negative parts."""
    spread = np.sqrt(variance).clip(1e-9)
    size = draws, len(mean)
    return stats.truncnorm.rvs(-mean / spread, np.inf, mean, spread, size, random_state=random)


def of_past(past: Past) -> Volumes:
    """Few days say little of one category's spread, so all share one excess over Poisson.

    The error of each mean is added to it.
    """
    days = len(past.dates)
    kinds, kind = np.unique(np.c_[past.ends, past.party], axis=0, return_inverse=True)
    history = np.zeros((days, len(kinds)))
    np.add.at(history, (past.day, kind.ravel()), 1)
    mean, excess = history.mean(0), 0.0
    if days > 1 and len(kinds):
        excess = max((history.var(0, ddof=1) - mean).sum() / (mean @ mean), 0.0)
    variance = mean + excess * mean**2 + mean / days
    return Volumes(kinds[:, :2], kinds[:, 2], mean, variance, history=history)


def of_forecast(
    forecast: Forecast, ends: np.ndarray, source: str, settings: FlexbusSettings
) -> tuple[Volumes, np.datetime64]:
    """For the window on `day`, or on the last of the `days` that has it; and that day.

    Steps count as independent.
    """
    start, end = settings.window
    calendar = Calendar.at(starts := np.unique(forecast.times), forecast.timezone)
    fits = calendar.second == start
    if settings.day is not None:
        fits &= calendar.day == np.datetime64(settings.day)
    else:
        fits &= np.isin(calendar.weekday, WEEKDAYS[settings.days])
    spans = (covering(forecast, at, at + end - start) for at in starts[fits][::-1])
    found = next((span for span in spans if span is not None), None)
    if found is None or (end - start) % forecast.interval:
        when = settings.day or f"days={settings.days}"
        cause = f"no forecast in it spans just {settings.window_text} on {when}"
        mend = (
            f"It has {forecast.horizon} steps of {forecast.interval} s. Change the window or day=."
        )
        raise InputError(cause, source=source, mend=mend)
    mean, variance = found.mean[0].clip(0).sum(0), (spread_of(found)[0] ** 2).sum(0)
    volumes = Volumes(ends, np.ones(len(ends), int), mean.astype(float), variance.astype(float))
    return volumes, Calendar.at(found.issued_at, forecast.timezone).day[0]
