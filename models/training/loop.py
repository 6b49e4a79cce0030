"""Gradient descent with Lightning: early stopping, the best weights, and resuming."""

import hashlib
import logging
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import torch
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint, EarlyStopping, TQDMProgressBar
from pytorch_lightning.loggers import Logger
from pytorch_lightning.plugins.environments import LightningEnvironment
from pytorch_lightning.strategies import DDPStrategy
from torch import Tensor

from fleetcast.datamodules.module import WindowModule
from fleetcast.domain.bounds import Count, NonNegative, PositiveCount
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.storage import atomic
from fleetcast.models.checkpoints.checkpoint import read_plain
from fleetcast.models.forecaster import Task
from fleetcast.models.inputs.features import Windows
from fleetcast.models.networks.neural import NeuralForecaster
from fleetcast.models.training.losses import Loss
from fleetcast.models.training.module import LOGGED, ForecastModule

Weights = dict[str, Tensor]


@dataclass
class Training:
    """Trains the networks of one run, one after another.

    With a `progress` file it saves itself there after each epoch, and starts from what it finds.
    """

    max_epochs: Count = 12
    patience: PositiveCount = 5
    monitor: str = "loss"
    gradient_clip_val: NonNegative = 1.0
    accelerator: Literal["cpu", "gpu", "cuda", "mps", "auto"] = "cpu"
    devices: PositiveCount = 1
    precision: Literal["32-true", "bf16-mixed", "16-mixed"] = "32-true"
    enable_progress_bar: bool = True
    loss: Loss = field(default_factory=Loss)
    logger: Logger | None = None
    progress: Path | None = None
    callbacks: list[Callback] = field(default_factory=list)
    options: dict[str, Any] = field(default_factory=dict)  # further arguments of `Trainer`
    finished: list[Weights] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        known = [*LOGGED, *(term.name for term in self.loss.terms)]
        if self.monitor not in known:
            cause = f"trainer.monitor={self.monitor} is not logged"
            raise InputError(cause, mend=f"Choose from {listing(known)}.")

    def __call__(
        self, forecaster: NeuralForecaster, task: Task, train: Windows, val: Windows
    ) -> None:
        if not self.max_epochs:
            return
        module = ForecastModule(
            forecaster.network,
            self.loss,
            forecaster.features.scale,
            forecaster.learning_rate,
            forecaster.weight_decay,
        )
        data = WindowModule(
            (task.train_origins, train),
            (task.val_origins, val),
            forecaster.batch_size,
            forecaster.windows_per_epoch,
            task.seed,
        )
        keeper = Keeper(f"val/{self.monitor}", self.progress, task, self.finished)
        saved, number = keeper.saved(), len(self.finished)
        if saved and number < len(saved["finished"]):
            module.load_state_dict(saved["finished"][number])
        else:
            resumed = bool(saved) and saved["network"] == number
            if resumed:
                print(f"Resuming from {self.progress}")
            with quiet_lightning():
                self._trainer(keeper).fit(
                    module, data, ckpt_path=self.progress if resumed else None, weights_only=True
                )
        self.finished.append(_copied(module))

    def for_baseline(self) -> "Training":
        """The same hardware, with the default budget and loss, and nothing recorded."""
        shared = ("accelerator", "devices", "precision", "enable_progress_bar")
        return Training(**{name: getattr(self, name) for name in shared})

    def _trainer(self, keeper: "Keeper") -> Trainer:
        stopping = EarlyStopping(keeper.monitor, patience=self.patience)
        bars = [TQDMProgressBar(refresh_rate=16)] if self.enable_progress_bar else []
        # Spawned processes hand the weights back, so one process tests and exports.
        parallel = DDPStrategy(start_method="spawn", broadcast_buffers=False)
        settings: dict[str, Any] = {
            "max_epochs": self.max_epochs,
            "gradient_clip_val": self.gradient_clip_val,
            "accelerator": self.accelerator,
            "devices": self.devices,
            "strategy": parallel if self.devices > 1 else "auto",
            "precision": self.precision,
            "enable_progress_bar": self.enable_progress_bar,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
            "use_distributed_sampler": False,
            "log_every_n_steps": 32,
            "logger": self.logger or False,
            "callbacks": [stopping, keeper, *bars, *self.callbacks],
            "plugins": [LightningEnvironment()],  # inside a Slurm job too, the run is our own
        }
        return Trainer(**settings | self.options)


class Keeper(Checkpoint):
    """Keeps the best epoch's weights, puts them back at the end, and saves the progress."""

    def __init__(self, monitor: str, path: Path | None, task: Task, finished: list[Weights]):
        self.monitor, self.path, self.seed = monitor, path, task.seed
        self.data = hashlib.sha256(task.series.counts.tobytes()).hexdigest()
        self.network, self.finished = len(finished), list(finished)
        self.best: Weights | None = None
        self.best_value = float("inf")

    def state_dict(self) -> dict[str, Any]:
        names = ("data", "network", "finished", "best", "best_value")
        return {name: getattr(self, name) for name in names}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.best, self.best_value = state_dict["best"], state_dict["best_value"]

    def saved(self) -> dict[str, Any]:
        """The state in the progress file, if there is one and it comes from the same counts."""
        if self.path is None or not self.path.exists():
            return {}
        try:
            state = read_plain(self.path)["callbacks"][self.state_key]
        except (InputError, LookupError, TypeError):
            cause = "training cannot resume, as this file is damaged"
            raise InputError(cause, source=self.path, mend="Delete it to start again.") from None
        if state["data"] != self.data:
            print(f"The data have changed since {self.path} was saved: starting again.")
            return {}
        return state

    def on_train_epoch_start(self, trainer: Trainer, pl_module: LightningModule) -> None:
        # Dropout must not depend on whether the run was resumed.
        torch.manual_seed(hash((self.seed, trainer.current_epoch, trainer.global_rank)))

    def on_validation_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        pl_module.log("network", float(self.network), sync_dist=True)

    def on_train_epoch_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        value = float(trainer.callback_metrics[self.monitor])
        if value < self.best_value:
            self.best, self.best_value = _copied(pl_module), value
        if self.best is None:
            raise InputError("training diverged", mend="Lower model.learning_rate.")
        if trainer.should_stop or trainer.current_epoch + 1 == trainer.max_epochs:
            self.finished.append(self.best)
        if self.path is not None:
            with atomic(self.path) if trainer.is_global_zero else nullcontext(self.path) as scratch:
                trainer.save_checkpoint(scratch, weights_only=False)

    def on_train_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        if self.best is not None:
            pl_module.load_state_dict(self.best)


def _copied(module: LightningModule) -> Weights:
    return {key: value.detach().cpu().clone() for key, value in module.state_dict().items()}


@contextmanager
def quiet_lightning() -> Iterator[None]:
    """Hide Lightning's notes on hardware and its advice on loaders, which do not apply."""
    for name in ("pytorch_lightning", "lightning_fabric"):
        logging.getLogger(name).setLevel(logging.WARNING)
    with warnings.catch_warnings():
        for advice in ("The number of training batches", ".*LeafSpec", "GPU available"):
            warnings.filterwarnings("ignore", advice)
        yield
