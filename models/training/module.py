"""The one LightningModule that trains every network."""

from typing import Any

import torch
from pytorch_lightning import LightningModule
from torch import Tensor
from torchmetrics import MeanMetric

from fleetcast.models.networks.network import Network
from fleetcast.models.training.losses import Loss

LOGGED = ("loss", "mse", "mae")


class ForecastModule(LightningModule):
    """AdamW under a one-cycle rate. Validation values are means over windows, not over batches."""

    def __init__(
        self, network: Network, loss: Loss, scale: float, learning_rate: float, weight_decay: float
    ):
        super().__init__()
        self.network, self.loss, self.scale = network, loss, scale
        self.learning_rate, self.weight_decay = learning_rate, weight_decay
        names = (*LOGGED, *(term.name for term in loss.terms))
        self.means = torch.nn.ModuleDict({name: MeanMetric("error") for name in names})

    def training_step(self, batch: Any, index: int) -> Tensor:
        loss = self._losses(batch)["loss"]
        self.log("train/loss", loss, prog_bar=True, batch_size=len(batch.origin))
        return loss

    def validation_step(self, batch: Any, index: int) -> None:
        for name, value in self._losses(batch).items():
            mean: Any = self.means[name]
            mean.update(value.nan_to_num(torch.inf), len(batch.origin))
            self.log(f"val/{name}", mean, prog_bar=name != "mae", batch_size=len(batch.origin))

    def configure_optimizers(self) -> Any:
        optimizer = torch.optim.AdamW(
            self.parameters(), self.learning_rate, weight_decay=self.weight_decay, fused=True
        )
        steps = max(int(self.trainer.estimated_stepping_batches), 20)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, self.learning_rate, steps, pct_start=0.15, anneal_strategy="linear"
        )
        return [optimizer], [{"scheduler": schedule, "interval": "step"}]

    def _losses(self, batch: Any) -> dict[str, Tensor]:
        parameters = self.network(*batch.inputs)
        with torch.autocast(self.device.type, enabled=False):
            return self.loss(
                self.network.output, parameters, batch.target, batch.origin, self.scale
            )
