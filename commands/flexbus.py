"""`fleetcast flexbus`: buses for each sequence of zones, and a day's stop lists."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import fields_of
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.domain.checks import build
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.workflows.flexbus.flexbus import has_records, planned_buses
from fleetcast.workflows.flexbus.settings import FlexbusSettings

# The example table is not listed, since a later run in this folder may be reading it.
OUTPUTS = Outputs(("plan.json", "stops.csv", "riders.csv", "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(FlexbusSettings, fields_of(FlexbusSettings, cfg), "")
    source = data_settings(cfg.data)
    dataset = announced(source).dataset if has_records(source, settings) else None
    result = planned_buses(dataset, source, settings)
    write_json(out / "plan.json", result.to_dict())
    if len(result.riders):
        write_csv(out / "stops.csv", result.stops)
        write_csv(out / "riders.csv", result.riders)
    if result.example_bookings is not None:
        write_csv(out / "example_bookings.csv", result.example_bookings)
    result.report(out / "report.html")
    show(result, said=dataset.notes if dataset else ())
