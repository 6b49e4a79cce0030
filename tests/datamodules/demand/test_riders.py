"""Each trip's party and limits: their names and units, odd values, and the ways that trips take."""

from datetime import timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_array_equal
from small_tables import prepared, said, trips

import fleetcast
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.readers import table
from fleetcast.datamodules.sources.files import Files

NAN = np.nan
EVER = (0, 2**32)
ZONES = "zone,lon,lat\n1,10,50\n2,10.01,50\n"


def text(header, *rows):
    return trips(f"origin,destination,{header}", *(f"1,2,{row}" for row in rows))


@pytest.fixture
def read(tmp_path):
    """Gives the trips of some texts, and the notes."""

    def run(*texts, **keys):
        data = prepared(tmp_path, {"trips": list(texts), "zones": ZONES}, **keys)
        return data.dataset.trips(*EVER), said(data)

    return run


def test_other_columns_are_neither_taken_nor_read(read, monkeypatch):
    selected, batches = [], table.Table.batches

    def watched(self, *columns, **keys):
        selected.extend(map(str, columns))
        return batches(self, *columns, **keys)

    monkeypatch.setattr(table.Table, "batches", watched)
    found, notes = read(text("passenger_count,delay,third_party", "2,60,1"))
    assert found.party is None and found.pickup_within is None and found.max_delay is None
    assert "Riders" not in notes and not {"passenger_count", "delay"} & set(selected)


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("max_delay", "300"),
        ("max_delay_s", "300.0"),
        ("max_delay_min", "5"),
        ("maxdelaymin", "5"),
        ("Max Delay (minutes)", "5"),
        ("maxDelayMs", "300000"),
        ("max_delay", "0:05:00"),
        ("max_delay", "5:00"),
        ("max_delay_s", "5 min"),
    ],
)
def test_limits_are_in_seconds(read, name, cell):
    found, notes = read(text(name, cell))
    assert found.max_delay.tolist() == [300] and found.party is None and "Warning" not in notes


def test_senseless_values_are_counted_and_lose_no_trip(read, monkeypatch):
    monkeypatch.setattr(table, "SAMPLE_ROWS", 2)
    monkeypatch.setattr(table, "BATCH_ROWS", 3)
    rows = [",", "n/a,", "2,0", "0,-1", "-1,no", "1.5,soon", "yes,20%", "inf,inf", "3.0,90.5"]
    found, notes = read(text("party_size,pickup_within_s", *rows))
    assert_array_equal(found.party, [NAN, NAN, 2, NAN, NAN, NAN, NAN, NAN, 3])
    assert_array_equal(found.pickup_within, [NAN, NAN, 0, NAN, NAN, NAN, NAN, NAN, 90.5])
    assert "in 5 rows the party is not" in notes and "in 5 rows the pickup_within is not" in notes
    assert "'0' in" in notes and "line 5, column party_size" in notes


def test_keys_name_columns_and_their_unit(read):
    rows = text("passenger_count,minutes,max_delay", "2,5,7")
    columns = {"party": "passenger_count", "pickup_within": "minutes", "max_delay": "none"}
    found, _ = read(rows, columns=columns)
    assert (found.party[0], found.pickup_within[0]) == (2, 300)
    assert found.max_delay is None and found.seconds is None
    found, notes = read(rows)
    assert found.max_delay[0] == 7 and "Warning: max_delay is read as seconds" in notes
    found, notes = read(rows, limit_unit="min")
    assert found.max_delay[0] == 420 and "Warning" not in notes


def test_keys_without_their_column_are_errors(read):
    for name in ("seats", "lat"):  # the zones have the second
        with pytest.raises(fleetcast.InputError, match=f"party={name} is not a column of"):
            read(text("party", "2"), columns={"party": name})
    with pytest.raises(fleetcast.InputError, match="limit_unit is set"):
        read(text("party", "2"), limit_unit="min")


def test_doubtful_columns_are_left_out_with_a_note(read):
    found, notes = read(text("max_delay_s,max_delay_min,pickup_within", "60,2,08:15:00"))
    assert found.max_delay is None and found.pickup_within is None
    assert "any could be meant" in notes and "times of day" in notes


def test_values_stay_with_their_trips_across_files_and_the_cache(read):
    later = text("party,max_delay_min", "2,1", "3,2").replace(":10,", ":40,")
    texts = later, text("max_delay_s", "500", "600"), text("fare", "9").replace(":10,", ":50,")
    (found, notes), (again, cached) = (read(*texts, cache=True) for _ in range(2))
    for each in (found, again):
        assert_array_equal(each.party, [NAN, 2, NAN, NAN, 3])
        assert_array_equal(each.max_delay, [500, 60, NAN, 600, 120])
    assert "party from party, in 1 of 3 tables" in notes and cached == notes
    assert_array_equal(found.take(np.array([4, 1])).party, [3, 2])


def test_values_stay_with_their_trips_in_the_hour_that_repeats(read):
    stamps = ["00:50", "01:10", "01:50", "01:05", "01:40", "02:10"]
    rows = (f"2024-11-03 {stamp}:10,1,2,{party}\n" for party, stamp in enumerate(stamps, 1))
    found, _ = read("time,origin,destination,party\n" + "".join(rows), timezone="America/New_York")
    assert found.party.tolist() == [1, 2, 3, 4, 5, 6]


@pytest.mark.parametrize("frame", [pl.DataFrame, pd.DataFrame])
def test_frames_give_typed_values(frame):
    columns = {
        "time": [1715673610, 1715673675, 1715673741],
        "origin": [1] * 3,
        "destination": [2, 2, 1],
        "party": [2, None, 0],
        "pickup_within": [timedelta(minutes=4), None, timedelta(0)],
        "max_delay": [True, False, None],
    }
    zones = pl.read_csv(ZONES.encode())
    data = fleetcast.prepare(trips=frame(columns), zones=zones, timezone="UTC")
    found = data.dataset.trips(*EVER)
    assert_array_equal(found.party, [2, NAN, NAN])
    assert_array_equal(found.pickup_within, [240, NAN, 0])
    assert np.isnan(found.max_delay).all() and "in 2 rows the max_delay" in said(data)
    assert "in 1 row the party" in said(data) and "the pickup_within is not" not in said(data)
    assert data.dataset.trips(0, 1).party.shape == (0,)


def test_recent_records_need_not_have_a_column_that_training_named():
    recent = Files(trips=pl.read_csv(text("fare", "9", "8").encode()))
    reader = table.Reader(columns={"party": "passenger_count"}, limit_unit="min")
    assert recent.read_recent(("1", "2"), None, Grid(300, "UTC"), reader).demand.counts.sum() == 2
