"""Forward and backward through MIVR at 63 zones and 6 steps, with each back end."""

import time

import numpy as np
import torch

from benchmarks.days import consecutive_states, simulation
from benchmarks.harness import DATA_2016, print_table
from fleetcast.optim import MivrLayer

DAY = (*DATA_2016, "sim.day=2016-03-30", "sim.fleet=2000")
SAMPLES = 4
PASSES = {"highs": 8, "cvxpylayers": 2}
DRIFT = 0.03  # how far a forecast moves from one pass over the data to the next


def main() -> None:
    states = consecutive_states(
        simulation(*DAY, "policies=[mivr]", "sim.start=06:00", "sim.end=14:00"),
        "mivr",
    )
    batch = states[len(states) // SAMPLES - 1 :: len(states) // SAMPLES]
    demand, vacant, occupied = (
        torch.tensor(np.stack([getattr(state, name) for state in batch]))
        for name in ("demand", "vacant", "occupied")
    )
    rows, later = [], {}
    for backend, passes in PASSES.items():
        torch.manual_seed(0)
        layer, seconds = MivrLayer(batch[0], backend), []
        for _ in range(passes):
            forecast = (demand * (1 + DRIFT * torch.randn_like(demand))).requires_grad_()
            began = time.perf_counter()
            moves = layer(forecast, vacant, occupied)
            (moves * torch.from_numpy(batch[0].distance)).sum().backward()
            seconds.append(1e3 * (time.perf_counter() - began) / len(batch))
        later[backend] = np.median(seconds[1:])
        rows.append([backend, f"{seconds[0]:,.0f}", f"{later[backend]:,.1f}"])
    print_table(["Back end", "First pass, ms a sample", "Later passes, ms a sample"], rows)
    print(f"highs is {later['cvxpylayers'] / later['highs']:.0f} times faster on later passes.")
