"""Forecasts from ARIMA coefficients, by a Kalman filter over all origins and zones at once."""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve_discrete_lyapunov

UNKNOWN = 1e7  # the variance of a level that nothing has been seen of


@dataclass(frozen=True)
class ArimaFilter:
    """The state holds the ARMA process, then the last values, to undo its differences.

    Variances are in units of the innovations' variance.
    """

    transition: np.ndarray  # [zone, state, state]
    reading: np.ndarray  # [zone, state]
    shock: np.ndarray  # [zone, state, state] the covariance that a bin adds
    prior: np.ndarray  # [zone, state, state]

    @classmethod
    def of(cls, ar: np.ndarray, differences: np.ndarray, ma: np.ndarray) -> "ArimaFilter":
        """From coefficients [zone, lag], padded with zeros, and 0 to 2 differences [zone]."""
        inner, levels = max(ar.shape[1], ma.shape[1] + 1), int(differences.max())
        reading, impulse = np.zeros((2, len(ar), inner + levels))
        reading[:, 0] = impulse[:, 0] = 1
        reading[:, inner:] = np.array([[0, 0], [1, 0], [2, -1]])[differences, :levels]
        impulse[:, 1 : ma.shape[1] + 1] = ma
        shock = impulse[:, :, None] * impulse[:, None]
        transition, prior = np.zeros((2, *shock.shape))
        arma, past = np.s_[:inner, :inner], np.s_[inner:, inner:]
        for zone, moves in enumerate(transition):
            moves[arma], moves[past] = np.eye(inner, k=1), np.eye(levels, k=-1)
            moves[: ar.shape[1], 0] = ar[zone]
            moves[inner : inner + 1] = reading[zone]
            prior[zone][arma] = solve_discrete_lyapunov(moves[arma], shock[zone][arma])
            prior[zone][past] = UNKNOWN * np.eye(levels)
        return cls(transition, reading, shock, prior)

    def predict(self, values: np.ndarray, seen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Mean and variance of `values` [origin, time, zone], given the earlier ones `seen`.

        Covariances depend only on which bins were seen [origin, time], so origins share them.
        """
        patterns, pattern = np.unique(seen, axis=0, return_inverse=True)
        state = np.zeros((*self.reading.shape, len(values)))  # [zone, state, origin]
        covariance = np.repeat(self.prior[None], len(patterns), axis=0)
        mean, variance = np.empty((2, *values.shape))
        for now in range(values.shape[1]):
            with_value = (covariance @ self.reading[..., None])[..., 0]  # [pattern, zone, state]
            spread = (with_value * self.reading).sum(-1)
            gain = with_value / spread[..., None] * patterns[:, now, None, None]
            mean[:, now], variance[:, now] = (
                (self.reading[:, None] @ state)[:, 0].T,
                spread[pattern],
            )
            surprise = (values[:, now] - mean[:, now]).T[:, None]
            state = self.transition @ (state + gain.transpose(1, 2, 0)[..., pattern] * surprise)
            covariance = covariance - gain[..., None] * with_value[..., None, :]
            covariance = self.transition @ covariance @ self.transition.mT + self.shock
        return mean, variance
