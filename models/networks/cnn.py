"""Convolutions over each zone's window, to any depth."""

from dataclasses import dataclass
from typing import Annotated

from annotated_types import Ge, Lt
from torch import Tensor, nn

from fleetcast.domain.bounds import PositiveCount
from fleetcast.models.networks.layers import Head, TimeConvolution, by_zone
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import NeuralForecaster


@dataclass(kw_only=True, eq=False, repr=False)
class Cnn(NeuralForecaster):
    filters: PositiveCount = 32
    kernel: PositiveCount = 3
    depth: PositiveCount = 2
    pool: PositiveCount = 2
    batch_norm: bool = False
    dropout: Annotated[float, Ge(0), Lt(1)] = 0.0

    def body(self, sizes: Sizes) -> nn.Module:
        return CnnBody(sizes, *self.encoder(sizes))

    def encoder(self, sizes: Sizes) -> tuple[nn.Module, int]:
        """Layers on [sequence, time, channel], and the width of their flattened output."""
        layers, inputs, steps = nn.Sequential(), sizes.features, sizes.history
        for _ in range(self.depth):
            layers.append(TimeConvolution(inputs, self.filters, self.kernel, padded=True))
            if self.batch_norm:
                layers.append(ChannelNorm(self.filters))
            layers.append(nn.ReLU())
            if steps >= self.pool > 1:
                layers.append(MaxPool(self.pool))
                steps //= self.pool
            layers.append(nn.Dropout(self.dropout))
            inputs = self.filters
        return layers.append(nn.Flatten()), steps * self.filters


class ChannelNorm(nn.BatchNorm1d):
    def forward(self, x: Tensor) -> Tensor:
        return super().forward(x.flatten(0, 1)).view_as(x)


class MaxPool(nn.Module):
    """Pools [sequence, time, channel] over time. Steps left over are the oldest, and dropped."""

    def __init__(self, size: int):
        super().__init__()
        self.size = size

    def forward(self, x: Tensor) -> Tensor:
        return x[:, x.shape[1] % self.size :].unflatten(1, (-1, self.size)).amax(2)


class CnnBody(nn.Module):
    def __init__(self, sizes: Sizes, encoder: nn.Module, width: int):
        super().__init__()
        self.encoder, self.head = encoder, Head(width, sizes)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        return self.head(self.encoder(by_zone(past)).unflatten(0, (-1, past.shape[2])), context)
