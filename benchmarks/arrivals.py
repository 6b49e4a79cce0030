"""Sabarshad's arrival models, one hour ahead in two zones, on the 2024 benchmark's split."""

import time
from dataclasses import replace

import fleetcast
from benchmarks.harness import DATA_2024, print_table
from fleetcast.domain.dataset import Dataset
from fleetcast.models import Arima, Cox, HistoricalAverage, Ingarch, PiecewiseLinear
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.inputs.training_data import task_of

ZONES = ("142", "161")
MODELS = {
    "historical_average": HistoricalAverage(),
    "piecewise_linear": PiecewiseLinear(),
    "ingarch": Ingarch(),
    "arima": Arima(),
    "arima, (2, 0, 1)": Arima(order=(2, 0, 1)),
    "arima on counts": Arima(target="counts"),
    "arima on counts, (2, 1, 5)": Arima(target="counts", order=(2, 1, 5)),
    "cox": Cox(),
}
SCORES = {
    "RMSE": "rmse",
    "Multiplicative": "rms_multiplicative",
    "Pearson": "rms_pearson",
    "Anscombe": "rms_anscombe",
    "Nash-Sutcliffe": "nash_sutcliffe",
    "Agreement": "agreement",
    "Correlation": "correlation",
    "Kling-Gupta": "kling_gupta",
}


def counts_2024(interval: str) -> fleetcast.Data:
    keys = dict(word[5:].split("=", 1) for word in DATA_2024 if word.startswith("data."))
    wanted = ("demand", "zones", "timezone", "val_start", "test_start")
    return fleetcast.load_data(interval=interval, **{key: keys[key] for key in wanted})


def main() -> None:
    data = counts_2024("1h")
    demand, split = data.dataset.demand, data.split
    for zone in ZONES:
        counts = demand.counts[:, [demand.zones.index(zone)]]
        dataset = Dataset(zone, replace(demand, zones=(zone,), counts=counts, dropoffs=None), None)
        task, rows = task_of(dataset, split, history=12, horizon=1), []
        for name, unfitted in MODELS.items():
            began = time.process_time()
            model = unfitted.unfitted()
            model.follows_level = False  # the text's models, and nothing more
            model.fit(task)
            seconds = time.process_time() - began
            scores = Evaluation.of(model, dataset, split.test_start, len(demand)).scores.overall()
            cells = [f"{scores[key]:#.3g}" for key in SCORES.values()]
            rows.append([name, *cells, f"{seconds:.1f}"])
        print_table([f"Zone {zone}", *SCORES, "Fit, CPU s"], rows)
