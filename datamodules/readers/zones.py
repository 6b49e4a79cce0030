"""Zones from polygons in any declared projection, or from a table of centres."""

import json
import warnings
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.geography.area import Area, is_point
from fleetcast.datamodules.readers.archives import TABLE_SUFFIXES, File, find_files
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.formats import decoded
from fleetcast.datamodules.readers.frames import TableLike
from fleetcast.datamodules.readers.table import Reader, Table
from fleetcast.datamodules.readers.values import in_order, to_id
from fleetcast.datamodules.size_limits import check_zones
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Zones

MAP_SUFFIXES = (".shp", ".geojson", ".json", ".gpkg", ".fgb")
_SIDECARS = (".dbf", ".shx", ".prj", ".cpg")
_ID = (*MEANINGS["zone"][:-1], "areanum.*", r"geoid\d+|id|code", MEANINGS["zone"][-1], "name")
_NAME = (*MEANINGS["zone_name"], "name", "zone|community|neighbou?rhood|station|label", ".+name")
_NAME_THE_ID = "Name the id field with data.zone_id=NAME."

Fields = Mapping[str, Sequence[object]]


def read_area(
    path: TableLike,
    id_field: str | None = None,
    reader: Reader | None = None,
    keep: Callable[[Fields], np.ndarray] | None = None,
) -> Area:
    """The zones of a file, in order of id. `keep` picks rows by their fields."""
    source, fields, shapes = _content(path, reader or Reader())
    id_field = _id_field(fields, id_field, source)
    ids = [to_id(value) for value in fields[id_field]]
    kept = np.flatnonzero(keep(fields)).tolist() if keep else range(len(ids))
    rows: dict[str, list[int]] = {}
    for row in kept:
        if (zone := ids[row]) is None:
            cause = f"zone number {row + 1} has no {id_field}"
            raise InputError(cause, source=source, mend=f"Fill it in. {_NAME_THE_ID}")
        rows.setdefault(zone, []).append(row)
    check_zones(len(rows), source)
    order = in_order(rows)
    if shapes is None:
        return Area(order)

    merged = np.array([_merged(zone, shapes[rows[zone]], source) for zone in order])
    lon, lat = shapely.get_coordinates(shapely.centroid(merged)).T
    labels = best_matches([name for name in fields if name != id_field], _NAME)
    label = fields[labels[0] if labels else id_field]
    names = tuple(to_id(label[rows[zone][0]]) or zone for zone in order)
    polygons = merged if (shapely.get_dimensions(merged) == 2).all() else None
    return Area(order, Zones(order, names, lon, lat, polygons))


def _content(path: TableLike, reader: Reader) -> tuple[str, Fields, np.ndarray | None]:
    """What messages call it, its fields, and its shapes if it has any."""
    if not isinstance(path, str | Path):
        table = reader.table(path)
    elif (file := _zone_file(path)).path.suffix.lower() in MAP_SUFFIXES:
        return file.label, *_features(file, reader)
    else:
        table = reader.tables_in(file)[0]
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


def _rows(table: Table) -> tuple[Fields, np.ndarray | None]:
    fields = {name: table.rows[name].to_list() for name in table.names}
    if outline := table.find("geometry", ("(?:the)?geom(?:etry)?|wkt",)):
        parse = shapely.from_wkb if table.schema[outline] == pl.Binary else shapely.from_wkt
        return fields, parse(fields[outline], on_invalid="ignore")
    if not (table.find("lon") or table.find("lat") or table.find("x", ("x",))):
        table.reader.note(f"{table.source} gives no positions, so it only sets the zone ids.")
        return fields, None
    return fields, shapely.points(read_points(table))


def read_points(table: Table) -> np.ndarray:
    """A small table's [row, 2] lon, lat."""
    lon = table.require("lon", (*MEANINGS["lon"], "x"))
    lat = table.require("lat", (*MEANINGS["lat"], "y"))
    points = np.stack([table.numbers(column, small=True) for column in (lon, lat)], axis=1)
    cause = f"and its {lat} are not a longitude and a latitude"
    table.reject(~is_point(points), lon, cause, "Give degrees (WGS 84).")
    return points


def _id_field(fields: Fields, chosen: str | None, source: str) -> str:
    if chosen:
        matches = [name for name in fields if plain_name(name) == plain_name(chosen)]
        cause = f"data.zone_id={chosen} is not one of its fields"
    else:
        varied = [name for name, cells in fields.items() if len(set(map(str, cells))) > 1]
        matches = best_matches(varied or list(fields), _ID)
        cause = "the zone id was not recognised"
    if not matches or len({tuple(map(to_id, fields[name])) for name in matches}) > 1:
        mend = f"It has {listing(fields, 12) or 'no fields'}. {_NAME_THE_ID}"
        raise InputError(cause, source=source, mend=mend)
    return matches[0]


def _merged(zone: str, parts: np.ndarray, source: str) -> shapely.Geometry:
    """One zone's polygons as one shape; a station may be listed again at the same place."""
    if (shapely.is_missing(parts) | shapely.is_empty(parts)).any():
        raise InputError(f"zone {zone} has no shape", source=source, mend="Draw or remove it.")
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
        raise InputError(cause, source=source, mend=f"Keep one of them. {_NAME_THE_ID}")
    return parts[0]
