"""Where the vehicles are."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Vehicles:
    """One entry per vehicle. A busy one is described by where and when it will be free."""

    ids: tuple[str, ...]
    zone: np.ndarray  # [vehicle] zone positions: where it stands, or will stand once free
    free_in: np.ndarray  # [vehicle] seconds; 0 when vacant
    point: np.ndarray | None = None  # [vehicle, 2] lon, lat of that place; NaN where unknown


@dataclass(frozen=True)
class FleetState:
    """A fleet at one instant: zone totals, and single vehicles where they are known."""

    vacant: np.ndarray  # [zone]
    occupied: np.ndarray  # [zone], by where the vehicles are now
    vehicles: Vehicles | None = None
    waiting: np.ndarray | None = None  # [zone] requests that have no vehicle yet
