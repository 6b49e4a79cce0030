"""The one LightningModule that trains every network."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, cast

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.plugins import MixedPrecision
from torch import Tensor
from torchmetrics import MeanMetric

from fleetcast.models.networks.network import Network
from fleetcast.models.training.losses import Loss

LOGGED = ("loss", "mse", "mae")


class ForecastModule(LightningModule):
    """AdamW under a one-cycle rate. Measured values are means over windows, not over batches."""

    epochs: Tensor

    def __init__(
        self, network: Network, loss: Loss, scale: float, learning_rate: float, weight_decay: float
    ):
        super().__init__()
        self.network, self.loss, self.scale = network, loss, scale
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        names = (*LOGGED, *(term.name for term in loss.terms))
        self.means = torch.nn.ModuleDict({name: MeanMetric("error") for name in names})
        self.register_buffer("epochs", torch.tensor(0))  # so it goes wherever the weights go
        self.register_load_state_dict_pre_hook(_with_epochs)

    def forward(self, batch: Any) -> Tensor:
        """[batch, step, zone, parameter] in counts, the mean first, before calibration."""
        with _usable_kernels():
            return self.network(*batch.inputs)

    def setup(self, stage: str) -> None:
        self.network.train(stage == "fit")  # Lightning trains in the mode that it finds
        for mean in cast(Iterable[MeanMetric], self.means.values()):
            mean.reset()  # a test leaves tensors that cannot be updated outside inference mode

    def on_train_epoch_start(self) -> None:
        self.epochs.fill_(self.current_epoch + 1)

    def training_step(self, batch: Any, index: int) -> Tensor:
        loss = self._losses(batch)["loss"]
        self.log("train/loss", loss, prog_bar=True, batch_size=len(batch.origin))
        return loss

    def validation_step(self, batch: Any, index: int) -> None:
        self._measure("val", batch)

    def test_step(self, batch: Any, index: int) -> None:
        self._measure("test", batch)

    def predict_step(self, batch: Any, index: int) -> Tensor:
        return self(batch)

    def configure_optimizers(self) -> Any:
        # Under mixed precision, Lightning refuses to clip the gradients of a fused optimiser.
        fused = not isinstance(self.trainer.precision_plugin, MixedPrecision)
        optimizer = torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=fused
        )
        if math.isinf(planned := self.trainer.estimated_stepping_batches):
            return optimizer  # a cycle needs an end
        steps = max(int(planned), 20)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, self.learning_rate, steps, pct_start=0.15, anneal_strategy="linear"
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def _measure(self, part: str, batch: Any) -> None:
        for name, value in self._losses(batch).items():
            mean: Any = self.means[name]
            mean.update(value.nan_to_num(torch.inf), len(batch.origin))
            self.log(f"{part}/{name}", mean, prog_bar=name != "mae", batch_size=len(batch.origin))

    def _losses(self, batch: Any) -> dict[str, Tensor]:
        parameters = self(batch)
        with torch.autocast(self.device.type, enabled=False):
            return self.loss(
                self.network.output, parameters, batch.target, batch.origin, self.scale
            )


@contextmanager
def _usable_kernels() -> Iterator[None]:
    """Under autocast, torch gives an LSTM to oneDNN even on a CPU where that has no bf16."""
    onednn: Any = torch.backends.mkldnn
    enabled = onednn.enabled
    if torch.is_autocast_enabled("cpu") and onednn.is_available():
        onednn.enabled = enabled and torch.ops.mkldnn._is_mkldnn_bf16_supported()
    try:
        yield
    finally:
        onednn.enabled = enabled


def _with_epochs(module: torch.nn.Module, state: dict[str, Tensor], prefix: str, *_: Any) -> None:
    """Files of earlier releases lack them."""
    state.setdefault(f"{prefix}epochs", torch.tensor(0))
