"""The 2016 day at real speeds: its rides against the records, its cost, and larger road graphs."""

import json
import tempfile
import time
from datetime import datetime
from pathlib import Path

import numpy as np
import polars as pl
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.days import config
from benchmarks.harness import DATA_2016, MANHATTAN, TIMED, measured, print_table, real_speeds
from fleetcast.commands.settings.data import load_dataset
from fleetcast.datamodules.geography.streets import street_map
from fleetcast.domain.clock import Calendar
from fleetcast.domain.geography import Roads
from fleetcast.domain.timed_rides import LONGEST_S, SHORTEST_S

DAY = ("sim.day=2016-03-30", "sim.fleet=5000", "sim.seeds=1", "policies=[supply_aware]")
SIDES = (70, 140, 224)  # of square grids over Manhattan, of up to 50,176 nodes
PEER_SOURCES = 300


def one_day() -> None:
    speeds, rows = real_speeds(2016), []
    with tempfile.TemporaryDirectory() as out:
        for name, key in (("32.19 km/h", "sim.speed_kmh=32.19"), ("fitted", speeds)):
            words = ("simulate", *DATA_2016, *DAY, key, f"out={out}", "overwrite=true")
            seconds, gigabytes = np.array([measured(*words) for _ in range(3)]).T
            rows.append([name, ", ".join(f"{s:.1f}" for s in seconds), f"{gigabytes.max():.2f}"])
        served = pl.read_parquet(Path(out, "requests.parquet")).filter("served")
    print_table(["Speeds", "Whole command, s", "Peak GB"], rows)

    dataset = load_dataset(config("speeds", *MANHATTAN, *TIMED[2016]).data)
    spring = dataset.trips(int(datetime(2016, 3, 1, 5).timestamp()), dataset.demand.end)
    clock = Calendar.at(spring.time, dataset.demand.timezone)
    kept = (clock.weekday < 5) & (spring.seconds >= SHORTEST_S) & (spring.seconds <= LONGEST_S)
    rows = []
    for block in range(6):
        ours = served.filter(pl.col("time").dt.hour() // 4 == block)["ride_s"].mean()
        theirs = spring.seconds[kept & (clock.hour // 4 == block)].mean()
        rows.append(
            [f"{4 * block:02}:00", f"{ours:.0f}", f"{theirs:.0f}", f"{ours / theirs - 1:+.1%}"]
        )
    print_table(["Four hours from", "Simulated, s", "Weekdays of March to June, s", ""], rows)


def grid(side: int) -> Roads:
    """Two-way streets over the island and its shores, a little uneven in length."""
    nodes = np.arange(side**2).reshape(side, side)
    across, along = np.divmod(nodes.ravel(), side) / np.float64(side - 1)
    lon, lat = -74.045 + 0.125 * along + 0.06 * across, 40.695 + 0.19 * along - 0.015 * across
    one = np.append(nodes[:, :-1], nodes[:-1])
    other = np.append(nodes[:, 1:], nodes[1:])
    source, target = np.append(one, other), np.append(other, one)
    km = 111.2 * np.hypot(0.757 * (lon[source] - lon[target]), lat[source] - lat[target])
    return Roads(lon, lat, source, target, km * np.random.default_rng(0).uniform(1, 1.1, len(km)))


def table_seconds(roads: Roads, nodes: np.ndarray) -> tuple[float, float]:
    """Ours, and SciPy's Dijkstra as scaled up from some of the origins."""
    ends = roads.source.astype(np.int32), roads.target.astype(np.int32)
    graph, began = sparse.csr_array((roads.length_km, ends)), time.perf_counter()
    ours = roads.router.table(roads.length_km, nodes)
    middle = time.perf_counter()
    theirs = csgraph.dijkstra(graph, indices=nodes[:PEER_SOURCES])[:, nodes]
    peer = (time.perf_counter() - middle) * len(nodes) / PEER_SOURCES
    np.testing.assert_allclose(ours[:PEER_SOURCES], theirs)
    return middle - began, peer


def growth() -> None:
    zones, rows = load_dataset(config("speeds", *MANHATTAN, *TIMED[2016]).data).zones, []
    for side in SIDES:
        roads = grid(side)
        with tempfile.TemporaryDirectory() as out:
            nodes = {"node": range(side**2), "lon": roads.lon, "lat": roads.lat}
            edges = {"source": roads.source, "target": roads.target, "length_km": roads.length_km}
            words = []
            for key, columns in (("road_nodes", nodes), ("road_edges", edges)):
                pl.DataFrame(columns).write_parquet(path := Path(out, f"{key}.parquet"))
                words.append(f"data.{key}={path}")
            fit = measured(
                "speeds", *MANHATTAN, *TIMED[2016], *words, "method=smoothed", f"out={out}/s"
            )
            rmsle = json.loads(Path(out, "s/metrics.json").read_text())["test"]["rmsle"]
            words += [f"sim.speeds={out}/s/speeds.npz", f"out={out}/d"]
            day = measured("simulate", *DATA_2016, *DAY, *words)
        standing = street_map(zones, roads, 1).road_node
        costs = (f"{s:.0f} s, {gb:.1f} GB" for s, gb in (fit, day))
        tables = (f"{s:.1f}" for s in table_seconds(roads, standing))
        rows.append([f"{side**2:,}", f"{len(standing):,}", *costs, *tables, f"{rmsle:.3f}"])
    header = ["Nodes", "Standing", "speeds", "simulate", "One table, s", "SciPy, s", "RMSLE"]
    print_table(header, rows)


def main() -> None:
    one_day()
    growth()
