"""Zones from polygons in any declared projection, or from a table of centres."""

import json
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.geography.area import Area, is_point
from fleetcast.datamodules.geography.centres import area_of_centres
from fleetcast.datamodules.readers.archives import TABLE_SUFFIXES, File, find_files
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches
from fleetcast.datamodules.readers.formats import decoded, frame_sheet
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.datamodules.readers.zone_ids import (
    NAME_THE_ID,
    ZONE_NAMES,
    Codes,
    Fields,
    id_field_of,
    second_ids,
)
from fleetcast.datamodules.size_limits import check_zones
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones

MAP_SUFFIXES = (".shp", ".geojson", ".json", ".gpkg", ".fgb")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
Meanings = dict[str, str]


def read_area(
    path: TableLike,
    id_field: str | None = None,
    reader: Reader | None = None,
    keep: Callable[[Fields], np.ndarray] | None = None,
    codes: Codes | None = None,
) -> Area:
    """The zones of a file, in order of id. `keep` picks rows by their fields.

    The records' `codes` tell which field holds the ids, and whether a zone is needed.
    """
    reader = reader or Reader()
    source, fields, shapes, meanings = _content(path, reader)
    id_field = id_field_of(fields, id_field, source, reader, codes)
    label = next(
        iter(best_matches([name for name in fields if name != id_field], ZONE_NAMES)), None
    )
    ids = [to_id(value, reader.merge_ids is False) for value in fields[id_field]]
    rows: dict[str, list[int]] = {}
    for row in np.flatnonzero(keep(fields)).tolist() if keep else range(len(ids)):
        if (zone := ids[row]) is None:
            cause = f"zone number {row + 1} has no {id_field}"
            raise InputError(cause, source=source, mend=f"Fill it in. {NAME_THE_ID}")
        rows.setdefault(zone, []).append(row)
    check_zones(len(rows), source)
    reader.explain(source, {"zone": id_field, "name": label} | meanings)
    if shapes is None:
        return Area(in_order(rows))

    def zones_of(order: tuple[str, ...]) -> Zones:
        merged = np.array([_merged(zone, shapes[rows[zone]], source) for zone in order])
        centres = shapely.centroid(merged)
        # Rows of one array: the digest in a stored study depends on how they lie in memory.
        lon, lat = np.stack([shapely.get_x(centres), shapely.get_y(centres)], 1).T
        names = tuple(to_id(fields[label or id_field][rows[zone][0]]) or zone for zone in order)
        polygons = merged if (shapely.get_dimensions(merged) == 2).all() else None
        return Zones(order, names, lon, lat, polygons)

    zones = zones_of(in_order(rows))
    stations = not (shapely.get_dimensions(shapes) == 2).any()
    if codes and (blank := np.isnan(zones.lon)).any() and not blank.all():
        used = Area(zones.ids, zones).positions(codes(whole=True, both_ends=True))
        if (unused := blank & ~np.isin(np.arange(len(zones)), used)).any():
            left_out = listing(np.array(zones.ids)[unused])
            reader.note(f"Left out of {source}, without a position or a record: zone {left_out}.")
            zones = zones_of(tuple(np.array(zones.ids)[~unused].tolist()))
    parts = second_ids(fields, id_field, zones.ids, reader)
    area = Area(zones.ids, zones, parts=parts)
    if codes and stations:
        area = area_of_centres(
            zones, np.ones(len(zones)), reader.note, most_unplaced=0.5, parts=parts
        )
    if area.zones is None or np.isnan(area.zones.lon).any():
        lacking = listing(np.array(zones.ids)[np.isnan(zones.lon)])
        cause = f"zone {lacking} has no {'position' if stations else 'shape'}"
        raise InputError(cause, source=source, mend="Give it one, or remove it.")
    return area


def is_map(path: TableLike) -> bool:
    """Whether it is a file of shapes, and not a table."""
    return isinstance(path, str | Path) and _zone_file(path).path.suffix.lower() in MAP_SUFFIXES


def _content(path: TableLike, reader: Reader) -> tuple[str, Fields, np.ndarray | None, Meanings]:
    """What messages call it, its fields, its shapes if it has any, and their columns."""
    if not isinstance(path, str | Path):
        table = reader.table(path)
    elif (file := _zone_file(path)).path.suffix.lower() not in MAP_SUFFIXES:
        table = reader.tables_in(file)[0]
    elif (stations := _gbfs(file, reader)) is not None:
        table = Table(replace(frame_sheet(stations), label=file.label), reader)
    else:
        return file.label, *_features(file, reader), {}
    return table.source, *_rows(table)


def _zone_file(path: str | Path) -> File:
    """The map in a folder or zip, or else its table."""
    files = find_files(path, MAP_SUFFIXES + _SIDECARS + TABLE_SUFFIXES)
    maps = [file for file in files if file.path.suffix.lower() in MAP_SUFFIXES]
    first, *others = maps or files
    if others:
        cause = f"the zones could be in any of {listing(file.label for file in maps or files)}"
        raise InputError(cause, source=path, mend="Name one file.")
    return first


def _features(file: File, reader: Reader) -> tuple[Fields, np.ndarray]:
    import pyogrio

    is_json = file.path.suffix.lower().endswith("json")
    try:
        with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
            content, listed = _geojson(file, reader) if is_json else (file.path, 0)
            about, _, wkb, cells = pyogrio.raw.read(content, force_2d=True)
    except InputError:
        raise
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, ValueError):
        mend = "Give valid GeoJSON, or a shapefile with its .dbf, .shx and .prj beside it."
        raise InputError("this cannot be read as a map", source=file.label, mend=mend) from None
    if wkb is None or not len(wkb):
        raise InputError("the map holds no shapes", source=file.label)
    if len(wkb) < listed:
        cause = f"only {len(wkb)} of its {listed} features can be read"
        raise InputError(cause, source=file.label, mend='Check that each has "type": "Feature".')
    shapes = shapely.from_wkb(wkb, on_invalid="fix")
    if about["crs"] not in (None, "EPSG:4326"):
        shapes = _to_degrees(shapes, about["crs"], file.label)
    return dict(zip(about["fields"], cells, strict=True)), shapes


def _geojson(file: File, reader: Reader) -> tuple[bytes, int]:
    """The content in UTF-8, and how many features it lists: GDAL skips bad ones in silence."""
    text, note = decoded(file, reader.encoding)
    if note:
        reader.note(note)
    content = json.loads(text)
    features = content.get("features") if isinstance(content, dict) else None
    return text.encode(), len(features) if isinstance(features, list) else 0


def _to_degrees(shapes: np.ndarray, crs: str, source: str) -> np.ndarray:
    import pyproj

    try:
        projection = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        mend = "Save it in longitude and latitude."
        raise InputError("its projection is not known", source=source, mend=mend) from None
    return shapely.transform(shapes, projection.transform, interleaved=False)


def _gbfs(file: File, reader: Reader) -> pl.DataFrame | None:
    """The stations of a GBFS station_information.json, of any version; None for another file."""
    if file.path.suffix.lower() != ".json":
        return None
    try:
        stations = json.loads(decoded(file, reader.encoding)[0])["data"]["stations"]
        rows = [{key: _gbfs_text(value) for key, value in each.items()} for each in stations]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError):
        return None
    if not any("lon" in row for row in rows):
        cause = "these GBFS stations have no positions"
        raise InputError(cause, source=file.label, mend="Give station_information.json.")
    return pl.DataFrame(rows, schema={key: pl.String for row in rows for key in row})


def _gbfs_text(value: object) -> str | None:
    """From version 3 on, a name is a list of translations."""
    if isinstance(value, list) and value and isinstance(value[0], dict):
        value = value[0].get("text")
    return None if value is None or isinstance(value, list | dict) else str(value)


def _rows(table: Table) -> tuple[Fields, np.ndarray | None, Meanings]:
    fields = {name: table.id_cells(table.rows, name).to_list() for name in table.names}
    if outline := table.find("geometry", ("(?:the)?geom(?:etry)?|wkt",)):
        parse = shapely.from_wkb if table.schema[outline] == pl.Binary else shapely.from_wkt
        return fields, parse(fields[outline], on_invalid="ignore"), {"shape": outline}
    if not (table.find("lon") or table.find("lat") or table.find("x", ("x",))):
        table.reader.note(
            f"{table.source} gives no positions, so it only sets the zone ids; "
            "data.columns.lon and data.columns.lat name their columns."
        )
        return fields, None, {}
    points = read_points(table, blanks=True)
    shapes = np.where(is_point(points), shapely.points(np.nan_to_num(points)), np.array(None))
    return fields, shapes, {"position": " and ".join(_axes(table))}


def _axes(table: Table) -> tuple[str, str]:
    return table.require("lon", (*MEANINGS["lon"], "x")), table.require(
        "lat", (*MEANINGS["lat"], "y")
    )


def read_points(table: Table, blanks: bool = False) -> np.ndarray:
    """A small table's [row, 2] lon, lat. With `blanks`, some may be empty or 0, 0."""
    lon, lat = _axes(table)
    points = np.stack([table.numbers(name, small=True, blanks=blanks) for name in (lon, lat)], 1)
    blank = (np.isnan(points).any(1) | ~points.any(1)) & blanks
    cause = f"and its {lat} are not a longitude and a latitude"
    table.reject(~is_point(points) & ~blank, lon, cause, "Give degrees (WGS 84).")
    return points


def _merged(zone: str, parts: np.ndarray, source: str) -> shapely.Geometry | None:
    """One zone's polygons as one shape; a station may be listed again at the same place."""
    if not len(parts := parts[~(shapely.is_missing(parts) | shapely.is_empty(parts))]):
        return None
    if (np.abs(shapely.bounds(parts)) > [180, 90, 180, 90]).any():
        raise InputError(
            "the coordinates are not longitude and latitude, and no other projection is declared",
            source=source,
            mend="Put the .prj file beside a shapefile, or save the zones in WGS 84.",
        )
    if (shapely.get_dimensions(parts) == 2).all():
        whole = shapely.make_valid(parts, method="structure", keep_collapsed=False)
        if not shapely.area(whole).any():
            raise InputError(f"zone {zone} has no area", source=source, mend="Draw or remove it.")
        return whole[0] if len(whole) == 1 else shapely.union_all(whole)
    if shapely.distance(parts[0], parts).max() > 0.005:  # degrees: about 500 m
        cause = f"zone {zone} is listed at different places"
        raise InputError(cause, source=source, mend=f"Keep one of them. {NAME_THE_ID}")
    return parts[0]
