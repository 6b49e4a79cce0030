"""The fast model beside LightGBM and NeuralForecast's LSTM and NHITS, on the 2024 benchmark.

NEURALFORECAST_PYTHON names the interpreter of an environment that has `neuralforecast`.
"""

import json
import os
import subprocess
import tempfile
import time
from pathlib import Path

import numpy as np
from pytorch_lightning.callbacks import LambdaCallback

from benchmarks.graph_step import benchmark_task
from benchmarks.harness import print_table
from fleetcast.commands.settings.models import default_forecaster
from fleetcast.domain.clock import DAY
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.training.loop import Training


def ours(name, dataset, split, task) -> dict:
    model, batches = default_forecaster(name), []
    count = LambdaCallback(
        on_train_batch_start=lambda _, __, batch, ___: batches.append(len(batch.origin))
    )
    training = Training(enable_progress_bar=False, callbacks=[count])
    began = time.perf_counter()
    model.fit(task, training)
    seconds = time.perf_counter() - began
    test = Evaluation.of(model, dataset, split.test_start, len(dataset.demand)).scores.overall()
    windows = sum(batches) * len(task.series.zones)
    return {"name": f"fleetcast {name}", "seconds": seconds, "windows": windows, **test}


def theirs(python: str, dataset, split, task) -> list[dict]:
    series = dataset.demand
    day = series.calendar.second / DAY
    with tempfile.TemporaryDirectory() as folder:
        np.savez(
            Path(folder) / "data.npz",
            counts=series.counts,
            usual=SeasonalProfile.fit(task.training_part).forecast(series.times, 1).mean[:, 0],
            day=day,
            week=(series.calendar.weekday + day) / 7,
            val_start=split.val_start,
            test_start=split.test_start,
        )
        script = Path(__file__).with_name("neuralforecast_peer.py")
        printed = subprocess.check_output([python, "-P", script, "data.npz"], cwd=folder, text=True)
    return json.loads(printed.splitlines()[-1])


def main() -> None:
    data = benchmark_task()
    results = [ours(name, *data) for name in ("stid", "lightgbm")]
    if python := os.environ.get("NEURALFORECAST_PYTHON"):
        results += theirs(python, *data)
        print(*(f"{x['name']}: {x['setting']}\n" for x in results if "setting" in x), sep="\n")
    else:
        print("NEURALFORECAST_PYTHON is not set, so NeuralForecast is left out.\n")
    rows = []
    for each in results:
        speed = f"{each['windows'] / each['seconds']:,.0f}" if each["windows"] else ""
        errors = (f"{each[key]:.3f}" for key in ("mse", "mae"))
        rows.append([each["name"], f"{each['seconds']:.0f}", speed, *errors])
    print_table(["Model", "Fit, s", "Zone windows a second", "Test MSE", "MAE"], rows)
