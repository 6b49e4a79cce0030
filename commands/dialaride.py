"""`fleetcast dialaride`: drivers' stop lists for a day of bookings, and late bookings."""

from dataclasses import asdict
from pathlib import Path
from typing import Any

from omegaconf import DictConfig

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import defaults_of, fields_of, plain
from fleetcast.datamodules.sources.demo_bookings import demo_day
from fleetcast.domain.storage import write_csv
from fleetcast.workflows.dial_a_ride.dialaride import dialaride
from fleetcast.workflows.dial_a_ride.settings import DialARideSettings

# The example tables are not listed, since a later run in this folder may be reading them.
OUTPUTS = Outputs(
    ("plan.json", "stops.csv", "riders.csv", "refused.csv", "quotes.csv", "report.html")
)


def run(cfg: DictConfig, out: Path) -> None:
    typed = {word.lstrip("+").partition("=")[0] for word in Job.current().overrides}
    keys = fields_of(DialARideSettings, cfg) | {"data": plain(cfg.data)}
    usual = asdict(DialARideSettings()) | {"data": plain(defaults_of("data", "files"))}
    result = dialaride(**_chosen(keys, usual, typed))
    result.save(out / "plan.json")
    for name in ("stops", "riders", "refused", *["quotes"] * (cfg.add is not None)):
        write_csv(out / f"{name}.csv", getattr(result, name))
    if cfg.bookings is None and cfg.instance is None and cfg.plan is None:
        for name, table in zip(("bookings", "vehicles"), demo_day(), strict=True):
            write_csv(out / f"example_{name}.csv", table)
    result.report(out / "report.html")
    show(result)


def _chosen(keys: dict[str, Any], usual: Any, typed: set[str], group: str = "") -> dict[str, Any]:
    """Without the defaults that nobody asked for, so that a stored plan keeps its own keys."""
    chosen = {}
    for key, value in keys.items():
        if isinstance(value, dict) and isinstance(usual.get(key), dict):
            if inner := _chosen(value, usual[key], typed, f"{group}{key}."):
                chosen[key] = inner
        elif value != usual.get(key) or group + key in typed:
            chosen[key] = value
    return chosen
