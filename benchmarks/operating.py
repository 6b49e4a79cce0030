"""A warm forecast and decision at 63 zones, beside the same two steps as commands."""

import os
import tempfile
import time
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import polars as pl

from benchmarks.harness import DATA_2024, NYC, fleetcast, print_table
from fleetcast import Rebalancer, WarmForecaster

VEHICLES = 800
DECISIONS = 24
START = datetime(2024, 3, 20, 16)


def fleet_table(streets, random: np.random.Generator) -> pl.DataFrame:
    here, there = random.integers(len(streets.lon), size=(2, VEHICLES))
    columns = {"vehicle": np.arange(VEHICLES), "lon": streets.lon[here], "lat": streets.lat[here]}
    columns |= {"destination_lon": streets.lon[there], "destination_lat": streets.lat[there]}
    return pl.DataFrame(columns | {"free_in_s": random.uniform(-300, 700, VEHICLES).clip(0)})


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        out, checkpoint = Path(folder), os.environ.get("CHECKPOINT")
        if checkpoint is None:  # speed does not depend on how well the network is trained
            fleetcast("train", *DATA_2024, "trainer.max_epochs=1", "simulate=false", f"out={out}/t")
            checkpoint = out / "t/model.ckpt"
        model = WarmForecaster(checkpoint)
        rebalancer, random = Rebalancer(model.checkpoint), np.random.default_rng(0)
        counts = pl.read_parquet(NYC / "demand_2024q1.parquet")
        counts = counts.filter(pl.col("zone").cast(pl.String).is_in(model.checkpoint.zones.ids))
        clock, seconds = pl.col("time").dt.replace_time_zone(None), []
        for step in range(DECISIONS + 1):
            now = START + step * timedelta(minutes=5)
            recent = counts.filter(clock.is_between(now - timedelta(days=3), now, closed="left"))
            fleet = fleet_table(model.checkpoint.city.streets, random)
            began = time.perf_counter()
            forecast = model.forecast(recent)
            middle = time.perf_counter()
            rebalancer.rebalance(forecast, fleet)
            seconds.append((middle - began, time.perf_counter() - middle))

        recent.write_parquet(out / "recent.parquet")
        fleet.write_csv(out / "fleet.csv")
        stored = f"checkpoint={checkpoint}"
        inputs = (f"forecast={out}/f/forecasts.parquet", f"fleet={out}/fleet.csv")
        cold = (
            fleetcast("forecast", stored, f"data.demand={out}/recent.parquet", f"out={out}/f"),
            fleetcast("rebalance", stored, *inputs, f"out={out}/r"),
        )
    warm = np.array(seconds[1:])
    rows = {"Python, warm (median)": (*np.median(warm, 0), np.median(warm.sum(1)))}
    rows["Commands"] = (*cold, sum(cold))
    print_table(
        ["", "Forecast, ms", "Decision, ms", "Both, ms"],
        [[name, *(f"{1e3 * each:,.0f}" for each in row)] for name, row in rows.items()],
    )
    print(f"`fleetcast --help` takes {fleetcast('--help'):.2f} s.")
