"""Run by `benchmarks.peers` in NeuralForecast's own environment; it does not import fleetcast.

Its models get our windows and squared error, with the calendar and the historical average as
known-ahead inputs, and each zone's mean as a static one.
"""

import json
import sys
import time

import numpy as np
import pandas as pd
from neuralforecast import NeuralForecast
from neuralforecast.losses.pytorch import MSE
from neuralforecast.models import LSTM, NHITS
from pytorch_lightning import Callback

STEPS, WINDOWS = 1000, 1024
SECONDS = []


class Stopwatch(Callback):
    def on_fit_start(self, *_):
        SECONDS.append(-time.perf_counter())

    def on_fit_end(self, *_):
        SECONDS[-1] += time.perf_counter()


def compare(path: str) -> list[dict]:
    data = np.load(path)
    counts, val_start, test_start = data["counts"], data["val_start"], data["test_start"]
    bins, zones = counts.shape
    centre, scale = counts[:val_start].mean(), counts[:val_start].std()
    known = {"usual": (data["usual"].T.ravel() - centre) / scale}
    for name, share in (("day", data["day"]), ("week", data["week"])):
        known[f"{name}_sin"] = np.tile(np.sin(2 * np.pi * share), zones)
        known[f"{name}_cos"] = np.tile(np.cos(2 * np.pi * share), zones)
    ids = {"unique_id": np.repeat(np.arange(zones), bins), "ds": np.tile(np.arange(bins), zones)}
    table = pd.DataFrame(ids | {"y": (counts.T.ravel() - centre) / scale} | known)
    level = (counts[:val_start].mean(0) - centre) / scale
    static = pd.DataFrame({"unique_id": np.arange(zones), "level": level})
    shared = {
        "h": 6,
        "input_size": 12,
        "futr_exog_list": list(known),
        "stat_exog_list": ["level"],
        "scaler_type": "identity",
        "max_steps": STEPS,
        "num_lr_decays": 3,
        "learning_rate": 0.002,
        "batch_size": zones,
        "windows_batch_size": WINDOWS,
        "val_check_steps": STEPS,
        "logger": False,
        "enable_progress_bar": False,
    }
    sizes = {
        LSTM: {"encoder_hidden_size": 64, "encoder_n_layers": 1, "decoder_hidden_size": 64},
        NHITS: {"mlp_units": 3 * [[128, 128]], "n_freq_downsample": [2, 1, 1]},
    }
    results = []
    for kind, size in sizes.items():
        model = kind(**shared, **size, loss=MSE(), callbacks=[Stopwatch()])
        forecasts = NeuralForecast([model], freq=1).cross_validation(
            table,
            static,
            n_windows=None,
            val_size=int(test_start - val_start),
            test_size=int(bins - test_start),
        )
        error = (forecasts[kind.__name__].clip(-centre / scale) - forecasts["y"]) * scale
        figures = {"mse": float((error**2).mean()), "mae": float(error.abs().mean())}
        figures |= {"seconds": SECONDS[-1], "windows": STEPS * WINDOWS}
        results.append({"name": f"NeuralForecast {kind.__name__}"} | figures)
    return results


if __name__ == "__main__":
    print(json.dumps(compare(sys.argv[1])))
