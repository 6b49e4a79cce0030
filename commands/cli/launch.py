"""Runs a command as a Hydra app, and turns what users can mend into short errors.

A command is a module with `run(cfg, out)` and `OUTPUTS`, beside a YAML file of the same name.
"""

import difflib
import io
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from pathlib import Path
from typing import NoReturn

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig
from omegaconf.errors import OmegaConfBaseException

from fleetcast.commands.cli.folder import claimed, dated_folder, earlier_keys
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.library import CONF, choices, extended, text_of
from fleetcast.commands.cli.printing import logs_printed
from fleetcast.commands.cli.words import Words
from fleetcast.commands.settings.config import defaults_of, plain, plugins_of
from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError, SolverError


def launch(verb: str, words: Words) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a zone's name
        sys.stdout.reconfigure(errors="backslashreplace")
    os.environ["HYDRA_FULL_ERROR"] = "1"  # hand exceptions to us
    argv = sys.argv
    try:
        with extended(words.folders, words.plugins) as plugged, _offered(plugged), logs_printed():
            overrides = [_for_any_policy(_quoted(word)) for word in words.overrides]
            if not any(word.startswith("out=") for word in overrides):
                overrides.insert(0, f"out='{dated_folder(verb).as_posix()}'")
            sys.argv = [argv[0], *overrides, *words.flags]  # a flag must not part the overrides
            try:
                hydra.main("pkg://fleetcast.conf", verb, version_base="1.3")(_job)()
            except (HydraException, OmegaConfBaseException) as error:
                _stop(_explained(error, verb, overrides), 2)
    except (InputError, SolverError) as error:
        _refuse(error)
    except KeyboardInterrupt:
        _stop("stopped", 130)
    finally:
        sys.argv = argv


def _job(cfg: DictConfig) -> None:
    """A launcher may run it in another process, so it finds the plug-ins for itself."""
    state = HydraConfig.get()
    command = import_module(f"fleetcast.commands.{state.job.config_name}")
    in_sweep = state.mode == RunMode.MULTIRUN
    out = Path(state.runtime.output_dir if in_sweep else str(cfg.out)).expanduser()
    config = plain(cfg) | {"overwrite": checked(cfg.overwrite, bool, "overwrite")}
    for group, keys in earlier_keys(out, config, command.OUTPUTS).items():
        words = " ".join(f"{group}.{key}={value}" for key, value in keys.items())
        print(f"This run was begun with {words}, and keeps it.")
        cfg[group].update(keys)
        config[group].update(keys)
    try:
        library = extended(Job.current().folders, plugins_of(cfg))
        with library, logs_printed(), claimed(out, config, command.OUTPUTS.under(config)):
            command.run(cfg, out)
    except (InputError, SolverError) as error:
        if in_sweep:
            raise  # the launcher runs the other jobs, then hands it back
        _refuse(error)
    print(f"Results are in {out}")


@contextmanager
def _offered(plugged: Mapping[str, Mapping[str, str]]) -> Iterator[None]:
    """Let Hydra choose the plug-ins' classes inside the block."""
    store = ConfigStore.instance()
    for group, texts in plugged.items():
        for name, text in texts.items():
            store.store(f"{name}.yaml", keys := yaml.safe_load(text), group)
            if yaml.safe_load(text_of(group, name)).get("_target_") != keys["_target_"]:
                yours = f"{group}={keys['_target_']} is the plug-in's class"
                print(f"Warning: {group}={name} is taken by a YAML file; {yours}.", file=sys.stderr)
    try:
        yield
    finally:
        for group, texts in plugged.items():
            for name in texts:
                store.repo[group].pop(f"{name}.yaml", None)


def _quoted(word: str) -> str:
    """Quote a value that Hydra's grammar rejects, such as a path with brackets or accents."""
    key, _, value = word.partition("=")
    if not value or word.startswith("-"):
        return word
    try:
        OverridesParser.create().parse_overrides([word])
    except (OverrideParseException, HydraException):
        escaped = value.replace("'", r"\'")
        return f"{key}='{escaped}'"
    return word


def _for_any_policy(word: str) -> str:
    """Let `optim.KEY` through for a policy in `policies=`, though `optim=` names another."""
    group, _, key = word.partition("=")[0].partition(".")
    known = group == "optim" and any(key in keys for keys in _keys_by_choice(group).values())
    return f"++{word}" if known else word


def _keys_by_choice(group: str) -> dict[str, DictConfig]:
    """A user's file that cannot be read is passed over here: it may not be meant for this run."""
    found = {}
    for name in choices(group):
        with suppress(InputError):
            found[name] = defaults_of(group, name)
    return found


def _explained(error: Exception, verb: str, words: list[str]) -> str:
    see_help = f"`fleetcast {verb} --help` lists the keys."
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        if group and (CONF / group).is_dir():
            yours = " Your own classes need plugins= on the command line."
            found = f"there is no {group}={name}. Choose from {', '.join(choices(group))}."
            return found + yours * (group in ("model", "optim"))
    unknown = re.match(r"Could not override '([^']+)'", str(error))
    if not unknown:
        return f"{str(error).splitlines()[0].rstrip('.')}. {see_help}"
    group, _, key = unknown[1].partition(".")
    if key and (CONF / group).is_dir():
        owners = [f"{group}={name}" for name, keys in _keys_by_choice(group).items() if key in keys]
        if owners:
            return f"unknown key {unknown[1]}. It goes with {' or '.join(owners[:4])}: add that."
    groups = [word for word in words if word.partition("=")[0].isidentifier()]
    groups = [word.split(",")[0] for word in groups if (CONF / word.partition("=")[0]).is_dir()]
    try:
        with hydra.initialize_config_module("fleetcast.conf", version_base="1.3"):
            known = list(_keys(hydra.compose(verb, groups)))
    except HydraException:
        known = []
    close = difflib.get_close_matches(unknown[1], known, n=1)
    return f"unknown key {unknown[1]}. " + (f"Did you mean {close[0]}?" if close else see_help)


def _keys(section: DictConfig, prefix: str = "") -> Iterator[str]:
    for key, value in section.items_ex(resolve=False):
        yield f"{prefix}{key!s}"
        if isinstance(value, DictConfig):
            yield from _keys(value, f"{prefix}{key!s}.")


def _refuse(error: InputError | SolverError) -> NoReturn:
    _stop(str(error), 2 if isinstance(error, InputError) else 3)


def _stop(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
