"""`fleetcast forecast`: the next steps, from a checkpoint and the latest records."""

from pathlib import Path

from omegaconf import DictConfig

from fleetcast.commands.cli.export import FORECAST_FILES, formats_of, write_forecasts
from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.printing import show
from fleetcast.commands.settings.config import plain
from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError
from fleetcast.workflows.live.forecaster import forecast

OUTPUTS = Outputs(FORECAST_FILES)


def run(cfg: DictConfig, out: Path) -> None:
    if cfg.checkpoint is None:
        mend = "Give checkpoint=F, the model.ckpt that `fleetcast train` wrote."
        raise InputError("there is no model to forecast with", mend=mend)
    formats = formats_of(cfg.export, network=False)
    typed = Job.current().typed("data")  # only these replace the checkpoint's keys
    keys = {name: value for name, value in plain(cfg.data).items() if name in typed}
    made = forecast(checked(cfg.checkpoint, str, "checkpoint"), at=cfg.at, **keys)
    write_forecasts(out, made, formats)
    show(made)
