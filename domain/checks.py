"""Settings checked against their type hints, alike from Python and from a config."""

import copy
import inspect
import operator
from collections.abc import Callable, Collection, Mapping
from dataclasses import Field, fields, is_dataclass
from functools import cache
from typing import Annotated, Any, Literal, TypeVar, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, PydanticUserError, TypeAdapter, ValidationError

from fleetcast.domain.errors import InputError, listing

T = TypeVar("T")
LONGEST_SHOWN = 120  # characters of a value in a message
_RULES = ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False)


def checked(value: object, kind: Any, key: str) -> Any:
    """`value` converted to the type `kind`, whose range it must respect."""
    return _validated(value, _adapter(kind), key)


def arguments(
    target: Callable[..., object], settings: Mapping[str, Any], key: str
) -> dict[str, Any]:
    """The settings, each checked against `target`'s argument of the same name.

    A mapping stands for a dataclass. Messages put `key` before the argument's name.
    """
    parameters = inspect.signature(target, eval_str=True).parameters
    prefix, values = f"{key}." if key else "", dict(settings)
    for name, value in values.items():
        if name not in parameters:
            raise InputError(f"unknown key {prefix}{name}", mend=f"Use {listing(parameters, 20)}.")
        kind = parameters[name].annotation
        if isinstance(kind, type) and is_dataclass(kind) and isinstance(value, Mapping):
            values[name] = build(kind, value, prefix + name)
        elif kind is not inspect.Parameter.empty and value is not parameters[name].default:
            values[name] = checked(value, kind, prefix + name)
    return values


def build(target: Callable[..., T], settings: Mapping[str, Any], key: str, **given: object) -> T:
    """Call `target` with the checked settings, and with `given`."""
    return target(**arguments(target, settings, key), **given)


def init_values(made: Any) -> dict[str, Any]:
    """A dataclass's settings: the fields that its constructor takes."""
    return {field.name: getattr(made, field.name) for field in fields(made) if field.init}


def with_settings(made: T, settings: Mapping[str, Any]) -> T:
    """A copy of a dataclass with other settings, and with what it derives from them made anew."""
    changed = copy.deepcopy(made)
    for name, value in settings.items():
        setattr(changed, name, value)
    if isinstance(changed, Checked):
        changed.derive_again(but=settings)
    return changed


class Checked:
    """A base for dataclasses of settings: each is checked when it is given, and when it is changed.

    A frozen subclass with a `__post_init__` of its own must call this one.
    """

    def __post_init__(self) -> None:
        owner: type = type(self)
        for name in _rules(owner):
            Checked._set(self, name, getattr(self, name))

    def derive_again(self, but: Collection[str] = ()) -> None:
        """Run `__post_init__` anew, unless it would convert a setting `but` these a second time."""
        owner = type(self)
        given = {name: value for name, value in init_values(self).items() if name not in but}
        self.__post_init__()
        for name, value in given.items():
            if isinstance(value, int | float | str) and getattr(self, name) != value:
                cause = f"{owner.__name__}.__post_init__ changes {name}, so it cannot run on a copy"
                raise InputError(cause, mend="Keep the converted value under another name.")

    def _set(self, name: str, value: object) -> None:
        owner: type = type(self)
        field, adapter = _rules(owner).get(name, (None, None))
        if field and adapter and value is not field.default:
            valid = _validated(value, adapter, name)
            value = value if _is_copy(valid, value) else valid
        object.__setattr__(self, name, value)

    __setattr__ = _set


@cache
def _rules(owner: Any) -> dict[str, tuple[Field[Any], TypeAdapter[Any]]]:
    """By setting. Of those that users declare, only ranges and choices are enforced."""
    try:
        hints = get_type_hints(owner, include_extras=True)
    except NameError:
        hints = {each.name: each.type for each in fields(owner) if not isinstance(each.type, str)}
    rules = {}
    for field in fields(owner):
        declarer = next(c for c in owner.__mro__ if field.name in inspect.get_annotations(c))
        ours = declarer.__module__.startswith("fleetcast.")
        if field.init and field.name in hints and (ours or _is_bounded(hints[field.name])):
            try:
                rules[field.name] = field, _adapter(hints[field.name])
            except PydanticUserError:
                continue
    return rules


def _is_bounded(kind: Any) -> bool:
    return get_origin(kind) in (Annotated, Literal) or any(map(_is_bounded, get_args(kind)))


def _is_copy(valid: object, value: object) -> bool:
    """Of a list or a dict, which its owner may go on filling."""
    if isinstance(valid, list) and isinstance(value, list):
        return all(map(operator.is_, valid, value))
    if isinstance(valid, dict) and isinstance(value, dict):
        return valid.keys() == value.keys() and all(valid[key] is value[key] for key in valid)
    return False


def _adapter(kind: Any) -> TypeAdapter[Any]:
    try:
        return _built(kind, repr(kind))  # unions are equal in any order, but convert in theirs
    except TypeError:  # a hint that cannot be hashed
        return _built.__wrapped__(kind, "")


@cache
def _built(kind: Any, spelling: str) -> TypeAdapter[Any]:
    return TypeAdapter(tuple[kind], config=_RULES)  # a bare dataclass would refuse the config


def _validated(value: object, adapter: TypeAdapter[Any], key: str) -> Any:
    try:
        return adapter.validate_python((value,))[0]
    except ValidationError as error:
        cause = error.errors()[0]["msg"].replace("Input", "it", 1)
        shown = "null" if value is None else str(value)
        if len(shown) > LONGEST_SHOWN or "\n" in shown:
            shown = f"<{type(value).__name__}>"
        raise InputError(f"{key}={shown} cannot be used: {cause}") from None
