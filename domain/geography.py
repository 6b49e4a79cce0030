"""Places: zones, who lives in them, and the roads between them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

if TYPE_CHECKING:
    from fleetcast.domain.routing import Router

EARTH_RADIUS_KM = 6371.0088


def to_plane(lon: np.ndarray, lat: np.ndarray, centre_lat: float) -> np.ndarray:
    """Coordinates as [point, 2] km on a plane that is true to scale near `centre_lat`."""
    east = np.radians(lon) * np.cos(np.radians(centre_lat))
    return EARTH_RADIUS_KM * np.stack([east, np.radians(lat)], axis=-1)


def on_earth(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    return (np.abs(lon) <= 180) & (np.abs(lat) <= 90)


def straight_km(lon: np.ndarray, lat: np.ndarray) -> np.ndarray:
    """Straight-line distances [point, point] within one city."""
    east, north = to_plane(lon, lat, float(np.mean(lat))).T
    km = east[:, None] - east
    for row, place in zip(km, north, strict=True):  # by rows, which needs no second matrix
        np.hypot(row, place - north, out=row)
    return km


def once_each(find: Callable[[np.ndarray], np.ndarray], points: np.ndarray) -> np.ndarray:
    """`find(points)` for [point, 2], asking once about a place that recurs, as stations do."""
    frame = pl.DataFrame({"x": points[:, 0], "y": points[:, 1]}).with_row_index()
    first = frame.select(pl.first("index").over("x", "y")).to_series().to_numpy()
    new = first == np.arange(len(first))
    return find(points[new])[(new.cumsum() - 1)[first]]


@dataclass(frozen=True)
class Zones:
    """The study area. Every array with a zone axis follows the order of `ids`."""

    ids: tuple[str, ...]
    names: tuple[str, ...]  # the id, where a zone has no name
    lon: np.ndarray  # [zone] centres
    lat: np.ndarray
    shapes: np.ndarray | None = None  # [zone] Shapely (multi)polygons in lon, lat; None: stations

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def centres(self) -> np.ndarray:
        """[zone, 2] lon, lat."""
        return np.column_stack([self.lon, self.lat])

    def take(self, kept: np.ndarray) -> "Zones":
        ids, names = (tuple(labels[zone] for zone in kept) for labels in (self.ids, self.names))
        shapes = None if self.shapes is None else self.shapes[kept]
        return Zones(ids, names, self.lon[kept], self.lat[kept], shapes)


@dataclass(frozen=True)
class Demographics:
    """Population shares between 0 and 1; NaN where there is no figure, as in a park."""

    variables: tuple[str, ...]  # named "poverty" and "minority" where those are recognised
    shares: np.ndarray  # [zone, year, variable], the latest year last


@dataclass(frozen=True)
class Roads:
    """A directed road graph as the user gave it: parallel edges and self-loops may occur."""

    lon: np.ndarray  # [node]
    lat: np.ndarray
    source: np.ndarray  # [edge] positions in `lon`
    target: np.ndarray
    length_km: np.ndarray

    @cached_property
    def router(self) -> "Router":
        from fleetcast.domain.routing import Router  # needs Numba, which is slow to import

        return Router(len(self.lon), self.source, self.target)
