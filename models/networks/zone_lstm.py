"""A separate LSTM for each zone (Guo 2024, 3.3.2), all of them run as batched products."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import Count, PositiveCount
from fleetcast.models.networks.layers import lstm_step
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import NeuralForecaster


@dataclass(kw_only=True, eq=False, repr=False)
class ZoneLstm(NeuralForecaster):
    hidden: PositiveCount = 32
    zone_embedding: Count = 0

    def body(self, sizes: Sizes) -> nn.Module:
        return ZoneLstmBody(sizes, self.hidden)


class ZoneLinear(nn.Module):
    """A linear layer with weights of its own for each zone, on [zone, batch, feature]."""

    def __init__(self, zones: int, inputs: int, outputs: int, gain: float = 1.0):
        super().__init__()
        bound = gain / inputs**0.5
        self.weight = nn.Parameter(torch.empty(zones, inputs, outputs).uniform_(-bound, bound))
        self.bias = nn.Parameter(torch.zeros(zones, 1, outputs))

    def forward(self, x: Tensor) -> Tensor:
        return torch.baddbmm(self.bias, x, self.weight)


class ZoneLstmBody(nn.Module):
    def __init__(self, sizes: Sizes, hidden: int):
        super().__init__()
        self.hidden = hidden
        self.gates = ZoneLinear(sizes.zones, sizes.features + hidden, 4 * hidden)
        self.head = nn.Sequential(
            ZoneLinear(sizes.zones, hidden + sizes.context, hidden),
            nn.ReLU(),
            ZoneLinear(sizes.zones, hidden, sizes.outputs, gain=0.1),
        )

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        state = memory = past.new_zeros(past.shape[2], past.shape[0], self.hidden)
        for x in past.permute(1, 2, 0, 3).unbind():  # [zone, batch, feature]
            state, memory = lstm_step(self.gates(torch.cat([x, state], dim=-1)), memory)
        return self.head(torch.cat([state, context.transpose(0, 1)], dim=-1)).transpose(0, 1)
