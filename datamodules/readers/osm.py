"""The drivable roads of an OpenStreetMap file, as links between junctions."""

from array import array
from collections.abc import Iterator
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from fleetcast.datamodules.readers import drivable
from fleetcast.datamodules.readers.road_extent import Extent, steps_km
from fleetcast.datamodules.readers.road_formats import RoadFile, damaged, nothing_to_drive
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Roads, on_earth

if TYPE_CHECKING:
    from osmium.io import File
    from osmium.osm import Way

SPACING_KM = 0.3  # between the nodes kept along a road, so that a trip's end has one near
_PER_DEGREE = 1e7  # of osmium's whole-number coordinates


def read_osm(file: RoadFile, extent: Extent | None) -> tuple[Roads, int]:
    """The roads that may come near `extent`, and how many ways of the file are not drivable."""
    import osmium

    # Resolved, since osmium takes a name that starts like a URL for one.
    source = osmium.io.File(str(file.path.resolve()), f"{file.format}.{file.packing}".rstrip("."))
    ways = _Ways(extent)
    try:
        for way in _highways(source):
            ways.add(way)
        ids, x, y = np.array(ways.points).reshape(-1, 3).T
        _place_new_nodes(source, ids, x, y)
    except (RuntimeError, ValueError, IndexError, osmium.InvalidLocationError) as error:
        raise damaged(file.path, error) from None

    lon, lat = x / _PER_DEGREE, y / _PER_DEGREE
    roads = _links(ids, lon, lat, np.array(ways.sizes), np.array(ways.open).reshape(-1, 2) > 0)
    if len(roads.source):
        return roads, ways.barred
    if extent and ways.far:
        raise extent.elsewhere(file.path, *np.array(ways.far).reshape(-1, 2).T)
    if ways.sizes:
        mend = "Export the ways together with their nodes."
        raise InputError("the nodes of its roads have no coordinates", source=file.path, mend=mend)
    raise nothing_to_drive(file.path, ways.barred)


class _Ways:
    """Gathers drivable ways in flat arrays, which hold a country in little memory."""

    def __init__(self, extent: Extent | None):
        self.extent = extent
        self.points = array("q")  # id, x and y of each node of each way
        self.sizes = array("q")  # nodes in each way
        self.open = array("b")  # along and against each way
        self.far = array("d")  # lon and lat of each way that is out of reach
        self.barred = 0

    def add(self, way: "Way") -> None:
        tags: Any = way.tags  # has a mapping's `get`, and is slow to copy
        if not drivable.is_drivable(tags):
            self.barred += 1
        elif len(nodes := way.nodes) < 2:
            return
        elif start := self._start_if_far(way):
            self.far.extend(start)
        else:
            for node in nodes:
                self.points.extend((node.ref, node.x, node.y))
            self.sizes.append(len(nodes))
            self.open.extend(drivable.directions(tags))

    def _start_if_far(self, way: "Way") -> tuple[float, float] | None:
        """Judged by one node and the length, since a visit to each node is what takes time."""
        import osmium

        if self.extent is not None:
            with suppress(osmium.InvalidLocationError):
                km, first = osmium.geom.haversine_distance(way.nodes) / 1000, way.nodes[0]
                if not self.extent.reaches(first.lon, first.lat, km):
                    return first.lon, first.lat
        return None


def _highways(source: "File") -> Iterator[Any]:
    """Ways with their nodes' places. Nodes have a pass of their own, as Overpass puts them last."""
    import osmium

    ways: Any = osmium.FileProcessor(source, osmium.osm.WAY)
    ways.with_filter(osmium.filter.KeyFilter("highway"))
    if not _carry_places(ways):
        table = osmium.index.create_map("flex_mem")
        places = osmium.NodeLocationsForWays(table)
        places.ignore_errors()
        with osmium.io.Reader(source, osmium.osm.NODE) as nodes:
            osmium.apply(nodes, places)
        ways.with_filter(places)
    yield from (way for way in ways if way.visible)


def _carry_places(ways: Any) -> bool:
    """Whether coordinates are written in the ways themselves, as by Overpass's `out geom`."""
    for way in ways:
        return any(node.location.valid() for node in way.nodes)
    return False


def _place_new_nodes(source: "File", ids: np.ndarray, x: np.ndarray, y: np.ndarray) -> None:
    """Fill in the nodes with negative ids, which editors write and osmium's index leaves out."""
    import osmium

    if len(rows := np.flatnonzero(ids < 0)):
        nodes: Any = osmium.FileProcessor(source, osmium.osm.NODE)
        places = {node.id: (node.location.x, node.location.y) for node in nodes if node.id < 0}
        for row in rows:
            x[row], y[row] = places.get(ids[row], (x[row], y[row]))


def _links(
    ids: np.ndarray, lon: np.ndarray, lat: np.ndarray, sizes: np.ndarray, is_open: np.ndarray
) -> Roads:
    """Links from the points of all ways, end to end. `is_open` is [way, along or against]."""
    way = np.repeat(np.arange(len(sizes)), sizes)
    fresh = np.ones(len(ids), bool)
    fresh[1:] = (np.diff(ids) != 0) | (np.diff(way) != 0)
    ids, lon, lat, way = ids[fresh], lon[fresh], lat[fresh], way[fresh]

    placed = on_earth(lon, lat)
    onward = np.zeros(len(ids), bool)  # a road leads from this point to the next
    onward[:-1] = placed[:-1] & placed[1:] & (np.diff(way) == 0)
    step = np.zeros(len(ids))
    step[:-1] = np.where(onward[:-1], steps_km(lon * placed, lat * placed), 0)

    _, first, node, visits = np.unique(
        ids, return_index=True, return_inverse=True, return_counts=True
    )
    kept = (visits[node] > 1) | ~onward | ~np.roll(onward, 1)
    run = step.cumsum() - step
    mark = (run - np.maximum.accumulate(run * kept)) // SPACING_KM
    rows = np.flatnonzero(kept | (mark > np.roll(mark, 1)))

    linked = onward[rows[:-1]]
    start, end = rows[:-1][linked], rows[1:][linked]
    km = np.add.reduceat(step, rows)[:-1][linked]
    along, against = is_open[way[start]].T
    source = np.concatenate([start[along], end[against]])
    target = np.concatenate([end[along], start[against]])
    length = np.concatenate([km[along], km[against]])
    return Roads(lon[first], lat[first], node[source], node[target], length)
