import numpy as np
import pandas as pd
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from tiny_runs import counts_table

import fleetcast
from fleetcast import InputError

ZONE = "America/New_York"


def to_pandas(table):
    return pd.DataFrame(table.to_dict(as_series=False))


FORMS = {
    "polars": lambda counts: counts,
    "lazy": lambda counts: counts.lazy(),
    "two frames": lambda counts: [counts[:600], to_pandas(counts[600:])],
    "pandas": to_pandas,
    "local clock": lambda counts: to_pandas(
        counts.with_columns(pl.col("time").dt.replace_time_zone(None))
    ),
    "in UTC": lambda counts: to_pandas(
        counts.with_columns(pl.col("time").dt.convert_time_zone("UTC"))
    ),
    "typed": lambda counts: to_pandas(counts).astype({"zone": "category", "demand": "Int64"}),
    "objects": lambda counts: to_pandas(counts).astype(object),
    "shuffled": lambda counts: to_pandas(counts).sample(frac=1, random_state=0),
    "indexed": lambda counts: to_pandas(counts).set_index(["time", "zone"]),
    "grouped": lambda counts: to_pandas(counts).groupby(["time", "zone"])["demand"].sum(),
    "unstacked": lambda counts: to_pandas(counts).set_index(["time", "zone"]).unstack(),
    "unstacked and reset": lambda counts: FORMS["unstacked"](counts).reset_index(),
    "numbered rows": lambda counts: FORMS["unstacked and reset"](counts).rename_axis("row"),
    "wide": lambda counts: (
        to_pandas(counts)
        .astype({"zone": int})
        .pivot(index="time", columns="zone", values="demand")
        .rename_axis(index=None)
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_frames_of_every_form_give_the_same_counts(hourly, form):
    wanted = hourly.dataset.demand
    data = fleetcast.load_data(
        demand=FORMS[form](counts_table(wanted)), timezone=ZONE, interval="1h"
    )
    assert (data.dataset.demand.zones, data.dataset.demand.start) == (wanted.zones, wanted.start)
    np.testing.assert_array_equal(data.dataset.demand.counts, wanted.counts)


def test_the_number_of_rows_in_a_group_is_not_taken_for_its_demand(hourly):
    totals = to_pandas(hourly.demand).groupby(["time", "zone"]).agg({"demand": ["sum", "count"]})
    with pytest.raises(InputError, match="demand sum, demand count"):
        fleetcast.load_data(demand=totals, interval="1h")


def test_side_tables_are_frames_too(hourly):
    zones = hourly.dataset.zones
    data = fleetcast.load_data(
        demand=hourly.demand,
        interval="1h",
        zones=pd.DataFrame({"zone": zones.ids, "geometry": zones.shapes}),
        demographics=pl.DataFrame({"zone": zones.ids, "poverty": np.linspace(0.1, 0.6, 6)}),
        road_nodes=pd.DataFrame({"node": range(6), "lon": zones.lon, "lat": zones.lat}),
        road_edges=pl.DataFrame(
            {"source": range(6), "target": [1, 2, 3, 4, 5, 0], "length_m": 900}
        ),
        covariates=pd.DataFrame({"shops": range(6)}, pd.Index(zones.ids, name="zone")),
    ).dataset
    np.testing.assert_allclose(data.zones.lon, zones.lon)
    assert data.zones.shapes is not None and data.roads.length_km.tolist() == [0.9] * 6
    assert data.demographics.shares[5, 0, 0] == 0.6 and data.covariates.static_names == ("shops",)


def test_prepare_accounts_for_rows_and_writes_the_commands_file(cli, tmp_path):
    times = pd.to_datetime(["2024-05-01 08:01", "2024-05-01 08:04", None, "2024-05-01 08:20"])
    trips = pd.DataFrame({"time": times, "zone": [7.0, 7.0, 7.0, np.nan]})
    data = fleetcast.prepare(trips=trips, timezone=ZONE)
    assert data.summary["dropped"] == {"unreadable_time": 1, "missing_place": 1}
    assert "Read 4 rows and used 2." in str(data)
    trips.to_csv("trips.csv", index=False)
    cli("prepare", "data.trips=trips.csv", f"data.timezone={ZONE}", "out=run")
    assert_frame_equal(data.demand, pl.read_parquet("run/demand.parquet"))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"intervall": "1h"}, "unknown key data.intervall"),
        ({"months": "2024-01"}, 'It goes with source="nyc"'),
        ({"source": "demo", "zones": "a.csv"}, 'It goes with source="files"'),
        ({"zones": "a.csv"}, "no records to read"),
        ({"history": 0}, "data.history=0 cannot be used"),
        ({"demand": np.zeros((50, 50))}, "data.demand=<ndarray> cannot be used"),
        ({"demand": pd.DataFrame([[1, 2]], columns=["a", "a"])}, "the same name"),
    ],
)
def test_bad_arguments_are_named(keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.load_data(**keys)
