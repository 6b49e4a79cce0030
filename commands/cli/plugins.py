"""`plugins=`: import users' modules, and offer their classes as choices of `model` and `optim`."""

import sys
from collections.abc import Sequence
from dataclasses import MISSING, fields
from importlib import import_module, invalidate_caches
from pathlib import Path
from types import ModuleType
from typing import Any

import yaml

from fleetcast.domain.catalogue import Catalogue, names_of
from fleetcast.domain.errors import InputError
from fleetcast.models.forecaster import MODELS
from fleetcast.optim.rebalancing.policy import POLICIES

GROUPS: dict[str, Catalogue[Any]] = {"model": MODELS, "optim": POLICIES}


def plugged_in(plugins: Sequence[str], folders: Sequence[Path]) -> dict[str, dict[str, str]]:
    """YAML by group and name. A class goes by its own names, and by `module.Class`."""
    modules = [_imported(plugin, folders) for plugin in plugins]
    found: dict[str, dict[str, str]] = {group: {} for group in GROUPS}
    for group, catalogue in GROUPS.items():
        members = (member for module in modules for member in vars(module).values())
        for kind in dict.fromkeys(filter(catalogue.holds, members)):
            if kind.__module__.startswith("fleetcast.") or not (names := names_of(kind)):
                continue
            for name, settings in {f"{kind.__module__}.{kind.__name__}": {}, **names}.items():
                text = yaml.safe_dump(keys_of(kind) | dict(settings), sort_keys=False)
                found[group].setdefault(name, text)
    return found


def keys_of(kind: type) -> dict[str, Any]:
    """What a YAML file of the class would hold: its settings whose defaults are plain values."""
    keys: dict[str, Any] = {"_target_": f"{kind.__module__}.{kind.__qualname__}"}
    for field in fields(kind):
        factory = field.default_factory
        default = field.default if factory is MISSING else factory() if field.init else None
        if field.init and (default is MISSING or _is_plain(default)):
            keys[field.name] = "???" if default is MISSING else default
    if POLICIES.holds(kind):
        keys["equity"] = keys.pop("equity_weights", None)
    return keys


def _is_plain(value: object) -> bool:
    if type(value) in (list, tuple, dict):
        assert isinstance(value, list | tuple | dict)
        return all(map(_is_plain, value.values() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str)


def _imported(plugin: str, folders: Sequence[Path]) -> ModuleType:
    """A module that is installed, or in this folder or `--config-dir`; or a file by its path."""
    file = Path(plugin).expanduser().resolve() if plugin.endswith(".py") else None
    name, places = (file.stem, [file.parent]) if file else (plugin, [Path.cwd(), *folders])
    sys.path.extend(str(place) for place in places if str(place) not in sys.path)
    invalidate_caches()
    missing = InputError(
        f"plugins names {plugin}, which cannot be found",
        mend="Give a module that is installed or in this folder, or the path of a .py file.",
    )
    if (file and not file.is_file()) or not all(map(str.strip, name.split("."))):
        raise missing
    try:
        module = import_module(name)
    except ModuleNotFoundError as error:
        if f"{name}.".startswith(f"{error.name}."):
            raise missing from None
        raise
    local = [path for place in places if (path := place / f"{name}.py").is_file()]
    if local and Path(module.__file__ or "").resolve() not in [path.resolve() for path in local]:
        cause = f"plugins names {plugin}, but another module has that name ({module.__file__})"
        raise InputError(cause, mend="Rename your file.")
    return module
