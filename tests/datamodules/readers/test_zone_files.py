import json
import zipfile

import numpy as np
import polars as pl
import pyogrio
import pyproj
import pytest
import shapely

from fleetcast.datamodules.geography.area import MISSING, OUTSIDE, Area
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.errors import InputError

SQUARES = [shapely.box(-74 + n / 100, 40.7, -73.99 + n / 100, 40.71) for n in range(3)]


def geojson(path, properties, shapes=SQUARES):
    features = [
        {"type": "Feature", "properties": fields, "geometry": shapely.geometry.mapping(shape)}
        for fields, shape in zip(properties, shapes, strict=False)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return str(path)


def test_a_zipped_shapefile_in_feet_with_a_repeated_id(tmp_path):
    to_feet = pyproj.Transformer.from_crs(4326, 2263, always_xy=True).transform
    shapes = shapely.to_wkb(shapely.transform(SQUARES, to_feet, interleaved=False))
    cells = [np.arange(3), np.array(["Corona", "Bay", "Corona"], object), np.array([56, 7, 56])]
    names = ["OBJECTID", "zone", "LocationID"]
    pyogrio.raw.write(
        tmp_path / "z.shp", shapes, cells, names, geometry_type="Polygon", crs="EPSG:2263"
    )
    parts = list(tmp_path.iterdir())
    with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
        for part in parts:
            archive.write(part, f"zones/{part.name}")
    area = read_area(tmp_path / "z.zip")
    assert (area.ids, area.zones.names) == (("7", "56"), ("Bay", "Corona"))
    points = [[-73.995, 40.705], [-73.985, 40.705], [-73.975, 40.705], [-73.9, 40.705], [0, 0]]
    assert area.locate(np.array(points)).tolist() == [1, 0, 1, OUTSIDE, MISSING]

    (tmp_path / "z.prj").unlink()
    with pytest.raises(InputError, match="no other projection is declared"):
        read_area(tmp_path / "z.shp")


def test_the_id_field_can_be_named(tmp_path):
    path = geojson(tmp_path / "z.geojson", [{"Bezirk": "b", "k": 1}, {"Bezirk": "a", "k": 2}])
    with pytest.raises(InputError, match=r"It has Bezirk, k.*data\.zone_id"):
        read_area(path)
    assert read_area(path, "bezirk").ids == ("a", "b")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_geojson_keeps_its_accents_and_all_its_features(tmp_path, encoding):
    path = tmp_path / "z.geojson"
    geojson(path, [{"zone": 1, "name": "NAME"}, {"zone": 2, "name": "Park"}])
    text = path.read_text().replace("NAME", "Café")
    path.write_text(text, encoding)
    assert read_area(path).zones.names == ("Café", "Park")
    path.write_text(text.replace('"Feature"', '"feature"', 1), encoding)
    with pytest.raises(InputError, match="only 1 of its 2 features"):
        read_area(path)


def test_the_index_agrees_with_testing_every_polygon():
    zones = demo_city(days=1).zones
    west, south, east, north = shapely.total_bounds(zones.shapes)
    points = np.random.default_rng(0).uniform([west, south], [east, north], (20_000, 2))
    inside = shapely.intersects_xy(zones.shapes[:, None], *points.T)
    expected = np.where(inside.any(0), inside.argmax(0), OUTSIDE)
    assert np.array_equal(Area(zones.ids, zones).locate(points), expected)


def test_ids_match_as_a_spreadsheet_leaves_them():
    area = Area(["007", "5329.10", "JC1", "1.1", "1.10"])
    cells = pl.Series(["7", "5329.1", " jc1", "1.10", "1.1", "8", "", None])
    assert area.positions(cells).tolist() == [0, 1, 2, 4, 3, OUTSIDE, MISSING, MISSING]


@pytest.mark.parametrize(("ids", "counts"), [([1, 2, None], [1, 2]), ([2, 1, 1], [1, 2])])
def test_coordinates_stand_in_for_missing_ids_and_for_ids_of_another_kind(tmp_path, ids, counts):
    zones = geojson(tmp_path / "z.geojson", [{"zone": 1}, {"zone": 2}])
    lon = [-73.995, -73.985, -73.985]
    trips = pl.DataFrame({"time": "2024-05-01", "station_id": ids, "lon": lon, "lat": 40.705})
    dataset = Files(trips=trips, zones=zones, timezone="UTC").read(300, Reader())
    assert dataset.demand.counts.sum(0).tolist() == counts


def test_points_go_to_the_nearest_centre_within_reach(tmp_path):
    (tmp_path / "z.csv").write_text("zone,lon,lat\na,10,50\nb,10.01,50\n")
    points = np.array([[10.004, 50], [10.006, 50.001], [10.2, 50]])
    assert read_area(tmp_path / "z.csv").locate(points).tolist() == [0, 1, OUTSIDE]


def test_stations_stand_at_their_median_position():
    trips = pl.DataFrame(
        {
            "started_at": "2024-05-01",
            "start_station_name": ["Quay", "Quay", "Quay (old)", "Quay", "Hill"],
            "start_station_id": ["B10", "B10", "B10", "B10", "B2"],
            "start_lng": [-74.0, -74.0, -80.0, 0.0, -74.1],
            "start_lat": [40.7, 40.7, 30.0, 0.0, 40.8],
        }
    )
    zones = Files(trips=trips, timezone="UTC").read(300, Reader()).zones
    assert (zones.ids, zones.names) == (("B2", "B10"), ("Hill", "Quay"))
    assert (zones.lon.tolist(), zones.lat.tolist()) == ([-74.1, -74.0], [40.8, 40.7])
