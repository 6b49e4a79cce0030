"""The study area: which zone an id or a point belongs to."""

import hashlib
import re
from collections import Counter
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.readers.values import loose_id, to_id, ungrouped
from fleetcast.domain.geography import Zones, on_earth, once_each, to_plane

MISSING, OUTSIDE = -1, -2  # in place of a zone's position
CELL_DEGREES = 0.002  # about 200 m
LEAST_REACH_KM = 1.0  # of a zone that is a point
MOST_TABULATED_ID = 100_000


class Area:
    """Zone ids in order, with their geography where it is known.

    `aliases` lead from other ids to those of zones, and `parts` from those of pieces of zones.
    `recorded` has the positions as they were given, if some in `zones` are made up.
    """

    def __init__(
        self,
        ids: Sequence[str],
        zones: Zones | None = None,
        aliases: Mapping[str, str] | None = None,
        recorded: Zones | None = None,
        parts: Mapping[str, str] | None = None,
    ):
        self.ids, self.zones, self.aliases = tuple(ids), zones, {**(aliases or {}), **(parts or {})}
        self.parts: Area | None = Area(list(parts)) if parts else None
        self._recorded = recorded or zones
        self.placed = recorded.lon == zones.lon if recorded and zones else np.ones(len(ids), bool)
        own = {zone: position for position, zone in enumerate(self.ids)}
        self._exact = {to_id(zone) or zone: at for zone, at in own.items()}  # stored as 1,204
        self._exact |= {alias: own[zone] for alias, zone in self.aliases.items()} | own
        self._loose = _unambiguous(zones.names if zones else ()) | _unambiguous(self.ids)
        self._by_integer = np.empty(0, np.int32)

    def __len__(self) -> int:
        return len(self.ids)

    @property
    def has_shapes(self) -> bool:
        return self.zones is not None and self.zones.shapes is not None

    def digest(self) -> str:
        parts = [repr((self.ids, self._loose, self.aliases)).encode()]
        if self.zones is not None:
            parts += [self.zones.lon.tobytes(), self.zones.lat.tobytes()]
            parts += [] if self.zones.shapes is None else list(shapely.to_wkb(self.zones.shapes))
        return hashlib.sha256(b"".join(parts)).hexdigest()

    def position(self, value: object) -> int:
        """Of the zone with this id, or else with this name."""
        if (zone := to_id(value)) is None:
            return MISSING
        if zone in self._exact:
            return self._exact[zone]
        unlabelled = re.sub(r"(?i)^zone[ _]?", "", zone)
        keys = (loose_id(zone), loose_id(unlabelled), ungrouped(zone))
        return next((self._loose[key] for key in keys if key in self._loose), OUTSIDE)

    def positions(self, cells: pl.Series) -> np.ndarray:
        if cells.null_count() == len(cells):
            return np.full(len(cells), MISSING, np.int32)
        if cells.dtype.is_integer():
            numbers = (cells.fill_null(0) if cells.has_nulls() else cells).to_numpy()
            if numbers.min() >= 0 and (largest := int(numbers.max())) <= MOST_TABULATED_ID:
                found = self._tabulated(largest).take(numbers, mode="clip")
                return np.where(cells.is_null(), MISSING, found) if cells.has_nulls() else found
        cells = cells if cells.dtype.is_numeric() else cells.cast(pl.String)
        distinct = cells.unique().drop_nulls()
        positions = pl.Series([self.position(value) for value in distinct], dtype=pl.Int32)
        return cells.replace_strict(distinct, positions, default=MISSING).to_numpy()

    def _tabulated(self, largest: int) -> np.ndarray:
        more = [self.position(number) for number in range(len(self._by_integer), largest + 1)]
        self._by_integer = np.append(self._by_integer, np.array(more, np.int32))
        return self._by_integer

    def locate(self, points: np.ndarray, within_km: float = 0.0) -> np.ndarray:
        """The zone of each [point, 2] of lon, lat. `within_km` of a polygon counts as in it."""
        found = np.full(len(points), MISSING, np.int32)
        known = np.flatnonzero(is_point(points))
        if len(known):
            found[known] = once_each(
                self._covering if self.has_shapes else self._nearest, points[known]
            )
        outside = np.flatnonzero(found == OUTSIDE)
        if within_km and self.has_shapes and len(outside):
            strays, degrees = shapely.points(points[outside]), within_km / 111
            stray, zone = self._index.query_nearest(strays, degrees, all_matches=False)
            found[outside[stray]] = zone
        return found

    @cached_property
    def _index(self) -> shapely.STRtree:
        assert self.zones is not None
        shapely.prepare(self.zones.shapes)
        return shapely.STRtree(self.zones.shapes)

    def _covering(self, points: np.ndarray) -> np.ndarray:
        """Ask the index about grid cells, then test only the points in cells on a border."""
        shapes = self._index.geometries
        corner = np.floor(points / CELL_DEGREES).astype(np.int64)
        _, first, cell_of = np.unique(corner @ [2**20, 1], return_index=True, return_inverse=True)
        low, high = ((corner[first] + edge) * CELL_DEGREES for edge in (-1e-6, 1 + 1e-6))
        boxes = shapely.box(*low.T, *high.T)
        cell, zone = self._index.query(boxes)
        touches = shapely.intersects(shapes[zone], boxes[cell])
        cell, zone = cell[touches], zone[touches]
        whole = shapely.contains(shapes[zone], boxes[cell])

        # Where zones overlap or meet, the first one wins.
        by_cell = np.full(len(boxes), len(self), np.int32)
        np.minimum.at(by_cell, cell[whole], zone[whole].astype(np.int32))
        found = by_cell[cell_of]
        borders = pl.DataFrame({"cell": cell[~whole], "zone": zone[~whole]})
        candidates = pl.DataFrame({"cell": cell_of}).with_row_index().join(borders, on="cell")
        point, zone = candidates["index"].to_numpy(), candidates["zone"].to_numpy()
        inside = shapely.intersects_xy(shapes[zone], *points[point].T)
        np.minimum.at(found, point[inside], zone[inside].astype(np.int32))
        return np.where(found < len(self), found, OUTSIDE)

    def _nearest(self, points: np.ndarray) -> np.ndarray:
        """The nearest centre, unless the point is further from it than its next neighbour is."""
        from scipy.spatial import KDTree

        assert self.zones is not None and self._recorded is not None
        latitude, lon, lat = float(self.zones.lat.mean()), self._recorded.lon, self._recorded.lat
        known = np.flatnonzero(~np.isnan(lon))
        tree = KDTree(to_plane(lon[known], lat[known], latitude))
        spacing = np.nan_to_num(tree.query(tree.data, k=2)[0][:, 1], posinf=0)
        km, zone = tree.query(to_plane(points[:, 0], points[:, 1], latitude))
        return np.where(km <= np.maximum(spacing, LEAST_REACH_KM)[zone], known[zone], OUTSIDE)


def is_point(points: np.ndarray) -> np.ndarray:
    """Which of [point, 2] are places on Earth; 0, 0 is how meters say that they had no fix."""
    lon, lat = points.T
    return on_earth(lon, lat) & ((lon != 0) | (lat != 0))


def _unambiguous(labels: Sequence[str]) -> dict[str, int]:
    keys = [loose_id(label) for label in labels]
    uses = Counter(keys)
    return {key: position for position, key in enumerate(keys) if uses[key] == 1}
