"""How a decision's time and memory grow with the zones of a generated city, beside HiGHS."""

import resource
import time
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from multiprocessing import get_context

import numpy as np

from benchmarks.days import consecutive_states, simulation
from benchmarks.harness import print_table
from fleetcast.optim import SupplyAware
from fleetcast.optim.lp.solver import Solver, TimeLimitError
from fleetcast.optim.rebalancing.dispatch import Dispatcher

ZONES = (63, 260, 630, 2000)
TRIPS_PER_ZONE = 2000  # a day
MORNING = ("data.days=10", "sim.day=2024-04-10", "sim.start=07:00", "sim.end=07:30")
SETTLING = 3  # decisions, until the fleet has left its even start
PEER_SECONDS = 40


def measure(problems, streets) -> list[str]:
    """In a fresh process. A decision is the plan, and each vehicle's order."""
    policy, random, seconds = SupplyAware(), np.random.default_rng(0), []
    dispatcher = Dispatcher(streets, True)
    for turn, problem in enumerate([problems[0], *problems]):
        if turn == 1:  # the first turn loaded the compiled loops
            policy, dispatcher = replace(policy), Dispatcher(streets, True)
        zone = np.repeat(np.arange(len(problem.zones)), problem.vacant.astype(int))
        node, demand = streets.random_nodes(zone, random), problem.demand[0]
        began, plan = time.perf_counter(), policy.plan(problem)
        planned, orders = (
            time.perf_counter(),
            dispatcher.orders(plan.moves, zone, node, demand, random),
        )
        dispatcher.reparked(orders, node, node >= 0, node[:0], demand, policy.reparking)
        seconds.append([planned - began, time.perf_counter() - began])
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    times = (seconds[1], np.max(seconds[2:], 0))
    cells = [*("{:.2f} / {:.2f}".format(*each) for each in times), f"{peak:.1f}"]

    began, problem = time.perf_counter(), policy.prepare(problems[-1])
    try:
        peer = Solver(policy.formulate(problem), PEER_SECONDS).solve(policy.parameters(problem))
    except TimeLimitError:
        return [*cells, f"over {PEER_SECONDS}", ""]
    return [
        *cells,
        f"{time.perf_counter() - began:.1f}",
        f"{abs(plan.objective / peer.objective - 1):.0e}",
    ]


def main() -> None:
    rows = []
    with ProcessPoolExecutor(1, get_context("forkserver"), max_tasks_per_child=1) as pool:
        pool.submit(int).result()  # start the server while this process is small
        for zones in ZONES:
            city = (f"data.zone_count={zones}", f"data.daily_trips={zones * TRIPS_PER_ZONE}")
            began, ready = (
                time.perf_counter(),
                simulation(*city, *MORNING, "policies=[supply_aware]"),
            )
            setting_up = f"{time.perf_counter() - began:.0f}"
            states = consecutive_states(ready, "supply_aware")[SETTLING:]
            cells = pool.submit(measure, states, ready.experiment.city.streets).result()
            rows.append([zones, setting_up, len(states[0].demand), *cells])
    header = ["Zones", "Setting up, s", "Steps", "Cold: plan / with orders, s", "Slowest warm, s"]
    print_table([*header, "Peak GB", "HiGHS, cold, s", "Objectives differ by"], rows)
