"""The records' own ids as zones."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.geography.centres import area_of_centres
from fleetcast.datamodules.readers.aliases import Station, aliases_among
from fleetcast.datamodules.readers.places import TOTALS, Place
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.datamodules.size_limits import MOST_ZONES, check_zones
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones


def stations_of(places: Sequence[tuple[Place, pl.Expr]]) -> Area:
    """The ids in these columns, in the rows that each filter keeps, at their median position."""
    tables = list(dict.fromkeys(place.table for place, _ in places))
    seen = pl.concat(
        _sightings(place, kept).with_columns(table=tables.index(place.table))
        for place, kept in places
    )
    seen = seen.drop_nulls("id").filter(~pl.col("id").str.to_lowercase().is_in(TOTALS))
    table = tables[0]
    if seen.is_empty():
        mend = "Give records with zone ids or coordinates, or set data.columns.zone=NAME."
        raise table.error("no row has a zone", column=places[0][0].id, mend=mend)
    check_zones(seen["id"].n_unique(), table.source)
    by_table = _summed(seen, "id", "table").select(Station._fields).rows()
    sources = [each.source for each in tables]
    aliases = aliases_among([Station(*row) for row in by_table], sources, table.reader)
    stations = _summed(seen.with_columns(pl.col("id").replace(aliases)), "id")
    ids = in_order(stations["id"])
    stations = pl.DataFrame({"id": ids}).join(stations, on="id", maintain_order="left")
    names = tuple(stations["name"].fill_null(stations["id"]))
    zones = Zones(ids, names, stations["lon"].to_numpy(), stations["lat"].to_numpy())
    return area_of_centres(zones, stations["rows"].to_numpy(), table.reader.note, aliases)


def _summed(seen: pl.DataFrame, *keys: str) -> pl.DataFrame:
    """Each group's median position, usual name and rows."""

    def median(axis: str) -> pl.Expr:
        rows = (pl.col("rows") * pl.col(axis).is_not_null()).sort_by(axis)
        return pl.col(axis).sort().filter(2 * rows.cum_sum() >= rows.sum()).first()

    name = pl.col("name").sort_by("rows", "name").drop_nulls().last()
    totals = median("lon"), median("lat"), name, pl.col("rows").sum()
    return seen.group_by(keys).agg(totals).sort(keys)


def _sightings(place: Place, kept: pl.Expr) -> pl.DataFrame:
    """How many rows have each id, name and position, the last to about 10 m."""
    table = place.table
    if place.id is None:
        cause = "the rows have coordinates and no zone or station ids"
        mend = "Give the zones as data.zones=FILE, or name the ids with data.columns.zone=NAME."
        raise InputError(cause, source=table.source, mend=mend)
    label = table.find("zone_name" if place.id == table.find("zone") else "destination_name")
    columns = list(dict.fromkeys(place.columns + ([label] if label else [])))
    if not place.point:
        batches = table.distinct(columns, kept).iter_slices(2 * MOST_ZONES)
    else:
        batches = table.batches(*columns, where=kept)
    keys = ("id", "name", pl.col("lon").round(4).alias("x"), pl.col("lat").round(4).alias("y"))
    totals = (pl.col("lon", "lat").min(), pl.col("rows").sum())
    numbers = {"lon": pl.Float64, "lat": pl.Float64, "rows": pl.Int64}
    seen = pl.DataFrame(schema={"id": pl.String, "name": pl.String, **numbers})
    for rows in batches:
        lon, lat = place.points(rows).T
        names = rows[label].cast(pl.String) if label else [None] * len(rows)
        cells = (place.ids(rows).cast(pl.String), names, lon, lat, np.ones(len(rows), np.int64))
        batch = pl.DataFrame(dict(zip(seen.columns, cells, strict=True)), seen.schema).fill_nan(
            None
        )
        seen = pl.concat([seen, batch]).group_by(keys).agg(totals).drop("x", "y")
        check_zones(_as_ids(seen["id"].unique()).drop_nulls().n_unique(), table.source)
    return seen.with_columns(
        _as_ids(seen["id"], table.reader.merge_ids is False), _as_ids(seen["name"])
    )


def _as_ids(cells: pl.Series, keep_marks: bool = False) -> pl.Series:
    distinct = cells.unique().drop_nulls()
    return cells.replace(
        distinct, pl.Series([to_id(cell, keep_marks) for cell in distinct], dtype=pl.String)
    )
