"""Prices in Sabarshad's setting: a 10 km square, 40 km/h, four seats and calls at random.

The look-ahead and the flat fare are chosen on some seeds, and all rules are scored on others.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from benchmarks.days import simulation
from benchmarks.harness import print_table
from fleetcast.domain.city import StreetMap
from fleetcast.sim.compare import paired_interval
from fleetcast.sim.operators.lists import Terms
from fleetcast.sim.operators.pricing import Pricing
from fleetcast.sim.requests import Requests
from fleetcast.sim.sharing import money_of
from fleetcast.sim.simulator import Rules, Simulator

SIDE_KM, NODES, KMH, SECONDS = 10, 41, 40.0, 4 * 3600
TUNING, FRESH = range(20), range(1000, 1060)
LOOK_AHEADS, FARES = (0.0025, 0.005, 0.01, 0.02, 0.04, 0.08), (2, 4, 5, 6, 7, 8, 10, 12)
FLEETS = ((2, 0.4), (10, 2.0), (10, 0.4))  # vehicles, and calls a minute
MYOPIC = Pricing(Terms(4), "myopic")


class Square:
    def __init__(self) -> None:
        x, y = np.array(np.divmod(np.arange(NODES**2), NODES)) * SIDE_KM / (NODES - 1)
        km, zone = np.hypot(x[:, None] - x, y[:, None] - y), np.zeros(len(x), int)
        ready = simulation("data.zone_count=6", "data.days=10", "sim.day=2024-04-09")
        streets = StreetMap(x / 111.2, y / 111.2, zone, km, np.full(len(x), 1 / len(x)))
        self.city = replace(ready.experiment.city, streets=streets, speeds=None)
        self.outlook = ready.outlook(None)

    def days(self, pricing: Pricing, fleet: int, rate: float, seeds: Sequence[int]) -> np.ndarray:
        """[welfare, revenue or rides, seed]"""
        found = []
        for seed in seeds:
            random = np.random.default_rng(seed)
            time = np.sort(random.uniform(0, SECONDS, random.poisson(rate * SECONDS / 60)))
            ends, zone = random.integers(NODES**2, size=(2, len(time))), np.zeros(len(time), int)
            requests, rules = Requests(time, *ends, zone, zone), Rules(KMH, service=pricing)
            done = Simulator(self.city, requests, fleet, rules, random)
            done.run(0, SECONDS, None, self.outlook)
            money = money_of(done)
            assert money is not None
            found.append([money.welfare, money.revenue, (done.vehicle >= 0).sum()])
        return np.array(found).T

    def rows(self, fleet: int, rate: float) -> Iterator[list[object]]:
        def best(options: list[Pricing]) -> Pricing:
            return max(options, key=lambda each: self.days(each, fleet, rate, TUNING)[0].mean())

        usual = replace(MYOPIC, rule="look_ahead")
        ahead = best([replace(usual, look_ahead=each) for each in LOOK_AHEADS])
        flat = best([replace(MYOPIC, rule="flat", fare=each) for each in FARES])
        rules = {
            "myopic": MYOPIC,
            **{f"look_ahead {x.look_ahead:g}": x for x in (usual, ahead)},
            f"flat {flat.fare:g}": flat,
            "toll": replace(MYOPIC, rule="toll"),
            "look_ahead 0.5": replace(usual, look_ahead=0.5),
        }
        results = {name: self.days(each, fleet, rate, FRESH) for name, each in rules.items()}
        base = results["myopic"][0]
        for name, each in results.items():
            mean, _, high = np.array(paired_interval(each[0] - base)) / base.mean()
            means = (f"{x:.0f}" for x in each.mean(1))
            yield [fleet, rate, name, *means, f"{mean:+.1%} ± {high - mean:.1%}"]


def main() -> None:
    square = Square()
    header = ["Vehicles", "Calls a minute", "Prices", "Welfare", "Revenue", "Rides", "Gain"]
    print_table(header, (row for each in FLEETS for row in square.rows(*each)))
