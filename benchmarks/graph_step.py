"""One training step of our STGCN, beside the same network with torch-geometric's `ChebConv`."""

import copy
import statistics
import time

import torch
from omegaconf import OmegaConf
from torch_geometric.nn import ChebConv
from torch_geometric.utils import dense_to_sparse

from benchmarks.harness import DATA_2024, print_table
from fleetcast.commands.settings.config import defaults_of
from fleetcast.commands.settings.data import load_dataset, split_of
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.models.inputs.training_data import task_of
from fleetcast.models.training.losses import Loss


class WithChebConv(torch.nn.Module):
    """Stands in for our convolution, with its weights. One call takes all windows and steps."""

    def __init__(self, ours: torch.nn.Module, adjacency: torch.Tensor):
        super().__init__()
        channels = ours.linear.out_features
        self.convolution = ChebConv(channels, channels, ours.order)
        weights = ours.linear.weight.detach().split(channels, dim=1)
        for layer, weight in zip(self.convolution.lins, weights, strict=True):
            layer.weight.data = weight.clone()
        self.convolution.bias.data = ours.linear.bias.detach().clone()
        self.graph = dense_to_sparse(adjacency)

    def forward(self, x: torch.Tensor) -> torch.Tensor:
        signals = x.flatten(1, 2).transpose(0, 1).contiguous()  # [window and step, zone, channel]
        result = self.convolution(signals, *self.graph, lambda_max=2.0)
        return result.transpose(0, 1).reshape(x.shape)


def benchmark_task():
    keys = OmegaConf.from_dotlist([word[5:] for word in DATA_2024 if word.startswith("data.")])
    data = OmegaConf.merge(defaults_of("data", "files"), keys)
    dataset = load_dataset(data)
    split = split_of(dataset, data)
    return dataset, split, task_of(dataset, split, data.history, data.horizon)


def step_ms(network: torch.nn.Module, batch, repeats: int) -> float:
    optimizer, times = torch.optim.AdamW(network.parameters(), fused=True), []
    for _ in range(repeats + 2):
        began = time.perf_counter()
        optimizer.zero_grad()
        Loss()("point", network(*batch.inputs), batch.target, batch.origin, 1.0)["loss"].backward()
        optimizer.step()
        times.append(time.perf_counter() - began)
    return 1000 * statistics.median(times[2:])


def main() -> None:
    *_, task = benchmark_task()
    rows = []
    for channels in (16, 32):
        model = default_forecaster("sa_stgcn")
        model.channels = model.graph_channels = channels
        model.set_up(task)
        arrays = model.features.training_windows(task)(task.sample(model.batch_size))
        batch = type(arrays)(*map(torch.from_numpy, arrays))
        ours, theirs = model.network.train(), copy.deepcopy(model.network)
        for block in theirs.body.blocks:
            block.graph = WithChebConv(block.graph, torch.tensor(model.adjacency))
        torch.testing.assert_close(ours(*batch.inputs), theirs(*batch.inputs))
        # In turns, so that a busy moment on the machine slows both.
        rounds = [(step_ms(ours, batch, 20), step_ms(theirs, batch, 3)) for _ in range(7)]
        fast, slow = map(statistics.median, zip(*rounds, strict=True))
        rows.append([channels, f"{fast:.1f}", f"{slow:.0f}", f"{slow / fast:.1f}"])
    print_table(["Channels", "Ours, ms", "ChebConv, ms", "Ratio"], rows)
