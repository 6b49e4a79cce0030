"""What all neural forecasters share. One of them only adds its settings and builds its body."""

from abc import abstractmethod
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import torch
from torch import nn

from fleetcast.domain.bounds import Count, NonNegative, Positive, PositiveCount
from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.models.distributions import Output, Prediction, from_parameters
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, in_batches
from fleetcast.models.inputs.features import Features, Windows
from fleetcast.models.inputs.graphs import GraphKind, adjacency
from fleetcast.models.inputs.training_data import Task
from fleetcast.models.networks.network import Network, Shapes, Sizes
from fleetcast.models.training.threads import prediction_threads

SCHEDULE = ("learning_rate", "weight_decay", "batch_size", "windows_per_epoch")


@dataclass(kw_only=True, eq=False, repr=False)
class NeuralForecaster(Forecaster):
    """Fitting one that has weights already fine-tunes them, and keeps its scaling."""

    output: Output = "point"
    zone_embedding: Count = 16
    calendar_embedding: Count = 16
    seasonal: bool = False
    lookback_days: Count = 0
    learning_rate: Positive = 0.005
    weight_decay: NonNegative = 0.05
    batch_size: PositiveCount = 32
    windows_per_epoch: PositiveCount = 4096

    features: Features = field(init=False)
    shapes: Shapes = field(init=False)
    weights: dict[str, np.ndarray] | None = field(init=False, default=None)
    kept_epoch: int | None = field(init=False, default=None)  # whose weights those are

    uses_covariates: ClassVar[bool] = True

    @abstractmethod
    def body(self, sizes: Sizes) -> nn.Module:
        """A module from `past`, `context` and `clock` to outputs: see `Sizes`."""

    @cached_property
    def network(self) -> Network:
        embeddings = (self.zone_embedding, self.calendar_embedding)
        network = Network(self.body, self.shapes, self.output, *embeddings)
        if self.weights is not None:
            network.load_state_dict({key: torch.tensor(x) for key, x in self.weights.items()})
        return network.eval()

    @property
    def lookback(self) -> int:
        return max(self.features.lookback, self.history)

    def set_up(self, task: Task) -> None:
        """Fit what precedes the weights."""
        self.history, self.horizon = task.history, task.horizon
        self.features = Features.fit(task, self.seasonal, self.lookback_days)
        sample = task.train_origins[:1]
        batch = self.features.windows(task.series, sample, task.covariates)(sample)
        self.shapes = Shapes.of(batch, task.series.interval)

    def begin(self, task: Task) -> tuple[Windows, Windows]:
        """Seed and set up the network; gives the training and the validation windows."""
        torch.manual_seed(task.seed)
        if self.weights is None:
            self.set_up(task)
        val = self.features.windows(task.series, task.val_origins, task.covariates)
        return self.features.training_windows(task), val

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        if trainer is None:
            from fleetcast.models.training.loop import Training  # forecasting needs no Lightning

            trainer = Training()
        windows = self.begin(task)
        self.network.train()
        trainer(self, task, *windows)
        self.network.cpu().eval()
        self.before_storing()

    def learn_like(self, tried: Self, task: Task, trainer: NetworkTrainer | None) -> None:
        self.kept_epoch = tried.kept_epoch
        self.learn(task, trainer)

    def before_storing(self) -> None:
        """The weights are the network's as it stands, whoever trained it."""
        if "network" in vars(self):
            state = self.network.state_dict()
            self.weights = {key: value.cpu().numpy().copy() for key, value in state.items()}

    def after_loading(self) -> None:
        if self.weights is None:
            raise InputError(f"{type(self).__name__} has no weights", mend="Train it again.")
        self.network.eval()  # builds it, which shows whether the weights fit

    @torch.no_grad()
    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        windows = self.features.windows(series, origins, covariates)
        network = self.network.cpu().eval()
        with prediction_threads(len(series.zones)):
            parameters = [
                network(*map(torch.from_numpy, windows(batch).inputs)).numpy()
                for batch in in_batches(origins, len(series.zones))
            ]
        return from_parameters(self.output, np.concatenate(parameters))


@dataclass(kw_only=True, eq=False, repr=False)
class GraphForecaster(NeuralForecaster):
    """A network over a graph of the zones. Zones without coordinates have no edges."""

    graph: GraphKind = "distance"

    adjacency: np.ndarray = field(init=False)  # [zone, zone]

    def set_up(self, task: Task) -> None:
        super().set_up(task)
        self.adjacency = np.zeros((self.shapes.zones,) * 2, np.float32)
        if task.zones is not None:
            self.adjacency[:] = adjacency(self.graph, task.zones, task.demographics)
