"""Manhattan's taxis in spring 2020, and in the ordinary weeks before: following on and off."""

import copy
from datetime import date

import numpy as np

import fleetcast
from benchmarks.harness import NYC, OUTPUTS, print_table, real_speeds
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.domain.clock import midnight
from fleetcast.models.evaluation import Evaluation, forecast_for_decisions
from fleetcast.report.verdicts import shown
from fleetcast.sim.compare import paired_interval

FLOWS = {
    "demand": NYC / "flows_2019_2020.parquet",
    "zones": NYC / "zones_manhattan.geojson",
    "timezone": "America/New_York",
    "interval": "30min",
}
STREETS = {
    "od": NYC / "od_2019_feb_mar.parquet",
    "road_nodes": NYC / "road_nodes.csv",
    "road_edges": NYC / "road_edges.csv",
}
COLLAPSE = {"val_start": "2020-02-17", "test_start": "2020-03-02"}
ORDINARY = {"val_start": "2020-02-03", "test_start": "2020-02-17", "end": "2020-03-01"}
SETTLED = date(2020, 3, 23)
BESIDE_WAITS = ("unserved_share", "empty_km_per_vehicle")
FLEETS = (100, 200)


def fitted(data: fleetcast.Data, name: str) -> fleetcast.Model:
    if name == "best":
        return fleetcast.fit(data, best_ensemble(), learn_validation=True)
    return fleetcast.fit(data, name)


def best_ensemble() -> fleetcast.Forecaster:
    return default_forecaster("ensemble")


def both_ways(model: fleetcast.Model) -> dict[str, fleetcast.Forecaster]:
    fixed = copy.copy(model.forecaster)
    fixed.follows_level = False
    return {"following": model.forecaster, "follow=false": fixed}


def row(label: str, forecaster: fleetcast.Forecaster, data: fleetcast.Data, first: int) -> list:
    test = Evaluation.of(forecaster, data.dataset, first, len(data.dataset.demand))
    scores, mean = test.scores.overall(), float(test.prediction.mean.mean())
    shares = [f"{scores[key]:.1%}" if key in scores else "" for key in ("coverage_90", "inside_90")]
    return [label, f"{mean + scores['me']:.2f}", f"{mean:.2f}", f"{scores['mse']:.2f}", *shares]


def accuracy(data: fleetcast.Data, models: dict[str, fleetcast.Model], first: int) -> None:
    yesterday = fleetcast.fit(data, "same_time_yesterday").forecaster
    rows = [row("same_time_yesterday", yesterday, data, first)]
    for name, model in models.items():
        rows += [row(f"{name}, {way}", x, data, first) for way, x in both_ways(model).items()]
    print_table(["Model", "Truth", "Mean", "MSE", "90% coverage", "From q05 to q95"], rows)


def waits(data: fleetcast.Data, model: fleetcast.Model, first: int) -> None:
    """Of `supply_aware` on five days, with destinations modelled from 2019."""
    part = (data.dataset, first, len(data.dataset.demand))
    bases = {way: forecast_for_decisions(x, *part) for way, x in both_ways(model).items()}
    keys = {"day": "2020-03-30", "days": 5, "seeds": 1, "workers": 1}
    keys["speeds"] = real_speeds(2022).partition("=")[2]
    rows = []
    for fleet in FLEETS:
        runs = {
            way: fleetcast.simulate(data, ["supply_aware"], basis, fleet=fleet, **keys).runs
            for way, basis in (bases | {"true counts": "oracle"}).items()
        }
        for way, days in runs.items():
            wait = days["mean_wait_s"].to_numpy()
            change = paired_interval(wait - runs["follow=false"]["mean_wait_s"].to_numpy())
            cells = [shown(key, float(np.mean(days[key].to_numpy()))) for key in BESIDE_WAITS]
            interval = "{:+.1f} ({:+.1f} to {:+.1f})".format(*change)
            rows.append([fleet, way, f"{wait.mean():.0f}", interval, *cells])
    print_table(["Fleet", "Going by", "Wait, s", "Change", "Unserved", "Empty km a vehicle"], rows)


def collapse(names: tuple[str, ...]) -> None:
    data = fleetcast.load_data(**FLOWS, **STREETS, **COLLAPSE)
    series, models = data.dataset.demand, {name: fitted(data, name) for name in names}
    accuracy(data, models, first := series.bin_of(midnight(SETTLED, series.timezone)))
    for name, model in models.items():
        model.report(OUTPUTS / f"level_change_{name}.html")
    if "stid" in models:
        waits(data, models["stid"], first)


def ordinary(names: tuple[str, ...]) -> None:
    data = fleetcast.load_data(**FLOWS, **ORDINARY)
    accuracy(data, {name: fitted(data, name) for name in names}, data.split.test_start)
    if "stid" in names:
        plain = fleetcast.fit(fleetcast.load_data(**FLOWS, **ORDINARY, dropoffs=False), "stid")
        print(f"stid without drop-offs: MSE {plain.metrics['test']['mse']:.2f}\n")


def main(names: tuple[str, ...] = ("stid", "best")) -> None:
    OUTPUTS.mkdir(parents=True, exist_ok=True)
    collapse(names)
    ordinary(names)
