"""The spatio-temporal graph convolutional network, as used in Guo (2024), section 4.3.1."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

import torch
from annotated_types import Ge, Le
from torch import Tensor, nn

from fleetcast.domain.bounds import Positive, PositiveCount
from fleetcast.domain.catalogue import Names
from fleetcast.models.networks.layers import Head, TimeConvolution
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import GraphForecaster
from fleetcast.models.networks.propagation import Propagation

KERNEL = 3


@dataclass(kw_only=True, eq=False, repr=False)
class Stgcn(GraphForecaster):
    """Blocks of a gated time convolution, a Chebyshev graph convolution and another gated one."""

    channels: PositiveCount = 16
    graph_channels: PositiveCount = 16
    blocks: PositiveCount = 2
    order: Annotated[int, Ge(1), Le(8)] = 3  # higher powers would lose precision
    learning_rate: Positive = 0.01
    batch_size: PositiveCount = 16

    known_as: ClassVar[Names] = {"stgcn": {}, "sa_stgcn": {"graph": "socio"}}

    def body(self, sizes: Sizes) -> nn.Module:
        laplacian = Propagation.chebyshev(self.adjacency)
        return StgcnBody(
            sizes, laplacian, self.channels, self.graph_channels, self.blocks, self.order
        )


class GatedConvolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, padded: bool):
        super().__init__()
        self.convolution = TimeConvolution(inputs, 2 * outputs, KERNEL, padded)
        self.value, self.gate = slice(outputs), slice(outputs, None)

    def forward(self, x: Tensor) -> Tensor:
        # Quicker than `glu`, whose halves are not contiguous.
        return self.convolution(x, self.value) * self.convolution(x, self.gate).sigmoid()


class ChebyshevConvolution(nn.Module):
    """Weighs the first `order` Chebyshev polynomials of the Laplacian on [zone, ..., channel].

    The weights are regrouped by powers of the Laplacian and summed by Horner's rule, so the
    polynomials' terms are never stored.
    """

    powers: Tensor  # [polynomial, power] coefficients

    def __init__(self, laplacian: Propagation, channels: int, order: int):
        super().__init__()
        self.laplacian, self.order = laplacian, order
        self.linear = nn.Linear(order * channels, channels)
        powers = torch.eye(order)
        for degree in range(2, order):
            powers[degree] = 2 * powers[degree - 1].roll(1) - powers[degree - 2]
        self.register_buffer("powers", powers, persistent=False)

    def forward(self, x: Tensor) -> Tensor:
        by_polynomial = self.linear.weight.unflatten(1, (self.order, -1))
        *lower, highest = torch.einsum("oki,kp->pio", by_polynomial, self.powers).unbind()
        rows = x.flatten(0, -2)
        total = rows @ highest
        for weight in reversed(lower):
            total = torch.addmm(self.laplacian(total.view_as(x)).view_as(rows), rows, weight)
        return (total + self.linear.bias).view_as(x)


class Block(nn.Module):
    def __init__(self, first: nn.Module, graph: nn.Module, second: nn.Module):
        super().__init__()
        self.first, self.graph, self.second = first, graph, second

    def forward(self, x: Tensor) -> Tensor:
        x = self.first(x)
        return self.second(torch.relu(self.graph(x) + x))


class StgcnBody(nn.Module):
    """Works on [zone, batch, time, channel], where a graph product is one matrix product."""

    def __init__(
        self,
        sizes: Sizes,
        laplacian: Propagation,
        channels: int,
        graph_channels: int,
        blocks: int,
        order: int,
    ):
        super().__init__()
        self.blocks = nn.Sequential()
        inputs, steps = sizes.features, sizes.history
        for _ in range(blocks):
            shortened = steps - 2 * (KERNEL - 1)
            padded = shortened < 1
            self.blocks.append(
                Block(
                    GatedConvolution(inputs, graph_channels, padded),
                    ChebyshevConvolution(laplacian, graph_channels, order),
                    GatedConvolution(graph_channels, channels, padded),
                )
            )
            inputs, steps = channels, steps if padded else shortened
        self.head = Head(steps * channels + sizes.history * sizes.features, sizes)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        x = past.permute(2, 0, 1, 3)
        summary = torch.cat([self.blocks(x).flatten(2), x.flatten(2)], dim=-1)
        return self.head(summary.transpose(0, 1), context)
