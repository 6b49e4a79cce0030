"""Held-out ride times in Manhattan and Chicago, beside LightGBM on the same trips and split."""

import json
import tempfile
import time
from itertools import product
from pathlib import Path

import lightgbm
import numpy as np
import polars as pl

from benchmarks.days import config
from benchmarks.harness import MANHATTAN, SHARED, TIMED, fleetcast, print_table
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.datamodules.geography.streets import street_map
from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.timed_rides import screened
from fleetcast.models.speeds.scores import time_errors

NEW_YORK = (*MANHATTAN, *TIMED[2016])
CHICAGO = (
    *("data=files", "data.timezone=America/Chicago", "data.clock=local", "data.interval=1h"),
    f"data.trips={SHARED}/data/raw/chicago/taxi_trips_sample.parquet",
    f"data.zones={SHARED}/data/raw/chicago/community_areas.geojson",
    *("data.val_start=2015-07-01", "data.test_start=2016-01-01"),
)
NO_ROADS = ("data.road_nodes=null", "data.road_edges=null")
PUBLISHED = ("text.minutes=15", "text.rounds=100", "text.paths=20")
HEADER = ["Model", "Test trips", "MAE, s", "MAPE, %", "RMSLE", "Bias, %", "Fit, s", "Command, s"]


def row(name: str, errors: dict, *seconds: float) -> list[str]:
    return [
        *(name, f"{errors['trips']:,}", f"{errors['mae_s']:.1f}", f"{100 * errors['mape']:.1f}"),
        *(f"{errors['rmsle']:.4f}", f"{100 * errors['bias']:+.1f}"),
        *[*(f"{each:.0f}" for each in seconds), "", ""][:2],
    ]


def ours(name: str, *words: str, baselines: bool = False) -> list[list[str]]:
    with tempfile.TemporaryDirectory() as out:
        seconds = fleetcast("speeds", *words, f"out={out}")
        metrics = json.loads(Path(out, "metrics.json").read_text())
    rows = [row(f"{metrics['model']}{name}", metrics["test"], metrics["fit_seconds"], seconds)]
    return rows + [row(*each) for each in metrics["baselines"].items() if baselines]


def boosted(*words: str) -> list[list[str]]:
    """On both ends' coordinates, the lengths, the time of week and the date, as tuned."""
    data = announced(data_settings(config("speeds", *words).data))
    dataset, demand = data.dataset, data.dataset.demand
    streets = street_map(dataset.zones, dataset.roads, 1.3)
    rides = screened(dataset.trips(demand.start, demand.end), streets, demand.timezone).usable
    start, end, clock = (
        *streets.points[[rides.origin, rides.destination]],
        Calendar.at(rides.start, demand.timezone),
    )
    inputs = np.column_stack(
        [start, end, end - start, rides.km, rides.straight_km, clock.weekday, clock.second]
    )
    part = np.digitize(rides.start, demand.time_of([data.split.val_start, data.split.test_start]))
    target, best = np.log(rides.seconds), (np.inf,)
    for leaves, fewest, loss, dated in product((15, 63, 255), (20, 100), ("l2", "huber"), (0, 1)):
        x = np.column_stack([inputs, dated * (rides.start // DAY)])
        settings = {"num_leaves": leaves, "min_data_in_leaf": fewest, "objective": loss}
        settings |= {"alpha": 0.4, "metric": "l2", "learning_rate": 0.05, "verbose": -1}
        fit, held = (lightgbm.Dataset(x[part == each], target[part == each]) for each in (0, 1))
        stop = [lightgbm.early_stopping(30, verbose=False)]
        trees = lightgbm.train(settings, fit, 2000, [held], callbacks=stop)
        if (score := trees.best_score["valid_0"]["l2"]) < best[0]:
            best = (score, settings, trees.best_iteration, x)
    _, settings, rounds, x = best
    began = time.perf_counter()
    trees = lightgbm.train(settings, lightgbm.Dataset(x[part < 2], target[part < 2]), rounds)
    took, seconds = time.perf_counter() - began, np.exp(trees.predict(x))
    to_mean = rides.seconds[part < 2].sum() / seconds[part < 2].sum()
    return [
        row(name, time_errors(rides.seconds[part == 2], factor * seconds[part == 2]), took)
        for name, factor in (("LightGBM", 1), ("LightGBM, scaled to the mean", to_mean))
    ]


def by_zone_ids(path: Path) -> None:
    """Write the benchmark's trips with their zones in place of their coordinates."""
    dataset = announced(data_settings(config("speeds", *NEW_YORK).data)).dataset
    trips, ids = dataset.trips(0, dataset.demand.end), np.array(dataset.zones.ids)
    columns = {
        "time": trips.time,
        "origin": ids[trips.origin],
        "destination": ids[trips.destination],
    }
    columns |= {"trip_seconds": trips.seconds, "trip_km": trips.km}
    pl.DataFrame(columns, nan_to_null=True).write_parquet(path)


def manhattan() -> None:
    rows = ours(", chosen on validation", *NEW_YORK, baselines=True)
    for model in ("independent", "static", "progressive"):
        rows += ours("", *NEW_YORK, f"method={model}")
    rows += ours(", without roads", *NEW_YORK, *NO_ROADS)
    with tempfile.TemporaryDirectory() as folder:
        by_zone_ids(path := Path(folder, "trips.parquet"))
        ids = (*NEW_YORK, f"data.trips={path}")
        rows += ours(", from zone ids and meters", *ids, "method=smoothed")
        rows += ours(", from zone ids and meters, without roads", *ids, *NO_ROADS)
        rows += ours(", from zone ids only", *ids, "method=smoothed", "data.columns.distance=none")
    print_table(HEADER, rows)


def peers() -> None:
    print_table(HEADER, boosted(*NEW_YORK))
    print_table(HEADER, ours(", Chicago", *CHICAGO, baselines=True) + boosted(*CHICAGO))
    print_table(HEADER, ours(", with the text's settings", *NEW_YORK, "method=static", *PUBLISHED))


def main() -> None:
    manhattan()
    peers()
