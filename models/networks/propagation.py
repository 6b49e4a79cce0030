"""Products with a graph's operator: dense where that is quicker, sparse on large sparse graphs."""

import warnings

import numpy as np
import torch
from torch import Tensor, nn

SPARSE_FROM_ZONES = 500
SPARSE_BELOW_DENSITY = 0.05


class Propagation(nn.Module):
    """Multiplies [zone, ...] by a fixed [zone, zone] operator."""

    operator: Tensor
    edges: Tensor
    weights: Tensor

    def __init__(self, edges: Tensor, weights: Tensor, zones: int, sparse: bool | None = None):
        super().__init__()
        if sparse is None:
            sparse = zones >= SPARSE_FROM_ZONES and len(weights) < SPARSE_BELOW_DENSITY * zones**2
        self.sparse, self.zones = sparse, zones
        self.register_buffer("edges", edges, persistent=False)
        self.register_buffer("weights", weights, persistent=False)
        if not sparse:
            self.register_buffer("operator", self._dense(), persistent=False)

    @classmethod
    def chebyshev(cls, adjacency: np.ndarray, sparse: bool | None = None) -> "Propagation":
        """The normalised Laplacian, scaled to eigenvalues in [-1, 1] as `ChebConv` does."""
        from torch_geometric.utils import dense_to_sparse, get_laplacian

        edges, weights = dense_to_sparse(torch.tensor(adjacency))
        edges, weights = get_laplacian(edges, weights, "sym", num_nodes=len(adjacency))
        between = edges[0] != edges[1]  # with 2 as the largest eigenvalue, scaling clears the rest
        return cls(edges[:, between], weights[between], len(adjacency), sparse)

    @classmethod
    def gcn(cls, adjacency: np.ndarray, sparse: bool | None = None) -> "Propagation":
        """Kipf and Welling's normalised adjacency with self-connections (Guo 2024, eq. 3.7)."""
        from torch_geometric.nn.conv.gcn_conv import gcn_norm
        from torch_geometric.utils import dense_to_sparse

        edges, weights = gcn_norm(*dense_to_sparse(torch.tensor(adjacency)), len(adjacency))
        return cls(edges, weights, len(adjacency), sparse)

    def forward(self, x: Tensor) -> Tensor:
        columns = x.flatten(1)
        if not self.sparse:
            return (self.operator @ columns).view_as(x)
        if torch.onnx.is_in_onnx_export():  # ONNX has no sparse product
            return (self._dense() @ columns).view_as(x)
        from torch_geometric.utils import spmm, to_torch_csr_tensor

        with warnings.catch_warnings(), torch.autocast(x.device.type, enabled=False):
            warnings.filterwarnings("ignore", "Sparse (CSR|invariant)")
            operator = to_torch_csr_tensor(self.edges, self.weights, self.zones)
            return spmm(operator, columns.float()).view_as(x)

    def _dense(self) -> Tensor:
        empty = self.weights.new_zeros(self.zones, self.zones)
        return empty.index_put((self.edges[0], self.edges[1]), self.weights)
