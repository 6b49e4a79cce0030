"""Where a table's rows are, from zone ids, coordinates or both."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import MISSING, Area, is_point
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.datamodules.size_limits import MOST_ZONES, check_zones
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones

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
            by_id, by_point = area.positions(sample[self.id]), area.locate(self.points(sample))
            both = (by_id != MISSING) & (by_point >= 0)
            agrees = (by_id == by_point)[both].sum() >= both.sum() / 2
        else:
            ids = self.table.collect(self.table.sheet.frame.select(self.id).unique())
            agrees = (area.positions(ids.to_series()) >= 0).any()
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
        found = area.positions(rows[self.id]) if self.id else np.full(len(rows), MISSING, np.int32)
        if self.point and area.zones and (unplaced := found == MISSING).any():
            found = found.copy()
            found[unplaced] = area.locate(self.points(rows.filter(unplaced)), within_km)
        return found


def stations_of(places: Sequence[tuple[Place, pl.Expr]]) -> Area:
    """The ids in these columns, in the rows that each filter keeps, at their median position."""
    seen = pl.concat(_sightings(place, kept) for place, kept in places).drop_nulls("id")
    seen = seen.filter(~pl.col("id").str.to_lowercase().is_in(TOTALS))
    first = places[0][0]
    table = first.table
    if seen.is_empty():
        mend = "Give records with zone ids or coordinates, or set data.columns.zone=NAME."
        raise table.error("no row has a zone", column=first.id, mend=mend)
    check_zones(seen["id"].n_unique(), table.source)
    ids = in_order(seen["id"].unique())

    def median(axis: str) -> pl.Expr:
        rows = (pl.col("rows") * pl.col(axis).is_not_null()).sort_by(axis)
        return pl.col(axis).sort().filter(2 * rows.cum_sum() >= rows.sum()).first()

    name = pl.col("name").sort_by("rows", "name").drop_nulls().last()
    stations = seen.group_by("id").agg(median("lon"), median("lat"), name)
    stations = pl.DataFrame({"id": ids}).join(stations, on="id", maintain_order="left")
    unplaced = stations.filter(pl.col("lon").is_null())["id"]
    if len(unplaced):
        if len(unplaced) < len(ids):
            table.reader.note(f"No row gives a position for zone {listing(unplaced)}.")
        return Area(ids)
    names = tuple(stations["name"].fill_null(stations["id"]))
    return Area(ids, Zones(ids, names, stations["lon"].to_numpy(), stations["lat"].to_numpy()))


def _sightings(place: Place, kept: pl.Expr) -> pl.DataFrame:
    """How many rows have each id, name and position, the last to about 10 m."""
    table = place.table
    if place.id is None:
        cause = "the rows have coordinates and no zone or station ids"
        raise InputError(cause, source=table.source, mend="Give the zones as data.zones=FILE.")
    label = table.find("zone_name" if place.id == table.find("zone") else "destination_name")
    columns = list(dict.fromkeys(place.columns + ([label] if label else [])))
    if not place.point:
        distinct = table.sheet.frame.filter(kept).select(columns).unique()
        batches = table.collect(distinct).iter_slices(2 * MOST_ZONES)
    else:
        batches = table.batches(*columns, where=kept)
    keys = ("id", "name", pl.col("lon").round(4).alias("x"), pl.col("lat").round(4).alias("y"))
    totals = (pl.col("lon", "lat").min(), pl.col("rows").sum())
    numbers = {"lon": pl.Float64, "lat": pl.Float64, "rows": pl.Int64}
    seen = pl.DataFrame(schema={"id": pl.String, "name": pl.String, **numbers})
    for rows in batches:
        lon, lat = place.points(rows).T
        names = rows[label].cast(pl.String) if label else [None] * len(rows)
        cells = (rows[place.id].cast(pl.String), names, lon, lat, np.ones(len(rows), np.int64))
        batch = pl.DataFrame(dict(zip(seen.columns, cells, strict=True)), seen.schema).fill_nan(
            None
        )
        seen = pl.concat([seen, batch]).group_by(keys).agg(totals).drop("x", "y")
        check_zones(_as_ids(seen["id"].unique()).drop_nulls().n_unique(), table.source)
    return seen.with_columns(_as_ids(seen["id"]), _as_ids(seen["name"]))


def _as_ids(cells: pl.Series) -> pl.Series:
    distinct = cells.unique().drop_nulls()
    return cells.replace(distinct, pl.Series([to_id(cell) for cell in distinct], dtype=pl.String))
