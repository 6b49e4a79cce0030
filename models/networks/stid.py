"""STID: a residual MLP on each zone's window and its embeddings."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import Count, PositiveCount
from fleetcast.models.distributions import Output
from fleetcast.models.networks.layers import output_layer
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import NeuralForecaster


@dataclass(kw_only=True, eq=False, repr=False)
class Stid(NeuralForecaster):
    """With `mixing`, that many channels of each zone reach the others through learned weights."""

    hidden: PositiveCount = 64
    layers: PositiveCount = 2
    mixing: Count = 16
    seasonal: bool = True
    lookback_days: Count = 1
    output: Output = "negative_binomial"

    def body(self, sizes: Sizes) -> nn.Module:
        return StidBody(sizes, self.hidden, self.layers, self.mixing)


class ZoneMixing(nn.Module):
    """Adds to [batch, zone, hidden] what the other zones say, over a learned low-rank graph."""

    def __init__(self, zones: int, hidden: int, channels: int, rank: int = 16):
        super().__init__()
        self.say, self.hear = nn.Linear(hidden, channels), nn.Linear(channels, hidden)
        self.listener = nn.Parameter(0.3 * torch.randn(zones, rank))
        self.speaker = nn.Parameter(self.listener.detach().clone())

    def forward(self, x: Tensor) -> Tensor:
        graph = torch.softmax(4 * self.listener @ self.speaker.T / 2, dim=-1)  # [zone, zone]
        return x + self.hear(graph @ self.say(torch.relu(x)))


class StidBody(nn.Module):
    def __init__(self, sizes: Sizes, hidden: int, layers: int, mixing: int):
        super().__init__()
        self.embed = nn.Linear(sizes.history * sizes.features + sizes.context, hidden)
        self.blocks = nn.ModuleList(
            nn.Sequential(nn.Linear(hidden, hidden), nn.ReLU(True), nn.Linear(hidden, hidden))
            for _ in range(layers)
        )
        self.mix = ZoneMixing(sizes.zones, hidden, mixing) if mixing else nn.Identity()
        self.out = output_layer(hidden, sizes.outputs)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        x = self.embed(torch.cat([past.transpose(1, 2).flatten(2), context], dim=-1))
        for number, block in enumerate(self.blocks):
            x = x + block(x)
            if number == 0:
                x = self.mix(x)
        return self.out(x)
