"""What benchmarks share: where the real data are, and how results are measured and shown."""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import psutil

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("FLEETCAST_SHARED", ROOT.parent / "shared"))
NYC = SHARED / "data" / "nyc"
OUTPUTS = ROOT / "outputs" / "benchmarks"

MANHATTAN = [
    "data=files",
    "data.timezone=America/New_York",
    f"data.zones={NYC}/zones_manhattan.geojson",
    f"data.demographics={NYC}/demographics_manhattan.csv",
    f"data.road_nodes={NYC}/road_nodes.csv",
    f"data.road_edges={NYC}/road_edges.csv",
]
DATA_2016 = [*MANHATTAN, f"data.trips={NYC}/trips_2016"]
DATA_2024 = [
    *MANHATTAN,
    f"data.demand={NYC}/demand_2024q1.parquet",
    f"data.od={NYC}/od_2019_feb_mar.parquet",
    "data.val_start=2024-03-04",
    "data.test_start=2024-03-18",
]
FLEET_2024 = "sim.fleet=1900"
# The trips that each benchmark's speeds are fitted on. Those of 2016 are the speed benchmark.
TIMED = {
    2016: [
        f"data.trips={NYC}/timed_trips_2014_2016.parquet",
        *("data.val_start=2016-01-01", "data.test_start=2016-04-01"),
    ],
    2022: [f"data.trips={NYC}/timed_trips_2019_2022.parquet", "data.test_start=2022-02-01"],
}


def real_speeds(year: int) -> str:
    """The key `sim.speeds`, with a file that is fitted unless an earlier run left it."""
    out = OUTPUTS / f"speeds_{year}"
    if not (out / "speeds.npz").exists():
        fleetcast("speeds", *MANHATTAN, *TIMED[year], "method=smoothed", f"out={out}")
    return f"sim.speeds={out}/speeds.npz"


def measured(*words: object) -> tuple[float, float]:
    """A command's seconds, and its peak resident gigabytes, summed over its processes."""
    command = [sys.executable, "-m", "fleetcast.commands.main", *map(str, words)]
    began, peak = time.perf_counter(), 0
    with psutil.Popen(command, stdout=sys.stderr) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return time.perf_counter() - began, peak / 1e9


def fleetcast(*words: object) -> float:
    """Run a command in a new process, and give the seconds that it took."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "fleetcast.commands.main", *map(str, words)]
    subprocess.run(command, check=True, stdout=sys.stderr)
    return time.perf_counter() - began


def peer_output(script: str, arrays: Mapping[str, Any], *words: object) -> Any:
    """The JSON that a script prints under ROUTING_PYTHON, given a file of arrays and the words."""
    if not (python := os.environ.get("ROUTING_PYTHON")):
        print(f"ROUTING_PYTHON is not set, so {script} is left out.\n")
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savez(path := Path(folder) / "task.npz", **arrays)
        command = [python, "-P", Path(__file__).with_name(script), path, *map(str, words)]
        return json.loads(subprocess.check_output(command, text=True).splitlines()[-1])


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in chain((header, ["---"] * len(header)), rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
