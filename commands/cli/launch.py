"""Runs a command as a Hydra app, and turns what users can mend into short errors.

A command is a module with `run(cfg, out)` and `OUTPUTS`, beside a YAML file of the same name.
"""

import argparse
import difflib
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn

import hydra
import yaml
from hydra.core.config_store import ConfigStore
from hydra.core.hydra_config import HydraConfig
from hydra.errors import ConfigCompositionException, HydraException, MissingConfigException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from fleetcast.commands.cli.folder import claimed, dated_folder, earlier_keys, with_keys
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.library import CONF, choices, extended, is_group, text_of
from fleetcast.commands.cli.printing import logs_printed
from fleetcast.commands.cli.torchrun import lead_or_serve
from fleetcast.commands.cli.values import as_typed, names_in
from fleetcast.commands.cli.words import Words
from fleetcast.commands.settings.config import plain, plugins_of
from fleetcast.commands.settings.declared import Declared, keys_by_choice
from fleetcast.domain.checks import checked
from fleetcast.domain.console import lasting_output
from fleetcast.domain.errors import InputError, SolverError


def launch(verb: str, words: Words) -> None:
    os.environ["HYDRA_FULL_ERROR"] = "1"  # hand exceptions to us
    argv = sys.argv
    try:
        with extended(words.folders, words.plugins) as plugged, _offered(plugged), logs_printed():
            try:
                lead_or_serve(verb, words, lambda: _run(verb, words))
            except (HydraException, OmegaConfBaseException) as error:
                _stop(_explained(error, verb, words.overrides), 2)
    except (InputError, SolverError) as error:
        _refuse(error)
    except KeyboardInterrupt:
        _stop("stopped", 130)
    finally:
        sys.argv = argv


def _run(verb: str, words: Words, sweeps: bool = True) -> None:
    sys.argv = [sys.argv[0], *overrides_of(verb, words, sweeps), *words.flags]  # none between them
    try:
        with _help_unchecked():
            hydra.main("pkg://fleetcast.conf", verb, version_base="1.3")(_job)()
    except ConfigCompositionException as error:
        # A YAML file may ask for a sweep, so only Hydra knows that commas are not choices here.
        if not (sweeps and str(error).startswith("Ambiguous value")):
            raise
        print("Commas are taken as text. Add -m for a sweep, or write a list as [a,b].")
        _run(verb, words, sweeps=False)


def overrides_of(verb: str, words: Words, sweeps: bool = True) -> list[str]:
    """The overrides in Hydra's grammar, with an output folder."""
    parts = [word.partition("=") for word in words.overrides]
    for word, (key, _, value) in zip(words.overrides, parts, strict=True):
        if not key.strip("+~ "):
            mend = "Write key=value, with no space around the =."
            raise InputError(f"{word!r} names no key", mend=mend)
        if is_group(key) and value.strip().lower() == "null":
            raise InputError(f"there is no {word}", mend=f"Choose from {', '.join(choices(key))}.")
    chosen = {
        key.lstrip("+"): names_in(value)
        for key, _, value in parts
        if is_group(key.lstrip("+")) or key.endswith("._target_")
    }
    declared, overrides = Declared(verb, chosen), []
    for key, equals, value in parts:
        name = key.lstrip("+~")
        value = as_typed(
            value, declared.kind_of(name), name != "out" and (sweeps or name in chosen)
        )
        if (name, value.lower()) != ("out", "null"):
            overrides.append(_for_any_policy(key + equals + value))
    if not any(word.startswith("out=") for word in overrides):
        overrides.insert(0, f"out='{dated_folder(verb).as_posix()}'")
    return overrides


@lasting_output()
def _job(cfg: DictConfig) -> None:
    """A launcher may run it in another process, so it finds the plug-ins for itself."""
    state = HydraConfig.get()
    command = import_module(f"fleetcast.commands.{state.job.config_name}")
    in_sweep = state.mode == RunMode.MULTIRUN
    out = Path(state.runtime.output_dir if in_sweep else str(cfg.out)).expanduser()
    config = plain(cfg) | {"overwrite": checked(cfg.overwrite, bool, "overwrite")}
    if keys := earlier_keys(out, config, command.OUTPUTS):
        words = " ".join(f"{key}={value}" for key, value in keys.items())
        print(f"This run was begun with {words}, and keeps it.")
        config = with_keys(config, keys)
        for key, value in keys.items():
            OmegaConf.update(cfg, key, value)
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
def _help_unchecked() -> Iterator[None]:
    """From Python 3.14, argparse refuses a flag whose help is not a string, and Hydra has one."""
    check = getattr(argparse.ArgumentParser, "_check_help", None)
    parser: Any = argparse.ArgumentParser
    if check:
        parser._check_help = lambda *_: None
    try:
        yield
    finally:
        if check:
            parser._check_help = check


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


def _for_any_policy(word: str) -> str:
    """Let `optim.KEY` through for a policy in `policies=`, though `optim=` names another."""
    group, _, key = word.partition("=")[0].partition(".")
    known = group == "optim" and any(key in keys for keys in keys_by_choice(group).values())
    return f"++{word}" if known else word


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
        owners = [f"{group}={name}" for name, keys in keys_by_choice(group).items() if key in keys]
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
