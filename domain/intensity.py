"""The smoothest piecewise-linear rate that keeps each bin's mean.

It is the estimator of Sabarshad (2015), eqs. 4.1 to 4.4, who credits it to Nicol and Leemis.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

TOLERANCE = 1e-8  # of a series' greatest mean
MOST_ROUNDS = 5000


@dataclass(frozen=True)
class Intensity:
    """Rates in trips a bin, straight between evenly spaced knots. Time is measured in bins."""

    knots: np.ndarray  # [bin * per_bin + 1, series], from the first bin's start to the last's end
    per_bin: int

    @classmethod
    def through(cls, means: np.ndarray, per_bin: int = 2, cyclic: bool = False) -> "Intensity":
        """With these means [bin, series], no negative knot, and least squared second differences.

        That needs at least two knots a bin. A cyclic curve ends as it starts.
        """
        means = means.astype(np.float64).clip(0)
        if len(means) == 1:
            return cls(np.repeat(means, per_bin + 1, axis=0), per_bin)
        bends, averages = _operators(len(means), per_bin, cyclic)
        roughness = bends.T @ bends
        system = splu(sparse.block_array([[roughness, averages.T], [averages, None]]).tocsc())
        no_pull = np.zeros((averages.shape[1], means.shape[1]))
        knots = system.solve(np.r_[no_pull, means])[: len(no_pull)]
        if (negative := (knots < -TOLERANCE * means.max(0)).any(0)).any():
            knots[:, negative] = _not_negative(roughness, averages, means[:, negative], per_bin)
        return cls((np.r_[knots, knots[:1]] if cyclic else knots).clip(0), per_bin)

    def of_bins(self, first: int, end: int) -> "Intensity":
        return Intensity(self.knots[first * self.per_bin : end * self.per_bin + 1], self.per_bin)

    def share_by(self, bins: np.ndarray, series: np.ndarray, part: np.ndarray) -> np.ndarray:
        """The share of a bin's trips that come in its first `part`. The arguments broadcast."""
        left, right, before = self._pieces()
        piece = np.minimum(part * self.per_bin, self.per_bin - 1).astype(int)
        at, along = (bins, piece, series), part * self.per_bin - piece
        return before[at] + along * (left[at] + (right[at] - left[at]) * along / 2)

    def part_with(self, bins: np.ndarray, series: np.ndarray, share: np.ndarray) -> np.ndarray:
        """The inverse of `share_by`, for flat arrays: uniform shares give times of arrival."""
        left, right, before = self._pieces()
        piece = (before[bins, 1:, series] <= share[:, None]).sum(1)
        at = (bins, piece, series)
        rest = share - before[at]
        reached = np.sqrt((left[at] ** 2 + 2 * (right[at] - left[at]) * rest).clip(0))
        along = 2 * rest / (left[at] + reached).clip(1e-300)
        return (piece + along.clip(0, 1)) / self.per_bin

    def _pieces(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """[bin, piece, series]: the heights of each piece's ends, and the area before it.

        Each bin is scaled to an area of 1, and is flat if it had none.
        """
        ends = np.stack([self.knots[:-1], self.knots[1:]])
        ends = ends.reshape(2, -1, self.per_bin, self.knots.shape[1])
        ends = np.where(ends.any((0, 2), keepdims=True), ends, 1.0)
        left, right = ends / ends.mean(0).sum(1, keepdims=True)
        areas = (left + right) / 2
        return left, right, areas.cumsum(1) - areas


def _operators(bins: int, per_bin: int, cyclic: bool) -> tuple[sparse.sparray, sparse.sparray]:
    """What takes knots to their second differences, and to each bin's trapezoid mean."""
    knots = bins * per_bin + (not cyclic)

    def sliding(weights: np.ndarray, starts: np.ndarray) -> sparse.sparray:
        rows, offsets = np.indices((len(starts), len(weights))).reshape(2, -1)
        places = (rows, (starts[rows] + offsets) % knots)
        return sparse.csr_array((weights[offsets], places), shape=(len(starts), knots))

    bends = sliding(np.array([1.0, -2, 1]), np.arange(knots if cyclic else knots - 2))
    trapezoid = np.r_[0.5, np.ones(per_bin - 1), 0.5] / per_bin
    return bends, sliding(trapezoid, per_bin * np.arange(bins))


def _not_negative(
    roughness: sparse.sparray, averages: sparse.sparray, means: np.ndarray, per_bin: int
) -> np.ndarray:
    """The quadratic program, by ADMM: all series share one factorisation.

    Each round finds the smoothest curve with the right means near the last one, then clips it.
    """
    size, scale = averages.shape[1], means.max(0)
    pull = 32 / per_bin**2  # near the roughness of the bends that the means leave free
    stiffened = roughness + pull * sparse.eye_array(size)
    system = splu(sparse.block_array([[stiffened, averages.T], [averages, None]]).tocsc())
    free = averages.T @ (means == 0) == 0  # the knots of an empty bin can only be 0
    knots, owed = np.zeros((2, *free.shape))
    todo = np.arange(len(scale))
    for _ in range(MOST_ROUNDS):
        last, debt = knots[:, todo], owed[:, todo]
        smooth = system.solve(np.r_[pull * (last - debt), means[:, todo]])[:size]
        knots[:, todo] = clipped = (smooth + debt).clip(0) * free[:, todo]
        owed[:, todo] = debt + smooth - clipped
        change = np.maximum(np.abs(smooth - clipped), np.abs(clipped - last)).max(0)
        if not len(todo := todo[change > TOLERANCE * scale[todo]]):
            break
    return knots
