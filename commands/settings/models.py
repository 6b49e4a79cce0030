"""Forecasters from the `model` group. Only the neural ones import torch."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any

from omegaconf import DictConfig

from fleetcast.commands.cli.help import choices
from fleetcast.commands.settings.config import defaults_of, instantiate, plain
from fleetcast.domain.errors import InputError
from fleetcast.models.forecaster import Forecaster


def forecaster_from(section: Mapping[str, Any] | DictConfig, key: str = "model") -> Forecaster:
    settings = plain(section)
    if "members" not in settings:
        return instantiate(settings, key)
    members = {
        name: forecaster_from(member, f"{key}.members.{name}")
        for name, member in (settings.pop("members") or {}).items()
        if member is not None
    }
    if not members:
        raise InputError(f"{key}.members is empty", mend="An ensemble needs at least one model.")
    return instantiate(settings, key, members=members)


def default_forecaster(name: str, key: str = "model") -> Forecaster:
    """The forecaster that `model=NAME` gives."""
    if name not in choices("model"):
        mend = f"Choose from {', '.join(choices('model'))}."
        raise InputError(f"{key} names {name}, which is not a model", mend=mend)
    return forecaster_from(defaults_of("model", name), key)


def same_settings(one: Forecaster, other: Forecaster) -> bool:
    names = [field.name for field in fields(one) if field.init]
    return type(one) is type(other) and all(getattr(one, n) == getattr(other, n) for n in names)
