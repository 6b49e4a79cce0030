"""`fleetcast routes`: shuttle routes and their buses for one hour."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import fields_of
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.domain.checks import build
from fleetcast.domain.storage import write_json
from fleetcast.workflows.transit.pair_demand import require_pairs
from fleetcast.workflows.transit.routes import RouteSettings, planned_routes

OUTPUTS = Outputs(("plan.json", "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    settings, source = (
        build(RouteSettings, fields_of(RouteSettings, cfg), ""),
        data_settings(cfg.data),
    )
    require_pairs(source)
    result = planned_routes(data := announced(source), settings)
    write_json(out / "plan.json", result.to_dict())
    result.report(out / "report.html")
    show(result, said=data.notes)
