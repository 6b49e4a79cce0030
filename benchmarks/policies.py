"""Every policy on the 2016 benchmark day, and supply_aware against mivr_tuned in three cities."""

import numpy as np

from benchmarks.days import simulation
from benchmarks.harness import DATA_2016, DATA_2024, FLEET_2024, print_table, real_speeds
from fleetcast.domain.simulation import METRICS, Comparison, Run
from fleetcast.report.fairness import lost_by_zone
from fleetcast.report.verdicts import SHOWN, by_policy, interval_of, mean_of, shown

DAY = (*DATA_2016, "sim.day=2016-03-30")
WEEK = (*DATA_2024, "sim.day=2024-03-18", "sim.days=5", "sim.seeds=1")
NAMES = [SHOWN[metric][0] for metric in METRICS]
NO_LIMIT = "optim.time_limit=3600"  # so that results do not depend on the machine
PUBLISHED = ("none", "fluid", "vr", "queue", "mivr", "robust", "saa", "knn", "tree")
ONE_SPEED = ("sim.speed_kmh=32.19", "sim.fleet=800")


def means(runs: list[Run]) -> list[str]:
    return [shown(metric, mean_of(runs, metric)) for metric in METRICS]


def every_policy(names=PUBLISHED) -> None:
    words = ("sim.fleet=5000", "sim.seeds=1", f"policies=[{','.join(names)}]", NO_LIMIT)
    rows = [
        [run.policy, *means([run]), run.failed_decisions, run.noted_decisions]
        for run in simulation(*DAY, real_speeds(2016), *words).run(None).runs
    ]
    print_table(["Policy", *NAMES, "failed", "not met"], rows)


def merged_scenarios() -> None:
    listed = ",".join(f"{{policy:{name},scenario_steps:2}}" for name in ("saa", "knn", "tree"))
    words = ("sim.fleet=5000", "sim.seeds=5", f"policies=[mivr,{listed}]", NO_LIMIT)
    done = simulation(*DAY, real_speeds(2016), *words).run(None)
    rows = [[name, *means(runs)] for name, runs in by_policy(done, 5000).items()]
    print_table(["Policy", *NAMES], rows)
    waits = (each for each in done.differences if each.metric == METRICS[0])
    rows = [[each.policy, each.baseline, interval_of(each)] for each in waits]
    print_table(["Mean wait of", "Against", "95% interval"], rows)


def contests(names=("2016", "2024 at one speed", "2024", "demo")) -> None:
    cities = {
        "2016": (*DAY, real_speeds(2016), "sim.fleet=[5000,6500]", "sim.seeds=5"),
        "2024 at one speed": (*WEEK, *ONE_SPEED),
        "2024": (*WEEK, real_speeds(2022), FLEET_2024),
        "demo": ("sim.day=2024-04-25", "sim.days=4", "sim.seeds=5"),
    }
    for name in names:
        done = simulation(*cities[name], "policies=[mivr_tuned,supply_aware]", NO_LIMIT).run(None)
        print(name)
        _differences(done)
        for fleet in sorted({run.fleet for run in done.runs}):
            _worst_zones(by_policy(done, fleet))
        rows = [[run.policy, run.day, run.fleet, run.seed, *means([run])] for run in done.runs]
        print_table(["Policy", "Day", "Fleet", "Seed", *NAMES], rows)


def _differences(done: Comparison) -> None:
    rows = []
    for each in done.differences:
        metric, before = each.metric, each.baseline_mean
        levels = (shown(metric, value) for value in (before, before + each.difference))
        change = f"{each.difference / before:+.1%}" if before else ""
        rows.append([each.fleet, SHOWN[metric][0], *levels, change, interval_of(each)])
    print_table(["Fleet", "Measure", "mivr_tuned", "supply_aware", "Change", "95% interval"], rows)


def _worst_zones(runs: dict[str, list[Run]]) -> None:
    """Where the unserved share rises most, however few the requests."""
    requests, lost = lost_by_zone(runs, "mivr_tuned")
    theirs, ours = lost.values()
    points = 100 * (ours - theirs) / requests.clip(1)
    rows = [
        [
            zone,
            *(f"{count[zone]:.0f}" for count in (requests, theirs, ours)),
            f"{points[zone]:+.2f}",
        ]
        for zone in np.argsort(-points)[:4]
    ]
    print_table(["Zone's position", "Requests", "Unserved before", "After", "Points"], rows)


def fairness() -> None:
    """On the day and fleet of Guo's tables."""
    levels = (0, 0.3, 0.6, 1)
    variants = ",".join(
        f"{{policy:supply_aware,name:f{level},fairness:{level}}}" for level in levels
    )
    listed = f"policies=[mivr_tuned,{variants}]"
    done = simulation(*DATA_2024, "sim.day=2024-03-18", *ONE_SPEED, listed, NO_LIMIT).run(None)
    rows = [
        [name, *means(runs), f"{mean_of(runs, 'worst_zone_wait_s'):.1f}"]
        for name, runs in by_policy(done, 800).items()
    ]
    print_table(["Policy", *NAMES, "Worst zone, s"], rows)


def main() -> None:
    contests()
    fairness()
    every_policy()
    merged_scenarios()
