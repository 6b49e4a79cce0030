"""A CNN that encodes each zone's window, and an LSTM that decodes it step by step."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import PositiveCount
from fleetcast.models.networks.cnn import Cnn
from fleetcast.models.networks.layers import by_zone, output_layer
from fleetcast.models.networks.network import Sizes


@dataclass(kw_only=True, eq=False, repr=False)
class CnnLstm(Cnn):
    depth: PositiveCount = 1
    hidden: PositiveCount = 32

    def body(self, sizes: Sizes) -> nn.Module:
        return CnnLstmBody(sizes, *self.encoder(sizes), self.hidden, self.horizon)


class CnnLstmBody(nn.Module):
    def __init__(self, sizes: Sizes, encoder: nn.Module, width: int, hidden: int, horizon: int):
        super().__init__()
        self.encoder, self.horizon = encoder, horizon
        self.bridge = nn.Sequential(nn.Linear(width + sizes.context, 2 * hidden), nn.ReLU())
        self.decoder = nn.LSTM(2 * hidden, hidden, batch_first=True)
        self.out = output_layer(hidden, sizes.outputs // horizon)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        code = self.bridge(torch.cat([self.encoder(by_zone(past)), context.flatten(0, 1)], dim=-1))
        states, _ = self.decoder(code[:, None].repeat(1, self.horizon, 1))
        return self.out(states).flatten(1).unflatten(0, (-1, past.shape[2]))
