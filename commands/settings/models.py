"""The `model` group and the `baselines` key. Only networks import torch."""

from typing import Any

from omegaconf import DictConfig

from fleetcast._moved import OLD_DEFAULTS
from fleetcast.commands.cli.library import choices
from fleetcast.commands.settings.config import Section, defaults_of, instantiate, listed, plain
from fleetcast.domain.errors import InputError
from fleetcast.models.forecaster import MODELS, YARDSTICKS, Forecaster


def forecaster_from(section: Section, key: str = "model") -> Forecaster:
    settings: dict[str, Any] = OLD_DEFAULTS.get(str(section.get("_target_")), {}) | plain(section)
    if "members" not in settings:
        return MODELS.made(instantiate(settings, key))
    members = {
        name: forecaster_from(member, f"{key}.members.{name}")
        for name, member in (settings.pop("members") or {}).items()
        if member is not None
    }
    if not members:
        raise InputError(f"{key}.members is empty", mend="An ensemble needs at least one model.")
    return instantiate(settings, key, members=members)


def default_forecaster(name: str, key: str = "model", root: DictConfig | None = None) -> Forecaster:
    """The forecaster that `model=NAME` gives."""
    if name not in choices("model"):
        mend = f"Choose from {', '.join(choices('model'))}."
        raise InputError(f"{key} names {name}, which is not a model", mend=mend)
    return forecaster_from(defaults_of("model", name, root), key)


def baselines_from(cfg: DictConfig) -> dict[str, Forecaster]:
    names = [*YARDSTICKS, *listed(cfg.baselines, "baselines")]
    return {name: default_forecaster(name, "baselines", cfg) for name in names}
