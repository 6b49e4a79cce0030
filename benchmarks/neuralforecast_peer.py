"""Run by `benchmarks.peers` in NeuralForecast's own environment; it does not import fleetcast.

Its models get our windows and squared error, with the calendar and the historical average as
known-ahead inputs, and each zone's mean as a static one. Each is tuned on the validation part,
and its best setting is then trained on as many windows as `stid` sees.
"""

import json
import sys
import time

import numpy as np
import optuna
import pandas as pd
from neuralforecast import NeuralForecast
from neuralforecast.losses.pytorch import MSE
from neuralforecast.models import LSTM, NHITS

HISTORY, HORIZON = 12, 6
TRIALS = 16
PIECE, PIECES_A_BATCH = 65, 64  # bins in a training series, and series in a batch
TRIAL_WINDOWS, FINAL_WINDOWS = 500_000, 3_100_000  # of one zone each


class Benchmark:
    def __init__(self, path: str):
        data = np.load(path)
        counts, self.val_start, self.test_start = (
            data["counts"],
            int(data["val_start"]),
            int(data["test_start"]),
        )
        self.bins, zones = counts.shape
        past = counts[: self.val_start]
        self.centre, self.scale = past.mean(), past.std()
        self.known = {"usual": self.scaled(data["usual"].T.ravel())}
        for name in ("day", "week"):
            self.known[f"{name}_sin"] = np.tile(np.sin(2 * np.pi * data[name]), zones)
            self.known[f"{name}_cos"] = np.tile(np.cos(2 * np.pi * data[name]), zones)
        zone, position = np.indices((zones, self.bins)).reshape(2, -1)
        self.table = pd.DataFrame(
            {"unique_id": zone, "ds": position, "y": self.scaled(counts.T.ravel())} | self.known
        )
        self.static = pd.DataFrame(
            {"unique_id": np.arange(zones), "level": self.scaled(past.mean(0))}
        )

    def pieces(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The training part as short series that hold every window, and their static values.

        NeuralForecast copies all windows of a batch's series at each step, which on whole series
        takes several times as long as the step itself.
        """
        starts = np.arange(0, self.val_start - PIECE + 1, PIECE - HISTORY - HORIZON + 1)
        zone, first = (x.ravel() for x in np.meshgrid(self.static.index, starts))
        rows = (zone * self.bins + first)[:, None] + np.arange(PIECE)
        ids = np.arange(len(rows))
        table = self.table.iloc[rows.ravel()].assign(unique_id=ids.repeat(PIECE))
        return table, self.static.iloc[zone].assign(unique_id=ids)

    def scaled(self, counts: np.ndarray) -> np.ndarray:
        return (counts - self.centre) / self.scale

    def score(self, kind: type, setting: dict, windows: int, final: bool) -> dict:
        """Learn from the training part; forecast the test part, or each bin of validation once."""
        steps = windows // setting["windows_batch_size"]
        model = kind(
            h=HORIZON,
            input_size=HISTORY,
            futr_exog_list=list(self.known),
            stat_exog_list=["level"],
            scaler_type="identity",
            loss=MSE(),
            max_steps=steps,
            val_check_steps=steps,
            num_lr_decays=4,
            batch_size=PIECES_A_BATCH,
            valid_batch_size=PIECES_A_BATCH,
            logger=False,
            enable_progress_bar=False,
            enable_model_summary=False,
            **setting,
        )
        first, end = (self.test_start, self.bins) if final else (self.val_start, self.test_start)
        peer, began = NeuralForecast([model], freq=1), time.process_time()
        peer.fit(*self.pieces())
        seconds = time.process_time() - began
        forecasts = peer.cross_validation(
            self.table[self.table["ds"].between(first - HISTORY, end - 1)],
            self.static,
            n_windows=None,
            use_fitted=True,
            test_size=end - first,
            step_size=1 if final else HORIZON,
        )
        error = (forecasts[kind.__name__].clip(self.scaled(0)) - forecasts["y"]) * self.scale
        figures = {"mse": float((error**2).mean()), "mae": float(error.abs().mean())}
        return figures | {"seconds": seconds, "windows": windows}


def setting_of(kind: type, trial: optuna.trial.BaseTrial) -> dict:
    width = trial.suggest_categorical("width", [32, 64, 128])
    setting = {
        "learning_rate": trial.suggest_float("learning_rate", 5e-4, 1e-2, log=True),
        "windows_batch_size": trial.suggest_categorical("windows", [512, 1024, 2048]),
    }
    if kind is LSTM:
        sizes = {"encoder_hidden_size": width, "decoder_hidden_size": width}
        return setting | sizes | {"encoder_n_layers": trial.suggest_int("layers", 1, 2)}
    pooling = trial.suggest_int("pooling", 1, 2)
    return setting | {
        "mlp_units": 3 * [[2 * width, 2 * width]],
        "n_pool_kernel_size": [pooling, pooling, 1],
        "n_freq_downsample": [pooling, 1, 1],
    }


def tuned(benchmark: Benchmark, kind: type) -> dict:
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(n_startup_trials=6, seed=0))
    study.optimize(
        lambda trial: benchmark.score(kind, setting_of(kind, trial), TRIAL_WINDOWS, False)["mse"],
        TRIALS,
    )
    best = setting_of(kind, optuna.trial.FixedTrial(study.best_params))
    result = benchmark.score(kind, best, FINAL_WINDOWS, final=True)
    return {"name": f"NeuralForecast {kind.__name__}", "setting": study.best_params} | result


if __name__ == "__main__":
    given = Benchmark(sys.argv[1])
    print(json.dumps([tuned(given, kind) for kind in (NHITS, LSTM)]))
