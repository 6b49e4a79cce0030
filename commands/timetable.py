"""`fleetcast timetable`: departure times, stopping patterns and vehicle types for one line."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import fields_of
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.domain.checks import build
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.workflows.transit.timetable import TimetableSettings, planned_timetable

OUTPUTS = Outputs(("plan.json", "timetable.csv", "gtfs.zip", "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(TimetableSettings, fields_of(TimetableSettings, cfg), "")
    result = planned_timetable(data_settings(cfg.data), announced, settings)
    write_json(out / "plan.json", result.to_dict())
    write_csv(out / "timetable.csv", result.stop_times)
    result.write_gtfs(out / "gtfs.zip")
    result.report(out / "report.html")
    show(result, said=result.notes)
