"""What a key may hold, going by type hints."""

import inspect
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, is_dataclass
from numbers import Number
from pathlib import PurePath
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, Union, get_args, get_origin, is_typeddict


@dataclass(frozen=True)
class Fields:
    """Stands for the hint of a mapping whose keys are looked up only when they are met."""

    kind_of: Callable[[str], "Kind"]


@dataclass(frozen=True)
class Kind:
    """The types of which a value may have any. It is false where none is declared."""

    options: tuple[Any, ...] = ()

    @classmethod
    def of(cls, *hints: Any) -> "Kind":
        """A class or a function stands for a mapping of its arguments."""
        return cls(tuple(option for hint in hints for option in _options(hint)))

    def __bool__(self) -> bool:
        return bool(self.options)

    @property
    def is_text(self) -> bool:
        """Whether a bare word is text and never a number. One may stand for a list of one."""
        if self._has(Number) or Any in self.options:
            return False
        return self._has(str, PurePath) or (bool(self.item) and self.item.is_text)

    @property
    def takes_null(self) -> bool:
        return NoneType in self.options

    @property
    def takes_mapping(self) -> bool:
        return any(
            isinstance(option, Fields | dict)
            or is_dataclass(option)
            or _is(get_origin(option) or option, Mapping)
            for option in self.options
        )

    @property
    def item(self) -> "Kind":
        """Of a list."""
        lists = (each for each in self.options if _is(get_origin(each), Sequence, set, frozenset))
        return Kind.of(*(hint for each in lists for hint in get_args(each) if hint is not ...))

    def field(self, name: str) -> "Kind":
        """Of a mapping."""
        return Kind.of(*(_field(option, name) for option in self.options))

    def _has(self, *classes: type) -> bool:
        return any(_is(option, *classes) for option in self.options)


def _options(hint: Any) -> Iterator[Any]:
    origin, inner = get_origin(hint), get_args(hint)
    if isinstance(hint, Kind):
        yield from hint.options
    elif origin in (Union, UnionType, Annotated):
        yield from Kind.of(*(inner[:1] if origin is Annotated else inner)).options
    else:
        yield from map(type, inner) if origin is Literal else [hint]


def _field(option: Any, name: str) -> Any:
    if isinstance(option, Fields):
        return option.kind_of(name)
    if isinstance(option, dict):
        return option.get(name, Kind())
    if _is(get_origin(option), Mapping):
        return Kind.of(*get_args(option)[1:])
    if is_typeddict(option):
        return option.__annotations__.get(name, Kind())
    if is_dataclass(option) or inspect.isfunction(option):
        with suppress(KeyError, NameError):  # a user's hint may name what is not imported
            hint = inspect.signature(option).parameters[name].annotation  # type: ignore[arg-type]
            return _evaluated(hint, option, name) if isinstance(hint, str) else hint
    return Kind()


def _evaluated(hint: str, owner: Any, name: str) -> Any:
    """A hint that was kept as text, read in the module that declares it."""
    bases = getattr(owner, "__mro__", ())
    declarer = next((base for base in bases if name in inspect.get_annotations(base)), owner)
    return eval(hint, vars(inspect.getmodule(declarer)))


def _is(option: Any, *classes: type) -> bool:
    return isinstance(option, type) and issubclass(option, classes)
