"""Drop-offs in tables of counts, and in `demand.parquet`."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import fleetcast
from fleetcast.datamodules.demand.prepared import write_demand
from fleetcast.domain.demand import DemandSeries
from tests.support.small_tables import prepared, said

NAN = np.nan


def counts(header, *rows):
    """Each row starts with its hour."""
    return f"time,{header}\n" + "".join(f"2024-05-14 {row[:2]}:00{row[2:]}\n" for row in rows)


def read(folder, text, **keys):
    data = prepared(folder, {"demand": text}, **{"interval": "1h"} | keys)
    return data, data.dataset.demand.dropoffs


ROWS = ("08,a,1,2", "08,b,0,3", "10,a,4,", "10,b,,5")


def test_an_absent_row_is_zero_and_an_empty_cell_unknown(tmp_path):
    data, dropoffs = read(tmp_path, counts("zone,demand,Drop-offs", *ROWS))
    assert_array_equal(dropoffs, [[2, 3], [0, 0], [NAN, 5]])
    assert dropoffs.dtype == np.float32
    assert "drop-offs from Drop-offs" in str(data) and "Drop-offs: 10 rides" in str(data)


@pytest.mark.parametrize(
    ("name", "keys", "found"),
    [
        ("ended", {}, False),
        ("ended", {"columns": {"dropoffs": "ended"}}, True),
        ("dropoffs", {"columns": {"dropoffs": "none"}}, False),
        ("dropoffs", {"dropoffs": False}, False),
        ("dropoffs", {"columns": {"count": "dropoffs"}}, False),
    ],
)
def test_keys(tmp_path, name, keys, found):
    assert (read(tmp_path, counts(f"zone,demand,{name}", *ROWS), **keys)[1] is not None) == found


def test_one_series_and_sums(tmp_path):
    text = counts("demand,dropoffs", "08,1,2", "09,1,3", "10,1,4")
    assert read(tmp_path, text, interval="2h")[1].tolist() == [[5], [4]]


def test_the_column_may_be_a_covariate_too(tmp_path):
    text = counts("zone,demand,dropoffs", "08,a,1,2", "09,a,1,3")
    data = prepared(tmp_path, {"demand": text, "covariates": text}, interval="1h")
    assert data.dataset.covariates.past_names == ("demand", "dropoffs")
    assert_array_equal(data.dataset.covariates.past[..., 1], data.dataset.demand.dropoffs)


@pytest.mark.parametrize(
    ("header", "cells", "why"),
    [
        ("dropoffs", "-1", "negative or no numbers"),
        ("dropoffs", "many", "negative or no numbers"),
        ("n_dropoffs,dropoff_count", "1,1", "any of n_dropoffs"),
    ],
)
def test_trouble_is_a_note(tmp_path, header, cells, why):
    data, dropoffs = read(tmp_path, counts(f"zone,demand,{header}", f"08,a,1,{cells}", "10,b,1"))
    assert dropoffs is None and why in said(data) and data.summary["rows_used"] == 2


def test_a_file_without_them_leaves_its_time_unknown(tmp_path):
    files = [counts("zone,demand", "06,a,1"), counts("zone,demand,dropoffs", *ROWS[:2])]
    assert_array_equal(read(tmp_path, files)[1], [[NAN, NAN], [NAN, NAN], [2, 3]])


def test_one_count_for_both_passes_of_an_hour_is_not_shared(tmp_path):
    text = "time,demand,dropoffs\n" + "".join(f"2024-11-03 0{h}:00,4,6\n" for h in range(3))
    assert_array_equal(read(tmp_path, text, timezone="America/New_York")[1].T, [[6, NAN, NAN, 6]])


@pytest.mark.parametrize("seed", range(4))
def test_prepared_counts_read_back_the_same(tmp_path, seed):
    rng = np.random.default_rng(seed)
    demand, dropoffs = rng.poisson(0.15, (2, 96, 3)).astype(np.float32)
    dropoffs *= 0.5 if seed else 1
    observed = np.arange(96) // 24 != 1
    demand[~observed] = 0
    dropoffs[(rng.random(96) < 0.3) | ~observed] = NAN
    dropoffs[rng.random((96, 3)) < 0.1] = NAN
    series = DemandSeries(("a", "b", "c"), 19_000 * 86400, 3600, "UTC", demand, observed, dropoffs)
    for written in (replace(series, dropoffs=None), series):
        write_demand(path := tmp_path / "demand.parquet", written)
        again = fleetcast.load_data(demand=path, interval="1h").dataset.demand
        for name in ("start", "counts", "observed", "dropoffs"):
            assert_array_equal(getattr(again, name), getattr(written, name))
        rows = pl.read_parquet(path)
        assert rows.columns[3:] == ["dropoffs"] * (written is series)
        assert rows["demand"].sum() == demand.sum()
