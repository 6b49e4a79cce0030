"""The 2024 benchmark's best four models, at rolling origins on Jersey City's Citi Bike trips."""

import json

from benchmarks.harness import OUTPUTS, SHARED, fleetcast, print_table

DATA = ["data=files", "data.interval=1h", "data.timezone=America/New_York"]
DATA += [f"data.trips={SHARED}/data/raw/citibike/JC-2021*.csv"]


def main() -> None:
    out, others = OUTPUTS / "backtest", "baselines=[stid,lightgbm,graph_lstm]"
    fleetcast("backtest", *DATA, "experiment=best", others, f"out={out}", "overwrite=true")
    metrics = json.loads((out / "metrics.json").read_text())
    own, rows = metrics["test"], []
    for name, scores in {"best": own, **metrics["baselines"]}.items():
        row = [name, f"{scores['mse']:.3f}", f"{scores['mae']:.3f}"]
        if gap := metrics["differences"].get(name):
            row += ["{mse:+.3f} ({low:+.3f} to {high:+.3f})".format(**gap), gap["folds_won"]]
        rows.append(row)
    print_table(["Model", "MSE", "MAE", "best less this", "Folds that best won"], rows)
    print(f"90% coverage {own['coverage_90']:.1%}; from q05 to q95 {own['inside_90']:.1%}\n")
