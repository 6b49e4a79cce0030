"""The torch module around every body: embeddings before it, an output distribution after it."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor, nn
from torch.nn.functional import softplus

from fleetcast.domain.clock import DAY
from fleetcast.models.distributions import DISPERSION_RANGE, LEVELS, Output
from fleetcast.models.inputs.features import Batch

WIDTH = {"point": 1, "negative_binomial": 2, "quantiles": 1 + len(LEVELS)}
CYCLES_A_DAY = (*range(1, 13), 24, 48)
SOFTPLUS_OF_ONE = math.log(math.e - 1)


@dataclass(frozen=True)
class Shapes:
    """The sizes of a `Batch`'s axes."""

    history: int
    horizon: int
    zones: int
    past: int
    future: int
    context: int
    interval: int  # seconds

    @classmethod
    def of(cls, batch: Batch, interval: int) -> "Shapes":
        _, history, zones, past = batch.past.shape
        _, horizon, _, future = batch.future.shape
        return cls(history, horizon, zones, past, future, batch.context.shape[-1], interval)


@dataclass(frozen=True)
class Sizes:
    """A body maps these three tensors to [batch, zone, outputs]:

    past: [batch, history, zone, features]
    context: [batch, zone, context], the embeddings and all else that has no place in `past`
    clock: [batch, history], days since Monday 00:00 in the origin's week
    """

    history: int
    zones: int
    features: int
    context: int
    outputs: int


class Network(nn.Module):
    """From a batch's inputs to [batch, step, zone, parameter] in counts, the mean first."""

    cycles: Tensor
    lags: Tensor

    def __init__(
        self,
        body: Callable[[Sizes], nn.Module],
        shapes: Shapes,
        output: Output,
        zone_embedding: int,
        calendar_embedding: int,
    ):
        super().__init__()
        self.output, self.horizon = output, shapes.horizon
        context = shapes.context + shapes.horizon * shapes.future
        context += zone_embedding + calendar_embedding
        outputs = shapes.horizon * WIDTH[output]
        self.body = body(Sizes(shapes.history, shapes.zones, shapes.past, context, outputs))
        self.zone = self.weekday = self.time_of_day = None
        if zone_embedding:
            self.zone = nn.Parameter(0.3 * torch.randn(shapes.zones, zone_embedding))
        if calendar_embedding:
            # A weekday that training never saw stays at zero. Waves suit any interval.
            self.weekday = nn.Parameter(torch.zeros(7, calendar_embedding))
            self.time_of_day = nn.Linear(2 * len(CYCLES_A_DAY), calendar_embedding)
        self.register_buffer("cycles", 2 * math.pi * torch.tensor(CYCLES_A_DAY), persistent=False)
        lags = torch.arange(-shapes.history, 0) * shapes.interval / DAY
        self.register_buffer("lags", lags, persistent=False)

    def forward(
        self,
        past: Tensor,
        future: Tensor,
        context: Tensor,
        baseline: Tensor,
        weekday: Tensor,
        day_share: Tensor,
    ) -> Tensor:
        parts = [context, future.transpose(1, 2).flatten(2)]  # each [batch, zone, feature]
        if self.zone is not None:
            parts.append(self.zone.expand(context.shape[0], -1, -1))
        if self.weekday is not None and self.time_of_day is not None:
            angle = day_share[:, None] * self.cycles
            when = self.weekday[weekday] + self.time_of_day(
                torch.cat([angle.sin(), angle.cos()], 1)
            )
            parts.append(when[:, None].expand(-1, context.shape[1], -1))
        clock = (weekday + day_share)[:, None] + self.lags
        raw = self.body(past, torch.cat(parts, dim=-1), clock).float()
        return self._parameters_from(
            raw.unflatten(-1, (self.horizon, -1)).transpose(1, 2), baseline
        )

    def _parameters_from(self, raw: Tensor, baseline: Tensor) -> Tensor:
        mean = baseline[..., None] * softplus(raw[..., :1].contiguous() + SOFTPLUS_OF_ONE) + 1e-6
        if self.output == "point":
            return mean
        if self.output == "negative_binomial":
            dispersion = softplus(2 * raw[..., 1:] - 3) + 1e-4
            return torch.cat([mean, dispersion.clamp(max=DISPERSION_RANGE[1])], dim=-1)
        # Each quantile is the one below plus a positive gap, so they cannot cross.
        centre = mean.detach()
        unit = (centre + 0.1 + 0.02 * centre**2).sqrt()
        lowest = centre + unit * (raw[..., 1:2] - 1.5)
        gaps = (unit * softplus(raw[..., 2:])).cumsum(-1)
        return torch.cat([mean, lowest, lowest + gaps], dim=-1)
