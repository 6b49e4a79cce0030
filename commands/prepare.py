"""`fleetcast prepare`: trip files to counts."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.datamodules.demand.prepared import write_demand
from fleetcast.domain.storage import write_json
from fleetcast.workflows.data import load_dataset

OUTPUTS = Outputs(("demand.parquet", "summary.json"))


def run(cfg: DictConfig, out: Path) -> None:
    dataset = load_dataset(cfg.data)
    write_demand(out / "demand.parquet", dataset.demand)
    write_json(out / "summary.json", dataset.summary)
