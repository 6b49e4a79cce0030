"""The input of one rebalancing decision."""

from dataclasses import MISSING, dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.storage import read_json

AXES = {
    "distance": ("zone", "zone"),
    "travel_time": ("zone", "zone"),
    "stay_occupied": ("zone", "zone"),
    "become_vacant": ("zone", "zone"),
    "vacant": ("zone",),
    "occupied": ("zone",),
    "demand": ("step", "zone"),
    "demand_std": ("step", "zone"),
    "scenarios": ("scenario", "step", "zone"),
    "scenario_weights": ("scenario",),
    "scenario_features": ("scenario", "feature"),
    "features": ("feature",),
    "scenario_zone_features": ("scenario", "step", "zone", "zone feature"),
    "zone_features": ("step", "zone", "zone feature"),
    "equity_weights": ("zone",),
    "usual_demand": ("zone",),
    "waiting": ("zone",),
    "dropoffs": ("step", "zone"),
    "destinations": ("zone", "zone"),
    "idle_counts": ("level",),
    "pickup_km": ("zone", "level"),
}
NUMBERS = ("interval", "max_pickup_time", "pickup_weight", "unserved_penalty")
MAY_BE_UNREACHABLE = ("distance", "travel_time")
MAY_BE_NEGATIVE = ("features", "scenario_features", "zone_features", "scenario_zone_features")
SUM_TOLERANCE = 1e-3


@dataclass(frozen=True, kw_only=True, eq=False)
class MivrProblem:
    """A city, its fleet and the demand ahead. Matrices are [from, to]; units are km and seconds."""

    zones: tuple[str, ...]
    distance: np.ndarray  # inf where no road leads
    travel_time: np.ndarray
    stay_occupied: np.ndarray  # P
    become_vacant: np.ndarray  # Q
    vacant: np.ndarray  # [zone]
    occupied: np.ndarray  # [zone]
    demand: np.ndarray  # [step, zone]
    interval: float = 300.0
    max_pickup_time: float = 300.0
    pickup_weight: float = 1.0
    unserved_penalty: float = 160.0
    equity_weights: np.ndarray | None = None  # [zone]
    demand_std: np.ndarray | None = None  # [step, zone]
    scenarios: np.ndarray | None = None  # [scenario, step, zone]
    scenario_weights: np.ndarray | None = None  # [scenario]
    scenario_features: np.ndarray | None = None  # [scenario, feature] what was known on those days
    features: np.ndarray | None = None  # [feature] the same, now
    scenario_zone_features: np.ndarray | None = None  # [scenario, step, zone, zone feature]
    zone_features: np.ndarray | None = None  # [step, zone, zone feature] the same, now
    usual_demand: np.ndarray | None = None  # [zone] requests, over a long time
    waiting: np.ndarray | None = None  # [zone] requests that have no vehicle yet
    dropoffs: np.ndarray | None = None  # [step, zone] where and when the occupied become free
    destinations: np.ndarray | None = None  # shares of each origin's trips
    idle_counts: np.ndarray | None = None  # [level] 0, 1, 2, 4 ...
    pickup_km: np.ndarray | None = None  # [zone, level] distance to the nearest idle vehicle
    steady: bool = True  # whether the travel times are the same all day; our policies ignore it

    @property
    def weights(self) -> np.ndarray:
        """How much each zone's riders count."""
        return np.ones(len(self.zones)) if self.equity_weights is None else self.equity_weights

    @property
    def reachable(self) -> np.ndarray:
        return np.isfinite(self.distance) & np.isfinite(self.travel_time)

    def trip_ends(self) -> np.ndarray:
        """Shares of each origin's trips by destination: as given, or as P and Q imply."""
        ends, stay = self.destinations, np.eye(len(self.zones))
        if ends is None:
            leak = 1 - 1e-9  # keeps the system solvable where some trips never end
            ends = np.linalg.solve(stay - leak * self.stay_occupied, self.become_vacant).clip(0)
        ends = ends * self.reachable + stay * 1e-12
        return ends / ends.sum(1, keepdims=True, dtype=float)

    @classmethod
    def from_json(cls, path: str | Path) -> "MivrProblem":
        """Read and check a problem file. `null` in a travel matrix means unreachable."""
        content = read_json(path)
        try:
            return cls(**_checked(content))
        except InputError as error:
            raise InputError(str(error), source=path) from None


def _checked(content: Any) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise InputError("a problem is a JSON object with zones, distance, demand and more")
    names = [field.name for field in fields(MivrProblem)]
    if unknown := [name for name in content if name not in names]:
        raise InputError(f"unknown key {listing(unknown)}", mend=f"Use {listing(names, 30)}.")
    given = {name: value for name, value in content.items() if value is not None}
    required = [field.name for field in fields(MivrProblem) if field.default is MISSING]
    if missing := [name for name in required if name not in given]:
        raise InputError(f"the key {listing(missing)} is missing")

    zones = tuple(map(str, given["zones"])) if isinstance(given["zones"], list) else ()
    if not zones or len(set(zones)) < len(zones):
        raise InputError("zones must be a list of different ids")
    sizes = {"zone": len(zones)}
    values: dict[str, Any] = {
        name: _array(name, given[name], sizes) for name in AXES if name in given
    }
    values |= {name: float(_array(name, given[name], sizes)) for name in NUMBERS if name in given}
    values["steady"] = checked(given.get("steady", True), bool, "steady")
    _check_together(values, zones)
    return {"zones": zones, **values}


def _array(name: str, value: object, sizes: dict[str, int]) -> np.ndarray:
    axes = AXES.get(name, ())
    form = "".join(f"[{axis}]" for axis in axes)
    try:
        array = np.array(value, dtype=float)
    except (TypeError, ValueError):
        array = np.empty(0)
    if array.ndim != len(axes) or not array.size:
        raise InputError(f"{name} must be " + (f"numbers, as {form}" if axes else "a number"))
    for axis, size in zip(axes, array.shape, strict=True):
        if sizes.setdefault(axis, size) != size:
            raise InputError(f"{name}{form} has {size} {axis}s, but the problem has {sizes[axis]}")
    if name in MAY_BE_UNREACHABLE:
        array[np.isnan(array)] = np.inf
    wrong = (array < 0) & (name not in MAY_BE_NEGATIVE)
    wrong |= ~np.isfinite(array) & (name not in MAY_BE_UNREACHABLE)
    if wrong.any():
        index = np.unravel_index(wrong.argmax(), array.shape)
        cause = "negative" if array[index] < 0 else "not a finite number"
        raise InputError(f"{name}{''.join(f'[{at}]' for at in index)} is {cause}")
    return array


def _check_together(values: dict[str, Any], zones: tuple[str, ...]) -> None:
    if values.get("interval") == 0:
        raise InputError("interval must be above 0 seconds")
    shares = {"stay_occupied + become_vacant": values["stay_occupied"] + values["become_vacant"]}
    shares |= {name: values[name] for name in ("destinations",) if name in values}
    for name, matrix in shares.items():
        totals = matrix.sum(1)
        if (wrong := (abs(totals - 1) > SUM_TOLERANCE) & (totals > 0)).any():
            raise InputError(
                f"{name} adds up to {totals[wrong.argmax()]:.4g} for zone {zones[wrong.argmax()]}",
                mend="Each row, as [from][to], must add up to 1.",
            )
    for name, partner in (
        ("scenario_weights", "scenarios"),
        ("scenario_features", "scenarios"),
        ("scenario_features", "features"),
        ("features", "scenario_features"),
        ("scenario_zone_features", "scenarios"),
        ("scenario_zone_features", "zone_features"),
        ("zone_features", "scenario_zone_features"),
        ("idle_counts", "pickup_km"),
        ("pickup_km", "idle_counts"),
    ):
        if name in values and partner not in values:
            raise InputError(f"{name} needs {partner} beside it")
    if "scenario_weights" in values and not values["scenario_weights"].any():
        raise InputError("scenario_weights are all zero")
    counts = values.get("idle_counts", np.arange(2))
    if len(counts) < 2 or counts[0] != 0 or (np.diff(counts) <= 0).any():
        raise InputError("idle_counts must rise from 0, as in [0, 1, 2, 4]")
