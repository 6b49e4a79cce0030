"""`fleetcast prepare` on generated trips, beside a hand-written Polars query that only counts.

Each runs in a process of its own, so times include start-up, and `prepare` starts with an empty
cache. Figures are medians. The second table gives the cost of counting drop-offs too.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import print_table

ZONES = 263
DAYS = 90  # through the spring clock change; 60 million rows are a quarter of for-hire trips
SIZES = (6_000_000, 60_000_000)
FILES = 12
REPEATS = 7
QUERY = """
import sys, polars as pl
bins = pl.col("pickup_datetime").dt.truncate("5m")
counts = pl.scan_parquet(sys.argv[1] + "/*.parquet").group_by(bins, "PULocationID").len()
counts.sink_parquet(sys.argv[2])
"""
BOTH_ENDS = """
import sys, polars as pl
trips = pl.scan_parquet(sys.argv[1] + "/*.parquet")
def counted(time, zone, name):
    return trips.group_by(time=pl.col(time).dt.truncate("5m"), zone=zone).len(name)
starts = counted("pickup_datetime", "PULocationID", "demand")
ends = counted("dropoff_datetime", "DOLocationID", "dropoffs")
starts.join(ends, on=["time", "zone"], how="full", coalesce=True).sink_parquet(sys.argv[2])
"""


def generate(folder: Path, rows: int) -> None:
    """Files in TLC's layout: roughly in time order, with busy and quiet zones."""
    folder.mkdir()
    rng = np.random.default_rng(0)
    popularity = rng.lognormal(0, 1, ZONES)
    urn = np.repeat(np.arange(1, ZONES + 1, dtype=np.int32), np.ceil(popularity * 100).astype(int))
    size, span = rows // FILES, DAYS * 86400 // FILES
    for part in range(FILES):
        second = (part + np.arange(size) / size) * span + rng.integers(0, 600, size)
        start = np.datetime64("2024-01-01", "us") + second.astype("timedelta64[s]")
        columns = {
            "pickup_datetime": start,
            "dropoff_datetime": start + rng.integers(120, 2400, size).astype("timedelta64[s]"),
            "PULocationID": rng.choice(urn, size),
            "DOLocationID": rng.choice(urn, size),
        }
        pl.DataFrame(columns).write_parquet(folder / f"trips_{part:02d}.parquet")


def measured(*words: object, cache: Path) -> tuple[float, float, float]:
    """Seconds, peak GB and CPU seconds of one Python process."""
    begun = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, *map(str, words)],
        stdout=subprocess.DEVNULL,
        # Compiled bytecode is kept, as pip does for an installed package.
        env=os.environ | {"FLEETCAST_CACHE": str(cache), "PYTHONDONTWRITEBYTECODE": ""},
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise RuntimeError(f"{words} failed")
    return time.perf_counter() - begun, usage.ru_maxrss / 2**20, usage.ru_utime + usage.ru_stime


def compare(folder: Path, rows: int) -> list[list[str]]:
    """A row of each table."""
    trips, cache = folder / "trips", folder / "cache"
    # In a child, because a process inherits the peak memory of the one that starts it.
    code = f"from benchmarks.prepare import *; generate(Path({str(trips)!r}), {rows})"
    measured("-c", code, cache=cache)
    words = ("-m", "fleetcast.commands.main", "prepare", f"data.trips={trips}")
    words += ("data.timezone=America/New_York", f"out={folder / 'out'}", "overwrite=true")
    runs = []
    for repeat in range(REPEATS):
        cache = folder / f"cache_{repeat}"
        query = measured("-c", QUERY, trips, folder / "query.parquet", cache=cache)
        both = measured("-c", BOTH_ENDS, trips, folder / "query.parquet", cache=cache)
        without = measured(*words, "data.dropoffs=false", cache=cache)
        runs.append([without, query, measured(*words, cache=cache), both])
    medians = np.median(runs, axis=0)  # [program, figure]
    (seconds, gigabytes, _), (query_s, query_gb, _) = medians[:2]
    cached_s, *_ = measured(*words, "data.dropoffs=false", cache=cache)

    summary = json.loads((folder / "out" / "summary.json").read_text())
    counted = pl.scan_parquet(folder / "out" / "demand.parquet").select(pl.sum("demand"))
    if summary["rows_read"] != rows or counted.collect().item() != summary["rows_used"]:
        raise RuntimeError(f"the counts do not add up: {summary}")
    figures = (seconds, gigabytes, query_s, query_gb, seconds / query_s, cached_s)
    costs = (*medians[:, 2], medians[2, 0])
    return [[f"{rows:,}", *(f"{figure:.2f}" for figure in row)] for row in (figures, costs)]


def main() -> None:
    results = []
    for rows in SIZES:
        with tempfile.TemporaryDirectory() as folder:
            results.append(compare(Path(folder), rows))
    header = ("Rows", "prepare, s", "GB", "Polars query, s", "GB", "Ratio", "From the cache, s")
    print_table(header, [speed for speed, _ in results])
    programs = ("prepare, CPU s", "Query, CPU s", "With drop-offs, CPU s", "Query of both, CPU s")
    print_table(("Rows", *programs, "With drop-offs, s"), [cost for _, cost in results])
