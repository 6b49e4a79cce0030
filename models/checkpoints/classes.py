"""Which class a stored forecaster has. It is chosen among those defined, and never imported."""

import hashlib
import sys
from collections.abc import Collection
from dataclasses import fields

from fleetcast.domain.errors import InputError, listing
from fleetcast.models.forecaster import MODELS, Forecaster

KIND, ORIGIN = "kind", "kind's origin"  # keys beside the fields
OURS, UNKNOWN = "fleetcast", "unknown"
# Fields that format 1, whose origins are unknown, lacks.
LATER = {"follows_level", "biased_on_purpose", "kept_epoch"}
IMPORT_IT = "Import the module that defines it first; on the command line, add plugins=[MODULE]."


def origin_of(kind: type) -> str:
    """For a user's class, a digest of its module's name: it tells namesakes apart, and no more."""
    return (
        OURS if MODELS.is_ours(kind) else hashlib.sha256(kind.__module__.encode()).hexdigest()[:16]
    )


def candidates(name: str, origin: str, stored: Collection[str]) -> list[type[Forecaster]]:
    """The class; or, if its origin is unknown, all of that name with the `stored` fields."""
    ours = [kind for kind in MODELS.ours() if kind.__name__ == name]
    if origin == OURS:
        if not ours:
            raise InputError(f"there is no forecaster class {name}", mend="Upgrade fleetcast.")
        return ours
    theirs = _by_module([kind for kind in MODELS.theirs() if kind.__name__ == name])
    if origin == UNKNOWN:
        found = [kind for kind in ours if _names(kind) - LATER == set(stored) - LATER]
        found += theirs
    else:  # a class may move, as from a notebook to a module
        found = [kind for kind in theirs if origin_of(kind) == origin] or theirs
        if len(found) > 1:
            modules = listing(kind.__module__ for kind in found)
            cause = f"its class {name} could be that of any of the modules {modules}"
            raise InputError(cause, mend="Import only the one that it was trained with.")
    if not found:
        namesake = f", and not fleetcast's {name}" if ours else ""
        cause = f"there is no forecaster class {name} for it: it holds a user's own{namesake}"
        raise InputError(cause, mend=IMPORT_IT)
    return found


def _names(kind: type[Forecaster]) -> set[str]:
    return {field.name for field in fields(kind)}


def _by_module(namesakes: list[type[Forecaster]]) -> list[type[Forecaster]]:
    """One for each module: a notebook keeps the classes of cells that have since run again."""

    def is_current(kind: type) -> bool:
        return getattr(sys.modules.get(kind.__module__), kind.__name__, None) is kind

    return list({kind.__module__: kind for kind in sorted(namesakes, key=is_current)}.values())
