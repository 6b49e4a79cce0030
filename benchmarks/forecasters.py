"""Every forecaster, with its default settings, on the 2024 benchmark."""

from benchmarks.harness import DATA_2024, print_table
from benchmarks.runs import train
from fleetcast.commands.cli.library import choices

RECIPES = {name: [f"model={name}"] for name in choices("model") if name != "ensemble"}
RECIPES |= {
    "best": ["experiment=best"],
    "stid_quantiles": ["model=stid", "model.output=quantiles"],
    "lightgbm_quantiles": ["model=lightgbm", "model.output=quantiles"],
}


def main(names: tuple[str, ...] = tuple(RECIPES)) -> None:
    rows = []
    for name in names:
        run = train(*DATA_2024, *RECIPES[name], "simulate=false", keep=name)
        test, quietest = run.metrics["test"], run.metrics["by_third"]["quietest"]
        errors = [run.metrics["validation"]["mse"], test["mse"], test["mae"]]
        row = [name, f"{run.metrics['fit_seconds']:.0f}", f"{run.seconds:.0f}"]
        row += [f"{value:.3f}" for value in errors]
        if "crps" in test:
            row += [f"{test['crps']:.3f}", *(f"{x['coverage_90']:.1%}" for x in (test, quietest))]
        rows.append(row + [""] * (9 - len(row)))
    header = ["Model", "Fit, s", "Whole, s", "Validation MSE", "Test MSE", "MAE", "CRPS"]
    print_table([*header, "In the 90% interval", "In the quietest third"], rows)
