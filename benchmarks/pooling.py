"""Pooling on the 2016 day at real speeds, in the published setting, and beside RidePy.

ROUTING_PYTHON names the interpreter of an environment that has `ridepy`.
"""

import json
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import get_args

import numpy as np

from benchmarks.days import simulation
from benchmarks.harness import DATA_2016, measured, peer_output, print_table, real_speeds
from fleetcast.domain.simulation import Run
from fleetcast.sim.day import Day, simulate_day, summarise
from fleetcast.sim.operators.lists import Terms
from fleetcast.sim.operators.pooling import Objective, Pooling
from fleetcast.sim.simulator import Rules, Simulator
from fleetcast.workflows.simulation.plan import Simulation

DAY = ("sim.day=2016-03-30", "sim.seeds=1", "policies=[supply_aware]")
HEADER = [
    "Served",
    "Wait, s",
    "Delay, s",
    "Shared",
    "Km a ride",
    "Broken",
    "Direct s: served / not",
]
TEXT_REQUESTS, TEXT_TERMS, TEXT_BATCH_S = 18_854, Terms(10, 300, 900), 15
GRID_DEGREES, GRID_KMH = 29, 15.0  # of Manhattan's avenues from north, and its median speed


def cells(run: Run) -> list[str]:
    figures = run.figures
    return [
        f"{1 - run.unserved_share:.1%}",
        *(f"{figures[key]:.0f}" for key in ("mean_wait_s", "mean_delay_s")),
        f"{figures['shared_share']:.0%}",
        f"{figures['km_per_ride']:.2f}",
        f"{figures['broken_promises'] / run.served:.1%}",
        f"{figures['served_direct_s']:.0f} / {figures['unserved_direct_s']:.0f}",
    ]


def played(ready: Simulation, day: Day, fleet: int, rules: Rules) -> list[str]:
    plan = ready.experiment
    policy = plan.policies["supply_aware"]
    done = simulate_day(plan.city, day, ready.outlook(None), policy, fleet, 0, rules)
    return cells(summarise(done, "", day, 0))


def drives_alone(ready: Simulation) -> Simulation:
    """Without the time that fitted rides take beside their drive."""
    plan = ready.experiment
    assert plan.city.speeds is not None
    city = replace(plan.city, speeds=replace(plan.city.speeds, fixed_s=0.0, close_s=0.0))
    return replace(ready, experiment=replace(plan, city=city))


def whole_command() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as out:
        words = (*DATA_2016, *DAY, real_speeds(2016), "sim.fleet=2000", "sim.seats=4")
        for seed in range(3):
            cost = measured("simulate", *words, f"sim.first_seed={seed}", f"out={out}/{seed}")
            (run,) = json.loads(Path(out, f"{seed}/simulation.json").read_text())["runs"]
            served, wait = f"{1 - run['unserved_share']:.2%}", f"{run['mean_wait_s']:.0f}"
            rows.append([seed, served, wait, f"{cost[0]:.0f}", f"{cost[1]:.2f}"])
    print_table(["Seed", "Served", "Wait, s", "Whole command, s", "Peak GB"], rows)


def benchmark_day() -> None:
    ready = simulation(*DATA_2016, *DAY, real_speeds(2016))
    plan = ready.experiment

    def rows() -> Iterator[list[object]]:
        for kind, fleet, seats in (
            *(
                (kind, 2000, 4)
                for kind in ("most_riders", "least_time", "least_driving", "soonest")
            ),
            *(("most_riders", *size) for size in ((2000, 1), (2000, 6), (2100, 4), (3000, 4))),
        ):
            rules = replace(plan.rules, service=Pooling(Terms(seats, 300, 600), kind))
            yield [kind, f"{fleet:,} x {seats}", *played(ready, plan.days[0], fleet, rules)]

        rules = replace(plan.rules, service=Pooling(Terms(4, 300, 600)))
        yield ["drives alone", "2,000 x 4", *played(drives_alone(ready), plan.days[0], 2000, rules)]

    print_table(["Objective", "Vehicles x seats", *HEADER], rows())


def published_morning() -> tuple[Simulation, Day]:
    ready = simulation(*DATA_2016, *DAY, real_speeds(2016), "sim.start=07:00", "sim.end=09:00")
    day = ready.experiment.days[0]
    drawn = np.sort(np.random.default_rng(0).choice(len(day.demand), TEXT_REQUESTS, replace=False))
    return ready, replace(day, demand=day.demand.take(drawn))


def published_setting() -> None:
    ready, day = published_morning()

    def row(name: str, on: Simulation, fleet: int, kind: Objective) -> list[object]:
        service = Pooling(TEXT_TERMS, kind)
        rules = replace(on.experiment.rules, match_interval=TEXT_BATCH_S, service=service)
        return [name, fleet, *played(on, day, fleet, rules)]

    rows = [row(kind, ready, fleet, kind) for fleet in (1000, 2000) for kind in get_args(Objective)]
    rows += [row("most_riders", ready, fleet, "most_riders") for fleet in (1100, 1200)]
    rows.append(row("drives alone", drives_alone(ready), 1000, "most_riders"))
    print_table(["Objective", "Shuttles", *HEADER], rows)


def beside_ridepy(fleet: int = 1000) -> None:
    """Its compiled roads are two-way and keep one speed, so both drive on a grid."""
    ready, day = published_morning()
    city, angle = ready.experiment.city, np.radians(GRID_DEGREES)
    points = city.streets.points @ [[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]]
    km = sum(abs(axis[:, None] - axis) for axis in points.T)
    city = replace(city, speeds=None, streets=replace(city.streets, distance=km, road_node=None))
    drawn = simulate_day(city, day, ready.outlook(None), None, 1, 0, Rules()).requests
    moving = drawn.origin != drawn.destination  # RidePy refuses the others
    requests = type(drawn)(*(x[moving] for x in vars(drawn).values() if x is not None))

    rows = []
    for kind in ("least_driving", "least_driving", "least_time", "most_riders"):
        rules = Rules(GRID_KMH, TEXT_BATCH_S, service=Pooling(TEXT_TERMS, kind))
        done = Simulator(city, requests, fleet, rules, np.random.default_rng(0))
        starts, began = points[done.fleet.node], time.perf_counter()
        done.run(day.start, day.end, None, ready.outlook(None))
        took = time.perf_counter() - began
        rows.append([kind, *cells(summarise(done, "", day, 0))[:3], f"{took:.1f}"])
    del rows[0]  # it loaded the compiled code

    ends = {"origin": points[requests.origin], "destination": points[requests.destination]}
    task = {"time": requests.time - day.start, "starts": starts, "kmh": GRID_KMH}
    if peer := peer_output("pooling_peer.py", task | ends | vars(TEXT_TERMS)):
        served, wait, delay, took = peer
        rows.append(["RidePy", f"{served:.1%}", f"{wait:.0f}", f"{delay:.0f}", f"{took:.1f}"])
    print_table([f"{len(requests):,} requests", *HEADER[:3], "Simulating, s"], rows)


def main() -> None:
    whole_command()
    benchmark_day()
    published_setting()
    beside_ridepy()
