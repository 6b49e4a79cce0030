"""The order and coefficients of one ARIMA series, on statsmodels' likelihood and KPSS test.

Its `ARIMA.fit` takes seconds for each order of a long series. Here orders are compared by
conditional least squares, and only the chosen one is taken on to the exact likelihood.
"""

import warnings
from contextlib import suppress
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.optimize import leastsq
from scipy.signal import lfilter

KPSS_AT_5_PERCENT = 0.463
FREE_RANGE = 30.0  # keeps each partial autocorrelation under 0.9995
VALUES_PER_TERM = 10  # a shorter series gets fewer terms


@dataclass(frozen=True)
class Arma:
    """x[t] = ar[0] x[t-1] + ... + e[t] + ma[0] e[t-1] + ..., stationary and invertible."""

    free: np.ndarray  # any numbers, from which `ar` and then `ma` follow
    p: int
    variance: float = 0.0  # of e

    @property
    def q(self) -> int:
        return len(self.free) - self.p

    @property
    def ar(self) -> np.ndarray:
        return _stationary(self.free[: self.p])

    @property
    def ma(self) -> np.ndarray:
        return -_stationary(self.free[self.p :])

    def resized(self, p: int, q: int) -> "Arma":
        """With further terms it is the same process."""
        ar, ma = (np.r_[part, np.zeros(max(p, q))] for part in np.split(self.free, [self.p]))
        return Arma(np.r_[ar[:p], ma[:q]], p)


def differences_needed(values: np.ndarray) -> int:
    """1 if the KPSS test rejects a steady level, and otherwise 0."""
    from statsmodels.tsa.stattools import kpss

    if len(values) < VALUES_PER_TERM or not np.ptp(values):
        return 0
    with warnings.catch_warnings(action="ignore"):  # of p-values beyond its table
        statistic = kpss(values, nlags=int(3 * len(values) ** 0.5 / 13))[0]
    return int(statistic > KPSS_AT_5_PERCENT)


def fit_arma(values: np.ndarray, order: tuple[int, int] | None, most: int) -> Arma:
    """For values around 0. Without an order (p, q), each is chosen up to `most`."""
    noise = Arma(np.zeros(0), 0, float(np.mean(values**2)) if len(values) else 0.0)
    if len(values) <= max(sum(order or ()), VALUES_PER_TERM) or not np.ptp(values):
        return noise
    if order is None:
        best = _stepwise(values, noise, most)
    else:  # the likelihood has local optima, so come at it from several smaller orders
        smaller = {(min(order[0], size), min(order[1], size)) for size in (0, 1, 2)}
        starts = (_improved(noise.resized(*each), values) for each in sorted(smaller))
        fits = (_improved(start.resized(*order), values) for start in starts)
        best = min(fits, key=lambda fit: fit.variance)
    with suppress(ValueError, np.linalg.LinAlgError):  # too near a unit root for autocovariances
        best = _improved(best, values, exact=True)
    return best


def _stepwise(values: np.ndarray, noise: Arma, most: int) -> Arma:
    """Move to a neighbouring order for as long as that lowers the BIC."""

    def bic(fit: Arma) -> float:
        return len(values) * np.log(fit.variance + 1e-300) + len(fit.free) * np.log(len(values))

    fits, best, orders = {(0, 0): noise}, noise, [(1, 0), (0, 1), (1, 1), (2, 2)]
    while True:
        for p, q in orders:
            allowed = 0 <= p <= most and 0 <= q <= most and (p + q) * VALUES_PER_TERM <= len(values)
            if allowed and (p, q) not in fits:
                fits[p, q] = _improved(best.resized(p, q), values)
        last, best = best, min(fits.values(), key=bic)
        if best is last:
            return best
        orders = [(best.p + p, best.q + q) for p, q in product((-1, 0, 1), repeat=2)]


def _improved(start: Arma, values: np.ndarray, exact: bool = False) -> Arma:
    from statsmodels.tsa.innovations.arma_innovations import arma_innovations

    def standardised(free: np.ndarray) -> tuple[np.ndarray, float]:
        """The innovations, and a factor that charges for the uncertain start of the series."""
        arma = Arma(free, start.p)
        if not exact:
            return lfilter(np.r_[1, -arma.ar], np.r_[1, arma.ma], values), 1.0
        surprises, variances = arma_innovations(values, arma.ar, arma.ma)
        if not (variances > 0).all():
            raise ValueError("the autocovariances are lost to rounding")
        return surprises / np.sqrt(variances), np.exp(np.log(variances).mean() / 2)

    def errors(free: np.ndarray) -> np.ndarray:
        """Their sum of squares falls as the likelihood rises."""
        return np.multiply(*standardised(free))

    free = start.free
    if len(free):
        rounds = (10 if exact else 30) * (len(free) + 1)
        free = leastsq(errors, free, full_output=True, ftol=0.01 / len(values), maxfev=rounds)[0]
    variance = float(np.mean(standardised(free)[0] ** 2))
    return Arma(free.clip(-FREE_RANGE, FREE_RANGE), start.p, variance)


def _stationary(free: np.ndarray) -> np.ndarray:
    """The autoregression with these partial autocorrelations, squeezed into (-1, 1)."""
    free, terms = free.clip(-FREE_RANGE, FREE_RANGE), np.zeros(len(free))
    for lag, partial in enumerate(free / np.sqrt(1 + free**2)):
        terms[:lag] -= partial * terms[:lag][::-1]
        terms[lag] = partial
    return terms
