"""Files that repeat each other's trips."""

from datetime import datetime

import numpy as np
import polars as pl
import pytest
from small_tables import said

import fleetcast
from fleetcast.domain.errors import InputError

RANDOM = np.random.default_rng(0)
ROWS = 24_000
TRIPS = pl.DataFrame(
    {
        "trip_id": np.arange(ROWS),
        "time": np.datetime64(datetime(2024, 5, 1), "ms") + 1000 * np.arange(ROWS),
        "zone": RANDOM.integers(1, 4, ROWS),
        "fare": RANDOM.uniform(3, 30, ROWS).round(2),
    }
)
OVERLAPPING = {
    "at their ends": [TRIPS[:12_010], TRIPS[12_000:]],
    "one inside the other": [TRIPS[9000:9050], TRIPS],
    "latest first": [TRIPS[:12_010].reverse(), TRIPS[12_000:].reverse()],
    "shuffled": [
        part.sample(fraction=1, shuffle=True, seed=1) for part in (TRIPS[:16_000], TRIPS[8000:])
    ],
}


def read(parts, **keys):
    return fleetcast.prepare(trips=parts, timezone="UTC", **keys)


@pytest.mark.parametrize("name", OVERLAPPING)
def test_repeated_trips_are_refused_by_their_id_and_doubted_without_one(name):
    with pytest.raises(InputError, match="repeats trips of"):
        read(OVERLAPPING[name])
    assert "count twice" in said(read([part.drop("trip_id") for part in OVERLAPPING[name]]))


def test_a_copy_in_another_format_is_found(tmp_path):
    TRIPS.write_parquet(tmp_path / "all.parquet")
    TRIPS[7000:].write_csv(tmp_path / "some.csv")
    with pytest.raises(InputError, match=r"some.csv.*repeats trips of.*all.parquet"):
        read(tmp_path, cache=False)


def test_rows_that_are_alike_by_chance_pass():
    coarse = TRIPS.select(pl.col("time").dt.truncate("15m"), "zone")
    for table in (coarse, coarse.with_columns(TRIPS["trip_id"])):
        data = read([table[::2], table[1::2]], interval="15min")
        assert data.summary["rows_used"] == ROWS and "twice" not in said(data)
