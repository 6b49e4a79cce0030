"""Manhattan's taxis in spring 2020, and in the ordinary weeks before: following on and off."""

import copy
from datetime import date

import numpy as np

import fleetcast
from benchmarks.harness import NYC, OUTPUTS, print_table, real_speeds
from benchmarks.runs import train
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
WEEK = 7 * 48
Part = tuple[int, int]  # bins, from and until


def best() -> fleetcast.Model:
    """On the collapse."""
    keys = (f"data.{key}={value}" for key, value in (FLOWS | COLLAPSE).items())
    train("data=files", *keys, "experiment=best", "simulate=false", keep="level_change")
    return fleetcast.load_model(OUTPUTS / "level_change" / "model.ckpt")


def both_ways(model: fleetcast.Model) -> dict[str, fleetcast.Forecaster]:
    fixed = copy.copy(model.forecaster)
    fixed.follows_level = False
    return {"following": model.forecaster, "follow=false": fixed}


def row(label: str, forecaster: fleetcast.Forecaster, data: fleetcast.Data, part: Part) -> list:
    test = Evaluation.of(forecaster, data.dataset, *part)
    scores, mean = test.scores.overall(), float(test.prediction.mean.mean())
    shares = [f"{scores[key]:.1%}" if key in scores else "" for key in ("coverage_90", "inside_90")]
    return [label, f"{mean + scores['me']:.2f}", f"{mean:.2f}", f"{scores['mse']:.2f}", *shares]


def accuracy(data: fleetcast.Data, models: dict[str, fleetcast.Model], part: Part) -> None:
    yesterday = fleetcast.fit(data, "same_time_yesterday").forecaster
    rows = [row("same_time_yesterday", yesterday, data, part)]
    for name, model in models.items():
        rows += [row(f"{name}, {way}", x, data, part) for way, x in both_ways(model).items()]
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


def collapse(names: tuple[str, ...] = ("stid", "best")) -> None:
    data = fleetcast.load_data(**FLOWS, **STREETS, **COLLAPSE)
    models = {name: best() if name == "best" else fleetcast.fit(data, name) for name in names}
    series, start = data.dataset.demand, data.split.test_start
    settled = series.bin_of(midnight(SETTLED, series.timezone))
    for title, part in {
        "From 23 March": (settled, len(series)),
        "2 to 8 March": (start, start + WEEK),
    }.items():
        print(f"{title}\n")
        accuracy(data, models, part)
    if "stid" in models:
        waits(data, models["stid"], settled)


def ordinary() -> None:
    data, plain = (fleetcast.load_data(**FLOWS, **ORDINARY, dropoffs=x) for x in (True, False))
    print("17 February to 1 March\n")
    part = (data.split.test_start, len(data.dataset.demand))
    accuracy(data, {"stid": fleetcast.fit(data, "stid")}, part)
    print(f"Without drop-offs: MSE {fleetcast.fit(plain, 'stid').metrics['test']['mse']:.2f}\n")


def main() -> None:
    collapse()
    ordinary()
