"""The publishers' own files, against counts made with the standard library."""

import csv
from collections import Counter
from datetime import UTC, datetime

import numpy as np
import polars as pl
import pyogrio
import pyproj
import pytest
import shapely

from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.clock import local
from fleetcast.domain.errors import InputError

NEW_YORK = "America/New_York"


@pytest.fixture(scope="module")
def taxi_zones(shared):
    return read_area(shared / "data/nyc/taxi_zones")


def rows_of(path, *columns):
    if path.suffix == ".parquet":
        return pl.read_parquet(path, columns=columns).select(columns).rows()
    with path.open(newline="") as file:
        rows = csv.DictReader(file, skipinitialspace=True)
        return [tuple(row[column] for column in columns) for row in rows]


def hour_of(stamp):
    if isinstance(stamp, str) and "/" in stamp:
        stamp = datetime.strptime(stamp, "%m/%d/%y %I:%M %p")
    return str(stamp)[:13]


def assert_counts(path, expected, rows, area=None, timezone=NEW_YORK):
    dataset = Files(trips=path, timezone=timezone, cache=False).read(3600, Reader(), area=area)
    demand, found = dataset.demand, Counter()
    hours = [hour_of(local(time, timezone)) for time in demand.times]
    for step, zone in np.argwhere(demand.counts):
        found[hours[step], demand.zones[zone]] += int(demand.counts[step, zone])
    assert found == Counter(expected)
    assert (dataset.summary["rows_read"], dataset.summary["rows_used"]) == (rows, len(expected))


@pytest.mark.parametrize(
    ("name", "time", "month"),
    [
        ("fhvhv_2021-06_head.csv", "pickup_datetime", "2021-06"),
        ("green_tripdata_2017-06.csv", "lpep_pickup_datetime", "2017-06"),
        ("green_tripdata_2023-01.parquet", "lpep_pickup_datetime", "2023-01"),
        ("green_tripdata_2023-02.parquet", "lpep_pickup_datetime", "2023-02"),
        ("green_tripdata_2023-03.parquet", "lpep_pickup_datetime", "2023-03"),
        ("yellow_tripdata_2016-07.csv", "tpep_pickup_datetime", "2016-07"),
        ("yellow_tripdata_sample.parquet", "tpep_pickup_datetime", "2025-02"),
    ],
)
def test_tlc_with_zone_ids(shared, taxi_zones, name, time, month):
    path = shared / "data/raw/tlc" / name
    rows = [(hour_of(stamp), str(zone)) for stamp, zone in rows_of(path, time, "PULocationID")]
    no_polygon, drawn_in = {"264", "265"}, {"57": "56", "104": "103", "105": "103"}
    rows = [(hour, drawn_in.get(zone, zone)) for hour, zone in rows]
    kept = [row for row in rows if row[0].startswith(month) and row[1] not in no_polygon]
    assert_counts(path, kept, len(rows), taxi_zones)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("green_tripdata_2013-09.csv", "lpep_pickup_datetime Pickup_longitude Pickup_latitude"),
        ("yellow_tripdata_2009-01.csv", "Trip_Pickup_DateTime Start_Lon Start_Lat"),
        ("yellow_tripdata_2014-01.csv", "pickup_datetime pickup_longitude pickup_latitude"),
        ("yellow_tripdata_2015-01.csv", "tpep_pickup_datetime pickup_longitude pickup_latitude"),
    ],
)
def test_tlc_with_coordinates(shared, taxi_zones, name, columns):
    shapefile = shared / "data/nyc/taxi_zones/taxi_zones.shp"
    _, _, wkb, (ids,) = pyogrio.raw.read(shapefile, columns=["LocationID"])
    shapes, to_feet = shapely.from_wkb(wkb), pyproj.Transformer.from_crs(4326, 2263, always_xy=True)
    path = shared / "data/raw/tlc" / name
    rows = rows_of(path, *columns.split())
    kept = [
        (hour_of(stamp), str(zone))
        for stamp, lon, lat in rows
        for zone in ids[shapely.contains_xy(shapes, *to_feet.transform(float(lon), float(lat)))]
    ]
    assert_counts(path, kept, len(rows), taxi_zones)


@pytest.mark.parametrize(
    ("name", "columns"),
    [
        ("JC-201901-resaved-head.csv", ("starttime", "start station id")),
        ("JC-202011-citibike-tripdata.csv", ("starttime", "start station id")),
        ("JC-202103-citibike-tripdata.csv", ("started_at", "start_station_id")),
        ("JC-202104-citibike-tripdata.csv", ("started_at", "start_station_id")),
    ],
)
def test_bike_share_without_a_zone_file(shared, name, columns):
    path = shared / "data/raw/citibike" / name
    rows = [(hour_of(stamp), station) for stamp, station in rows_of(path, *columns)]
    assert_counts(path, rows, len(rows))


def test_chicago(shared):
    folder = shared / "data/raw/chicago"
    path, zones = folder / "taxi_trips_head.csv", folder / "community_areas.geojson"
    rows = rows_of(path, "trip_start_timestamp", "pickup_community_area")
    kept = [(hour_of(datetime.fromtimestamp(int(at), UTC)), zone) for at, zone in rows if zone]
    assert_counts(path, kept, len(rows), read_area(zones), "UTC")
    people = Files(trips=path, zones=zones, demographics=folder / "socioeconomic_2008_2012.csv")
    people = people.read(86400, Reader()).demographics
    assert people.variables[0] == "poverty"
    assert people.shares[[0, 76], 0, 0] == pytest.approx([0.236, 0.182])


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("citibike/JC-202001-damaged-head.csv", "'04:50.2' is not a date"),
        ("tlc/fhv_tripdata_sample.csv", "no row has a zone"),
    ],
)
def test_the_two_unusable_files(shared, name, message):
    with pytest.raises(InputError, match=message):
        Files(trips=shared / "data/raw" / name, timezone=NEW_YORK).read(300, Reader())
