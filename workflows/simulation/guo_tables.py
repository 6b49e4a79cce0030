"""Tables 4.1 to 4.3 of Guo (2024), from the results of several forecasts and seeds."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleetcast.models.scenarios.for_policies import oracle
from fleetcast.report.sections import number
from fleetcast.sim.compare import paired_interval
from fleetcast.workflows.data import Data
from fleetcast.workflows.policies import Lineup
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.simulation.plan import plan_simulation

Results = dict[str, dict[int, Mapping[str, float]]]  # by row, then by seed
Columns = Mapping[str, tuple[str, float, int]]  # heading: key, factor, decimals

ERRORS: Columns = {
    "MAE": ("mae", 1, 3),
    "RMSE": ("rmse", 1, 3),
    "MAPE": ("mape", 1, 3),
    "ME": ("me", 1, 3),
    "MVPE": ("mvpe", 1, 2),
    "GEI (1e-4)": ("gei", 1e4, 2),
    "SAPE variance": ("sape_variance", 1, 4),
}
SERVICE: Columns = {
    "Unserved, %": ("unserved_share", 100, 2),
    "Wait, s": ("mean_wait_s", 1, 2),
    "Spread of waits, s": ("zone_wait_std_s", 1, 2),
    "Empty km a vehicle": ("empty_km_per_vehicle", 1, 2),
    "Moves a vehicle": ("rebalancing_trips_per_vehicle", 1, 2),
}
WITH_WEIGHTS, WITHOUT_WEIGHTS = "mivr_equity", "mivr"
REFERENCE = "sa_stgcn"


Row = Mapping[str, Any]  # an entry of "runs" in simulation.json


@dataclass(frozen=True)
class Trained:
    variant: str
    seed: int
    metrics: Mapping[str, Any]
    runs: list[Row]


def benchmarks(
    data: Data, sim: SimSettings, lineup: Lineup, seeds: list[int]
) -> dict[str, list[Row]]:
    """Simulate the two forecasts that need no training: the truth and the historical average."""
    sim = replace(sim, first_seed=min(seeds), seeds=max(seeds) - min(seeds) + 1)
    simulation, demand = plan_simulation(data, sim, lineup), data.dataset.demand
    days, ahead = simulation.experiment.days, data.settings.series.horizon * demand.interval
    truth = oracle(demand, days[0].start, days[-1].end, ahead)
    return {
        name: [vars(run) for run in simulation.run(forecast).runs if run.seed in seeds]
        for name, forecast in (("true demand", truth), ("historical_average", None))
    }


def gathered(jobs: Iterable[Trained], untrained: Mapping[str, list[Row]]) -> str:
    """As Markdown. `untrained` holds the runs of `benchmarks`, if the jobs were simulated."""
    errors: Results = defaultdict(dict)
    service: dict[str, Results] = defaultdict(lambda: defaultdict(dict))  # by policy
    for name, runs in untrained.items():
        for run in runs:
            service[run["policy"]][name][run["seed"]] = run
    for job in jobs:
        errors["historical_average"][job.seed] = job.metrics["baselines"]["historical_average"]
        errors[job.variant][job.seed] = job.metrics["test"]
        for run in job.runs:
            service[run["policy"]][job.variant][job.seed] = run

    parts = [
        f"Means over seeds. A star marks a difference from {REFERENCE} whose 95% interval, paired "
        "by seed, excludes 0.",
        _table("Table 4.1: test errors", errors, ERRORS),
    ]
    if service:
        parts += [
            _table("Table 4.2: service with equity weights", service[WITH_WEIGHTS], SERVICE),
            _table("Table 4.3: service without them", service[WITHOUT_WEIGHTS], SERVICE),
            _effect_of_weights(service[WITH_WEIGHTS], service[WITHOUT_WEIGHTS]),
        ]
    return "\n\n".join(parts) + "\n"


def _table(title: str, results: Results, columns: Columns) -> str:
    rows = []
    for name, seeds in results.items():
        cells = [name]
        for key, factor, decimals in columns.values():
            mean, reach = _paired(seeds, results.get(REFERENCE, {}), key)
            value = factor * np.array([run[key] for run in seeds.values()], float).mean()
            cells.append(number(value, decimals) + ("\\*" if abs(mean) > reach else ""))
        rows.append(cells)
    return _markdown(title, ["Forecast", *columns], rows)


def _effect_of_weights(weighted: Results, plain: Results) -> str:
    """One pair for each seed, averaged over the forecasts, which share that seed's requests."""
    cells = ["with less without"]
    for key, factor, decimals in SERVICE.values():
        mean, reach = _paired(_by_seed(weighted, key), _by_seed(plain, key), key)
        difference = number(factor * mean, decimals, signed=True)
        cells.append(f"{difference} ± {number(factor * reach, decimals)}")
    return _markdown("Equity weights, over all forecasts", ["95% interval", *SERVICE], [cells])


def _by_seed(results: Results, key: str) -> dict[int, Mapping[str, float]]:
    values = defaultdict(list)
    for seeds in results.values():
        for seed, run in seeds.items():
            values[seed].append(run[key])
    return {seed: {key: np.array(each, float).mean()} for seed, each in values.items()}


def _paired(
    ours: Mapping[int, Mapping[str, float]], theirs: Mapping[int, Mapping[str, float]], key: str
) -> tuple[float, float]:
    """The mean difference over shared seeds, and half the width of its 95% interval."""
    pairs = [(ours[seed][key], theirs[seed][key]) for seed in ours if seed in theirs]
    mean, _, high = paired_interval(np.array(pairs, float).reshape(-1, 2) @ [1, -1])
    return mean, high - mean


def _markdown(title: str, header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---", *["---:"] * (len(header) - 1)], *rows]
    return "\n".join([f"### {title}", "", *(f"| {' | '.join(line)} |" for line in lines)])
