"""Following a change of level, from how a model's own recent forecasts turned out.

The model is audited at regular origins of the last days. Only bins that have ended count, and
its forecasts are changed only as far as its errors are beyond chance: ordinarily, not at all.
"""

import math
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import count
from typing import TypeVar

import numpy as np

from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import listing
from fleetcast.models.distributions import DISPERSION_RANGE, Prediction

AUDITS = 48  # one an hour, or one a bin where bins are longer
HALF_LIFE = 24  # of an audit's weight, in audits
PRIOR_TRIPS = 5.0  # pull the city's ratio to 1, and a zone's to the city's
HOUR_TRIPS = 200.0  # pull the ratio at one time of day to the whole day's
HOUR_POWER = 0.7  # and so does this: one day is thin evidence
LATELY = 2  # the half-life, in audits, with which the end of a change is noticed
HEADROOM = 1.5  # following lifts no forecast further above a zone's highest audited count
WIDEST = 2.0  # dispersion
CITY_WANDER, ZONE_WANDER = 0.03, 0.08  # of their log ratios, in ordinary weeks
CITY_CHANCE, ZONE_CHANCE = 2.0, 3.0  # standard deviations at which following starts
FAR = 1.25  # a ratio that is worth training again for
SURE_OF_CITY, SURE_OF_ZONE = 0.5, 0.8  # and the weights with which it is then said

Kind = TypeVar("Kind", bound=Prediction)


@dataclass(frozen=True)
class Drift:
    """What the audits before each origin say. Arrays are [origin, step, zone or 1]."""

    city: np.ndarray  # ratio of trips to forecast trips
    level: np.ndarray  # the same in each zone
    shape: np.ndarray  # a further ratio, of the city at this time of day
    weight: np.ndarray  # 0 where that may be chance, and up to 1
    dispersion: np.ndarray  # of the counts around the forecasts times their level
    ceiling: np.ndarray  # a model that has just caught up must not be scaled up as well

    def applied(self, prediction: Kind) -> Kind:
        if not self.weight.any():
            return prediction
        factor = (self.level * self.shape) ** self.weight
        factor = np.minimum(factor, (self.ceiling / prediction.mean.clip(1e-9)).clip(1))
        return prediction.moved(*np.broadcast_arrays(factor, self.dispersion, self.weight))

    def lag(self, origin: int, zones: tuple[str, ...]) -> str | None:
        """A clause on how the model has fallen behind by that origin, if it has."""
        city, weight = self.city[origin].mean(), self.weight[origin].mean(0)
        far = np.abs(np.log(self.level[origin].mean(0))) > np.log(FAR)
        if weight.min() > SURE_OF_CITY and far.mean() > 0.5 and abs(np.log(city)) > np.log(FAR):
            side = "above" if city > 1 else "below"
            return f"demand ran {abs(city - 1):.0%} {side} its own forecasts"
        if len(moved := np.flatnonzero(far & (weight > SURE_OF_ZONE))):
            named = listing(zones[zone] for zone in moved)
            return f"demand ran far from its own forecasts in zone {named}"
        return None


def behind(lag: str, when: str, following: bool) -> str:
    """The warning for a `Drift.lag`."""
    remedy = "They are scaled to follow, but t" if following else "T"
    return (
        f"Warning: the model has fallen behind: {when}, {lag}. {remedy}rain it again on recent "
        "records, with refit=true so that the stored model learns from the latest of them too."
    )


def audited_bins(interval: int, horizon: int) -> int:
    """How far before an origin its earliest audit can lie."""
    return (AUDITS + 1) * _stride(interval) + horizon


class Audits:
    """The past origins that speak for some origins of a series.

    They go by the clock, and so are the same however much of the series is given. Each hour's
    lies in another of its bins, so that a pattern within the hour is not taken for a level.
    """

    def __init__(self, series: DemandSeries, origins: np.ndarray, history: int, horizon: int):
        self.series, self.horizon, stride = series, horizon, _stride(series.interval)
        first = series.start // series.interval  # bins are counted from 1970 here
        turn = next(x for x in count(round(0.4 * stride)) if math.gcd(x, stride) == 1)

        def bin_of(number: np.ndarray) -> np.ndarray:
            return number * stride + (number * turn + number // 24) % stride - first

        self.a_day = round(DAY / (stride * series.interval))
        self.nearest = (origins[:, None] + first) // stride
        # For each origin and step, the number of the last audit whose bin has ended.
        ended = origins[:, None] - 1 - np.arange(horizon)
        self.latest = (ended + first) // stride
        self.latest -= bin_of(self.latest) > ended
        self.numbers = np.unique(np.unique(self.latest)[:, None] - np.arange(AUDITS))
        bins = bin_of(self.numbers)
        self.usable = np.isin(bins, origins_in(series, 0, int(origins.max()), history, 1))
        self.origins = bins[self.usable]

    def drift(self, mean: np.ndarray) -> Drift:
        """From the model's own forecasts [origin, step, zone] at `self.origins`."""
        truth, expected = self._outcomes(mean)
        last, which = np.unique(self.latest, return_inverse=True)
        ends = np.searchsorted(self.numbers, last)
        totals = truth.sum(-1, keepdims=True), expected.sum(-1, keepdims=True)
        city = _Ratio(*totals, ends, prior=1.0)
        zones = _Ratio(truth, expected, ends, prior=city.value)
        weight = np.maximum(
            city.beyond(CITY_CHANCE, CITY_WANDER), zones.beyond(ZONE_CHANCE, ZONE_WANDER)
        )
        cells = which.reshape(self.latest.shape), np.arange(self.horizon)
        overall, level, weight, dispersion, peak = (
            each.astype(np.float32)[cells]
            for each in (city.value, zones.value, weight, zones.dispersion(), zones.peak())
        )
        then, due = map(self._a_day_before, totals)
        shape = ((then + HOUR_TRIPS) / (due * overall + HOUR_TRIPS)).astype(np.float32)
        return Drift(overall, level, shape**HOUR_POWER, weight, dispersion, HEADROOM * (peak + 1))

    def _outcomes(self, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Trips and forecast trips [audit, step, zone]; both 0 where a bin was not observed."""
        series, bins = self.series, self.origins[:, None] + np.arange(self.horizon)
        inside = bins.clip(max=len(series) - 1)
        seen = (series.observed[inside] & (bins == inside))[..., None]
        truth, expected = np.zeros((2, len(self.numbers), self.horizon, len(series.zones)))
        truth[self.usable], expected[self.usable] = (
            series.counts[inside] * seen,
            mean.clip(0) * seen,
        )
        return truth, expected

    def _a_day_before(self, values: np.ndarray) -> np.ndarray:
        """Their sum [origin, step, 1] over the audits around that time, as far as they count."""
        total = np.zeros((*self.latest.shape, 1))
        for shift in (-1, 0, 1):
            number = self.nearest - self.a_day + shift
            counts = (number <= self.latest) & (number > self.latest - AUDITS) & (self.a_day > 3)
            rows = np.searchsorted(self.numbers, np.where(counts, number, self.latest))
            total += values[rows, np.arange(self.horizon)] * counts[..., None]
        return total


@dataclass(frozen=True)
class _Ratio:
    """Of trips to forecast trips [audit, step, series], up to each of the audits `ends`."""

    truth: np.ndarray
    expected: np.ndarray
    ends: np.ndarray
    prior: np.ndarray | float

    @cached_property
    def trips(self) -> np.ndarray:
        return self._recent(self.truth) + PRIOR_TRIPS

    @cached_property
    def value(self) -> np.ndarray:
        return self.trips / (self._recent(self.expected) + PRIOR_TRIPS / self.prior)

    def beyond(self, deviations: float, wander: float) -> np.ndarray:
        """The share of its logarithm that chance does not explain (a non-negative garrotte)."""
        pairs = (self.truth**2, self.truth * self.expected, self.expected**2)
        own, cross, forecast = (self._recent(each, HALF_LIFE / 2) for each in pairs)
        squares = own - 2 * self.value * cross + self.value**2 * forecast  # of weighted residuals
        variance = np.maximum(squares, self.trips) / self.trips**2 + wander**2
        squared = (np.log(self.value) ** 2).clip(1e-12)
        return (1 - deviations**2 * variance / squared).clip(0) * self._lasting(squared)

    def peak(self) -> np.ndarray:
        return reduce(np.maximum, (self.truth[self.ends - age] for age in range(AUDITS)))

    def dispersion(self) -> np.ndarray:
        """By the method of moments, over all series. Busy ones count little more than others."""
        excess = scale = 0.0
        for age in range(AUDITS):
            truth, mean = self.truth[self.ends - age], self.expected[self.ends - age] * self.value
            share = 0.5 ** (age / HALF_LIFE) / (1 + 0.1 * mean) ** 2
            excess += (share * ((truth - mean) ** 2 - truth)).sum(-1, keepdims=True)
            scale += (share * mean**2).sum(-1, keepdims=True)
        return np.clip(excess / (scale + 1e-9), DISPERSION_RANGE[0], WIDEST)

    def _lasting(self, squared: np.ndarray) -> np.ndarray:
        """1 while the latest audits show half of the change, and 0 once they show none of it."""
        trips, due = (self._recent(each, LATELY) for each in (self.truth, self.expected))
        lately = (trips + PRIOR_TRIPS) / (due + PRIOR_TRIPS / self.value)
        return (2 * np.log(lately) * np.log(self.value) / squared).clip(0, 1)

    def _recent(self, values: np.ndarray, half_life: float = HALF_LIFE) -> np.ndarray:
        total = np.zeros((len(self.ends), *values.shape[1:]))
        for age in range(AUDITS):
            total += 0.5 ** (age / half_life) * values[self.ends - age]
        return total


def _stride(interval: int) -> int:
    return max(HOUR // interval, 1)
