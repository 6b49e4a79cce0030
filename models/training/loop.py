"""Gradient descent with Lightning: early stopping, the best weights, and resuming."""

import logging
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, Literal

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EarlyStopping, TQDMProgressBar
from pytorch_lightning.loggers import Logger

from fleetcast.datamodules.module import WindowModule
from fleetcast.domain.bounds import Count, NonNegative, PositiveCount
from fleetcast.domain.checks import Checked
from fleetcast.domain.errors import InputError, listing
from fleetcast.models.forecaster import Trainable
from fleetcast.models.inputs.features import Windows
from fleetcast.models.inputs.training_data import Task
from fleetcast.models.training.descent import Descent
from fleetcast.models.training.hardware import Hardware
from fleetcast.models.training.keeper import Keeper, Weights, weights_of
from fleetcast.models.training.losses import Loss
from fleetcast.models.training.module import LOGGED, ForecastModule

log = logging.getLogger(__name__)


@dataclass
class Training(Checked):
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
    threads: PositiveCount | None = None  # of each process; None goes by the size of a step
    finished: list[Weights] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        known = [*LOGGED, *(term.name for term in self.loss.terms)]
        if self.monitor not in known:
            cause = f"trainer.monitor={self.monitor} is not logged"
            raise InputError(cause, mend=f"Choose from {listing(known)}.")

    def __call__(self, forecaster: Trainable, task: Task, train: Windows, val: Windows) -> None:
        if not self.max_epochs:
            return
        if not self.finished:
            for note in self.hardware().notes:
                log.info(note)
        module, data = lightning_parts(forecaster, self.loss, task, train, val)
        keeper = Keeper(f"val/{self.monitor}", self.progress, task, self.finished)
        saved, number = keeper.saved(), len(self.finished)
        if saved and number < len(saved["finished"]):
            module.load_state_dict(saved["finished"][number])
        else:
            resumed = bool(saved) and saved["network"] == number
            if resumed:
                log.info("Resuming from %s", self.progress)
            budget = self
            if task.is_whole and forecaster.kept_epoch:
                budget = replace(
                    self, max_epochs=forecaster.kept_epoch, patience=forecaster.kept_epoch
                )
            budget._train(module, data, keeper, self.progress if resumed else None)
        self.finished.append(weights_of(module))
        forecaster.kept_epoch = int(module.epochs) or None

    def hardware(self) -> Hardware:
        """What this machine and launch make of the keys. It refuses what they cannot give."""
        nodes = self.options.get("num_nodes")
        return Hardware.of(self.accelerator, self.devices, self.precision, nodes)

    def for_baseline(self) -> "Training":
        """The same hardware, with the default budget and loss, and nothing recorded."""
        shared = ("accelerator", "devices", "precision", "enable_progress_bar", "threads")
        return Training(**{name: getattr(self, name) for name in shared})

    def _train(
        self, module: ForecastModule, data: WindowModule, keeper: Keeper, start: Path | None
    ) -> None:
        stopping = EarlyStopping(keeper.monitor, patience=self.patience)
        bars = [TQDMProgressBar(refresh_rate=16)] if self.enable_progress_bar else []
        settings: dict[str, Any] = {
            "max_epochs": self.max_epochs,
            "gradient_clip_val": self.gradient_clip_val,
            "enable_progress_bar": self.enable_progress_bar,
            "enable_model_summary": False,
            "num_sanity_val_steps": 0,
            "use_distributed_sampler": False,
            "log_every_n_steps": 32,
            "logger": self.logger or False,
            "callbacks": [stopping, keeper, *bars, *self.callbacks],
        }
        Descent(module, data, self.hardware(), settings | self.options, self.threads).run(start)


@dataclass(frozen=True)
class OwnTrainer:
    """Trains one network with the user's `Trainer`, whose callbacks say which weights it keeps."""

    trainer: Trainer
    loss: Loss

    def __call__(self, forecaster: Trainable, task: Task, train: Windows, val: Windows) -> None:
        if self.trainer.global_step or self.trainer.current_epoch:
            cause = "this Trainer has trained already, and would carry on from its last epoch"
            raise InputError(cause, mend="Make a new one for each fit.")
        self.trainer.fit(*lightning_parts(forecaster, self.loss, task, train, val))


def lightning_parts(
    forecaster: Trainable, loss: Loss, task: Task, train: Windows, val: Windows
) -> tuple[ForecastModule, WindowModule]:
    schedule = (forecaster.learning_rate, forecaster.weight_decay)
    batches = (forecaster.batch_size, forecaster.windows_per_epoch)
    return (
        ForecastModule(forecaster.network, loss, forecaster.features.scale, *schedule),
        WindowModule((task.train_origins, train), (task.val_origins, val), *batches, task.seed),
    )
