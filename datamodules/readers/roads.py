"""A road graph from a table of nodes and a table of directed edges."""

import numpy as np

from fleetcast.datamodules.readers.by_zone import reject_repeats
from fleetcast.datamodules.readers.table import Reader, Source
from fleetcast.datamodules.readers.zones import read_points
from fleetcast.domain.geography import Roads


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
    return Roads(lon, lat, ends[0], ends[1], length if in_km else length / 1000)
