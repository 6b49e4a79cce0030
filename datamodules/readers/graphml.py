"""The drivable roads of a GraphML file, as OSMnx saves them."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import shapely

from fleetcast.datamodules.readers import drivable
from fleetcast.datamodules.readers.road_extent import steps_km
from fleetcast.datamodules.readers.road_formats import DAMAGE, RoadFile, damaged, nothing_to_drive
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Roads, on_earth

Fields = dict[str, str]
ToDegrees = Callable[[np.ndarray, np.ndarray], tuple[np.ndarray, np.ndarray]]
_USED = {*drivable.KEYS, "crs", "x", "y", "lon", "lat", "length", "geometry"}
_USED |= {"from", "to", "reversed"}
_BLANK = ("", "nan", "None")  # as a graph made from data frames writes a missing value


@dataclass(frozen=True, slots=True)
class _Edge:
    source: str
    target: str
    directed: bool
    fields: Fields


def read_graphml(file: RoadFile, reader: Reader) -> tuple[Roads, int]:
    """The roads, and how many edges of the file are not drivable."""
    path = file.path
    try:
        crs, nodes, edges = _parse(file)
    except (ElementTree.ParseError, ValueError, LookupError, *DAMAGE) as error:
        raise damaged(path, error) from None
    kept = edges
    if any("highway" in edge.fields for edge in edges):
        kept = [edge for edge in edges if all(map(drivable.is_drivable, _parts(edge.fields)))]
    elif edges:
        reader.note(f"{path.name} has no highway tags, so every edge is taken as drivable.")
    barred = len(edges) - len(kept)
    if not kept:
        raise nothing_to_drive(path, barred)

    links = _directed(kept, path, reader)
    names = sorted({name for link in links for name in (link.source, link.target)})
    to_degrees = _projection(crs, path)
    lon, lat = _places(names, nodes, to_degrees, path)
    position = {name: row for row, name in enumerate(names)}
    ends = np.array([(position[link.source], position[link.target]) for link in links])
    straight = steps_km(lon[ends], lat[ends])[:, 0]
    length = np.array([_length_km(link.fields, to_degrees) for link in links])
    length = np.where(np.isfinite(length), length, straight)
    return Roads(lon, lat, ends[:, 0], ends[:, 1], length), barred


def _parse(file: RoadFile) -> tuple[str | None, dict[str, Fields], list[_Edge]]:
    """The coordinate system, the nodes by id, and the edges."""
    names: dict[str | None, str] = {}
    defaults: dict[str, Fields] = {"graph": {}, "node": {}, "edge": {}}
    nodes: dict[str, Fields] = {}
    edges, crs, directed = [], None, True

    def fields(element: ElementTree.Element, kind: str) -> Fields:
        given = ((names.get(data.get("key")), (data.text or "").strip()) for data in element)
        return defaults[kind] | {name: text for name, text in given if name and text not in _BLANK}

    with file.open() as stream:
        for event, element in ElementTree.iterparse(stream, ("start", "end")):
            kind = element.tag.rpartition("}")[2]
            if event == "start":
                if kind == "graph":
                    directed = element.get("edgedefault") != "undirected"
            elif kind == "key" and (name := element.get("attr.name", "")) in _USED:
                names[element.get("id", "")] = name
                if default := element.findtext("{*}default", "").strip():
                    for owner, values in defaults.items():
                        if element.get("for", "all") in (owner, "all"):
                            values[name] = default
            elif kind == "graph":
                crs = fields(element, kind).get("crs")
            elif kind == "node":
                nodes[element.get("id", "")] = fields(element, kind)
                element.clear()
            elif kind == "edge":
                source, target = element.get("source", ""), element.get("target", "")
                one_way = element.get("directed", str(directed)).lower() in ("true", "1")
                edges.append(_Edge(source, target, one_way, fields(element, kind)))
                element.clear()
    return crs, nodes, edges


def _parts(fields: Fields) -> Iterator[Fields]:
    """The tags that each way merged into an edge may have had: OSMnx lists those that differ."""
    keys = [key for key in drivable.KEYS if key in fields]
    choices = ({part.strip(" '\"") for part in fields[key].strip("[]").split(",")} for key in keys)
    return (dict(zip(keys, values, strict=True)) for values in product(*choices))


def _directed(edges: list[_Edge], path: Path, reader: Reader) -> list[_Edge]:
    """One edge for each direction that may be driven."""
    drawn = {(e.source, e.target) for e in edges if e.fields.get("reversed", "").lower() != "true"}
    links, one_ways, unknown = [], 0, 0
    for edge in edges:
        fields, ends = edge.fields, (edge.source, edge.target)
        along, against = map(all, zip(*map(drivable.directions, _parts(fields)), strict=True))
        one_ways += along != against
        if edge.directed:
            mirrored = fields.get("reversed", "").lower() == "true" and ends[::-1] in drawn
            if against or not mirrored:
                links.append(edge)
            continue
        if (fields.get("to"), fields.get("from")) == ends:
            ends = (edge.target, edge.source)
        elif (fields.get("from"), fields.get("to")) != ends or not (along or against):
            unknown += not (along and against)
            along = against = True
        links += [_Edge(ends[0], ends[1], True, fields)] * along
        links += [_Edge(ends[1], ends[0], True, fields)] * against
    if unknown:
        reader.note(
            f"Warning: {path.name} is undirected and does not say which way {unknown:,} one-way "
            "edges run, so they are driven both ways. Save the directed graph."
        )
    pairs = {(link.source, link.target) for link in links}
    if not one_ways and all(pair[::-1] in pairs for pair in pairs):
        reader.note(
            f"{path.name} has no one-way street, as in a walking network, so every street is "
            "driven both ways. OSMnx keeps one-way streets with network_type='drive'."
        )
    return links


def _projection(crs: str | None, path: Path) -> ToDegrees:
    import pyproj

    if crs is None:
        return lambda x, y: (x, y)
    old_style = re.search(r"init\W+(epsg:\d+)", crs, re.IGNORECASE)
    try:
        system = pyproj.CRS(old_style[1] if old_style else crs)
        return pyproj.Transformer.from_crs(system, 4326, always_xy=True).transform
    except pyproj.exceptions.ProjError:
        cause = f"its crs {crs[:60]!r} is not a known coordinate system"
        raise InputError(cause, source=path, mend="Save the graph in EPSG:4326.") from None


def _places(
    names: list[str], nodes: dict[str, Fields], to_degrees: ToDegrees, path: Path
) -> tuple[np.ndarray, np.ndarray]:
    """Longitudes and latitudes from x and y, or else from lon and lat."""
    x, y, lon, lat = (
        np.array([_number(nodes.get(name, {}).get(key)) for name in names])
        for key in ("x", "y", "lon", "lat")
    )
    if (absent := np.isnan(x + y) & np.isnan(lon + lat)).any():
        cause = f"there are no coordinates x and y for node {listing(np.array(names)[absent])}"
        raise InputError(cause, source=path, mend="Save the graph with osmnx.save_graphml.")
    x, y = to_degrees(x, y)
    usable = on_earth(x, y)
    lon, lat = np.where(usable, x, lon), np.where(usable, y, lat)
    if (wrong := ~on_earth(lon, lat)).any():
        cause = f"x and y give no longitude and latitude for node {listing(np.array(names)[wrong])}"
        mend = "Set the graph's crs to the system they are in, and save it again."
        raise InputError(cause, source=path, mend=mend)
    return lon, lat


def _length_km(fields: Fields, to_degrees: ToDegrees) -> float:
    """As stated, or else along the geometry; NaN without either."""
    if (metres := _number(fields.get("length"))) >= 0:
        return metres / 1000
    line = shapely.from_wkt(fields.get("geometry"), on_invalid="ignore")
    lon, lat = to_degrees(*shapely.get_coordinates(line).T)
    usable = len(lon) > 1 and on_earth(lon, lat).all()
    return float(steps_km(lon, lat).sum()) if usable else math.nan


def _number(text: str | None) -> float:
    try:
        return float(text or "nan")
    except ValueError:
        return math.nan
