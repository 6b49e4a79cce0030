"""The regret on a mock of Apple's GPU, which has no float64 and converts to none."""

import numpy as np
import pytest
import torch
from torch.utils._python_dispatch import TorchDispatchMode
from torch.utils._pytree import tree_leaves, tree_map_only
from towns import line_problem

from fleetcast.models.training.regret import FleetStates, Regret
from fleetcast.optim import MivrLayer

GPU = torch.device("meta")


class OnGpu(torch.Tensor):
    __torch_function__ = torch._C._disabled_torch_function_impl

    def __new__(cls, held):
        assert held.dtype != torch.float64, "float64 on the GPU"
        made = cls._make_wrapper_subclass(cls, held.shape, dtype=held.dtype, device=GPU)
        made.held = held
        return made

    @classmethod
    def __torch_dispatch__(cls, *_):
        return NotImplemented


class MockGpu(TorchDispatchMode):
    def __torch_dispatch__(self, function, types, given=(), keys=None):
        keys = dict(keys or {})
        inputs = [x for x in tree_leaves(given) if isinstance(x, torch.Tensor)]
        from_gpu = any(isinstance(x, OnGpu) for x in inputs)
        to_gpu = keys["device"] == GPU if keys.get("device") else from_gpu
        if keys.get("device"):
            keys["device"] = torch.device("cpu")
        result = function(*tree_map_only(OnGpu, lambda x: x.held, given), **keys)
        if from_gpu or to_gpu:
            touched = [*inputs, *tree_leaves(result)]
            assert all(getattr(x, "dtype", None) != torch.float64 for x in touched), function
        return tree_map_only(torch.Tensor, OnGpu, result) if to_gpu else result


def as_loss(layer, mean):
    states = FleetStates(np.array([0]), np.array([[20.0, 0]]), np.zeros((1, 2)), "UTC")
    regret, origin = Regret(layer, states, np.eye(1), 300, 4, 0, 1), torch.tensor([0])
    with torch.no_grad():
        measured = regret(mean, 0 * mean, origin)
    return measured + regret(mean, 0 * mean, origin)


def fleet_like(mean):
    return torch.tensor([[20.0, 0]]).to(mean.device), torch.zeros(1, 2).to(mean.device)


def as_moves(layer, mean):
    return layer(mean, *fleet_like(mean)).sum()


def as_regret(layer, mean):
    return layer.regret(mean, 0 * mean, *fleet_like(mean)).sum()


@pytest.mark.parametrize("use", [as_loss, as_moves, as_regret])
def test_values_and_gradients_are_those_of_the_cpu(use, monkeypatch):
    monkeypatch.setattr(OnGpu, "tolist", lambda tensor: tensor.held.tolist())

    def on(device):
        mean = torch.tensor([[[0.0, 3]]], requires_grad=True)
        value = use(MivrLayer(line_problem([0, 0], [[0, 0]])), mean.to(device))
        assert value.device == torch.device(device)
        value.backward()
        return value.cpu().item(), mean.grad.tolist()

    on_cpu = on("cpu")
    with MockGpu():
        assert on(GPU) == on_cpu and np.any(on_cpu[1])
