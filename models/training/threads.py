"""How many threads networks and trees use.

Threads wait for each other after every operation, so one that loses its core to another process
holds up all. A network's last digits depend on their number, which therefore never follows the
machine's load. LightGBM's results do not, so its number does.
"""

import os
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

import joblib
import psutil

if TYPE_CHECKING:  # trees need no torch
    from torch import Tensor, nn

BYTES_A_THREAD = 32_000_000  # of a training step; a step of the demo has 6 MB
ZONES_A_THREAD = 128  # of a prediction
ROWS_A_THREAD = 50_000  # of trees
WATCHED_SECONDS = 0.1

_asked: ContextVar[int | None] = ContextVar("threads", default=None)


@contextmanager
def threads_asked(count: int | None) -> Iterator[None]:
    """Inside the block, `count` takes the place of each choice below. None changes nothing."""
    token = _asked.set(count or _asked.get())
    try:
        yield
    finally:
        _asked.reset(token)


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def training_threads(step: int, processes: int = 1) -> int:
    """For each of a machine's `processes`, whose steps have that many bytes."""
    return _for_torch(step // BYTES_A_THREAD, processes)


def prediction_threads(zones: int) -> AbstractContextManager[None]:
    """The block in which a network predicts."""
    return torch_threads(_for_torch(zones // ZONES_A_THREAD))


def tree_threads(rows: int) -> int:
    """LightGBM's `num_threads` for this many rows: at most the cores that are free now."""
    if asked := _asked.get():
        return asked
    most = rows // ROWS_A_THREAD
    if (limit := os.environ.get("OMP_NUM_THREADS", "").partition(",")[0]).isdecimal():
        most = min(most, int(limit))
    if most <= 1:
        return 1
    return max(min(most, joblib.cpu_count(only_physical_cores=True), _free_cores()), 1)


def step_bytes(network: "nn.Module", inputs: Sequence["Tensor"]) -> int:
    """What a step keeps for its gradients: a measure of its work that any network gives."""
    import torch

    sizes: list[int] = []

    def count(kept: "Tensor") -> "Tensor":
        if kept.layout == torch.strided:
            sizes.append(kept.nbytes)
        return kept.detach()

    modes = {module: module.training for module in network.modules()}
    network.eval()  # so that it neither draws random numbers nor gathers statistics
    counting = torch.autograd.graph.saved_tensors_hooks(count, lambda kept: kept)
    with torch_threads(1), torch.enable_grad(), counting:
        network(*inputs)
    for module, mode in modes.items():
        module.training = mode
    return sum(sizes)


def _for_torch(useful: int, processes: int = 1) -> int:
    """Torch's own number heeds OMP_NUM_THREADS, and joblib's the affinity and CPU quota."""
    import torch

    most = min(torch.get_num_threads(), joblib.cpu_count() // processes)
    return _asked.get() or max(min(useful, most), 1)


def _free_cores() -> int:
    busy = psutil.cpu_percent(WATCHED_SECONDS, percpu=True)
    process = psutil.Process()
    ours = process.cpu_affinity() if hasattr(process, "cpu_affinity") else range(len(busy))
    return round(sum(1 - share / 100 for core, share in enumerate(busy) if core in ours))
