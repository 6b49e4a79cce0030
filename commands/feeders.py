"""`fleetcast feeders`: headways, on-demand fleets and their fare, within one budget."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import defaults_of, fields_of, plain
from fleetcast.domain.checks import build
from fleetcast.domain.storage import write_csv, write_json
from fleetcast.workflows.feeders.feeders import planned_feeders
from fleetcast.workflows.feeders.settings import FeederSettings

# The example is not listed, since a later run in this folder may be reading it.
OUTPUTS = Outputs(("plan.json", "headways.csv", "fleets.csv", "gains.csv", "report.html"))


def run(cfg: DictConfig, out: Path) -> None:
    settings = build(FeederSettings, fields_of(FeederSettings, cfg), "")
    usual = plain(defaults_of("data", "files"))
    data = {key: value for key, value in plain(cfg.data).items() if value != usual.get(key)}
    result = planned_feeders(settings, data, out / "example")
    write_json(out / "plan.json", result.to_dict())
    for name in ("headways", "fleets", "gains"):
        write_csv(out / f"{name}.csv", getattr(result, name))
    result.report(out / "report.html")
    show(result)
