"""`fleetcast speeds`: travel times from the trips' durations."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import fields_of
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.domain.checks import build
from fleetcast.domain.storage import write_json, write_parquet
from fleetcast.workflows.speeds.fit import SpeedSettings, fitted_speeds

OUTPUTS = Outputs(("speeds.npz", "metrics.json", "predictions.parquet", "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(SpeedSettings, fields_of(SpeedSettings, cfg), "")
    result = fitted_speeds(data := announced(data_settings(cfg.data)), settings)
    result.save(out / "speeds.npz")
    write_json(out / "metrics.json", result.metrics)
    write_parquet(out / "predictions.parquet", result.predictions)
    result.report(out / "report.html")
    show(result, said=data.notes)
