"""Where a table's rows are, from zone ids, coordinates or both."""

from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import MISSING, Area, is_point
from fleetcast.datamodules.readers.table import Table

TOTALS = ("total", "totals", "grand total", "sum", "all")


@dataclass(frozen=True)
class Place:
    """The columns that say where one end of a trip is."""

    table: Table
    id: str | None
    point: tuple[str, str] | None  # lon, lat

    @classmethod
    def origin(cls, table: Table) -> "Place | None":
        return cls._found(table, "zone", "lon", "lat")

    @classmethod
    def destination(cls, table: Table) -> "Place | None":
        return cls._found(table, "destination", "destination_lon", "destination_lat")

    @classmethod
    def _found(cls, table: Table, *meanings: str) -> "Place | None":
        zone, lon, lat = map(table.find, meanings)
        if not zone and bool(lon) != bool(lat):
            raise table.missing(meanings[2] if lon else meanings[1])
        return cls(table, zone, (lon, lat) if lon and lat else None) if zone or lon else None

    @property
    def columns(self) -> list[str]:
        return [name for name in (self.id, *(self.point or ())) if name]

    @property
    def described(self) -> str:
        point = " and ".join(self.point or ())
        return f"{self.id} (position: {point})" if self.id and point else self.id or point

    def ids(self, rows: pl.DataFrame) -> pl.Series:
        assert self.id is not None
        return self.table.id_cells(rows, self.id)

    def distinct_ids(self) -> pl.Series:
        """Of the whole table."""
        assert self.id is not None
        return self.ids(self.table.distinct([self.id], pl.lit(True)))

    def is_blank(self) -> bool:
        """Whether no row fills these columns."""
        filled = pl.any_horizontal(pl.col(self.columns).is_not_null())
        if self.table.sample.select(filled.any()).item():
            return False
        return not self.table.collect(self.table.sheet.frame.select(filled.any())).item()

    def against(self, area: Area) -> "Place":
        """Without its ids, if those are not the area's: stations' ids, say, against polygons."""
        if not (self.id and self.point and area.zones):
            return self
        sample = self.table.sample
        if area.has_shapes:
            by_id, by_point = area.positions(self.ids(sample)), area.locate(self.points(sample))
            both = (by_id != MISSING) & (by_point >= 0)
            agrees = (by_id == by_point)[both].sum() >= both.sum() / 2
        else:
            agrees = (area.positions(self.distinct_ids()) >= 0).any()
        return self if agrees else replace(self, id=None)

    def points(self, rows: pl.DataFrame) -> np.ndarray:
        """[row, 2] lon, lat; NaN where a row has none."""
        if self.point is None:
            return np.full((len(rows), 2), np.nan)
        axes = [self.table.to_numbers(rows[name], name, small=True) for name in self.point]
        points = np.stack(axes, axis=1)
        points[~is_point(points)] = np.nan
        return points

    def zones(self, rows: pl.DataFrame, area: Area, within_km: float = 0.0) -> np.ndarray:
        """Each row's zone by its id, or by its point where it has no id; or MISSING or OUTSIDE."""
        found = area.positions(self.ids(rows)) if self.id else np.full(len(rows), MISSING, np.int32)
        if self.point and area.zones and (unplaced := found == MISSING).any():
            found = found.copy()
            found[unplaced] = area.locate(self.points(rows.filter(unplaced)), within_km)
        return found
