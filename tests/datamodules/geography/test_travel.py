import numpy as np
import pytest
import shapely
from towns import demo_morning

from fleetcast import InputError
from fleetcast.datamodules.geography import streets as street_maps
from fleetcast.datamodules.geography.streets import street_map, thinned, with_popularity
from fleetcast.datamodules.geography.travel import estimate_travel
from fleetcast.domain.demand import Flows
from fleetcast.domain.geography import Roads, Zones

KM = 1 / 111.195  # degrees, at the equator


def in_a_row(count, polygons=True):
    lon = np.arange(count) * KM
    shapes = shapely.box(lon - KM / 2, -KM / 2, lon + KM / 2, KM / 2) if polygons else None
    ids = tuple(map(str, range(count)))
    return Zones(ids, ids, lon, 0 * lon, shapes)


def roads(km, *edges):
    source, target, length = np.array(edges).T
    return Roads(
        np.array(km) * KM, np.zeros(len(km)), source.astype(int), target.astype(int), length
    )


def test_one_way_streets_parallel_edges_dead_ends_and_islands():
    edges = [
        (0, 1, 1),
        (0, 1, 7),
        (1, 1, 0),
        (1, 5, 2),
        (5, 0, 3),
        (1, 2, 0.2),
        (3, 4, 0.1),
        (4, 3, 0.1),
    ]
    streets = street_map(in_a_row(3), roads([0, 1, 1.2, 2, 2.1, -9], *edges), 1.3)
    assert streets.zone.tolist() == [0, 1, 2, 2]  # node 2 is a dead end, and 5 is outside
    assert streets.distance[:2, :3].tolist() == [[0, 1, np.inf], [5, 0, np.inf]]


def test_roads_of_another_city_are_refused():
    with pytest.raises(InputError, match="no road node"):
        street_map(in_a_row(2), roads([50, 51], (0, 1, 1), (1, 0, 1)), 1.3)


def test_a_large_road_graph_keeps_its_distances_on_fewer_nodes(monkeypatch):
    monkeypatch.setattr(street_maps, "MOST_NODES", 10)
    edges = [(n + a, n + b, 0.02) for n in range(99) for a, b in ((0, 1), (1, 0))]
    streets = street_map(in_a_row(2), roads(np.arange(100) / 50 - 0.49, *edges), 1.3)
    assert np.bincount(streets.zone).tolist() == [5, 5]
    np.testing.assert_allclose(
        streets.distance, abs(streets.lon[:, None] - streets.lon) / KM, atol=1e-5
    )


def test_popularity_follows_pickups_and_survives_thinning():
    streets = street_map(in_a_row(2), None, 1.3)
    spot = np.array([streets.lon[3], streets.lat[3]])
    busy = with_popularity(streets, np.array([spot] * 980 + [[np.nan, np.nan]]))
    assert busy.popularity[3] == pytest.approx(0.98, abs=0.001)
    few = thinned(busy, 10)
    assert (
        np.bincount(few.zone, few.popularity) == pytest.approx([1, 1])
        and few.popularity.max() > 0.98
    )


def test_transitions_of_one_known_trip():
    """From station 0 to station 2 at 1 km a step: half a step in 0, one in 1, half in 2."""
    zones = in_a_row(3, polygons=False)
    flows = Flows(*np.array([[8], [0], [2], [50]]))
    travel = estimate_travel(zones, street_map(zones, None, 1.0), flows, 100, 36, 300)
    assert travel.travel_time[0] == pytest.approx([0, 100, 200], abs=0.01)
    np.testing.assert_allclose(travel.stay_occupied, [[0, 1, 0], [0, 0, 0.5], [0, 0, 0]], atol=0.01)
    np.testing.assert_allclose(travel.become_vacant, [[0, 0, 0], [0, 0, 0.5], [0, 0, 1]], atol=0.01)
    assert travel.destinations_at(3)[0].tolist() == [0, 0, 1]


def test_the_pickup_curve_is_convex_and_matches_random_vehicles():
    city, random = demo_morning()[0], np.random.default_rng(0)
    streets, travel = city.streets, city.travel
    slopes = np.diff(travel.pickup_km) / np.diff(travel.idle_counts)
    assert (slopes < 0).all() and (np.diff(slopes) > 0).all()
    ways = []
    for _ in range(3000):
        counts = random.poisson(np.where(np.arange(12) == 5, 4, 1))
        nodes = streets.random_nodes(np.repeat(np.arange(12), counts), random)
        ways.append(streets.distance[nodes, streets.nodes_of(5)].min(0, initial=2.68).mean())
    assert travel.pickup_km[5, 3] == pytest.approx(np.mean(ways), rel=0.05)
