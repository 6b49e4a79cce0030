"""The keys of `dialaride`, and those of them that a plan keeps for its late bookings."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date, datetime, time
from pathlib import Path
from typing import Annotated, Any

from annotated_types import Ge, Le

from fleetcast.datamodules.sources.files import One
from fleetcast.domain.bookings import FleetDefaults, RideDefaults
from fleetcast.domain.bounds import Count, NonNegative, Positive
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import as_json
from fleetcast.workflows.drives import ROAD_KEYS, TravelSettings

Now = str | datetime | time | None
IN_MEMORY = "given from Python"  # in a stored plan, in place of a frame or a result


@dataclass(frozen=True)
class SearchLimits:
    time_limit: Positive = 10.0
    iterations: Count | None = None
    seed: Count = 0


@dataclass(frozen=True)
class DialARideSettings:
    bookings: One = None
    vehicles: One = None
    day: str | date | None = None
    instance: str | Path | None = None
    plan: str | Path | None = None
    add: One = None
    quote: bool = False
    now: Now = None
    promise_minutes: NonNegative = 10.0
    vehicle_km: Annotated[float, Ge(0), Le(1e6)] = 50.0
    rides: RideDefaults = field(default_factory=RideDefaults)
    fleet: FleetDefaults = field(default_factory=FleetDefaults)
    travel: TravelSettings = field(default_factory=TravelSettings)
    solver: SearchLimits = field(default_factory=SearchLimits)

    def __post_init__(self) -> None:
        given = [key for key in ("bookings", "instance", "plan") if getattr(self, key) is not None]
        if len(given) > 1:
            mend = "Give one of them. Late bookings for a plan go in add=."
            raise InputError(f"{given[0]}= and {given[1]}= do not go together", mend=mend)
        if (self.bookings is None) != (self.vehicles is None):
            mend = "`fleetcast dialaride` alone writes an example of each."
            raise InputError("bookings= and vehicles= go together", mend=mend)
        if self.add is None and (self.quote or self.now is not None):
            raise InputError("quote= and now= are for late bookings", mend="Give those in add=.")
        if self.day is not None and self.bookings is None:
            raise InputError("day= chooses among bookings=", mend="Leave it out.")


def to_store(settings: DialARideSettings, data: Mapping[str, Any]) -> dict[str, Any]:
    roads = {key: _located(data[key]) for key in ROAD_KEYS if key in data}
    return as_json(
        {
            "promise_minutes": settings.promise_minutes,
            "vehicle_km": settings.vehicle_km,
            "rides": vars(settings.rides),
            "travel": vars(settings.travel) | {"speeds": _located(settings.travel.speeds)},
            "data": dict(data) | roads,
        }
    )


def require_unchanged(stored: Mapping[str, Any], given: Mapping[str, Any]) -> None:
    """Raise for a key that a plan's vehicles or times already rest on."""
    old, new = stored.get("travel", {}), given.get("travel") or {}
    keys = [f"fleet.{key}" for key in given.get("fleet") or {}]
    keys += [f"travel.{x}" for x in ("speed_kmh", "detour") if x in new and new[x] != old.get(x)]
    if keys:
        raise InputError(f"{keys[0]} cannot change in a stored plan", mend="Plan the day anew.")


def over_stored(stored: Mapping[str, Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """A plan's keys, with those that are given now in their place. Roads go as a whole."""
    new_roads = any(key in given for key in ROAD_KEYS)
    keys = {key: value for key, value in stored.items() if not (new_roads and key in ROAD_KEYS)}
    for key, value in given.items():
        merges = isinstance(value, Mapping) and isinstance(keys.get(key), dict)
        keys[key] = over_stored(keys[key], value) if merges else value
    return keys


def _located(source: object) -> str | None:
    if isinstance(source, str | Path) and source != IN_MEMORY:
        return str(Path(source).expanduser().absolute()) if source else None
    return None if source is None else IN_MEMORY
