"""What every forecaster is given, and what it promises."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import MISSING, dataclass, field, fields
from functools import cached_property
from typing import TYPE_CHECKING, ClassVar, Protocol, Self

import numpy as np

from fleetcast.domain.catalogue import Catalogue
from fleetcast.domain.checks import Checked, init_values
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.distributions import Distribution, Prediction
from fleetcast.models.following import Audits, Drift, audited_bins
from fleetcast.models.inputs.training_data import Task

if TYPE_CHECKING:
    from fleetcast.models.inputs.features import Features, Windows
    from fleetcast.models.networks.network import Network

YARDSTICKS = ("historical_average", "seasonal_naive", "same_time_yesterday")  # in every test
FEWEST_CELLS = 2000  # to calibrate a step apart from the others
CELLS_AT_ONCE = 8192  # origins times zones in one batch of a prediction


class Trainable(Protocol):
    """What gradient descent needs of a forecaster."""

    features: "Features"
    learning_rate: float
    weight_decay: float
    batch_size: int
    windows_per_epoch: int
    kept_epoch: int | None

    @cached_property
    def network(self) -> "Network": ...


class NetworkTrainer(Protocol):
    """Runs gradient descent on a forecaster's network, and leaves the best weights in it."""

    def __call__(
        self, forecaster: Trainable, task: Task, train: "Windows", val: "Windows"
    ) -> None: ...


@dataclass(kw_only=True, eq=False, repr=False)
class Forecaster(Checked, ABC):
    """A model's settings and, in fields with `init=False`, what it learned. Checkpoints hold both.

    A subclass implements `learn` and `uncalibrated`. Origins are bin positions in the series
    that comes with them, and nothing observed at or after an origin may reach its forecast.
    """

    history: int = field(init=False)
    horizon: int = field(init=False)
    calibration: np.ndarray | None = field(init=False, default=None)  # [step, zone, number]
    follows_level: bool = field(
        init=False, default=True
    )  # whether `predict` follows changes of level
    biased_on_purpose: bool = field(init=False, default=False)  # by its loss: that is no drift

    uses_covariates: ClassVar[bool] = False

    @abstractmethod
    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        """Fit on the training part. The validation part may only say when to stop."""

    def learn_like(self, tried: Self, task: Task, trainer: NetworkTrainer | None) -> None:
        """Fit on a task that holds nothing back, and stop where `tried` found it best to."""
        self.learn(task, trainer)

    @abstractmethod
    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction: ...

    @property
    def lookback(self) -> int:
        """How many bins before an origin `uncalibrated` reads. Only `history` must be there."""
        return self.history

    def bins_reached(self, interval: int) -> int:
        """How many bins, of that many seconds, before an origin can change its forecast."""
        return self.lookback + (audited_bins(interval, self.horizon) if self.follows_level else 0)

    @property
    def probabilistic(self) -> bool:
        """Whether it predicts a `Distribution`.

        Its `output` says so, if it has one. Otherwise that is assumed until calibration shows it.
        """
        if hasattr(self, "output"):
            return bool(self.output != "point")
        return self.calibration is not None or not hasattr(self, "horizon")

    @property
    def uses_dropoffs(self) -> bool:
        """Whether it is known to read `series.dropoffs`."""
        inputs = (getattr(part, "features", None) for part in self.parts())
        return any(getattr(each, "dropoffs", None) is not None for each in inputs)

    def parts(self) -> list["Forecaster"]:
        """The single models that this one consists of."""
        return [self]

    def before_storing(self) -> None:
        """Bring the fields up to date with whatever was learned outside them."""

    def after_loading(self) -> None:
        """Build what follows from the fields, and raise if they do not fit this class."""

    def unfitted(self) -> Self:
        """A copy with the same settings, which learns from scratch."""
        fresh = copy.deepcopy(self)
        if hasattr(self, "horizon"):
            del fresh.history, fresh.horizon
            for name in [*vars(fresh)]:
                if isinstance(getattr(type(self), name, None), cached_property):
                    delattr(fresh, name)
            for learned in (each for each in fields(self) if not each.init):
                if learned.default_factory is not MISSING:
                    setattr(fresh, learned.name, learned.default_factory())
                elif learned.default is not MISSING:
                    setattr(fresh, learned.name, learned.default)
            fresh.derive_again()
        for setting, value in init_values(fresh).items():
            if (inner := _unfitted(value)) is not None:
                setattr(fresh, setting, inner)
        return fresh

    def fit(self, task: Task, trainer: NetworkTrainer | None = None) -> Self:
        """Learn from the training part, then calibrate on the validation part."""
        self.history, self.horizon = task.history, task.horizon
        self.learn(task, trainer)
        self.calibrate(task)
        return self

    def fit_like(self, tried: Self, task: Task, trainer: NetworkTrainer | None = None) -> Self:
        """Learn from all of the series. The same model, `tried` with a validation part, says
        when to stop and how to calibrate."""
        self.history, self.horizon = task.history, task.horizon
        self.learn_like(tried, task.whole(), trainer)
        self.calibration, self.follows_level = tried.calibration, tried.follows_level
        return self

    def calibrate(self, task: Task) -> None:
        """Correct the spread, by step and by third of the zones, so that intervals hold."""
        self.calibration = None
        origins = task.val_origins
        if not len(origins) or getattr(self, "output", None) == "point":
            return
        prediction, drift = self._audited(task.series, origins, task.covariates)
        if not isinstance(prediction, Distribution):
            return
        prediction = drift.applied(prediction) if drift else prediction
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
        """Calibrated, and moved to the level that its own latest errors show."""
        prediction, drift = self._audited(series, np.asarray(origins), covariates)
        if isinstance(prediction, Distribution) and self.calibration is not None:
            prediction = prediction.corrected(self.calibration)
        return drift.applied(prediction) if drift else prediction

    def recent_drift(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None = None
    ) -> Drift | None:
        """How far demand has run from its own forecasts, whether it follows that or not."""
        audits = Audits(series, origins, self.history, self.horizon)
        if not len(audits.origins) or (self.biased_on_purpose and not self.follows_level):
            return None
        return audits.drift(self._predicted(series, audits.origins, covariates).mean)

    def forecast(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None = None
    ) -> Forecast:
        """The calibrated forecast for each origin; an origin may be `len(series)`."""
        return as_forecast(self.predict(series, origins, covariates), series, origins)

    def _audited(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> tuple[Prediction, Drift | None]:
        """Uncalibrated, and the drift if it is followed. One call serves origins and audits."""
        audits = Audits(series, origins, self.history, self.horizon) if self.follows_level else None
        if audits is None or not len(audits.origins):
            return self._predicted(series, origins, covariates), None
        both = np.union1d(origins, audits.origins)
        prediction = self._predicted(series, both, covariates)
        drift = audits.drift(prediction.mean[np.searchsorted(both, audits.origins)])
        return prediction[np.searchsorted(both, origins)], drift

    def _predicted(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        """`uncalibrated`, refused where a wrong shape would broadcast into wrong scores."""
        prediction = self.uncalibrated(series, origins, covariates)
        method = f"{type(self).__name__}.uncalibrated"
        if not isinstance(prediction, Prediction):
            cause = f"{method} returned a {type(prediction).__name__}"
            raise InputError(cause, mend="Return Prediction(mean), or a Distribution.")
        shape = (len(origins), self.horizon, len(series.zones))
        if prediction.mean.shape != shape:
            cause = f"{method} returned the shape {prediction.mean.shape}"
            raise InputError(cause, mend=f"Return [origin, step, zone], here {shape}.")
        if not np.isfinite(prediction.mean).all():
            raise InputError(f"{method} returned a mean that is not a finite number")
        return prediction


def as_forecast(prediction: Prediction, series: DemandSeries, origins: np.ndarray) -> Forecast:
    frame = (series.zones, series.interval, series.timezone, series.time_of(origins))
    if isinstance(prediction, Distribution):
        return Forecast(*frame, prediction.mean, prediction.std, prediction.quantiles())
    return Forecast(*frame, prediction.mean)


def _unfitted(setting: object) -> object:
    """For a setting that is a forecaster, or holds only such; otherwise None."""
    if isinstance(setting, Forecaster):
        return setting.unfitted()
    if isinstance(setting, dict) and all(isinstance(x, Forecaster) for x in setting.values()):
        return {name: each.unfitted() for name, each in setting.items()} or None
    if isinstance(setting, list | tuple) and all(isinstance(x, Forecaster) for x in setting):
        return type(setting)(each.unfitted() for each in setting) or None
    return None


MODELS = Catalogue[Forecaster](
    Forecaster,
    "model",
    ("fleetcast.models.baselines", "fleetcast.models.networks", "fleetcast.models.ensemble"),
)


def in_batches(origins: np.ndarray, zones: int) -> Iterator[np.ndarray]:
    size = max(CELLS_AT_ONCE // zones, 1)
    return (origins[first : first + size] for first in range(0, len(origins), size))
