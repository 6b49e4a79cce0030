"""An LSTM whose input and state transitions are graph convolutions (Guo 2024, 3.3.2)."""

from dataclasses import dataclass

import torch
from torch import Tensor, nn

from fleetcast.domain.bounds import PositiveCount
from fleetcast.models.inputs.graphs import GraphKind
from fleetcast.models.networks.layers import Head, lstm_step
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.neural import GraphForecaster
from fleetcast.models.networks.propagation import Propagation


@dataclass(kw_only=True, eq=False, repr=False)
class GraphLstm(GraphForecaster):
    graph: GraphKind = "inverse_distance"
    hidden: PositiveCount = 32

    def body(self, sizes: Sizes) -> nn.Module:
        return GraphLstmBody(sizes, Propagation.gcn(self.adjacency), self.hidden)


class GraphLstmBody(nn.Module):
    """A zone's own values enter the gates beside the convolved ones.

    Every zone neighbours every other under inverse distances, so its own would be drowned.
    """

    def __init__(self, sizes: Sizes, graph: Propagation, hidden: int):
        super().__init__()
        self.graph, self.hidden = graph, hidden
        self.gates = nn.Linear(2 * (sizes.features + hidden), 4 * hidden)
        self.head = Head(hidden, sizes)

    def forward(self, past: Tensor, context: Tensor, clock: Tensor) -> Tensor:
        state = memory = past.new_zeros(past.shape[2], past.shape[0], self.hidden)
        for x in past.permute(1, 2, 0, 3).unbind():  # [zone, batch, feature]
            own = torch.cat([x, state], dim=-1)
            state, memory = lstm_step(self.gates(torch.cat([own, self.graph(own)], dim=-1)), memory)
        return self.head(state.transpose(0, 1), context)
