"""The spatio-temporal graph convolutional network, as used in Guo (2024), section 4.3.1."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import PositiveCount
from fleetcast.models.network import Sizes
from fleetcast.models.networks.layers import Head, TimeConvolution
from fleetcast.models.networks.propagation import Propagation
from fleetcast.models.neural import GraphForecaster

KERNEL = 3


@dataclass(kw_only=True, eq=False, repr=False)
class Stgcn(GraphForecaster):
    """Blocks of a gated time convolution, a Chebyshev graph convolution and another gated one."""

    channels: PositiveCount = 16
    graph_channels: PositiveCount = 16
    blocks: PositiveCount = 2
    order: PositiveCount = 3

    def body(self, sizes: Sizes) -> nn.Module:
        laplacian = Propagation.chebyshev(self.adjacency)
        return StgcnBody(
            sizes, laplacian, self.channels, self.graph_channels, self.blocks, self.order
        )


class GatedConvolution(nn.Module):
    def __init__(self, inputs: int, outputs: int, padded: bool):
        super().__init__()
        self.convolution = TimeConvolution(inputs, 2 * outputs, KERNEL, padded)

    def forward(self, x: Tensor) -> Tensor:
        return nn.functional.glu(self.convolution(x))


class ChebyshevConvolution(nn.Module):
    """Weighs the first `order` Chebyshev polynomials of the Laplacian on [zone, ..., channel]."""

    def __init__(self, laplacian: Propagation, channels: int, order: int):
        super().__init__()
        self.laplacian, self.order = laplacian, order
        self.linear = nn.Linear(order * channels, channels)

    def forward(self, x: Tensor) -> Tensor:
        terms = [x]
        for degree in range(1, self.order):
            product = self.laplacian(terms[-1])
            terms.append(product if degree == 1 else 2 * product - terms[-2])
        return self.linear(torch.cat(terms, dim=-1))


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
