"""Settings under which `train` and `tune` take a second or two."""

import json
import subprocess
import sys
import time
from dataclasses import replace

import polars as pl
from warm_starts import start_warm

CITY = ["data.zone_count=6", "data.days=14", "data.daily_trips=2400", "data.interval=1h"]
CITY += ["data.history=4", "data.horizon=2"]
QUICK = [*CITY, "model=stid", "trainer.max_epochs=2", "trainer.enable_progress_bar=false"]
TRAIN = ["train", *QUICK, "simulate=false"]
SHORT_DAY = ["sim.start=07:00", "sim.end=08:00", "sim.seeds=1", "sim.workers=1"]
COMMAND = [sys.executable, "-m", "fleetcast.commands.main"]
# As the command does, since searching the imports for garbage takes seconds.
LITTLE_GC = "import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)\n"


def metrics_in(folder):
    return json.loads((folder / "metrics.json").read_text())


def forecasts_in(folder):
    return pl.read_parquet(folder / "forecasts.parquet")


def counts_table(series, dropoffs=False):
    """A series as the table of `data.demand`."""
    from fleetcast.domain.clock import stamps

    if dropoffs:
        ended = counts_table(replace(series, counts=series.dropoffs))["demand"]
        return counts_table(series).with_columns(dropoffs=ended)
    wide = pl.DataFrame(series.counts.astype(int), schema=list(series.zones))
    wide = wide.with_columns(time=stamps(series.times, series.timezone))
    return wide.unpivot(index="time", variable_name="zone", value_name="demand").sort(
        "time", maintain_order=True
    )


def run_apart(*words, cwd):
    return _output([*COMMAND, *words], cwd=cwd)


def run_script(script, *words, **options):
    return _output([sys.executable, "-c", LITTLE_GC + script, *words], **options)


def _output(command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


def kill_once(ready, *words, cwd):
    """Start a command, and kill it without warning as soon as `ready()` holds."""
    process = start_warm(*words, cwd=cwd)
    try:
        while not ready():
            assert process.is_alive(), "the command ended before it could be killed"
            time.sleep(0.01)
    finally:
        process.kill()
        process.join()
