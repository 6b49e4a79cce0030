import bz2
import gzip
import zipfile
from pathlib import Path

import numpy as np
import osmium
import pyproj
import pytest
import shapely
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from fleetcast.datamodules.readers.roads import read_road_file
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones

# Node n lies on the equator at n thousandths of a degree east, unless a test places it.
STEP_KM = 0.111195
STREET = {"highway": "residential"}
BOTH, ALONG, AGAINST = [(1, 2), (2, 1)], [(1, 2)], [(2, 1)]


def osm(path, ways, places=None, missing=(), nodes_last=False):
    ids = dict.fromkeys(n for refs, _ in ways for n in refs if n not in missing)
    places = {n: (abs(n) / 1000, 0) for n in ids} | (places or {})
    nodes = [f'<node id="{n}" lon="{x}" lat="{y}"/>' for n, (x, y) in places.items()]
    lines = [
        f'<way id="{number}">'
        + "".join(f'<nd ref="{n}"/>' for n in refs)
        + "".join(f'<tag k="{key}" v="{value}"/>' for key, value in tags.items())
        + "</way>"
        for number, (refs, tags) in enumerate(ways, 1)
    ]
    body = "\n".join(lines + nodes if nodes_last else nodes + lines)
    path.write_text(f'<?xml version="1.0"?>\n<osm version="0.6">\n{body}\n</osm>')
    return path


def pbf(path, ways):
    with osmium.SimpleWriter(str(path)) as writer:
        for n in sorted({n for refs, _ in ways for n in refs}):
            writer.add_node(osmium.osm.mutable.Node(id=n, location=(abs(n) / 1000, 0)))
        for number, (refs, tags) in enumerate(ways, 1):
            writer.add_way(osmium.osm.mutable.Way(id=number, nodes=refs, tags=tags))
    return path


def graphml(path, edges, nodes=None, crs="epsg:4326", edgedefault="directed"):
    def data(fields):
        return "".join(f'<data key="k{key}">{value}</data>' for key, value in fields.items())

    nodes = {n: {"x": n / 1000, "y": 0} for edge in edges for n in edge[:2]} | (nodes or {})
    keys = {"crs"}.union(*nodes.values(), *(edge[2] for edge in edges))
    path.write_text(
        '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">'
        + "".join(f'<key id="k{key}" attr.name="{key}"/>' for key in sorted(keys))
        + f'<graph edgedefault="{edgedefault}">'
        + "".join(f'<node id="{n}">{data(fields)}</node>' for n, fields in nodes.items())
        + "".join(f'<edge source="{u}" target="{v}">{data(tags)}</edge>' for u, v, tags in edges)
        + data({"crs": crs} if crs else {})
        + "</graph></graphml>"
    )
    return path


def read(path, zones=None):
    return read_road_file(path, Reader(), zones)


def notes(path):
    read_road_file(path, reader := Reader())
    return reader.notes


def links(roads):
    number = np.rint(roads.lon * 1000).astype(int)
    return sorted(zip(number[roads.source].tolist(), number[roads.target].tolist(), strict=True))


def station(lon, lat, shapes=None):
    return Zones(("a",), ("a",), np.array([lon]), np.array([lat]), shapes)


@pytest.fixture(params=["osm", "graphml"])
def one_way_streets(request, tmp_path):
    """Writes (from, to, tags) in each format."""

    def write(*edges):
        edges = [(u, v, tags | {"oneway": "yes"}) for u, v, tags in edges]
        if request.param == "graphml":
            return graphml(tmp_path / "r.graphml", edges)
        return osm(tmp_path / "r.osm", [([u, v], tags) for u, v, tags in edges])

    return write


@pytest.mark.parametrize(
    ("tags", "drivable"),
    [
        *[({"highway": name}, True) for name in ("trunk_link", "living_street", "service")],
        *[
            ({"highway": name}, False)
            for name in ("footway", "cycleway", "track", "construction", "busway", "pedestrian")
        ],
        ({"highway": "service", "service": "alley"}, True),
        ({"highway": "service", "service": "parking_aisle"}, False),
        ({"highway": "service", "service": "driveway"}, False),
        ({"highway": "service", "service": "emergency_access"}, False),
        ({"area": "yes"}, False),
        ({"access": "private"}, False),
        ({"access": "bus"}, False),
        ({"access": "destination"}, True),
        ({"access": "no", "vehicle": "yes"}, True),
        ({"access": "no", "motorcar": "unknown"}, False),
        ({"vehicle": "yes", "motor_vehicle": "no"}, False),
        ({"motor_vehicle": "no", "motorcar": "yes"}, True),
        ({"motor_vehicle": "agricultural; forestry"}, False),
        ({"motor_vehicle": "delivery;destination"}, True),
    ],
)
def test_both_formats_agree_on_what_a_car_may_drive(one_way_streets, tags, drivable):
    roads = read(one_way_streets((1, 2, STREET), (2, 3, STREET | tags)))
    assert links(roads) == [(1, 2), (2, 3)][: 1 + drivable]
    assert len(roads.lon) == 2 + drivable


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ({}, BOTH),
        *[({"oneway": value}, ALONG) for value in ("yes", "true", "1")],
        *[({"oneway": value}, AGAINST) for value in ("-1", "reverse")],
        *[({"junction": value}, ALONG) for value in ("roundabout", "circular")],
        ({"highway": "motorway"}, ALONG),
        ({"highway": "motorway", "oneway": "no"}, BOTH),
        ({"oneway": "alternating"}, BOTH),
        ({"oneway": "reversible"}, []),
        ({"oneway:motor_vehicle": "yes"}, ALONG),
        ({"oneway": "yes", "oneway:bicycle": "no"}, ALONG),
    ],
)
def test_one_way_streets(tmp_path, tags, expected):
    path = osm(tmp_path / "r.osm", [([1, 2], STREET | tags), ([8, 9], STREET)])
    assert links(read(path)) == [*expected, (8, 9), (9, 8)]


def test_only_junctions_and_ends_stay_and_lengths_follow_the_bends(tmp_path):
    one_way = STREET | {"oneway": "yes"}
    ways = [([1, 2, 2, 3, 4], one_way), ([3, 5], one_way), ([2, 6], {"highway": "path"})]
    path = osm(tmp_path / "r.osm", ways, {2: (0.001, 0.001), 3: (0.002, 0.001)})
    roads = read(path)
    assert links(roads) == [(1, 2), (2, 4), (2, 5)]
    assert roads.length_km == pytest.approx(STEP_KM * np.sqrt([4, 5, 10]), rel=1e-5)
    assert notes(path) == [
        "Read 4 road nodes and 3 directed links from r.osm; 1 of its ways were left out as not "
        "drivable. Road data: OpenStreetMap contributors (ODbL)."
    ]


def test_a_long_way_keeps_a_node_about_every_300_m(tmp_path):
    roads = read(pbf(tmp_path / "r.osm.pbf", [(list(range(1, 12)), {"highway": "motorway"})]))
    assert links(roads) == [(1, 4), (4, 7), (7, 10), (10, 11)]
    assert roads.length_km == pytest.approx(STEP_KM * np.array([3, 3, 3, 1]), rel=1e-5)


@pytest.mark.parametrize("zones", [None, station(0, 0)])
def test_a_way_is_split_where_the_extract_lacks_its_nodes(tmp_path, zones):
    path = osm(tmp_path / "r.osm", [(range(1, 10), {"highway": "motorway"})], missing={1, 4, 6})
    assert links(read(path, zones)) == [(2, 3), (7, 9)]


@pytest.mark.parametrize("zones", [None, station(0, 0)])
def test_an_editors_negative_ids_are_not_their_positive_twins(tmp_path, zones):
    path = osm(tmp_path / "r.osm", [([1, -2, -1], {"highway": "motorway"})], {-1: (0.003, 0)})
    assert links(read(path, zones)) == [(1, 3)]


def test_overpass_puts_unsorted_nodes_last_or_coordinates_in_the_ways(tmp_path):
    path = osm(tmp_path / "export", [([3, 2, 1], {"highway": "motorway"})], nodes_last=True)
    assert links(read(path)) == [(3, 1)]
    path.write_text(
        '<osm version="0.6"><way id="1"><nd ref="7" lat="0" lon="0.001"/>'
        '<nd ref="8" lat="0" lon="0.002"/><tag k="highway" v="primary"/></way></osm>'
    )
    assert links(read(path)) == BOTH


@pytest.mark.parametrize(("suffix", "pack"), [(".GZ", gzip.compress), (".bz2", bz2.compress)])
def test_packed_files_upper_case_and_home(one_way_streets, tmp_path, monkeypatch, suffix, pack):
    plain = one_way_streets((1, 2, STREET))
    packed = tmp_path / (plain.name.upper() + suffix)
    packed.write_bytes(pack(plain.read_bytes()))
    monkeypatch.setenv("HOME", str(tmp_path))
    assert links(read(f"~/{packed.name}")) == ALONG
    packed.write_bytes(packed.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged or cut short"):
        read(packed)


def test_the_order_in_the_file_does_not_matter(one_way_streets):
    edges = [(3, 1, STREET), (1, 2, STREET), (2, 3, STREET)]
    first, second = read(one_way_streets(*edges)), read(one_way_streets(*edges[::-1]))
    np.testing.assert_equal(vars(first), vars(second))


def test_only_roads_around_the_zones_are_kept(one_way_streets):
    path = one_way_streets((1, 2, STREET), (500, 80, STREET), (500, 501, STREET))
    assert links(read(path, station(0, 0))) == [(1, 2), (500, 80)]
    wide = station(0, 0, np.array([shapely.box(-0.45, -0.1, 0.45, 0.1)]))
    assert len(links(read(path, wide))) == 3


@pytest.mark.parametrize("lon", [-74.0, 0.12])
def test_roads_of_another_place(one_way_streets, lon):
    places = rf"another place.*longitude 0\.0\d, latitude 0\.00.*zones around longitude {lon:.2f}"
    with pytest.raises(InputError, match=places):
        read(one_way_streets((25, 1, STREET)), station(lon, 0))


def test_a_merged_edge_is_drivable_only_if_every_part_is(tmp_path):
    edges = [
        (1, 2, {"highway": ["primary", "trunk"], "access": "nan", "length": 250}),
        (2, 3, {"highway": ["service", "footway"]}),
        (2, 4, STREET | {"access": ["yes", "private"]}),
        (2, 5, {"railway": "tram"}),
    ]
    path = graphml(tmp_path / "r.graphml", edges)
    assert (links(read(path)), read(path).length_km.tolist()) == (ALONG, [0.25])
    assert "3 of its edges were left out" in notes(path)[0]


def test_a_graph_without_highway_tags_is_taken_whole(tmp_path):
    path = graphml(tmp_path / "r.graphml", [(1, 2, {})], crs=None)
    assert links(read(path)) == ALONG
    assert "no highway tags" in notes(path)[0]


def test_an_undirected_graph_follows_oneway_from_and_to(tmp_path):
    edges = [
        (1, 2, STREET | {"oneway": True, "from": 2, "to": 1}),
        (3, 4, STREET | {"oneway": True, "from": 3, "to": 4}),
        (5, 6, STREET | {"oneway": False, "from": 6, "to": 5}),
        (7, 8, STREET | {"oneway": True}),
    ]
    path = graphml(tmp_path / "r.graphml", edges, edgedefault="undirected")
    assert links(read(path)) == [(2, 1), (3, 4), (5, 6), (6, 5), (7, 8), (8, 7)]
    assert "which way 1 one-way" in notes(path)[0]


@pytest.mark.parametrize(("oneway", "expected"), [(True, ALONG), (False, BOTH)])
def test_a_walking_network_is_mended_or_noted(tmp_path, oneway, expected):
    tags = STREET | {"oneway": oneway}
    edges = [(1, 2, tags | {"reversed": False}), (2, 1, tags | {"reversed": True})]
    path = graphml(tmp_path / "r.graphml", edges)
    assert links(read(path)) == expected
    assert ("walking network" in notes(path)[0]) != oneway


@pytest.mark.parametrize("crs", ["EPSG:32631", "+init=epsg:32631", "{'init': 'epsg:32631'}"])
def test_a_projected_graph_without_lengths(tmp_path, crs):
    project = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform
    bend = [project(*point) for point in [(0.001, 0), (0.001, 0.001), (0.002, 0.001), (0.002, 0)]]
    nodes = {n: {"x": x, "y": y} for n, (x, y) in [(1, bend[0]), (2, bend[-1])]}
    edges = [(1, 2, STREET | {"geometry": shapely.LineString(bend).wkt}), (2, 1, STREET)]
    roads = read(graphml(tmp_path / "r.graphml", edges, nodes, crs))
    assert roads.lon == pytest.approx([0.001, 0.002])
    assert roads.length_km == pytest.approx([3 * STEP_KM, STEP_KM], rel=1e-5)


@pytest.mark.parametrize(
    ("node", "crs", "message"),
    [
        ({}, "epsg:4326", "no coordinates x and y for node 2"),
        ({"x": 5e5, "y": 4e6}, None, "no longitude and latitude for node 2. Set the graph's crs"),
        ({"x": 0, "y": 0}, "local", "'local' is not a known coordinate system"),
    ],
)
def test_a_graph_that_cannot_be_placed(tmp_path, node, crs, message):
    with pytest.raises(InputError, match=message):
        read(graphml(tmp_path / "r.graphml", [(1, 2, STREET)], {2: node}, crs))


def test_ways_without_their_nodes(tmp_path):
    with pytest.raises(InputError, match="nodes of its roads have no coordinates"):
        read(osm(tmp_path / "r.osm", [([1, 2], STREET)], missing={1, 2}))


@pytest.mark.parametrize("edges", [[], [(1, 2, {"highway": "steps"})]])
def test_nothing_to_drive(one_way_streets, edges):
    with pytest.raises(InputError, match="no road that a car may drive"):
        read(one_way_streets(*edges), station(0, 0))


def test_files_cut_short(one_way_streets, tmp_path):
    for path in (one_way_streets((1, 2, STREET)), pbf(tmp_path / "r.pbf", [([1, 2], STREET)])):
        path.write_bytes(path.read_bytes()[:-12])
        with pytest.raises(InputError, match=f"{path.name}: the file is damaged or cut short"):
            read(path)


@pytest.mark.parametrize(
    ("name", "make", "message"),
    [
        ("r.pbf", lambda path: None, "there is no such file"),
        ("roads", Path.mkdir, "this is a folder"),
        ("r.pbf", Path.touch, "the file is empty"),
        ("r.PBF", lambda path: path.write_text("<html>Not found</html>"), "the file is damaged"),
        ("r.csv", lambda path: path.write_text("u,v\n1,2"), "this is not a known format"),
        ("r.zip", lambda path: zipfile.ZipFile(path, "w").close(), "this is an archive"),
    ],
)
def test_what_is_no_road_file(tmp_path, name, make, message):
    make(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: {message}"):
        read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "lon", "lat"),
    [("helsinki.osm.pbf", 24.94, 60.17), ("shenzhen_osmnx.graphml", 114.03, 22.54)],
)
def test_real_files_are_mostly_one_connected_network(shared, name, lon, lat):
    if not (path := shared / "data" / "roads" / name).is_file():
        pytest.skip("the sample is absent")
    roads = read(path, station(lon, lat))
    shape = (len(roads.lon),) * 2
    graph = sparse.coo_array((roads.length_km + 1, (roads.source, roads.target)), shape=shape)
    parts = connected_components(graph, connection="strong")[1]
    assert len(parts) > 500
    assert np.bincount(parts).max() > 0.75 * len(parts)
    assert 0.01 < np.median(roads.length_km) < 0.2
