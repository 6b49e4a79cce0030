"""Dataclasses as tensors and plain containers, and back.

Reading follows the type hints of our own classes, so a file never says what to import or call.
The one choice it has is a forecaster's class, by name, among those already defined.
"""

import pkgutil
from dataclasses import fields, is_dataclass
from importlib import import_module
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
import torch

from fleetcast.models.forecaster import Forecaster

MODEL_PACKAGES = ("fleetcast.models.baselines", "fleetcast.models.networks")


def to_plain(value: Any) -> Any:
    if is_dataclass(value):
        kind = {"kind": type(value).__name__} if isinstance(value, Forecaster) else {}
        return kind | {field.name: to_plain(getattr(value, field.name)) for field in fields(value)}
    if isinstance(value, np.ndarray):
        if value.dtype == object:
            return {"wkb": shapely.to_wkb(value, hex=True).tolist()}
        return torch.from_numpy(np.require(value, requirements=["C", "W"]))
    if isinstance(value, dict):
        return {str(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [to_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def from_plain(stored: Any, kind: Any) -> Any:
    """The value of type `kind`. A field that `stored` lacks takes its default."""
    container, items = get_origin(kind), get_args(kind)
    if container in (Union, UnionType):
        present = next(item for item in items if item is not NoneType)
        return None if stored is None else from_plain(stored, present)
    if kind is np.ndarray:
        return shapely.from_wkb(stored["wkb"]) if isinstance(stored, dict) else stored.numpy()
    if container is tuple:
        return tuple(from_plain(item, items[0]) for item in stored)
    if container is dict:
        return {key: from_plain(item, items[1]) for key, item in stored.items()}
    return _dataclass(dict(stored), kind) if is_dataclass(kind) else stored


def _dataclass(stored: dict[str, Any], kind: Any) -> Any:
    if kind is Forecaster:
        kind = _forecaster_class(stored.pop("kind"))
    hints, later = get_type_hints(kind), {field.name for field in fields(kind) if not field.init}
    values = {name: from_plain(item, hints[name]) for name, item in stored.items()}
    made = kind(**{name: item for name, item in values.items() if name not in later})
    for name in later:
        object.__setattr__(made, name, values[name] if name in values else getattr(made, name))
    return made


def _forecaster_class(name: str) -> type[Forecaster]:
    import_module("fleetcast.models.ensemble")
    for package in MODEL_PACKAGES:
        for module in pkgutil.iter_modules(import_module(package).__path__):
            import_module(f"{package}.{module.name}")
    classes = Forecaster.__subclasses__()
    for each in classes:
        if each.__name__ == name:
            return each
        classes.extend(each.__subclasses__())
    raise LookupError(f"there is no forecaster class {name}")
