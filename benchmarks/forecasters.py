"""Every forecaster, with its default settings, on the 2024 benchmark. `best` has the largest."""

from benchmarks.harness import DATA_2024, print_table
from benchmarks.runs import train
from fleetcast.commands.cli.library import choices

RECIPES = {name: [f"model={name}"] for name in choices("model") if name != "large_ensemble"}
RECIPES |= {
    "stid_quantiles": ["model=stid", "model.output=quantiles"],
    "lightgbm_quantiles": ["model=lightgbm", "model.output=quantiles"],
}
HEADER = ["Model", "Fit, s", "Validation MSE", "Test MSE", "MAE", "CRPS"]
HEADER += ["90% coverage", "From q05 to q95"]


def row(name: str, metrics: dict) -> list[str]:
    test = metrics["test"]
    errors = [metrics["validation"]["mse"], test["mse"], test["mae"]]
    cells = [name, f"{metrics['fit_seconds']:.0f}", *(f"{value:.3f}" for value in errors)]
    if "crps" not in test:
        return [*cells, "", "", ""]
    return [
        *cells,
        f"{test['crps']:.3f}",
        *(f"{test[x]:.1%}" for x in ("coverage_90", "inside_90")),
    ]


def main(names: tuple[str, ...] = tuple(RECIPES)) -> None:
    runs = (
        (name, train(*DATA_2024, *RECIPES[name], "simulate=false", keep=name)) for name in names
    )
    print_table(HEADER, (row(name, run.metrics) for name, run in runs))
