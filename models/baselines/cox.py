"""A log-Gaussian Cox process for each zone.

Sabarshad (2015, eqs. 4.10 and 4.11) has a logistic link, and samples its posterior. Here the link
is exponential and the process Markov, so a filter gives the posterior and the likelihood.
"""

import math
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.clock import Calendar
from fleetcast.domain.compiled import compiled
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import DISPERSION_RANGE, Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer
from fleetcast.models.inputs.features import padded
from fleetcast.models.inputs.seasonality import Seasonality
from fleetcast.models.inputs.training_data import Task

MOST_NEWTON_STEPS = 12  # two or three are usual
SMALL_STEP = 0.03  # after which the error is about half its square
NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(5)
START = (2.0, -2.5)  # the logit of the persistence, and the log of the variance
BOUNDS = ((-5.0, 8.0), (-9.0, 1.0))


@dataclass(kw_only=True, eq=False, repr=False)
class Cox(Forecaster):
    """Counts are Poisson at the rate `usual * exp(g)`, where g is a Gaussian AR(1) state.

    The mean of g is minus half its variance, so a rate that is left alone returns to the usual.
    """

    output: Literal["point", "negative_binomial"] = "negative_binomial"
    memory: PositiveCount = 96

    seasonality: Seasonality = field(init=False)
    persistence: np.ndarray = field(init=False)  # [zone] g's correlation from bin to bin
    variance: np.ndarray = field(init=False)  # [zone] g's, in the long run

    @property
    def lookback(self) -> int:
        return max(self.memory, self.history)

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        past = task.training_part
        self.seasonality = Seasonality.fit(past)
        usual = self.seasonality.usual(past.calendar, past.interval, own=past)[..., 0]
        zones = zip(_by_zone(past.counts), _by_zone(usual * past.observed[:, None]), strict=True)
        self.persistence, self.variance = np.array([_likeliest(*zone) for zone in zones]).T

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        first, end = origins.min() - self.memory, origins.max() + self.horizon
        calendar = Calendar.at(series.time_of(np.arange(first, end)), series.timezone)
        usual = self.seasonality.usual(calendar, series.interval)[..., 0]
        counts = _by_zone(padded(series.counts, first, end, 0))
        exposure = _by_zone(usual * padded(series.observed, first, end, False)[:, None])
        ends = (origins - first).astype(np.int64)
        states = np.empty((len(series.zones), len(origins), 2))
        for zone, parameters in enumerate(zip(self.persistence, self.variance, strict=True)):
            _filter(counts[zone], exposure[zone], ends, self.memory, *parameters, states[zone])
        last_mean, last_variance = states.T[:, :, None]  # [origin, 1, zone]
        steps = np.arange(self.horizon)
        kept = self.persistence ** (steps[:, None] + 1)
        mean = kept * last_mean - (1 - kept) * self.variance / 2
        variance = kept**2 * last_variance + (1 - kept**2) * self.variance
        # The negative binomial takes the first two moments of Poisson counts at a log-normal rate.
        rate = usual[ends[:, None] + steps] * np.exp(mean + variance / 2)
        dispersion = np.expm1(variance).clip(*DISPERSION_RANGE)
        return from_parameters(self.output, np.stack([rate, dispersion], -1, dtype=np.float32))


def _by_zone(values: np.ndarray) -> np.ndarray:
    return np.array(values.T, np.float64, order="C")


def _likeliest(counts: np.ndarray, usual: np.ndarray) -> tuple[float, float]:
    """One zone's persistence and variance."""
    ends, state = np.array([len(counts)], np.int64), np.empty((1, 2))

    def surprise(free: np.ndarray) -> float:
        return -_filter(counts, usual, ends, len(counts), expit(free[0]), np.exp(free[1]), state)

    simplex = START + np.eye(3, 2)
    options = {"initial_simplex": simplex, "xatol": 0.02, "fatol": 0.02}
    best = minimize(surprise, START, method="Nelder-Mead", bounds=BOUNDS, options=options).x
    return expit(best[0]), np.exp(best[1])


@compiled
def _filter(
    counts: np.ndarray,
    usual: np.ndarray,
    ends: np.ndarray,
    length: int,
    persistence: float,
    variance: float,
    states: np.ndarray,
) -> float:
    """Filter the `length` bins before each end, and leave g's last mean and variance in `states`.

    Gives the log-likelihood, up to a constant. `usual` is 0 in a gap. Newton's method finds each
    posterior's mode, and Gauss-Hermite nodes around it give its mass and moments: a Gaussian at the
    mode alone would overrate the variance of a quiet zone.
    """
    likelihood = 0.0
    for window in range(len(ends)):
        mean, spread = -variance / 2, variance
        for now in range(ends[window] - length, ends[window]):
            mean = persistence * mean - (1 - persistence) * variance / 2
            spread = persistence**2 * spread + (1 - persistence**2) * variance
            if usual[now] == 0:
                continue
            # Starting where the count alone points keeps a burst from overshooting.
            count, rate = counts[now], counts[now] + 0.5
            mode = math.log(rate / usual[now])
            for _ in range(MOST_NEWTON_STEPS):
                step = (spread * (count - rate) - (mode - mean)) / (1 + spread * rate)
                mode += step
                rate = usual[now] * math.exp(mode)
                if abs(step) < SMALL_STEP:
                    break
            narrowing, slope = 1 + spread * rate, count - (mode - mean) / spread
            width, mass, first, second = math.sqrt(spread / narrowing), 0.0, 0.0, 0.0
            for node in range(len(NODES)):
                gap = width * NODES[node]
                weight = WEIGHTS[node] * math.exp(
                    slope * gap - rate * (math.exp(gap) - 1 - gap**2 / 2)
                )
                mass, first, second = mass + weight, first + weight * gap, second + weight * gap**2
            likelihood += count * mode - rate - (mode - mean) ** 2 / (2 * spread)
            likelihood += math.log(mass / math.sqrt(narrowing))
            mean, spread = mode + first / mass, second / mass - (first / mass) ** 2
        states[window, 0], states[window, 1] = mean, spread
    return likelihood
