"""What every forecaster is given, and what it promises."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

import numpy as np

from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.geography import Demographics, Zones
from fleetcast.models.distributions import Distribution, Prediction

if TYPE_CHECKING:
    from fleetcast.models.inputs.features import Windows
    from fleetcast.models.networks.neural import NeuralForecaster

FEWEST_CELLS = 2000  # to calibrate a step apart from the others
CELLS_AT_ONCE = 8192  # origins times zones in one batch of a prediction


@dataclass(frozen=True)
class Task:
    """All that a forecaster may learn from. The series ends where the test part starts."""

    series: DemandSeries
    val_start: int  # the bins before it are the training part
    history: int
    horizon: int
    train_origins: np.ndarray
    val_origins: np.ndarray
    covariates: Covariates | None = None
    zones: Zones | None = None
    demographics: Demographics | None = None
    seed: int = 0

    @property
    def training_part(self) -> DemandSeries:
        return self.series.head(self.val_start)

    @property
    def zone_means(self) -> np.ndarray:
        past = self.training_part
        return (past.counts.sum(0, dtype=np.float64) / past.observed.sum()).astype(np.float32)

    @property
    def thirds(self) -> list[np.ndarray]:
        """Zone positions from the quietest third to the busiest, by the training part."""
        order = np.argsort(self.zone_means, kind="stable")
        return np.array_split(order, min(3, len(order)))

    def sample(self, most: int) -> np.ndarray:
        """A seeded choice of up to `most` training origins."""
        return np.sort(np.random.default_rng(self.seed).permutation(self.train_origins)[:most])


class NetworkTrainer(Protocol):
    """Runs gradient descent on a forecaster's network, and leaves the best weights in it."""

    def __call__(
        self, forecaster: "NeuralForecaster", task: Task, train: "Windows", val: "Windows"
    ) -> None: ...


@dataclass(kw_only=True, eq=False, repr=False)
class Forecaster(ABC):
    """A model's settings and, in fields with `init=False`, what it learned. Checkpoints hold both.

    A subclass implements `learn` and `uncalibrated`. Origins are bin positions in the series
    that comes with them, and nothing observed at or after an origin may reach its forecast.
    """

    history: int = field(init=False)
    horizon: int = field(init=False)
    calibration: np.ndarray | None = field(init=False, default=None)  # [step, zone, number]

    uses_covariates: ClassVar[bool] = False

    @abstractmethod
    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        """Fit on the training part. The validation part may only say when to stop."""

    @abstractmethod
    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction: ...

    @property
    def lookback(self) -> int:
        """How many bins before an origin can change its forecast. Only `history` must be there."""
        return self.history

    @property
    def probabilistic(self) -> bool:
        """Whether it predicts a `Distribution`: all do but those whose `output` is a point."""
        return getattr(self, "output", None) != "point"

    def parts(self) -> list["Forecaster"]:
        """The single models that this one consists of."""
        return [self]

    def fit(self, task: Task, trainer: NetworkTrainer | None = None) -> Self:
        """Learn from the training part, then calibrate on the validation part."""
        self.history, self.horizon = task.history, task.horizon
        self.learn(task, trainer)
        self.calibrate(task)
        return self

    def calibrate(self, task: Task) -> None:
        """Correct the spread, by step and by third of the zones, so that intervals hold."""
        self.calibration = None
        origins = task.val_origins
        if not len(origins) or not self.probabilistic:
            return
        prediction = self.uncalibrated(task.series, origins, task.covariates)
        assert isinstance(prediction, Distribution)
        steps = np.arange(task.horizon)
        truth = task.series.counts[origins[:, None] + steps]
        group_of = np.empty((task.horizon, len(task.series.zones)), dtype=int)
        corrections: list[np.ndarray] = []
        for zones in task.thirds:
            apart = len(origins) * len(zones) >= FEWEST_CELLS
            for together in np.array_split(steps, task.horizon if apart else 1):
                cells = np.s_[:, together[:, None], zones]
                group_of[cells[1:]] = len(corrections)
                corrections.append(prediction[cells].correction(truth[cells]))
        self.calibration = np.array(corrections, dtype=np.float32)[group_of]

    def predict(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None = None
    ) -> Prediction:
        prediction = self.uncalibrated(series, np.asarray(origins), covariates)
        if isinstance(prediction, Distribution) and self.calibration is not None:
            return prediction.corrected(self.calibration)
        return prediction

    def forecast(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None = None
    ) -> Forecast:
        """The calibrated forecast for each origin; an origin may be `len(series)`."""
        return as_forecast(self.predict(series, origins, covariates), series, origins)


def as_forecast(prediction: Prediction, series: DemandSeries, origins: np.ndarray) -> Forecast:
    frame = (series.zones, series.interval, series.timezone, series.time_of(origins))
    if isinstance(prediction, Distribution):
        return Forecast(*frame, prediction.mean, prediction.std, prediction.quantiles())
    return Forecast(*frame, prediction.mean)


def in_batches(origins: np.ndarray, zones: int) -> Iterator[np.ndarray]:
    size = max(CELLS_AT_ONCE // zones, 1)
    return (origins[first : first + size] for first in range(0, len(origins), size))
