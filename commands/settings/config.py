"""From config sections to typed objects, with errors that name the key."""

import inspect
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from hydra.utils import get_object
from omegaconf import DictConfig, OmegaConf
from pydantic import ConfigDict, TypeAdapter, ValidationError

from fleetcast.commands.cli.help import CONF
from fleetcast.domain.errors import InputError, listing

T = TypeVar("T")
_RULES = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def plain(section: Mapping[str, Any] | DictConfig) -> dict[str, Any]:
    """A config section as plain containers, with interpolations resolved."""
    if isinstance(section, DictConfig):
        content = OmegaConf.to_container(section, resolve=True)
        assert isinstance(content, dict)
        return {str(key): value for key, value in content.items()}
    return dict(section)


def checked(value: object, kind: Any, key: str) -> Any:
    """`value` converted to the type `kind`, whose range it must respect."""
    try:
        return TypeAdapter(tuple[kind], config=_RULES).validate_python((value,))[0]
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input", "it", 1)
        shown = "null" if value is None else value
        raise InputError(f"{key}={shown} cannot be used: {cause}") from None


def arguments(
    target: Callable[..., object], section: Mapping[str, Any] | DictConfig, key: str
) -> dict[str, Any]:
    """A section's values, each checked against `target`'s argument of the same name."""
    parameters = inspect.signature(target, eval_str=True).parameters
    prefix = f"{key}." if key else ""
    values = {name: value for name, value in plain(section).items() if name != "_target_"}
    for name, value in values.items():
        if name not in parameters:
            raise InputError(f"unknown key {prefix}{name}", mend=f"Use {listing(parameters, 12)}.")
        if parameters[name].annotation is not inspect.Parameter.empty:
            values[name] = checked(value, parameters[name].annotation, prefix + name)
    return values


def build(
    target: Callable[..., T], section: Mapping[str, Any] | DictConfig, key: str, **given: object
) -> T:
    """Call `target` with the checked values of the section at `key`, and with `given`."""
    return target(**arguments(target, section, key), **given)


def instantiate(section: Mapping[str, Any] | DictConfig, key: str, **given: object) -> Any:
    """Like `build`, for a section that names its own class in `_target_`."""
    return build(get_object(section["_target_"]), section, key, **given)


def defaults_of(group: str, name: str) -> DictConfig:
    """What `GROUP=NAME` gives: its YAML over those it includes. Hydra cannot compose in a job."""
    own = OmegaConf.create((CONF / group / f"{name}.yaml").read_text("utf-8"))
    assert isinstance(own, DictConfig)
    merged = OmegaConf.create()
    for entry in own.pop("defaults", []):
        included, _, place = entry.partition("@")
        if place:
            OmegaConf.update(merged, place, defaults_of(group, included))
        elif included != "_self_":
            merged.merge_with(defaults_of(group, included))
    merged.merge_with(own)
    return merged
