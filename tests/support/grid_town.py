"""A made-up town on a street grid, whose trips follow known link times."""

from datetime import datetime
from functools import cache

import numpy as np
import polars as pl
import shapely
from scipy import sparse
from scipy.sparse import csgraph

import fleetcast

SIDE, BLOCK_KM, DEGREES = 10, 0.25, 0.25 / 111.195
FIXED_S, RUSH = 20.0, 1.6  # the factor on weekdays from 07:00 to 11:00
DAYS = {"val_start": "2024-04-09", "test_start": "2024-04-11", "timezone": "UTC", "interval": "1h"}
COLUMN, ROW = np.divmod(np.arange(SIDE**2), SIDE)
LON, LAT = 10 + COLUMN * DEGREES, ROW * DEGREES
ZONE = 1 + 2 * (COLUMN >= SIDE / 2) + (ROW >= SIDE / 2)
SOURCE, TARGET = np.nonzero(abs(COLUMN[:, None] - COLUMN) + abs(ROW[:, None] - ROW) == 1)
# Avenues run north and south, and each has its own speed. Streets are slower in the south.
KMH = np.where(
    COLUMN[SOURCE] == COLUMN[TARGET], 16.0 + 4 * (COLUMN[SOURCE] % 4), 12.0 + ROW[SOURCE]
)
LINK_S = 3600 * BLOCK_KM / KMH
QUICKEST = csgraph.dijkstra(sparse.csr_array((LINK_S, (SOURCE.astype("i4"), TARGET.astype("i4")))))


def roads(shift=0.0, links=slice(None)):
    return {
        "road_nodes": pl.DataFrame({"node": range(SIDE**2), "lon": LON + shift, "lat": LAT}),
        "road_edges": pl.DataFrame({"source": SOURCE, "target": TARGET, "length_km": BLOCK_KM})[
            links
        ],
    }


def zones(shift=0.0):
    west, south = (np.array([[0, 0, 1, 1], [0, 1, 0, 1]]) * SIDE / 2 - 0.5) * DEGREES
    west, width = west + 10 + shift, SIDE / 2 * DEGREES
    boxes = shapely.box(west, south, west + width, south + width)
    return pl.DataFrame({"zone": [1, 2, 3, 4], "geometry": shapely.to_wkt(boxes).tolist()})


@cache
def trips(count=12_000, noise=0.1):
    """Twelve days from a Monday, with coordinates, zone ids, durations and meters."""
    random = np.random.default_rng(0)
    second = np.sort(random.integers(12 * 86400, size=count))
    start, end = random.integers(SIDE**2, size=(2, count))
    rush = (second // 86400 % 7 < 5) & np.isin(second // 3600 % 24, range(7, 11))
    true = (FIXED_S + QUICKEST[start, end]) * np.where(rush, RUSH, 1)
    columns = {"pickup_lon": LON[start], "pickup_lat": LAT[start], "origin": ZONE[start]}
    columns |= {"dropoff_lon": LON[end], "dropoff_lat": LAT[end], "destination": ZONE[end]}
    columns["trip_seconds"] = (true * random.lognormal(-(noise**2) / 2, noise, count)).round()
    columns["trip_km"] = BLOCK_KM * (abs(COLUMN[start] - COLUMN[end]) + abs(ROW[start] - ROW[end]))
    time = np.datetime64(datetime(2024, 4, 1), "ms") + second * 1000
    return pl.DataFrame({"time": time} | columns)


def town(table=None, on_roads=True, **keys):
    keys = {"zones": zones()} | DAYS | (roads() if on_roads else {}) | keys
    return fleetcast.load_data(trips=trips() if table is None else table, **keys)


@cache
def fitted():
    return fleetcast.speeds(town(), method="smoothed")
