import numpy as np
import pytest
import torch
from torch_geometric.nn import ChebConv, GCNConv
from torch_geometric.utils import dense_to_sparse

from fleetcast.domain.geography import Demographics, Zones, straight_km
from fleetcast.models.inputs.graphs import adjacency, demographic_correlation, equity_weights
from fleetcast.models.networks.network import Sizes
from fleetcast.models.networks.propagation import Propagation
from fleetcast.models.networks.stgcn import ChebyshevConvolution
from fleetcast.models.networks.zone_lstm import ZoneLstmBody

RANDOM = np.random.default_rng(0)
IDS = tuple(map(str, range(12)))
ZONES = Zones(IDS, IDS, RANDOM.random(12) / 10, RANDOM.random(12) / 30)
SHARES = RANDOM.random((12, 1, 2)) * [0.2, 0.4] + [0, 0.5] + RANDOM.normal(0, 0.005, (12, 5, 2))
SHARES[3] = np.nan  # a park
PEOPLE = Demographics(("poverty", "minority"), SHARES)
GRAPH = adjacency("socio", ZONES, PEOPLE).astype(np.float32)


def test_the_socio_aware_graph_follows_the_equations():
    distance = straight_km(ZONES.lon, ZONES.lat)
    weights = np.exp(-(distance**2) / distance.var()) * np.corrcoef(SHARES.reshape(12, -1))
    np.testing.assert_allclose(GRAPH, np.where(weights >= 0.1, weights, 0), rtol=1e-6)
    assert not GRAPH[3].any()
    np.testing.assert_array_equal(
        adjacency("socio", ZONES, None), adjacency("distance", ZONES, None)
    )


def test_standardising_tells_zones_apart():
    raw, standard = (np.delete(demographic_correlation(PEOPLE, x)[0], 3) for x in (False, True))
    assert raw.min() > 0.99
    assert standard.min() < -0.9


def test_equity_weights_come_from_the_leading_singular_vector():
    leading = np.abs(np.linalg.svd(GRAPH.astype(float))[2][0])
    expected = 1 - 0.1 * (leading - leading.min()) / np.ptp(leading)
    weights = equity_weights(ZONES, PEOPLE)
    np.testing.assert_allclose(weights, expected, atol=1e-6)
    assert weights[3] == pytest.approx(1)


@pytest.mark.parametrize("sparse", [False, True])
def test_chebyshev_convolution_and_its_gradient_equal_chebconv(sparse):
    torch.manual_seed(0)
    ours = ChebyshevConvolution(Propagation.chebyshev(GRAPH, sparse), 4, order=3)
    theirs = ChebConv(4, 4, 3)
    for layer, weight in zip(theirs.lins, ours.linear.weight.split(4, dim=1), strict=True):
        layer.weight.data = weight.detach()
    theirs.bias.data = ours.linear.bias.detach()
    x = torch.randn(12, 5, 4, requires_grad=True)
    edges = dense_to_sparse(torch.tensor(GRAPH))
    one, other = ours(x), theirs(x.transpose(0, 1), *edges, lambda_max=2.0).transpose(0, 1)
    torch.testing.assert_close(one, other)
    torch.testing.assert_close(*(torch.autograd.grad(y.square().sum(), x) for y in (one, other)))


@pytest.mark.parametrize("sparse", [False, True])
def test_gcn_propagation_equals_gcnconv(sparse):
    graph = adjacency("inverse_distance", ZONES, None).astype(np.float32)
    theirs, x = GCNConv(3, 3, bias=False), torch.arange(36.0).reshape(12, 3)
    expected = theirs(x, *dense_to_sparse(torch.tensor(graph)))
    torch.testing.assert_close(Propagation.gcn(graph, sparse)(theirs.lin(x)), expected)


def test_only_a_large_sparse_graph_takes_the_sparse_path():
    ring = np.roll(np.eye(600, dtype=np.float32), 1, axis=0)
    graphs = (ring + ring.T, np.ones((600, 600), np.float32), GRAPH)
    assert [Propagation.chebyshev(graph).sparse for graph in graphs] == [True, False, False]


def test_batched_zone_lstms_equal_one_lstm_for_each_zone():
    torch.manual_seed(0)
    body = ZoneLstmBody(Sizes(history=5, zones=3, features=2, context=1, outputs=4), hidden=6)
    body.head = torch.nn.Identity()
    past = torch.randn(7, 5, 3, 2)
    states = body(past, torch.zeros(7, 3, 1), None)[..., :6]
    for zone in range(3):
        lstm = torch.nn.LSTM(2, 6, bias=False, batch_first=True)
        weights = body.gates.weight[zone].detach().T
        lstm.weight_ih_l0.data, lstm.weight_hh_l0.data = (
            weights[:, :2].clone(),
            weights[:, 2:].clone(),
        )
        torch.testing.assert_close(states[:, zone], lstm(past[:, :, zone])[0][:, -1])
