"""The regression behind our own models: a ride takes (fixed + Σ km * pace) * factors of its time.

Paces and factors are fitted as logarithms, under Huber's loss on the logarithm of the duration.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, sparse, special

from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.speeds import PART, SLOT, SLOT_HOUR, SLOTS, periods_of
from fleetcast.domain.timed_rides import TimedRides

HUBER = 0.25
BY_LENGTH = 0.5  # the power of its km by which a ride counts: short ones vary most
MOST_FIXED_S = 60.0  # more would stand in for slow short drives, and pickups would be too quick
FIXED_RIDGE = 1.0
TIME_RIDGE = 20.0  # rides' worth of belief that a day or an hour is like the others


@dataclass(frozen=True)
class Term:
    """A part of the log pace: cell c takes `values[of_cell[c]]`, at the cost ½ vᵀ `penalty` v."""

    of_cell: np.ndarray
    penalty: sparse.csr_array

    @classmethod
    def shrunk(cls, of_cell: np.ndarray, ridge: float, size: int = 0) -> "Term":
        """Values that each keep near 0."""
        return cls(of_cell, ridge * sparse.eye_array(size or of_cell.max() + 1, format="csr"))


def hour_terms() -> list[Term]:
    """Of each slot. An hour with few rides borrows from its part and from other days."""
    of_week = np.arange(SLOTS) * SLOT // HOUR
    groups = (PART, SLOT_HOUR, periods_of(HOUR), periods_of(HOUR // 2), of_week)
    return [Term.shrunk(group, TIME_RIDGE) for group in groups]


def design(terms: list[Term]) -> sparse.csr_array:
    """[cell, value] of all terms, side by side."""
    blocks = [sparse.eye_array(term.penalty.shape[0], format="csr")[term.of_cell] for term in terms]
    return sparse.hstack(blocks, format="csr")


class LogTimes:
    """Paces of cells, such as a link in a period. Each `fit` goes on from the last."""

    def __init__(self, rides: TimedRides, terms: list[Term], usual_pace: float):
        day = np.unique(rides.start // DAY, return_inverse=True)[1]
        of_time = [Term(term.of_cell[rides.slot], term.penalty) for term in hour_terms()]
        of_time += [Term.shrunk(day, TIME_RIDGE), Term.shrunk(0 * day, 1.0)]
        self._cells, self._times = design(terms), design(of_time)
        penalties = [term.penalty for term in (*terms, *of_time)]
        self._penalty = sparse.block_diag([*penalties, [[FIXED_RIDGE]]], format="csr")
        self._sizes = [penalty.shape[0] for penalty in penalties]
        self._log_seconds, self._usual_pace = np.log(rides.seconds), usual_pace
        self._weight = rides.km**BY_LENGTH / (rides.km**BY_LENGTH).mean()
        self._values = np.zeros(self._penalty.shape[0])

    @property
    def pace(self) -> np.ndarray:
        """[cell] seconds a km."""
        return self._parts(self._values)[0]

    @property
    def fixed_s(self) -> float:
        return self._parts(self._values)[2]

    def values(self, term: int) -> np.ndarray:
        return np.split(self._values, np.cumsum(self._sizes))[term]

    def fit(self, km: sparse.csr_array, steps: int) -> None:
        """`km` is [ride, cell]."""
        scale = 1 / np.sqrt(self._curvature(km))

        def loss(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            values = scaled * scale
            pace, log_factor, fixed_s = self._parts(values)
            seconds = fixed_s + km @ pace
            error = np.log(seconds) + log_factor - self._log_seconds
            clipped, pull = error.clip(-HUBER, HUBER), self._penalty @ values
            slope = self._weight * clipped
            per_second = slope / seconds
            gradient = [
                (per_second @ km * pace) @ self._cells,
                slope @ self._times,
                [per_second.sum() * fixed_s * (1 - fixed_s / MOST_FIXED_S)],
            ]
            total = (slope * (error - clipped / 2)).sum() + (values * pull).sum() / 2
            return total, (np.concatenate(gradient) + pull) * scale

        found = optimize.minimize(
            loss, self._values / scale, jac=True, method="L-BFGS-B", options={"maxiter": steps}
        )
        self._values = found.x * scale

    def _parts(self, values: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        of_cells, of_times = np.split(values[:-1], [self._cells.shape[1]])
        pace = self._usual_pace * np.exp(self._cells @ of_cells)
        return pace, self._times @ of_times, float(MOST_FIXED_S * special.expit(values[-1]))

    def _curvature(self, km: sparse.csr_array) -> np.ndarray:
        """Of the loss in each value, roughly: scaled by it, the search needs far fewer steps."""
        pace, _, fixed_s = self._parts(self._values)
        seconds = fixed_s + km @ pace
        shares = km @ (sparse.diags_array(pace) @ self._cells)
        shares.data **= 2
        own = [seconds**-2 @ shares, self._times.sum(0), [((fixed_s / seconds) ** 2).sum()]]
        return np.concatenate(own) + self._penalty.diagonal()
