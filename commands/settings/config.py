"""Config sections as plain values and as objects, with errors that name the key."""

import pkgutil
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import yaml
from omegaconf import DictConfig, OmegaConf

from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.library import text_of
from fleetcast.domain.checks import build, checked
from fleetcast.domain.errors import InputError

Section = Mapping[str, Any] | DictConfig


def plain(section: Section) -> dict[str, Any]:
    """A config section as plain containers, with interpolations resolved."""
    if isinstance(section, DictConfig):
        content = OmegaConf.to_container(section, resolve=True)
        assert isinstance(content, dict)
        return {str(key): value for key, value in content.items()}
    return dict(section)


def listed(value: object, key: str) -> list[str]:
    """A key that takes one name, a list of them or null."""
    return checked([value] if isinstance(value, str) else value or [], list[str], key)


def plugins_of(cfg: Section) -> list[str]:
    return listed(cfg.get("plugins"), "plugins")


def fields_of(kind: type, cfg: DictConfig) -> dict[str, Any]:
    """Those top-level keys that are settings of `kind`."""
    return {key: value for key, value in plain(cfg).items() if key in kind.__annotations__}


def target_of(section: Section, key: str) -> Any:
    """The class that a section names in `_target_`."""
    path = checked(section.get("_target_"), str, f"{key}._target_")
    try:
        return pkgutil.resolve_name(path)
    except (ImportError, AttributeError, ValueError) as error:
        mend = "Check its spelling, and add plugins=[MODULE] if the module is not installed."
        raise InputError(f"{key}._target_={path} cannot be imported ({error})", mend=mend) from None


def name_of(group: str, cfg: DictConfig, job: Job) -> str | None:
    """The group's choice, unless `_target_` was set to another class than that file names."""
    if (name := job.choices.get(group)) is None:
        return None
    with suppress(InputError):
        if defaults_of(group, name).get("_target_", cfg[group]._target_) != cfg[group]._target_:
            return None
    return name


def instantiate(section: Section, key: str, **given: object) -> Any:
    """Call the section's `_target_` with its checked values, and with `given`."""
    settings = {name: value for name, value in plain(section).items() if name != "_target_"}
    return build(target_of(section, key), settings, key, **given)


def defaults_of(group: str, name: str, root: DictConfig | None = None) -> DictConfig:
    """What `GROUP=NAME` gives: its YAML and those it includes. Hydra cannot compose in a job.

    Interpolations are looked up in `root`.
    """
    try:
        own = OmegaConf.create(text_of(group, name))
    except yaml.YAMLError:
        own = None
    entries = own.pop("defaults", []) if isinstance(own, DictConfig) else [None]
    if not all(isinstance(entry, str) for entry in entries):
        raise InputError(
            f"{group}/{name}.yaml is not YAML of keys, with a list of names as defaults"
        )
    merged = OmegaConf.create()
    for entry in dict.fromkeys([*entries, "_self_"]):
        included, _, place = entry.partition("@")
        part: Any = own if included == "_self_" else defaults_of(group, included)
        if place in ("", "_here_"):
            merged.merge_with(part)
        else:
            OmegaConf.update(merged, place, part)
    return DictConfig(merged, parent=root)
