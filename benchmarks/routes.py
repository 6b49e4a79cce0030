"""How long shuttle routes take for the six busiest Citi Bike stations of Jersey City."""

import tempfile
import time

import numpy as np
from hydra import compose, initialize_config_module

from benchmarks.harness import SHARED, fleetcast, print_table
from fleetcast.commands.settings.data import load_dataset, split_of
from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import Solver
from fleetcast.optim.routes.loops import Speeds, StopNetwork, all_loops
from fleetcast.optim.routes.search import add_riders, plan_routes
from fleetcast.optim.routes.shuttles import RouteProblem, Shuttles, add_choice
from fleetcast.workflows.transit.pair_demand import draw
from fleetcast.workflows.transit.route_demand import (
    FittedForecasts,
    among_busiest,
    fit_copula,
    pair_positions,
)

JERSEY_CITY = [
    *("data=files", f"data.trips={SHARED}/data/raw/citibike/JC-2021*"),
    *("data.timezone=America/New_York", "data.cache=false"),
]
CASES = {
    "Six stations, one hour": [*JERSEY_CITY, "busiest=6", "test_hours=0"],
    "Six stations, one hour and 6 test hours": [*JERSEY_CITY, "busiest=6"],
    "20 stations, generated loops, one hour": [*JERSEY_CITY, "busiest=20", "test_hours=0"],
    "The demo city, one hour and 6 test hours": [],
}
PEER_SAMPLES = 10


def main() -> None:
    rows = []
    for case, words in CASES.items():
        with tempfile.TemporaryDirectory() as out:
            rows.append((case, f"{fleetcast('routes', *words, f'out={out}'):.0f}"))
    print_table(("Whole command, 100 samples", "Seconds"), rows)
    print_table(("One sample's optimum", "Mean ms", "Mean saving, s"), _beside_peer())


def _beside_peer() -> list[tuple[str, str, str]]:
    with initialize_config_module("fleetcast.conf", version_base="1.3"):
        cfg = compose("routes", JERSEY_CITY)
    dataset = load_dataset(cfg.data)
    split = split_of(dataset, cfg.data)
    dataset = among_busiest(dataset, split, 6)
    demand, zones = dataset.demand, dataset.pair_zones
    network = StopNetwork.between(zones, zones, *pair_positions(demand.zones, zones), Speeds())
    problem = RouteProblem.of(network, all_loops(6, 6), Shuttles(**cfg.shuttles))
    evening = np.flatnonzero(demand.calendar.hour == 18)[-1]
    forecast = FittedForecasts(cfg.model, dataset, split, cfg.data.history, 0).at(evening)
    samples = draw(forecast, fit_copula(demand, split), PEER_SAMPLES, 0).round()

    def unscreened(sample: np.ndarray) -> float:
        program = Program()
        chosen = add_choice(program, problem.options, problem.shuttles)
        add_riders(program, problem.options, sample, chosen)
        return -Solver(program, presolve="off").solve().objective

    rows = []
    for name, solve in {
        "fleetcast": lambda sample: plan_routes(problem, sample).saving_s,
        "The whole program on HiGHS, without presolve": unscreened,
    }.items():
        began = time.perf_counter()
        saving = np.mean([solve(sample) for sample in samples])
        rows.append(
            (name, f"{(time.perf_counter() - began) / PEER_SAMPLES * 1e3:.0f}", f"{saving:.1f}")
        )
    return rows
