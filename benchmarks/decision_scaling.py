"""How a decision's time and memory grow with the zones of a generated city."""

import resource
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np

from benchmarks.days import consecutive_states, simulation
from benchmarks.decisions import timed_policy
from benchmarks.harness import print_table
from fleetcast.optim.lp.solver import TimeLimitError

ZONES = (63, 260, 630)
TRIPS_PER_ZONE = 2000  # a day
MORNING = ("data.days=10", "sim.day=2024-04-10", "sim.start=07:00", "sim.end=07:50")
SETTLING = 4  # decisions, until the fleet has left its even start


def measure(policy, problems) -> tuple[np.ndarray, float]:
    """Seconds for each decision, and the MB that they add to a fresh process."""
    before = _peak_mb()
    return timed_policy(policy, problems)[0], _peak_mb() - before


def _peak_mb() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        pool.submit(_peak_mb).result()  # start the server while this process is small
        for zones in ZONES:
            city = (f"data.zone_count={zones}", f"data.daily_trips={zones * TRIPS_PER_ZONE}")
            ready = simulation(
                *city, *MORNING, "sim.speed_kmh=32.19", "policies=[supply_aware,mivr]"
            )
            states = consecutive_states(ready, "supply_aware")[SETTLING:]
            for name, policy in ready.experiment.policies.items():
                policy.horizon = policy.steps
                try:
                    seconds, memory = pool.submit(measure, policy, states).result()
                except TimeLimitError:
                    rows.append([name, zones, f"over {policy.time_limit:g}", "", ""])
                    continue
                warm = np.median(seconds[1:])
                rows.append([name, zones, f"{seconds[0]:.2f}", f"{warm:.3f}", f"{memory:.0f}"])
    print_table(["Policy", "Zones", "Cold, s", "Warm median, s", "Added memory, MB"], sorted(rows))
