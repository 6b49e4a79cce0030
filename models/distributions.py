"""What a forecaster predicts: a point, or a distribution over whole counts.

Arrays are [origin, step, zone]; a "cell" is one entry of them.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from typing import Any, Literal, Self

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import gammaln

from fleetcast.domain.forecast import QUANTILE_LEVELS

Output = Literal["point", "negative_binomial", "quantiles"]
LEVELS = np.array(QUANTILE_LEVELS)
TABLE_ENTRIES = 100_000  # small enough to stay in the processor's cache
DISPERSION_RANGE = (1e-6, 50.0)
USUAL_DISPERSION = 0.05  # where calibration starts, for models that predict only a mean


@dataclass(frozen=True)
class Prediction:
    """A point forecast, and the base of all others."""

    mean: np.ndarray

    def __getitem__(self, index: Any) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    def moved(self, factor: np.ndarray, dispersion: np.ndarray, weight: np.ndarray) -> Self:
        """With its mean times `factor`. A spread goes the share `weight` of the way to that of a
        negative binomial with `dispersion`. All three have the mean's shape."""
        return replace(self, mean=self.mean * factor)


@dataclass(frozen=True)
class Distribution(Prediction, ABC):
    """A distribution over 0, 1, 2 ... for each cell."""

    @property
    @abstractmethod
    def std(self) -> np.ndarray: ...

    @abstractmethod
    def correction(self, truth: np.ndarray) -> np.ndarray:
        """The few numbers that would make these cells agree best with `truth`."""

    @abstractmethod
    def corrected(self, correction: np.ndarray) -> Self:
        """Calibrated with a correction [step, zone, number]. The mean stays as it is."""

    @abstractmethod
    def support(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and greatest count with a chance worth counting."""

    @abstractmethod
    def cdf(self, counts: np.ndarray) -> np.ndarray:
        """P(demand <= count) for flat cells, at consecutive counts [cell, k] over the support."""

    def tables(self) -> Iterator[tuple[Any, np.ndarray, np.ndarray]]:
        """The whole distribution, some cells at a time: their index, counts and `cdf`."""
        low, high = (bound.ravel() for bound in self.support())
        width = (high - low + 1).astype(np.int64)
        order = np.argsort(-width, kind="stable")
        while order.size:
            widest = width[order[0]]
            cells, order = np.split(order, [max(TABLE_ENTRIES // widest, 1)])
            index = np.unravel_index(cells, self.mean.shape)
            counts = low[cells, None] + np.arange(widest, dtype=np.float64)
            yield index, counts, self[index].cdf(counts)

    def quantiles(self) -> np.ndarray:
        """The least count whose cumulative chance reaches each level: [..., level]."""
        found = np.empty((*self.mean.shape, len(LEVELS)), np.float32)
        for index, counts, cdf in self.tables():
            found[index] = counts[:, :1] + np.stack([(cdf < at).sum(1) for at in LEVELS], axis=1)
        return found


@dataclass(frozen=True)
class NegativeBinomial(Distribution):
    """Counts with variance `mean + dispersion * mean**2`."""

    dispersion: np.ndarray

    @classmethod
    def around(cls, mean: np.ndarray) -> Self:
        return cls(mean, np.full_like(mean, USUAL_DISPERSION))

    @property
    def std(self) -> np.ndarray:
        return np.sqrt(self.mean + self.dispersion * self.mean**2)

    def log_chance(self, counts: np.ndarray) -> np.ndarray:
        mean, size = self._mean_and_size()
        ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1.0)
        return ways - size * np.log1p(mean / size) + counts * np.log(mean / (mean + size))

    def correction(self, truth: np.ndarray) -> np.ndarray:
        """The factor on the dispersion under which `truth` is likeliest."""

        def surprise(log_factor: float) -> float:
            widened = NegativeBinomial(self.mean, self.dispersion * np.exp(log_factor))
            return -widened.log_chance(truth).mean()

        return np.exp([minimize_scalar(surprise, bounds=(-6, 6), options={"xatol": 0.02}).x])

    def corrected(self, correction: np.ndarray) -> Self:
        return type(self)(self.mean, (self.dispersion * correction[..., 0]).clip(*DISPERSION_RANGE))

    def moved(self, factor: np.ndarray, dispersion: np.ndarray, weight: np.ndarray) -> Self:
        return type(self)(self.mean * factor, (1 - weight) * self.dispersion + weight * dispersion)

    def smooth_quantiles(self) -> np.ndarray:
        """Those of the count plus uniform noise, as `Quantiles` holds them: [..., level]."""
        counts = self.quantiles()
        found = np.empty_like(counts)
        for index, grid, cdf in self.tables():
            column = (counts[index] - grid[:, :1]).astype(int).clip(0, grid.shape[1] - 1)
            upto, below = (
                np.take_along_axis(table, column, 1)
                for table in (cdf, np.pad(cdf, ((0, 0), (1, 0))))
            )
            found[index] = counts[index] - 0.5 + (LEVELS - below) / (upto - below).clip(1e-12)
        return found

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        reach = 5 * self.std
        tail = 3 + 6 * self.dispersion * self.mean
        return np.floor(self.mean - reach).clip(0), np.ceil(self.mean + reach + tail)

    def cdf(self, counts: np.ndarray) -> np.ndarray:
        mean, size = (value[:, None] for value in self._mean_and_size())
        factors = (counts + (size - 1)) / counts.clip(1) * (mean / (mean + size))  # P(k) / P(k-1)
        factors[:, 0] = np.exp(self.log_chance(counts[:, 0]))
        return factors.cumprod(1).cumsum(1)

    def _mean_and_size(self) -> tuple[np.ndarray, np.ndarray]:
        dispersion = self.dispersion.astype(np.float64).clip(*DISPERSION_RANGE)
        return self.mean.astype(np.float64).clip(1e-9), 1 / dispersion


@dataclass(frozen=True)
class Quantiles(Distribution):
    """Quantiles of the count plus uniform noise in (-0.5, 0.5), which has no ties.

    Rounding gives the count's own quantiles (Machado and Santos Silva's jittering). Between the
    levels the density is flat, and each outer 5% is spread as far as its neighbouring 20%.
    """

    values: np.ndarray  # [..., level], rising

    @classmethod
    def sorted(cls, mean: np.ndarray, values: np.ndarray) -> Self:
        return cls(mean, np.sort(values, axis=-1).clip(-0.5).astype(np.float32))

    @property
    def std(self) -> np.ndarray:
        edges, chances = self._pieces()
        middle = (edges[..., 1:] + edges[..., :-1]) / 2
        middle -= (middle * chances).sum(-1, keepdims=True)
        variance = ((middle**2 + np.diff(edges) ** 2 / 12) * chances).sum(-1)
        return np.sqrt((variance - 1 / 12).clip(0)).astype(np.float32)  # less the noise

    def correction(self, truth: np.ndarray) -> np.ndarray:
        """Conformal shifts, in widths of the 90% interval, that give each level its share."""
        misses = (jittered(truth)[..., None] - self.values) / self._width()
        return np.array([np.quantile(misses[..., i], at) for i, at in enumerate(LEVELS)])

    def corrected(self, correction: np.ndarray) -> Self:
        return self.sorted(self.mean, self.values + correction * self._width())

    def moved(self, factor: np.ndarray, dispersion: np.ndarray, weight: np.ndarray) -> Self:
        mean, values, cells = self.mean * factor, self.values.copy(), weight > 0
        wanted = NegativeBinomial(mean[cells], dispersion[cells]).smooth_quantiles()
        own = (values[cells] + 0.5) * factor[cells, None] - 0.5
        values[cells] = own + weight[cells, None] * (wanted - own)
        return type(self)(mean, values)

    def support(self) -> tuple[np.ndarray, np.ndarray]:
        edges, _ = self._pieces()
        return np.floor(edges[..., 0]).clip(0), np.ceil(edges[..., -1]).clip(0)

    def cdf(self, counts: np.ndarray) -> np.ndarray:
        edges, chances = self._pieces()
        pieces = zip(edges.T, np.diff(edges).clip(1e-6).T, chances, strict=False)
        total = np.zeros_like(counts)
        for start, width, chance in pieces:
            total += chance * ((counts + (0.5 - start[:, None])) / width[:, None]).clip(0, 1)
        return total

    def quantiles(self) -> np.ndarray:
        return np.abs(np.ceil(self.values - 0.5).clip(0))  # abs: no -0

    def _width(self) -> np.ndarray:
        return self.values[..., -1:] - self.values[..., :1] + 1

    def _pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """The edges [..., level + 2] of the pieces of flat density, and each piece's chance."""
        lowest = (2 * self.values[..., :1] - self.values[..., 1:2]).clip(-0.5)
        highest = 2 * self.values[..., -1:] - self.values[..., -2:-1]
        edges = np.concatenate([lowest, self.values, highest], axis=-1)
        return edges, np.diff([0, *LEVELS, 1])


def jittered(counts: np.ndarray) -> np.ndarray:
    """Counts plus seeded uniform noise in (-0.5, 0.5): what `Quantiles` are quantiles of."""
    return counts + np.random.default_rng(0).random(counts.shape, dtype=np.float32) - 0.5


def from_parameters(output: Output, parameters: np.ndarray) -> Prediction:
    """From [..., parameter]: the mean, then the dispersion or the quantiles."""
    mean = np.ascontiguousarray(parameters[..., 0])
    if output == "quantiles":
        return Quantiles.sorted(mean, parameters[..., 1:])
    if output == "point":
        return Prediction(mean)
    if parameters.shape[-1] == 1:
        return NegativeBinomial.around(mean)
    return NegativeBinomial(mean, np.ascontiguousarray(parameters[..., 1]))
