"""Finding classes by name: fleetcast's own, and those that users have defined."""

import inspect
import pkgutil
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import Any, Generic, TypeVar

from fleetcast.domain.errors import InputError

T = TypeVar("T")
Names = Mapping[str, Mapping[str, Any]]  # each name of a class, and the settings that it implies


def names_of(kind: type) -> Names:
    """The class's own `known_as`, or else its name in snake case."""
    if inspect.isabstract(kind):
        return {}
    snake = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", kind.__name__).lower()
    return vars(kind).get("known_as", {snake: {}})


@dataclass(frozen=True)
class Catalogue(Generic[T]):
    """The subclasses of `base`. Ours are those in `homes`, which are imported only as needed."""

    base: type
    noun: str
    homes: tuple[str, ...]  # packages and modules

    def is_ours(self, kind: type) -> bool:
        return f"{kind.__module__}.".startswith(tuple(f"{home}." for home in self.homes))

    def ours(self) -> Iterator[type[T]]:
        for home in self.homes:
            inside = pkgutil.iter_modules(getattr(import_module(home), "__path__", []), f"{home}.")
            for name in [home, *(module.name for module in inside)]:
                for member in vars(import_module(name)).values():
                    if self.holds(member) and member.__module__ == name:
                        yield member

    def theirs(self) -> list[type[T]]:
        """Every other subclass that has been defined in this process."""
        found = [self.base]
        for kind in found:
            below: list[type] = kind.__subclasses__()
            found.extend(each for each in below if each not in found)
        return [kind for kind in found[1:] if not self.is_ours(kind)]

    def holds(self, member: object) -> bool:
        return isinstance(member, type) and self.base in member.__mro__

    def names(self) -> list[str]:
        return sorted(name for kind in self.ours() for name in names_of(kind))

    def named(self, name: str) -> T:
        """One of ours, with its default settings."""
        for kind in self.ours():
            if name in names_of(kind):
                return kind(**names_of(kind)[name])
        mend = f"Choose from {', '.join(self.names())}, or give a {self.base.__name__} object."
        raise InputError(f"there is no {self.noun} {name}", mend=mend)

    def made(self, choice: object) -> T:
        """The object itself, or the one that a name or a class gives by default."""
        made: Any = self.named(choice) if isinstance(choice, str) else choice
        made = made() if self.holds(made) else made
        if not self.holds(type(made)):
            mend = f"Give a name, or an instance of a subclass of {self.base.__name__}."
            raise InputError(f"a {type(made).__name__} is not a {self.noun}", mend=mend)
        return made

    def name_of(self, made: T) -> str:
        """What results call it. A user's class never goes by the name of one of ours."""
        kind = type(made)
        fitting = [
            name
            for name, settings in names_of(kind).items()
            if all(getattr(made, key) == value for key, value in settings.items())
        ]
        if fitting and (self.is_ours(kind) or fitting[-1] not in self.names()):
            return fitting[-1]
        return f"{kind.__module__}.{kind.__name__}"
