"""The best epoch's weights, and the file from which a stopped run resumes."""

import hashlib
import logging
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import LightningModule, Trainer
from pytorch_lightning.callbacks import Checkpoint
from torch import Tensor

from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import atomic
from fleetcast.models.checkpoints.torch_file import read_plain
from fleetcast.models.inputs.training_data import Task

Weights = dict[str, Tensor]
log = logging.getLogger(__name__)


class Keeper(Checkpoint):
    """Keeps the best epoch's weights, puts them back at the end, and saves the progress.

    Progress files hold its state under this class's name.
    """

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
            log.warning("The data have changed since %s was saved: starting again.", self.path)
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
            self.best, self.best_value = weights_of(pl_module), value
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


def weights_of(module: LightningModule) -> Weights:
    return {key: value.detach().cpu().clone() for key, value in module.state_dict().items()}
