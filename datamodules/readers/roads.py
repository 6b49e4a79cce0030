"""A road graph from an OpenStreetMap or OSMnx file, or from tables of nodes and edges."""

from pathlib import Path

import numpy as np

from fleetcast.datamodules.readers.by_zone import reject_repeats
from fleetcast.datamodules.readers.graphml import read_graphml
from fleetcast.datamodules.readers.osm import read_osm
from fleetcast.datamodules.readers.road_extent import MARGIN_KM, Extent
from fleetcast.datamodules.readers.road_formats import find_road_file
from fleetcast.datamodules.readers.table import Reader, Source
from fleetcast.datamodules.readers.zones import read_points
from fleetcast.domain.geography import Roads, Zones

ZONES = "the zones' bounding box"  # what a note calls the area


def read_roads(node_path: Source, edge_path: Source, reader: Reader | None = None) -> Roads:
    reader = reader or Reader()
    nodes, edges = reader.table(node_path), reader.table(edge_path)
    node = nodes.require("node")
    ids = nodes.ids(node)
    position = {name: row for row, name in enumerate(ids) if name is not None}
    rows = np.array([position.get(name or "", -1) for name in ids])
    nodes.reject(rows < 0, node, "is not a node id")
    reject_repeats(nodes, node, rows, "is listed twice")
    lon, lat = read_points(nodes).T

    ends = []
    for column in (edges.require("source"), edges.require("target")):
        ends.append(np.array([position.get(name or "", -1) for name in edges.ids(column)]))
        edges.reject(ends[-1] < 0, column, f"is not a node in {nodes.source}")
    in_km = edges.find("length_km")
    column = in_km or edges.require("length_m")
    length = edges.numbers(column)
    edges.reject(length < 0, column, "is a negative length")
    nodes.explain()
    edges.explain()
    return Roads(lon, lat, ends[0], ends[1], length if in_km else length / 1000)


def read_road_file(
    path: str | Path, reader: Reader, zones: Zones | None = None, area: str = ZONES
) -> Roads:
    """What a car may drive in an OpenStreetMap or OSMnx file; given `zones`, only around them."""
    file = find_road_file(path)
    extent = None if zones is None else Extent.of(zones)
    is_graph = file.format == "graphml"
    roads, barred = read_graphml(file, reader) if is_graph else read_osm(file, extent)
    near = extent.touches(roads) if extent else np.ones(len(roads.source), bool)
    if extent and not near.any():
        raise extent.elsewhere(file.path, roads.lon[roads.source], roads.lat[roads.source])
    roads = _only(roads, near)
    where = f" within {MARGIN_KM:g} km of {area}" if extent else ""
    reader.note(
        f"Read {len(roads.lon):,} road nodes and {len(roads.source):,} directed links{where} from "
        f"{file.path.name}; {barred:,} of its {'edges' if is_graph else 'ways'} were left out as "
        "not drivable. Road data: OpenStreetMap contributors (ODbL)."
    )
    return roads


def _only(roads: Roads, edges: np.ndarray) -> Roads:
    """The chosen edges in order of their ends, and no nodes but theirs."""
    used, ends = np.unique([roads.source[edges], roads.target[edges]], return_inverse=True)
    (source, target), length = ends.reshape(2, -1), roads.length_km[edges]
    order = np.lexsort((length, target, source))
    return Roads(roads.lon[used], roads.lat[used], source[order], target[order], length[order])
