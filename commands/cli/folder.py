"""A run's output folder, and the rule that one run does not overwrite another."""

import copy
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations
from pathlib import Path
from typing import Any

import yaml

from fleetcast._moved import current_path
from fleetcast.commands.cli.values import hydra_value
from fleetcast.domain.errors import InputError
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.domain.storage import remove, write_text

CONFIG = "config.yaml"
UNFINISHED = ".unfinished"


@dataclass(frozen=True)
class Outputs:
    """The files that a command may write."""

    results: tuple[str, ...]
    progress: tuple[str, ...] = ()  # what a stopped run resumes from
    extendable: tuple[str, ...] = ()  # top-level keys that may change when a run is taken further
    of_sizing: tuple[str, ...] = ()  # results when a fleet is sized, and else the user's own

    def under(self, config: dict[str, Any]) -> "Outputs":
        sim = config.get("sim")
        sizes = isinstance(sim, dict) and sim.get("target_wait") and not sim.get("shifts")
        return replace(self, results=self.results + self.of_sizing) if sizes else self


def dated_folder(verb: str) -> Path:
    first = folder = Path("outputs") / f"{datetime.now():%Y-%m-%d_%H-%M-%S}_{verb}"
    copies = 1
    while folder.exists():
        copies += 1
        folder = first.with_name(f"{first.name}_{copies}")
    return folder


def earlier_keys(out: Path, config: dict[str, Any], outputs: Outputs) -> dict[str, Any]:
    """The dotted keys with which a run goes on that was begun under other defaults."""
    sim = config.get("sim")
    if config["overwrite"] or not isinstance(sim, dict) or not (out / CONFIG).exists():
        return {}
    changes: list[dict[str, Any]] = []
    if sim.get("speed_kmh", 0) is None and sim.get("speeds") is None:
        changes.append({"sim.speed_kmh": ASSUMED_KMH})
    if config.get("follow", False) is None:  # a command that fits a model
        changes.append({"follow": False})
    if "follow" in config and config["data"].get("dropoffs"):
        changes.append({"data.dropoffs": False})
    if outputs.extendable:  # a study, whose trials must be of one policy
        from fleetcast.optim import SupplyAware  # here, so that other commands start quickly

        if set(SupplyAware.before_0_4) <= set(config["optim"]):
            changes.append({f"optim.{key}": x for key, x in SupplyAware.before_0_4.items()})
    for size in range(len(changes), 0, -1):
        for chosen in combinations(changes, size):
            keys = {key: value for change in chosen for key, value in change.items()}
            if _resumes(out, with_keys(config, keys), outputs):
                return keys
    return {}


def with_keys(config: dict[str, Any], keys: dict[str, Any]) -> dict[str, Any]:
    """A copy, in which these top-level or `group.name` keys are set."""
    changed = copy.deepcopy(config)
    for key, value in keys.items():
        group, _, name = key.rpartition(".")
        (changed[group] if group else changed)[name] = value
    return changed


@contextmanager
def claimed(out: Path, config: dict[str, object], outputs: Outputs) -> Iterator[None]:
    """Hold `out` for one run: a new one, the same one resumed, or one that replaces the last."""
    present = [name for name in outputs.results + outputs.progress if (out / name).exists()]
    # In this order, since another job of the same study may be claiming the folder just now.
    configured, unfinished = (out / CONFIG).exists(), (out / UNFINISHED).exists()
    resumes = _resumes(out, config, outputs)
    if config["overwrite"]:
        for name in outputs.progress:
            remove(out / name)
    elif not resumes and (present or (configured and not unfinished)):
        raise InputError(
            "this folder holds another run",
            source=out,
            mend="Choose another out=, or add overwrite=true to replace it.",
        )

    # Old results stay readable until new ones replace them.
    before = {name: _version(out / name) for name in outputs.results}
    old_config = (out / CONFIG).read_text("utf-8") if (out / CONFIG).is_file() else None
    try:
        write_text(out / UNFINISHED, "")
    except OSError as error:
        cause = f"cannot be used as a folder ({error.strerror})"
        raise InputError(cause, source=out, mend="Choose another out=.") from None
    write_text(out / CONFIG, yaml.safe_dump(config, sort_keys=False, allow_unicode=True))
    try:
        yield
    except InputError:
        begun = any((out / name).exists() for name in outputs.progress)
        anew = begun and (old_config is None or config["overwrite"])
        if not anew and all(_version(out / name) == was for name, was in before.items()):
            _restore(out, old_config, unfinished)
        raise
    for name, version in before.items():
        if not resumes and version is not None and _version(out / name) == version:
            remove(out / name)
    remove(out / UNFINISHED)


def _restore(out: Path, config: str | None, unfinished: bool) -> None:
    """Leave the folder as it was found by a run that was refused before it made anything."""
    if config is None:
        remove(out / CONFIG)
    else:
        write_text(out / CONFIG, config)
    if not unfinished:
        remove(out / UNFINISHED)
    if not any(out.iterdir()):
        out.rmdir()


def _version(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_ino, path.stat().st_mtime_ns) if path.is_file() else None


def _resumes(out: Path, config: dict[str, object], outputs: Outputs) -> bool:
    if not ((out / UNFINISHED).exists() or outputs.extendable):
        return False
    stored = _stored(out)
    # Keys that a later release adds are absent from the stored config, and do not count.
    compared = set(stored) - {"out", "overwrite", *outputs.extendable}
    return bool(compared) and all(_agrees(stored[key], config.get(key)) for key in compared)


def _stored(out: Path) -> dict[str, Any]:
    try:
        stored = yaml.safe_load((out / CONFIG).read_text("utf-8"))
    except (OSError, ValueError, yaml.YAMLError):
        return {}
    return stored if isinstance(stored, dict) else {}


def _agrees(stored: object, current: object) -> bool:
    if isinstance(stored, dict) and isinstance(current, dict):
        return all(_agrees(value, current.get(key)) for key, value in stored.items())
    if isinstance(stored, list) and isinstance(current, list):
        return len(stored) == len(current) and all(map(_agrees, stored, current))
    if isinstance(stored, int | float) and isinstance(current, str):  # an id stored as a number
        return stored == hydra_value(current)
    return stored == current or (isinstance(stored, str) and current_path(stored) == current)
