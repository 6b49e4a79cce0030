"""The choices of each config group: ours, those in `--config-dir`, and the classes of plug-ins."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib.resources import files
from pathlib import Path

from fleetcast.domain.errors import InputError

CONF = files("fleetcast.conf")
_folders: list[Path] = []
_plugged: dict[str, dict[str, str]] = {}  # YAML by group and name


@contextmanager
def extended(folders: Sequence[str], plugins: Sequence[str]) -> Iterator[dict[str, dict[str, str]]]:
    """Offer these too inside the block. Gives the YAML of the plug-ins' classes."""
    before = [*_folders], dict(_plugged)
    try:
        _folders.extend(Path(folder).expanduser().resolve() for folder in folders)
        if plugins:
            from fleetcast.commands.cli.plugins import plugged_in  # `--help` needs no NumPy

            _plugged.update(plugged_in(plugins, _folders))
        yield _plugged
    finally:
        _folders[:] = before[0]
        _plugged.clear()
        _plugged.update(before[1])


def our_choices(group: str) -> list[str]:
    """The YAML files of a config group; those that start with `_` are only parts of others."""
    names = (entry.name for entry in (CONF / group).iterdir())
    return sorted(name[:-5] for name in names if name.endswith(".yaml") and name[0] != "_")


def is_group(name: str) -> bool:
    return name.isidentifier() and any((folder / name).is_dir() for folder in (CONF, *_folders))


def choices(group: str) -> list[str]:
    theirs = (file.stem for folder in _folders for file in (folder / group).glob("[!_]*.yaml"))
    return [*dict.fromkeys([*our_choices(group), *sorted(theirs), *_plugged.get(group, ())])]


def text_of(group: str, name: str) -> str:
    """The YAML of a choice, from where Hydra would take it. `/GROUP/NAME` is in another group."""
    path = (
        f"{name.lstrip('/')}.yaml" if name.startswith("/") else f"{group}/{name}.yaml".lstrip("/")
    )
    for folder in (CONF, *_folders):
        if (folder / path).is_file():
            return (folder / path).read_text("utf-8")
    if name not in _plugged.get(group, ()):
        raise InputError(
            f"there is no {group}={name}", mend=f"Choose from {', '.join(choices(group))}."
        )
    return _plugged[group][name]
