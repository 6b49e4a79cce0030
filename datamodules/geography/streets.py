"""The street map: from the road graph, or else from points in the zones and straight lines."""

from dataclasses import replace

import numpy as np
import shapely
from scipy import sparse
from scipy.sparse import csgraph
from scipy.spatial import KDTree

from fleetcast.domain.city import StreetMap
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import EARTH_RADIUS_KM, Roads, Zones, straight_km, to_plane
from fleetcast.domain.speeds import PairPaces

MOST_NODES = 6000  # their distances take 144 MB; larger road graphs still carry the routes
POINTS_WITHOUT_ROADS = 2000
PRIOR_PICKUPS = 0.5  # at every node, so that none is taken to be deserted
REMOTE_KM = 0.5  # from a zone to the node that serves it
FURTHEST_KM = 5.0  # from the stations to the roads
OUTSKIRTS_KM = 2.0  # of a place from its zone's centre, beyond the way to the next centre
SAME_CITY = "Check that the roads are those of the same city, in longitude and latitude."


def street_map(zones: Zones, roads: Roads | None, detour: float) -> StreetMap:
    node = remote = None
    if roads is not None:
        node, zone, remote = _on_roads(zones, roads)
        lon, lat = roads.lon[node], roads.lat[node]
        distance = roads.router.table(roads.length_km, node, np.float32)
    else:
        lon, lat, zone = _points_in(zones)
        distance = np.empty((len(lon),) * 2, np.float32)
        np.multiply(straight_km(lon, lat), detour, out=distance)
    return StreetMap(lon, lat, zone, distance, _shares(np.ones(len(zone)), zone), node, remote)


def with_popularity(streets: StreetMap, pickups: np.ndarray) -> StreetMap:
    """Weigh each zone's nodes by past pickups, given as [trip, 2] coordinates."""
    nodes = streets.nearest(pickups[np.isfinite(pickups).all(1)])
    counts = np.bincount(nodes, minlength=len(streets.zone)) + PRIOR_PICKUPS
    return replace(streets, popularity=_shares(counts, streets.zone))


def thinned(streets: StreetMap, most: int) -> StreetMap:
    """About `most` nodes, spread out, each with the pickups of the nodes that it stands for."""
    kept = _spread_out(streets.points, streets.zone, most)
    same_zone = streets.zone[:, None] == streets.zone[kept]
    stand_in = np.where(same_zone, streets.distance[:, kept].clip(max=1e6), np.inf).argmin(1)
    popularity = np.bincount(stand_in, streets.popularity, len(kept))
    return replace(streets.only(kept), popularity=popularity)


def part_sizes(roads: Roads) -> np.ndarray:
    """[node] how many nodes it can both reach and be reached from."""
    ends = (roads.source.astype(np.int32), roads.target.astype(np.int32))
    graph = sparse.csr_array((np.ones(len(roads.source)), ends), (len(roads.lon),) * 2)
    _, part = csgraph.connected_components(graph, connection="strong")
    return np.bincount(part)[part]


def nearest_zones(paces: PairPaces, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For [place, 2] lon, lat: the zone whose centre is nearest, and whether it is far off."""
    lat = float(paces.lat.mean())
    tree = KDTree(to_plane(paces.lon, paces.lat, lat))
    away, zone = tree.query(to_plane(places[:, 0], places[:, 1], lat))
    spacing = np.nan_to_num(tree.query(tree.data[zone], 2)[0][:, 1], posinf=0)
    return zone, away > OUTSKIRTS_KM + spacing


def _shares(counts: np.ndarray, zone: np.ndarray) -> np.ndarray:
    return counts / np.bincount(zone, counts)[zone]


def _points_in(zones: Zones) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Points spread evenly over each polygon; a station is its own single point."""
    if zones.shapes is None:
        return zones.lon, zones.lat, np.arange(len(zones))
    each = int(np.clip(POINTS_WITHOUT_ROADS // len(zones), 4, 40))
    each = max(min(each, MOST_NODES // len(zones)), 1)
    random, found = np.random.default_rng(0), []
    for zone, shape in enumerate(zones.shapes):
        west, south, east, north = shape.bounds
        tried = random.uniform((west, south), (east, north), (30 * each, 2))
        inside = tried[shapely.contains_xy(shape, *tried.T)][:each]
        points = inside if len(inside) else [(zones.lon[zone], zones.lat[zone])]
        found += [(lon, lat, zone) for lon, lat in points]
    lon, lat, zone_of = np.array(found).T
    return lon, lat, zone_of.astype(np.int64)


def _on_roads(zones: Zones, roads: Roads) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The road nodes at which vehicles can stand, their zones, and whether those are far off."""
    points = to_plane(roads.lon, roads.lat, float(zones.lat.mean()))
    centres = to_plane(zones.lon, zones.lat, float(zones.lat.mean()))
    if zones.shapes is None:
        zone, node = np.zeros((2, 0), dtype=np.int64)
    else:
        tree = shapely.STRtree(shapely.points(roads.lon, roads.lat))
        zone, node = tree.query(zones.shapes, predicate="intersects")
        if not len(node):
            raise InputError("no road node lies in any zone", mend=SAME_CITY)

    # A vehicle must be able to leave: a zone keeps the nodes of its largest connected part.
    size = part_sizes(roads)
    largest = np.zeros(len(zones), dtype=np.int64)
    np.maximum.at(largest, zone, size[node])
    usable = (size[node] == largest[zone]) & (size[node] > 1)
    zone, node = zone[usable], node[usable]

    # A station, or a zone without a road, is served from the nearest node of the main network.
    bare, main = np.setdiff1d(np.arange(len(zones)), zone), np.flatnonzero(size == size.max())
    away, nearest = KDTree(points[main]).query(centres[bare])
    if not len(node) and away.min() > FURTHEST_KM:
        cause = f"every zone is {away.min():,.0f} km or more from the connected roads"
        raise InputError(cause, mend=SAME_CITY)
    if zones.shapes is not None:  # a park may be wide, with a road at its edge
        stand_ins = shapely.points(roads.lon[main[nearest]], roads.lat[main[nearest]])
        away = np.radians(shapely.distance(zones.shapes[bare], stand_ins)) * EARTH_RADIUS_KM
    remote = np.concatenate([np.zeros(len(node), bool), away > REMOTE_KM])
    zone, node = np.concatenate([zone, bare]), np.concatenate([node, main[nearest]])

    order = np.lexsort((node, zone))
    kept = order[_spread_out(points[node[order]], zone[order], MOST_NODES)]
    return node[kept], zone[kept], remote[kept]


def _spread_out(points: np.ndarray, zone: np.ndarray, most: int) -> np.ndarray:
    """Positions of about `most` points: in each zone, always the farthest from those kept."""
    if len(zone) <= most:
        return np.arange(len(zone))
    kept = []
    for members in np.split(np.arange(len(zone)), np.flatnonzero(np.diff(zone)) + 1):
        own = points[members]
        gap = np.full(len(own), np.inf)
        pick = np.linalg.norm(own - own.mean(0), axis=1).argmin()
        for _ in range(max(1, len(own) * most // len(zone))):
            kept.append(members[pick])
            gap = np.minimum(gap, np.linalg.norm(own - own[pick], axis=1))
            pick = gap.argmax()
    return np.unique(kept)
