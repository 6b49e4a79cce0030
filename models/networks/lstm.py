"""One LSTM for all zones (Guo 2024, 3.3.2), optionally with Time2Vec inputs."""

import math
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import Count, PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.models.networks.layers import Head, by_zone
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import NeuralForecaster


@dataclass(kw_only=True, eq=False, repr=False)
class Lstm(NeuralForecaster):
    hidden: PositiveCount = 32
    layers: PositiveCount = 1
    time2vec: Count = 0

    known_as: ClassVar[Names] = {"lstm": {}, "lstm_time2vec": {"time2vec": 8}}

    def body(self, sizes: Sizes) -> nn.Module:
        return LstmBody(sizes, self.hidden, self.layers, self.time2vec)


class Time2Vec(nn.Module):
    """One linear term and `waves` sines of time, with learned frequencies and phases."""

    def __init__(self, waves: int):
        super().__init__()
        self.trend = nn.Linear(1, 1)
        # Time is in days. Each whole number of cycles a day starts with a sine and a cosine.
        self.frequency = nn.Parameter(2 * math.pi * (1 + torch.arange(waves) // 2))
        self.phase = nn.Parameter(math.pi / 2 * (torch.arange(waves) % 2))

    def forward(self, days: Tensor) -> Tensor:
        days = days[..., None]
        return torch.cat([self.trend(days / 7), (self.frequency * days + self.phase).sin()], dim=-1)


class LstmBody(nn.Module):
    def __init__(self, sizes: Sizes, hidden: int, layers: int, waves: int):
        super().__init__()
        self.time2vec = Time2Vec(waves) if waves else None
        inputs = sizes.features + (1 + waves if waves else 0)
        self.lstm = nn.LSTM(inputs, hidden, layers, batch_first=True)
        self.head = Head(hidden, sizes)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        zones = past.shape[2]
        if self.time2vec is not None:
            time = self.time2vec(clock)[:, :, None].expand(-1, -1, zones, -1)
            past = torch.cat([past, time], dim=-1)
        states, _ = self.lstm(by_zone(past))
        return self.head(states[:, -1].unflatten(0, (-1, zones)), context)
