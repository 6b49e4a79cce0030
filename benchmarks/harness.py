"""What benchmarks share: where the real data are, and how results are measured and shown."""

import os
import subprocess
import sys
import time
from collections.abc import Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = Path(os.environ.get("FLEETCAST_SHARED", ROOT.parent / "shared"))
NYC = SHARED / "data" / "nyc"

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


def fleetcast(*words: object) -> float:
    """Run a command in a new process, and give the seconds that it took."""
    began = time.perf_counter()
    command = [sys.executable, "-m", "fleetcast.commands.main", *map(str, words)]
    subprocess.run(command, check=True, stdout=sys.stderr)
    return time.perf_counter() - began


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)
    print()
