"""Every policy on the 2016 benchmark day, and supply_aware against two on more days and cities."""

import json
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.harness import DATA_2016, DATA_2024, FLEET_2024, fleetcast, print_table, real_speeds
from fleetcast.domain.simulation import METRICS
from fleetcast.report.verdicts import SHOWN, shown

DAY = (*DATA_2016, "sim.day=2016-03-30")
PAIR = "policies=[mivr,supply_aware]"
RIVALS = "policies=[{policy:mivr,name:tuned,pickup_weight:16,placement:true},fluid,supply_aware]"
EVERY_POLICY = (
    "policies=[none,fluid,vr,queue,mivr,{policy:mivr,name:mivr_equity,equity:socio},robust,saa,"
    "knn,tree,{policy:mivr,name:mivr_placed,placement:true},"
    "{policy:supply_aware,name:supply_aware_unplaced,placement:false},supply_aware]"
)


def simulated(*words: str) -> dict:
    words = (*words, "optim.time_limit=3600")  # so that results do not depend on the machine
    with tempfile.TemporaryDirectory() as out:
        fleetcast("simulate", *words, f"out={out}")
        return json.loads(Path(out, "simulation.json").read_text())


def means(runs: list[dict], **keys: object) -> list[str]:
    own = [run for run in runs if keys.items() <= run.items()]
    return [shown(metric, np.mean([run[metric] for run in own])) for metric in METRICS]


def every_policy() -> None:
    runs = simulated(*DAY, real_speeds(2016), EVERY_POLICY, "sim.fleet=5000", "sim.seeds=1")["runs"]
    rows = [
        [run["policy"], *means([run]), run["failed_decisions"], run["noted_decisions"]]
        for run in runs
    ]
    print_table(["Policy", *(SHOWN[metric][0] for metric in METRICS), "failed", "not met"], rows)


def contests() -> None:
    cities = {
        "2016": (*DAY, real_speeds(2016), "sim.fleet=[5000,6500]", "sim.seeds=5"),
        "2024": (*DATA_2024, real_speeds(2022), FLEET_2024, "sim.days=5", "sim.seeds=1"),
        "demo": ("sim.days=4", "sim.seeds=2"),
    }
    rows = []
    for name, words in cities.items():
        pairs = simulated(*words, RIVALS)["comparison"]
        for each in [pair for pair in pairs if pair["policy"] == "supply_aware"]:
            metric, before = each["metric"], each["baseline_mean"]
            interval = (shown(metric, each[end], signed=True) for end in ("low", "high"))
            levels = (shown(metric, value) for value in (before, before + each["difference"]))
            change = f"{each['difference'] / before:+.1%}" if before else ""
            rows.append(
                [
                    name,
                    each["fleet"],
                    each["baseline"],
                    SHOWN[metric][0],
                    *levels,
                    change,
                    " to ".join(interval),
                ]
            )
    print_table(
        ["Data", "Fleet", "Against", "Measure", "Theirs", "supply_aware", "Change", "95% interval"],
        rows,
    )


def one_day() -> None:
    rows = []
    for forecast in ("historical_average", "oracle"):
        words = (PAIR, real_speeds(2016), "sim.fleet=5000", "sim.seeds=1", f"forecast={forecast}")
        rows += [
            [run["policy"], forecast, *means([run])] for run in simulated(*DAY, *words)["runs"]
        ]
    print_table(["Policy", "Forecast", *(SHOWN[metric][0] for metric in METRICS)], rows)


def main() -> None:
    one_day()
    contests()
    every_policy()
