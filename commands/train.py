"""`fleetcast train`: fit, test, export, simulate a day and report."""

from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from fleetcast.commands.cli.export import FORECAST_FILES, formats_of, write_forecasts, write_onnx
from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.tracking import Tracking, record
from fleetcast.commands.settings.config import build, checked, plain
from fleetcast.commands.settings.models import default_forecaster, same_settings
from fleetcast.domain.city import City
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.storage import write_json
from fleetcast.models.checkpoints.checkpoint import Checkpoint, save_checkpoint
from fleetcast.models.evaluation import Evaluation, forecast_for_decisions
from fleetcast.models.forecaster import Forecaster, Task
from fleetcast.report.forecast import ForecastResults, forecast_sections
from fleetcast.report.sections import write_page
from fleetcast.workflows.data import load_dataset, split_of
from fleetcast.workflows.forecasting.decision_loss import NAME as REGRET
from fleetcast.workflows.forecasting.recipe import Recipe
from fleetcast.workflows.simulation.city import fit_city
from fleetcast.workflows.simulation.plan import obstacle, plan_simulation

PROGRESS = "last.ckpt"
OUTPUTS = Outputs(
    (
        *("model.ckpt", "model.onnx", "metrics.json", *FORECAST_FILES, "summary.json"),
        *("simulation.json", "report.html"),
    ),
    progress=(PROGRESS,),
)


def run(cfg: DictConfig, out: Path) -> None:
    recipe = Recipe.of(cfg)
    tracking = build(Tracking, cfg.logger, "logger")
    formats = formats_of(cfg.export, network=recipe.networks == [recipe.forecaster])
    baselines = _baselines(cfg)
    simulate = checked(cfg.simulate, bool, "simulate")
    dataset = load_dataset(cfg.data)
    split = split_of(dataset, cfg.data)
    task = recipe.task(dataset, split, cfg.data)
    simulation = plan_simulation(dataset, split, cfg) if simulate else None
    trained_until = task.training_part.end
    city = simulation.city if simulation else fit_city(dataset, trained_until, cfg.sim)
    name, notes = _model_name(recipe), recipe.notes(task)
    print(*notes, f"Fitting {name} on {len(task.train_origins):,} windows.", sep="\n")

    with tracking.started(out, plain(cfg)) as logger:
        recipe.training.logger, recipe.training.progress = logger, out / PROGRESS
        seconds = recipe.fit(task, dataset, split)
        save_checkpoint(out / "model.ckpt", _checkpoint(recipe, task, cfg, city))

        test = Evaluation.of(recipe.forecaster, dataset, split.test_start, len(dataset.demand))
        metrics = _metrics(recipe, baselines, task, split, test, seconds)
        write_json(out / "metrics.json", metrics)
        write_forecasts(out, test.forecast, formats)
        _print_errors(name, metrics)
        if "onnx" in formats:
            difference = write_onnx(out / "model.onnx", recipe.networks[0], task)
            print(f"model.onnx agrees with torch to {difference:.0e}.")
        if dataset.summary is not None:
            write_json(out / "summary.json", dataset.summary)

        sections = forecast_sections(ForecastResults(name, dataset, test.forecast, metrics))
        if simulation is not None:
            forecast = forecast_for_decisions(
                recipe.forecaster, dataset, split.test_start, len(dataset.demand)
            )
            sections += simulation.sections(simulation.run(forecast, out))
        elif simulate:
            notes.append(f"There is no simulation: {obstacle(dataset)}.")
        title = f"Demand forecast: {dataset.name}"
        write_page(out / "report.html", title, sections, [*dataset.notes, *notes])
        record(logger, {f"test/{key}": value for key, value in metrics["test"].items()}, sections)
    (out / PROGRESS).unlink(missing_ok=True)


def _baselines(cfg: DictConfig) -> dict[str, Forecaster]:
    names = [cfg.baselines] if isinstance(cfg.baselines, str) else cfg.baselines
    names = ["historical_average", *checked(names or [], list[str], "baselines")]
    return {name: default_forecaster(name, "baselines") for name in names}


def _model_name(recipe: Recipe) -> str:
    if recipe.start is None and HydraConfig.initialized():
        return str(HydraConfig.get().runtime.choices["model"])
    return type(recipe.forecaster).__name__


def _checkpoint(recipe: Recipe, task: Task, cfg: DictConfig, city: City | None) -> Checkpoint:
    until = max(task.series.end, recipe.start.fitted_until if recipe.start else 0)
    profile = SeasonalProfile.fit(task.training_part)
    return Checkpoint(recipe.forecaster, profile, until, plain(cfg.data), task.zones, city)


def _metrics(
    recipe: Recipe,
    baselines: dict[str, Forecaster],
    task: Task,
    split: Split,
    test: Evaluation,
    seconds: float,
) -> dict[str, Any]:
    """The content of metrics.json."""
    validation = Evaluation.of(recipe.forecaster, test.dataset, split.val_start, split.test_start)
    return {
        "test": recipe.measures(test),
        "baselines": {
            name: _tested(_fitted(baseline, recipe, task), test.dataset, split)
            for name, baseline in baselines.items()
        },
        "validation": recipe.measures(validation),
        "fit_seconds": seconds,
        **test.breakdowns(task.thirds),
    }


def _fitted(baseline: Forecaster, recipe: Recipe, task: Task) -> Forecaster:
    """The baseline, fitted on the plain loss. An ensemble may have fitted the same one already."""
    if recipe.start is None and recipe.training.loss.plain:
        for part in recipe.forecaster.parts():
            if same_settings(part, baseline):
                return part
    return baseline.fit(task, recipe.training.for_baseline())


def _tested(forecaster: Forecaster, dataset: Dataset, split: Split) -> dict[str, float]:
    end = len(dataset.demand)
    return Evaluation.of(forecaster, dataset, split.test_start, end).scores.overall()


def _print_errors(name: str, metrics: dict[str, Any]) -> None:
    rows = {name: metrics["test"]}
    rows |= {other: row for other, row in metrics["baselines"].items() if other != name}
    print(f"{'Test errors':<24}{'MAE':>10}{'RMSE':>10}{'MSE':>10}")
    for model, row in rows.items():
        print(f"{model:<24}{row['mae']:>10.3f}{row['rmse']:>10.3f}{row['mse']:>10.3f}")
    if REGRET in metrics["test"]:
        test, validation = (metrics[part][REGRET] for part in ("test", "validation"))
        print(f"Regret of a decision: {test:.2f} km in testing, {validation:.2f} km in validation.")
