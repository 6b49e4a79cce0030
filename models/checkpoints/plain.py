"""Dataclasses as tensors and plain containers, and back.

Reading follows the type hints of the classes, so a file never says what to import or call.
The one choice it has is a forecaster's class, by name, among those already defined.
"""

import warnings
from dataclasses import fields, is_dataclass
from types import NoneType, UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

import numpy as np
import shapely
import torch

from fleetcast.domain.errors import InputError
from fleetcast.models.checkpoints.classes import KIND, ORIGIN, OURS, candidates, origin_of
from fleetcast.models.forecaster import MODELS, Forecaster

MISFITS = (LookupError, TypeError, ValueError, AttributeError, RuntimeError, NameError)
ARRAY = "an array"  # marks one that no hint announces
KIND_FIELD = "the field kind"  # where a forecaster's own field of that name goes
SCALARS = (NoneType, bool, int, float, str)
STORABLE = (
    "A checkpoint holds numbers, text, numeric arrays and tensors, and lists, tuples, dicts and "
    "annotated dataclasses of those. Keep what was learned in that form."
)


def to_plain(value: Any, kind: Any = None, place: str = "") -> Any:
    """`value`, which `kind` annotates; an `InputError` names the `place` of what would be lost."""
    kind = _without_none(kind or type(value))
    value = value.item() if isinstance(value, np.generic) else value
    if type(value) in SCALARS:
        return value
    if isinstance(value, torch.Tensor):
        return value.detach().cpu()
    if isinstance(value, np.ndarray):
        stored = _array(value, place)
        return stored if kind is np.ndarray else {ARRAY: stored}
    if isinstance(value, dict):
        return {
            to_plain(key, Any, place): to_plain(item, _inside(kind, -1), f"{place}[{key!r}]")
            for key, item in value.items()
        }
    if isinstance(value, list | tuple):
        items = [to_plain(x, _inside(kind, at), f"{place}[{at}]") for at, x in enumerate(value)]
        return tuple(items) if isinstance(value, tuple) else items
    if isinstance(value, Forecaster) and MODELS.holds(kind):
        value.before_storing()
        own = _fields(value, type(value).__name__)
        own = {KIND_FIELD if name == KIND else name: item for name, item in own.items()}
        return {KIND: type(value).__name__, ORIGIN: origin_of(type(value)), **own}
    if is_dataclass(value) and type(value) is kind:
        return _fields(value, place or kind.__name__)
    raise InputError(f"{place} cannot be stored: it is a {type(value).__name__}", mend=STORABLE)


def from_plain(stored: Any, kind: Any) -> Any:
    """The value of type `kind`. A field that `stored` lacks takes its default."""
    if stored is None and not is_dataclass(kind):
        return None
    kind = _without_none(kind)
    if MODELS.holds(kind):
        return _forecaster(dict(stored))
    if is_dataclass(kind):
        return _dataclass(dict(stored), kind)
    if isinstance(stored, torch.Tensor):
        return stored.numpy() if kind is np.ndarray else stored
    if isinstance(stored, dict):
        if ARRAY in stored:
            return from_plain(stored[ARRAY], np.ndarray)
        if kind is np.ndarray:
            return shapely.from_wkb(stored["wkb"])
        return {key: from_plain(item, _inside(kind, -1)) for key, item in stored.items()}
    if isinstance(stored, list | tuple):
        items = [from_plain(item, _inside(kind, at)) for at, item in enumerate(stored)]
        return tuple(items) if tuple in (type(stored), get_origin(kind)) else items
    return stored


def _without_none(kind: Any) -> Any:
    if get_origin(kind) in (Union, UnionType):
        return next(option for option in get_args(kind) if option is not NoneType)
    return kind


def _inside(kind: Any, position: int) -> Any:
    """The hint on an item of a container; a dict's values are at -1."""
    items = [item for item in get_args(kind) if item is not ...] or [Any]
    return items[min(position, len(items) - 1)]


def _array(value: np.ndarray, place: str) -> Any:
    if value.dtype.kind in "biuf":
        return torch.from_numpy(np.require(value, requirements=["C", "W"]))
    if value.dtype == object and shapely.is_geometry(value).all():
        return {"wkb": shapely.to_wkb(value, hex=True).tolist()}
    raise InputError(f"{place} cannot be stored: it is an array of {value.dtype}", mend=STORABLE)


def _fields(value: Any, place: str) -> dict[str, Any]:
    try:
        hints = get_type_hints(type(value))
    except NameError as error:
        cause = f"{place} cannot be stored: its annotations cannot be read ({error})"
        raise InputError(cause, mend="Import those names at the top of its module.") from None
    names = [field.name for field in fields(value)]
    if unset := [name for name in names if not hasattr(value, name)]:
        cause = f"{place}.{unset[0]} cannot be stored: it was never set"
        raise InputError(cause, mend="Fit the model first, and set every field in `learn`.")
    return {name: to_plain(getattr(value, name), hints[name], f"{place}.{name}") for name in names}


def _dataclass(stored: dict[str, Any], kind: Any) -> Any:
    hints, later = get_type_hints(kind), {field.name for field in fields(kind) if not field.init}
    values = {name: from_plain(item, hints[name]) for name, item in stored.items()}
    made = kind(**{name: item for name, item in values.items() if name not in later})
    for name in later:
        object.__setattr__(made, name, values[name] if name in values else getattr(made, name))
    return made


def _forecaster(stored: dict[str, Any]) -> Forecaster:
    name, origin = stored.pop(KIND), stored.pop(ORIGIN, OURS)
    stored = {KIND if key == KIND_FIELD else key: item for key, item in stored.items()}
    fitting, misfits = [], []
    for kind in candidates(name, origin, stored):
        try:
            made = _dataclass(stored, kind)
            made.after_loading()
            fitting.append(made)
        except MISFITS as error:
            misfits.append(error)
    if not fitting:
        raise misfits[-1]
    if len(fitting) > 1:
        taken, other = (f"{type(made).__module__}.{name}" for made in fitting[:2])
        doubt = (
            f"This checkpoint of format 1 fits both {taken} and {other}: it is read as the first."
        )
        warnings.warn(doubt, stacklevel=1)
    return fitting[0]
