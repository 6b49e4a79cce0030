"""`fleetcast prepare`: trip files to counts."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.domain.storage import write_json

OUTPUTS = Outputs(("demand.parquet", "summary.json"))


def run(cfg: DictConfig, out: Path) -> None:
    data = announced(data_settings(cfg.data))
    data.save(out / "demand.parquet")
    write_json(out / "summary.json", data.summary)
