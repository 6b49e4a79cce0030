"""`fleetcast train`: fit, test, export, simulate a day and report."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.export import FORECAST_FILES, formats_of, write_forecasts
from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.tracking import Tracking, record
from fleetcast.commands.settings.config import plain
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.models import baselines_from
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.commands.settings.recipe import recipe_from
from fleetcast.commands.simulate import deliver
from fleetcast.domain.checks import build, checked
from fleetcast.domain.storage import remove, write_json
from fleetcast.models.networks.neural import NeuralForecaster
from fleetcast.models.networks.onnx_export import write_onnx
from fleetcast.workflows.forecasting.fit import REFITTED
from fleetcast.workflows.forecasting.train import TrainingPlan

PROGRESS = ("last.ckpt", "last_validation.ckpt", "last_refit.ckpt")
OUTPUTS = Outputs(
    (
        *("model.ckpt", "model.onnx", "metrics.json", *FORECAST_FILES, "summary.json"),
        *("simulation.json", "report.html"),
    ),
    progress=PROGRESS,
    of_sizing=("shifts.csv",),
)


def run(cfg: DictConfig, out: Path) -> None:
    job = Job.current()
    recipe, baselines = recipe_from(cfg, job), baselines_from(cfg)
    tracking = build(Tracking, plain(cfg.logger), "logger")
    formats = formats_of(cfg.export, network=recipe.networks == [recipe.forecaster])
    keys = PolicyKeys(cfg, job) if checked(cfg.simulate, bool, "simulate") else None
    data = announced(data_settings(cfg.data))
    lineup = keys.lineup(plain(cfg)["policies"], len(data.dataset.demand.zones)) if keys else None
    plan = TrainingPlan(data, recipe, lineup)

    with tracking.started(out, plain(cfg)) as logger:
        recipe.training.logger, recipe.training.progress = logger, out / PROGRESS[0]
        model = plan.fit(baselines)
        model.save(out / "model.ckpt")
        write_json(out / "metrics.json", model.metrics)
        write_forecasts(out, model.tested.forecast, formats)
        write_json(out / "summary.json", data.summary)
        print(*model.errors(), *model.warnings, sep="\n")
        if REFITTED in model.notes:
            print(REFITTED)
        if "onnx" in formats and isinstance(model.forecaster, NeuralForecaster):
            difference = write_onnx(out / "model.onnx", model.forecaster, plan.task)
            print(f"model.onnx agrees with torch to {difference:.0e}.")

        result = plan.simulate(model, progress=True)
        if result.simulation is not None:
            deliver(result.simulation, out)
        result.report(out / "report.html")
        test = {f"test/{key}": value for key, value in model.tested.metrics["test"].items()}
        record(logger, test, result.page.sections)
    for name in PROGRESS:
        remove(out / name)
