"""Layers that several bodies use."""

import torch
from torch import Tensor, nn

from fleetcast.models.networks.network import Sizes


class Head(nn.Module):
    """From a summary of the past [batch, zone, width] and the context to the outputs."""

    def __init__(self, width: int, sizes: Sizes, hidden: int = 96):
        super().__init__()
        self.layers = nn.Sequential(
            nn.Linear(width + sizes.context, hidden),
            nn.ReLU(),
            nn.Linear(hidden, hidden),
            nn.ReLU(),
            output_layer(hidden, sizes.outputs),
        )

    def forward(self, summary: Tensor, context: Tensor) -> Tensor:
        return self.layers(torch.cat([summary, context], dim=-1))


class TimeConvolution(nn.Module):
    """A convolution along time in [(zone,) sequence, time, channel]: channels last suits CPUs.

    Without `padded` it shortens time by `kernel - 1`; with it, zeros stand before the first step.
    """

    def __init__(self, inputs: int, outputs: int, kernel: int, padded: bool = False):
        super().__init__()
        self.padding = kernel - 1 if padded else 0
        self.convolution = nn.Conv2d(inputs, outputs, (1, kernel))

    def forward(self, x: Tensor, outputs: slice = slice(None)) -> Tensor:
        """`outputs` chooses among the output channels."""
        if self.padding:
            x = nn.functional.pad(x, (0, 0, self.padding, 0))
        assert self.convolution.bias is not None
        image = (x if x.dim() == 4 else x[:, None]).permute(0, 3, 1, 2)
        weight, bias = self.convolution.weight[outputs], self.convolution.bias[outputs]
        result = nn.functional.conv2d(image, weight, bias).permute(0, 2, 3, 1)
        return result if x.dim() == 4 else result[:, 0]


def output_layer(inputs: int, outputs: int) -> nn.Linear:
    """A last layer that starts near zero, where a network predicts its baseline."""
    layer = nn.Linear(inputs, outputs)
    with torch.no_grad():
        layer.weight.mul_(0.1)
        layer.bias.zero_()
    return layer


def by_zone(past: Tensor) -> Tensor:
    """[batch, time, zone, feature] as one sequence for each zone: [batch * zone, time, feature]."""
    return past.transpose(1, 2).flatten(0, 1)


def lstm_step(gates: Tensor, memory: Tensor) -> tuple[Tensor, Tensor]:
    """The next state and memory, from gates [..., 4 * hidden] in the order of `nn.LSTM`."""
    admit, keep, content, reveal = gates.chunk(4, dim=-1)
    memory = keep.sigmoid() * memory + admit.sigmoid() * content.contiguous().tanh()
    return reveal.sigmoid() * memory.tanh(), memory
