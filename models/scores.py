"""Accuracy, efficiency, disparity (Guo 2024, eqs. 4.9 to 4.15) and the quality of intervals."""

from collections import defaultdict
from typing import Any

import numpy as np

from fleetcast.models.distributions import LEVELS, Distribution, Prediction
from fleetcast.models.efficiency import MOMENTS, RESIDUALS, agreement, cell_terms, efficiencies

LEAST_DENOMINATOR = 0.1  # of a percentage error
POINT_ERRORS = ("mse", "rmse", "mae", "mape", "mvpe", "gei", "overestimation", "sape_variance")
DISTRIBUTION_ERRORS = ("pinball", "crps")
INTERVALS = {90: (0, 4), 50: (1, 3)}  # positions in LEVELS


class Scores:
    """Running sums, from which any grouping follows. The size of the batches cannot matter.

    Willmott's agreement follows from no such sums. It is given overall only, from the batches'
    own arrays, which must not change after `add`.
    """

    def __init__(self, horizon: int, zones: int):
        shape = (24, horizon, zones)
        self.cells = np.zeros(shape)  # [local hour, step, zone]
        self.sums: dict[str, np.ndarray] = defaultdict(lambda: np.zeros(shape))
        self.shift = 0.0  # eq. 4.14's m: what makes every percentage error non-negative
        self.periods: list[np.ndarray] = []  # [hour or mean or variance, origin, step]
        self.batches: list[tuple[np.ndarray, np.ndarray]] = []  # truth and mean

    def add(self, prediction: Prediction, truth: np.ndarray, hours: np.ndarray) -> "Scores":
        """Take in [origin, step, zone] cells, whose bins start in local hours [origin, step]."""
        error = truth.astype(np.float64) - prediction.mean
        share = error / np.maximum(truth, LEAST_DENOMINATOR)
        values = {"mae": np.abs(error), "mse": error**2, "mape": np.abs(share), "me": error}
        sape = np.abs(error) / np.maximum(truth + prediction.mean, 1e-9)
        zones = truth.shape[-1]
        values["sape_variance"] = (
            (sape - sape.mean(-1, keepdims=True)) ** 2 * zones / max(zones - 1, 1)
        )
        values |= {"overestimation": (-error).clip(0), "share": share, "share_squared": share**2}
        values |= cell_terms(truth, prediction.mean)
        if isinstance(prediction, Distribution):
            values |= distribution_scores(prediction, truth)
        place = np.ravel_multi_index(
            (hours[..., None], *np.indices(truth.shape[1:])), self.cells.shape
        ).ravel()
        self.cells += np.bincount(place, minlength=self.cells.size).reshape(self.cells.shape)
        for name, value in values.items():
            total = np.bincount(place, value.ravel(), self.cells.size)
            self.sums[name] += total.reshape(self.cells.shape)
        self.shift = max(self.shift, float(-share.min()))
        self.periods.append(np.stack([hours, share.mean(-1), share.var(-1)]))
        self.batches.append((truth, prediction.mean))
        return self

    def overall(self) -> dict[str, float]:
        index = agreement(self.batches, self.sums["truth"].sum() / self.cells.sum())
        return self._means(np.s_[:]) | {"agreement": index} | self._across_zones(np.s_[:])

    def by_step(self) -> dict[int, dict[str, float]]:
        return {
            step + 1: self._means(np.s_[:, step]) | self._across_zones(np.s_[:, step])
            for step in range(self.cells.shape[1])
        }

    def by_hour(self) -> dict[int, dict[str, float]]:
        hours = np.concatenate(self.periods, axis=1)[0]
        return {
            int(hour): self._means(int(hour)) | self._across_zones(hours == hour)
            for hour in np.unique(hours)
        }

    def of_zones(self, zones: int | np.ndarray) -> dict[str, float]:
        """For a zone or a group of them. Here MVPE and GEI are spreads over all their cells."""
        cells = np.s_[..., zones]
        count = self.cells[cells].sum()
        mean = self.sums["share"][cells].sum() / count
        variance = max(self.sums["share_squared"][cells].sum() / count - mean**2, 0.0)
        return self._means(cells) | self._disparity(np.array(mean), np.array(variance), count)

    def _means(self, cells: Any) -> dict[str, float]:
        count = self.cells[cells].sum()
        means = {name: float(total[cells].sum() / count) for name, total in self.sums.items()}
        del means["share"], means["share_squared"]
        means |= {name: means[name] ** 0.5 for name in RESIDUALS}
        moments = [means.pop(name) for name in MOMENTS]
        means |= efficiencies(means["mse"], *moments)
        return {"mae": means["mae"], "rmse": means["mse"] ** 0.5} | means

    def _across_zones(self, periods: Any) -> dict[str, float]:
        _, mean, variance = np.concatenate(self.periods, axis=1)
        return self._disparity(mean[periods], variance[periods], self.cells.shape[-1])

    def _disparity(self, mean: np.ndarray, variance: np.ndarray, count: float) -> dict[str, float]:
        """From the mean and variance of `count` percentage errors. GEI has the exponent 2."""
        entropy = variance / (2 * np.maximum(mean + self.shift, LEAST_DENOMINATOR) ** 2)
        unbiased = variance * count / max(count - 1, 1)
        return {"mvpe": float(unbiased.mean()), "gei": float(entropy.mean())}


def pinball_losses(quantiles: np.ndarray, truth: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """Each cell's mean over the levels."""
    excess = truth[..., None] - quantiles
    return np.maximum(levels * excess, (levels - 1) * excess).mean(-1)


def distribution_scores(prediction: Distribution, truth: np.ndarray) -> dict[str, np.ndarray]:
    """Each cell's pinball loss, CRPS, and the coverage and width of its intervals.

    Coverage is the chance that the randomised probability integral transform falls inside the
    interval: a count on the interval's edge is covered in part, as whole numbers require.
    "Inside" takes the exported quantiles as they are, with both edges, and so tends to be higher.
    """
    crps, below, upto = np.empty((3, *truth.shape))
    for index, counts, cdf in prediction.tables():
        actual = truth[index][:, None]
        reached = counts >= actual
        outside = (counts[:, :1] - actual).clip(0) + (actual - counts[:, -1:] - 1).clip(0)
        crps[index] = ((cdf - reached) ** 2).sum(1) + outside[:, 0]
        rows = np.arange(len(cdf))
        for found, count in ((below, actual[:, 0] - 1), (upto, actual[:, 0])):
            column = (count - counts[:, 0]).astype(int)
            found[index] = np.where(column < 0, 0, cdf[rows, column.clip(0, cdf.shape[1] - 1)])
    quantiles = prediction.quantiles()
    scores = {"pinball": pinball_losses(quantiles, truth, LEVELS), "crps": crps}
    for percent, (low, high) in INTERVALS.items():
        under = [
            ((LEVELS[at] - below) / (upto - below).clip(1e-12)).clip(0, 1) for at in (low, high)
        ]
        scores[f"coverage_{percent}"] = under[1] - under[0]
        inside = (quantiles[..., low] <= truth) & (truth <= quantiles[..., high])
        scores[f"inside_{percent}"] = inside.astype(np.float64)
        scores[f"width_{percent}"] = quantiles[..., high] - quantiles[..., low]
    return scores
