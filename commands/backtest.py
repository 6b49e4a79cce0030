"""`fleetcast backtest`: fit and test at rolling origins."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.export import FORECAST_FILES, formats_of, write_forecasts
from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.printing import show
from fleetcast.commands.cli.tracking import Tracking, record
from fleetcast.commands.settings.config import plain
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.models import baselines_from
from fleetcast.commands.settings.recipe import recipe_from
from fleetcast.domain.checks import build, checked
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import write_json
from fleetcast.workflows.forecasting.backtest import backtested

OUTPUTS = Outputs(("model.ckpt", "metrics.json", *FORECAST_FILES, "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    if checked(cfg.simulate, bool, "simulate") or cfg.policies is not None:
        mend = "Give its forecasts.parquet to `fleetcast simulate forecast=F`."
        raise InputError("a backtest simulates nothing", mend=mend)
    recipe, baselines = recipe_from(cfg, Job.current()), baselines_from(cfg)
    tracking = build(Tracking, plain(cfg.logger), "logger")
    formats = formats_of(cfg.export, network=False)
    data = announced(data_settings(cfg.data))
    result = backtested(data, recipe, baselines, cfg.folds, cfg.workers)

    write_json(out / "metrics.json", result.metrics)
    write_forecasts(out, result.forecast, formats)
    if result.model is not None:
        result.model.save(out / "model.ckpt")
    result.report(out / "report.html")
    with tracking.started(out, plain(cfg)) as logger:
        test = {f"test/{key}": x for key, x in result.metrics["test"].items() if x is not None}
        record(logger, test, result.page.sections)
    show(result, said=data.notes)
