"""`fleetcast forecast`: the next steps, from a checkpoint and the latest records."""

import sys
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from omegaconf import DictConfig

from fleetcast.commands.cli.export import FORECAST_FILES, formats_of, write_forecasts
from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import checked, plain
from fleetcast.domain.clock import local
from fleetcast.domain.errors import InputError
from fleetcast.workflows.live.forecaster import WarmForecaster

OUTPUTS = Outputs(FORECAST_FILES)


def run(cfg: DictConfig, out: Path) -> None:
    if cfg.checkpoint is None:
        mend = "Give checkpoint=F, the model.ckpt that `fleetcast train` wrote."
        raise InputError("there is no model to forecast with", mend=mend)
    formats = formats_of(cfg.export, network=False)
    # Only the keys that were typed replace the checkpoint's.
    typed = {word.lstrip("+").partition("=")[0] for word in HydraConfig.get().overrides.task}
    names = {key.split(".")[1] for key in typed if key.startswith("data.")}
    given = {name: value for name, value in plain(cfg.data).items() if name in names}
    records = {kind: given.pop(kind, None) for kind in ("demand", "trips", "covariates")}
    model = WarmForecaster(checked(cfg.checkpoint, str, "checkpoint"), **given)
    forecast = model.forecast(**records, at=cfg.at)
    for note in model.notes:
        print(note, file=sys.stderr if note.startswith("Warning") else sys.stdout)
    write_forecasts(out, forecast, formats)
    print(
        f"Forecast from {local(forecast.issued_at[0], forecast.timezone):%Y-%m-%d %H:%M %Z}: "
        f"{forecast.mean.sum():,.0f} trips in {forecast.horizon} steps and "
        f"{len(forecast.zones)} zones."
    )
