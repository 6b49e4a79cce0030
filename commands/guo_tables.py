"""Gathers the jobs of `experiment=guo_tables` into tables 4.1 to 4.3 of Guo (2024)."""

import json
from collections import defaultdict
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from hydra.experimental.callback import Callback
from omegaconf import DictConfig, OmegaConf

from fleetcast.commands.cli.folder import CONFIG
from fleetcast.domain.storage import write_text
from fleetcast.models.scenarios.for_policies import oracle
from fleetcast.report.sections import number
from fleetcast.sim.compare import paired_interval
from fleetcast.workflows.data import load_dataset, split_of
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


class GuoTables(Callback):
    def on_multirun_end(self, config: DictConfig, **kwargs: Any) -> None:
        out = Path(config.hydra.sweep.dir).expanduser()
        text = tables(out, list(config.variants))
        write_text(out / "tables.md", text)
        print(f"\n{text}\nThe tables are in {out / 'tables.md'}")


def tables(out: Path, variants: list[str]) -> str:
    jobs = [(yaml.safe_load(p.read_text("utf-8")), p.parent) for p in out.glob(f"*/{CONFIG}")]
    jobs.sort(key=lambda job: variants.index(job[0]["variant"]))
    errors: Results = defaultdict(dict)
    service: dict[str, Results] = defaultdict(lambda: defaultdict(dict))  # by policy
    if (jobs[0][1] / "simulation.json").exists():
        _add_benchmarks(service, jobs[0][0], sorted({job["seed"] for job, _ in jobs}))
    for job, folder in jobs:
        metrics = json.loads((folder / "metrics.json").read_text("utf-8"))
        errors["historical_average"][job["seed"]] = metrics["baselines"]["historical_average"]
        errors[job["variant"]][job["seed"]] = metrics["test"]
        if service:
            for run in json.loads((folder / "simulation.json").read_text("utf-8"))["runs"]:
                service[run["policy"]][job["variant"]][job["seed"]] = run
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


def _add_benchmarks(service: dict[str, Results], job: dict[str, Any], seeds: list[int]) -> None:
    """Simulate the two forecasts that need no training: the truth and the historical average."""
    cfg = OmegaConf.create(job)
    dataset = load_dataset(cfg.data)
    cfg.sim.first_seed, cfg.sim.seeds = seeds[0], seeds[-1] - seeds[0] + 1
    simulation = plan_simulation(dataset, split_of(dataset, cfg.data), cfg)
    assert simulation is not None
    days, demand = simulation.experiment.days, dataset.demand
    truth = oracle(demand, days[0].start, days[-1].end, cfg.data.horizon * demand.interval)
    for name, forecast in (("true demand", truth), ("historical_average", None)):
        for run in simulation.run(forecast, None).runs:
            if run.seed in seeds:
                service[run.policy][name][run.seed] = vars(run)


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
