"""The part of a road file that lies around the zones."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely

from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import EARTH_RADIUS_KM, Roads, Zones

MARGIN_KM = 10.0  # room for a ring road or a bridge outside the zones
KM_PER_DEGREE = math.radians(EARTH_RADIUS_KM)


@dataclass(frozen=True)
class Extent:
    """The zones' bounding box, in degrees."""

    west: float
    south: float
    east: float
    north: float

    @classmethod
    def of(cls, zones: Zones) -> "Extent":
        places = shapely.points(zones.lon, zones.lat) if zones.shapes is None else zones.shapes
        return cls(*shapely.total_bounds(places).tolist())

    def widened(self, km: float) -> tuple[float, float, float, float]:
        """West, south, east and north, each at least `km` further out."""
        up = km / KM_PER_DEGREE
        across = up / math.cos(math.radians(min(max(-self.south, self.north) + up, 90)))
        return self.west - across, self.south - up, self.east + across, self.north + up

    def reaches(self, lon: float, lat: float, km: float) -> bool:
        """Whether a road of `km` that starts at this point could come within the margin."""
        west, south, east, north = self.widened(MARGIN_KM + km)
        return west <= lon <= east and south <= lat <= north

    def touches(self, roads: Roads) -> np.ndarray:
        """[edge] whether it comes within the margin."""
        west, south, east, north = self.widened(MARGIN_KM)
        ends = np.stack([roads.source, roads.target])
        lon, lat = roads.lon[ends], roads.lat[ends]
        across = (lon.max(axis=0) >= west) & (lon.min(axis=0) <= east)
        return across & (lat.max(axis=0) >= south) & (lat.min(axis=0) <= north)

    def elsewhere(self, path: Path, lon: np.ndarray, lat: np.ndarray) -> InputError:
        """The error for roads that all lie at `lon`, `lat`, beyond the margin."""
        cause = (
            f"the roads are of another place: they lie around longitude {np.median(lon):.2f}, "
            f"latitude {np.median(lat):.2f}, and the zones around longitude "
            f"{(self.west + self.east) / 2:.2f}, latitude {(self.south + self.north) / 2:.2f}"
        )
        return InputError(cause, source=path, mend="Give a road file that covers the zones.")


def steps_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Great-circle distances between successive points, along the last axis."""
    lon, lat = np.radians(lon), np.radians(lat)
    narrowing = np.cos(lat[..., :-1]) * np.cos(lat[..., 1:])
    haversine = np.sin(np.diff(lat) / 2) ** 2 + narrowing * np.sin(np.diff(lon) / 2) ** 2
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.sqrt(haversine.clip(max=1)))
