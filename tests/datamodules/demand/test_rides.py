"""Each trip's duration and distance: where they come from, their units, and samples of trips."""

from datetime import UTC, datetime, time, timedelta

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from fleetcast.datamodules.demand.ride import Ride
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.readers import table
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.errors import InputError

NEW_YORK = "America/New_York"
NAN = np.nan
EVER = (0, 2**32)
MORNING = datetime(2024, 5, 6, 8)
ZONES = pl.DataFrame({"zone": [1, 2], "lon": [0.0, 0.0], "lat": [40.0, 40.018]})  # 2 km apart


def frame(rows=None, step=61, **columns):
    """Trips from zone 1 to zone 2. A column may be one value for all rows."""
    rows = rows or max(len(cells) for cells in columns.values() if isinstance(cells, list))
    if not any(word in name for name in columns for word in ("start", "request", "pickup")):
        columns["pickup_datetime"] = [MORNING + timedelta(seconds=step * n) for n in range(rows)]
    columns = {"origin": 1, "destination": 2} | columns
    return pl.DataFrame(
        {name: each if isinstance(each, list) else [each] * rows for name, each in columns.items()}
    )


def ending(trips, seconds, name="dropoff_datetime"):
    return trips.with_columns((pl.col("pickup_datetime") + timedelta(seconds=seconds)).alias(name))


def load(trips, zones=ZONES, **keys):
    return Files(trips=trips, zones=zones, timezone=NEW_YORK).read(3600, Reader(**keys))


def rides(trips, **keys):
    return load(trips, **keys).trips(*EVER)


def noted(dataset, words):
    return any(words in note for note in dataset.notes)


def test_odd_durations_stay_and_drop_no_row():
    ends = ["2024-05-06 08:10:00", "2024-05-06 07:59:00", "2024-05-06 08:00:00"]
    ends += ["2024-05-08 08:00:00", None, "soon"]
    dataset = load(
        frame(
            tpep_pickup_datetime="2024-05-06 08:00:00",
            tpep_dropoff_datetime=ends,
            trip_miles=["1", "0", "-2", "", "far", "2.5"],
        )
    )
    trips = dataset.trips(*EVER)
    assert dataset.timed and dataset.demand.counts.sum() == 6 and trips.pickup is None
    assert_array_equal(trips.seconds, [600, -60, 0, 172_800, NAN, NAN])
    assert_allclose(trips.km, [1.609344, NAN, NAN, NAN, NAN, 4.02336])
    assert noted(dataset, "tpep_dropoff_datetime less tpep_pickup_datetime; distances are trip_mi")


def test_a_table_without_them_says_nothing():
    dataset = load(frame(3))
    trips = dataset.trips(*EVER)
    assert not dataset.timed and not noted(dataset, "Ride")
    assert trips.seconds is None and trips.km is None and trips.pickup is None


@pytest.mark.parametrize(
    ("name", "cell"),
    [
        ("Trip Seconds", 750),
        ("trip_time_in_secs", "750"),
        ("duration_min", 12.5),
        ("tripDurationMinutes", "12,5"),
        ("Total duration (ms)", 750_000),
        ("seconds", 750),
        ("duration_s", "12:30"),
        ("duration_min", "12:30"),
        ("duration", timedelta(seconds=750)),
        ("duration", time(0, 12, 30)),
        ("duration", "0:12:30"),
        ("duration", "0 days 00:12:30"),
        ("duration", "1899-12-31 00:12:30"),
        ("trip_time", "00:12:30"),
        ("duration", "0h 12m 30s"),
        ("duration", "12.5 min"),
        ("duration", "PT12M30S"),
    ],
)
def test_a_duration_with_a_unit_wins_over_the_stamps(name, cell):
    assert_array_equal(rides(ending(frame(2, **{name: cell}), 900)).seconds, [750, 750])


def test_clock_text_may_be_negative_long_or_short():
    cells = ["-0:01:00", "-1 days +23:59:00", "26:00:00", "12:30", "?"]
    assert_array_equal(rides(frame(duration=cells)).seconds, [-60, -60, 93_600, 750, NAN])


@pytest.mark.parametrize(
    "ends",
    [
        {"stoptime": "5/7/2024 12:10 AM"},
        {"ended_at": "2024-05-07T04:10:00Z"},
        {"Trip End Timestamp": 1_715_055_000},
        {"end": datetime(2024, 5, 7, 0, 10)},
        {"End Date": "2024-05-07", "End Time": "00:10"},
        {"dropoff_time": "12:10 AM"},
        {"dropoff_time": time(0, 10)},
        {"ended_at": "2024-05-07 00:10", "tripduration": 7, "arrival_time": "23:45"},
        {"ended_at": "2024-05-07 00:10", "hour": 23, "minutes": 50},
    ],
)
def test_forms_of_the_drop_off_stamp(ends):
    assert_array_equal(rides(frame(2, started_at="2024-05-06 23:50", **ends)).seconds, [1200] * 2)


def test_the_drop_off_takes_the_pickups_order_of_day_and_month():
    starts, ends = ["02/03/2024 10:00", "13/03/2024 10:00"], ["02/03/2024 10:07", None]
    assert_array_equal(rides(frame(start_time=starts, end_time=ends)).seconds, [420, NAN])
    either = frame(1, start_time="03/03/2024 23:55", end_time="03/04/2024 00:05")
    assert_array_equal(rides(either).seconds, [600])


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize(
    ("day", "start", "end", "minutes"),
    [
        ("2023-11-05", "01:50", "01:10", 20),
        ("2023-11-05", "01:10", "01:30", 20),
        ("2023-11-05", "00:50", "01:10", 20),
        ("2023-11-05", "01:50", "02:10", 20),
        ("2023-11-05", "01:10", "01:10", 0),
        ("2024-03-10", "01:50", "03:10", 20),
        ("2024-03-10", "01:50", "02:10", NAN),
    ],
)
def test_clock_changes(day, start, end, minutes, dated):
    trips = frame(1, start_time=f"{day} {start}", end_time=f"{day} {end}" if dated else end)
    assert_array_equal(rides(trips).seconds, [60 * minutes])


def test_a_ride_starts_at_pickup_and_demand_at_the_request():
    trips = rides(
        frame(
            request_datetime=[MORNING, MORNING + timedelta(minutes=1)],
            pickup_datetime=[MORNING + timedelta(minutes=4), None],
            dropoff_datetime=MORNING + timedelta(minutes=14),
            trip_time=600,
        )
    )
    noon = datetime(2024, 5, 6, 12, tzinfo=UTC).timestamp()
    assert_array_equal(trips.time - noon, [0, 60])
    assert_array_equal(trips.pickup - noon, [240, 60])
    assert_array_equal(trips.seconds, [600, NAN])
    assert trips.pickup.dtype == np.int64


def test_a_pickup_in_the_repeated_hour_follows_its_request():
    stamps = {"request_time": "01:55", "pickup_time": "01:02", "dropoff_time": "01:12"}
    trips = rides(frame(1, **{name: f"2023-11-05 {clock}" for name, clock in stamps.items()}))
    assert (trips.pickup - trips.time, trips.seconds) == (420, 600)


def test_request_and_drop_off_alone_give_no_duration():
    trips = frame(2, request_time=MORNING, dropoff_time=MORNING + timedelta(minutes=9))
    dataset = load(trips)
    assert not dataset.timed and noted(dataset, "data.columns.pickup_time")
    assert_array_equal(rides(trips, columns={"pickup_time": "request_time"}).seconds, [540, 540])


def test_rounded_stamps_yield_to_a_duration_or_are_noted():
    rounded = ending(frame(12, step=900, destination=1), 900)
    assert noted(load(rounded), "durations come from stamps rounded to 15 minutes")
    assert_array_equal(rides(rounded.with_columns(duration=11), zones=None).seconds, [660] * 12)


@pytest.mark.parametrize(("cell", "unit"), [(480_000, "milli"), (480, "sec"), (8, "min")])
def test_speed_tells_the_unit_of_a_duration(cell, unit):
    dataset = load(frame(12, tripduration=cell))
    assert_allclose(dataset.trips(*EVER).seconds, 480)
    assert noted(dataset, f"tripduration in {unit}") and noted(dataset, "data.duration_unit")


@pytest.mark.parametrize("cell", [2.6, 2600, 1.6156, 8530, "2.6 km", "2600 m"])
def test_the_straight_line_tells_the_unit_of_a_distance(cell):
    assert_allclose(rides(frame(12, trip_distance=cell)).km, 2.6, rtol=1e-3)


@pytest.mark.parametrize(
    ("trips", "zones"),
    [
        (frame(3, duration=8, distance=2.6), ZONES),
        (frame(12, duration=8, distance=2.6, destination=1), None),
        (frame(12, duration=60, distance=2.0), ZONES),
    ],
)
def test_weak_evidence_leaves_a_column_out_until_a_key_settles_it(trips, zones):
    dataset = load(trips, zones)
    assert not dataset.timed and dataset.trips(*EVER).km is None
    assert noted(dataset, "Set data.duration_unit") and noted(dataset, "Set data.distance_unit")
    settled = rides(trips, zones=zones, duration_unit="min", distance_unit="km")
    assert_allclose(settled.seconds, 60 * trips["duration"])
    assert_allclose(settled.km, trips["distance"])


@pytest.mark.parametrize(
    ("meaning", "columns"),
    [
        ("dropoff_time", {"end_time": "late"}),
        ("dropoff_time", {"end_time": b"\xff"}),
        ("dropoff_time", {"end_time": timedelta(1)}),
        ("dropoff_time", {"end_date": "2024-05-06"}),
        ("duration", {"trip_seconds": "long"}),
        ("duration", {"trip_seconds": True}),
        ("distance", {"trip_km": MORNING}),
    ],
)
def test_an_unreadable_column_is_a_note_unless_it_was_named(meaning, columns):
    trips = frame(12, **columns)
    dataset = load(trips)
    assert not dataset.timed and noted(dataset, f"data.columns.{meaning}")
    assert len(dataset.trips(*EVER)) == 12
    with pytest.raises(InputError, match=f"data.columns.{meaning}"):
        load(trips, columns={meaning: next(iter(columns))})
    assert not noted(load(trips, columns={meaning: "none"}), "data.columns")


@pytest.mark.parametrize(
    ("columns", "key"),
    [
        ({"end_time": MORNING, "stop_time": MORNING}, "data.columns.dropoff_time"),
        ({"arrival_time": MORNING - timedelta(hours=1)}, "data.columns.dropoff_time"),
        ({"trip_time": "08:15:00"}, "data.columns.duration"),
        ({"trip_seconds": None}, "data.columns.duration"),
        ({"trip_seconds": "1,234"}, "data.decimal"),
    ],
)
def test_a_doubtful_column_is_left_out(columns, key):
    dataset = load(frame(12, **columns))
    assert not dataset.timed and noted(dataset, key)


def test_named_columns_win():
    trips = ending(frame(2, trip_seconds=1, **{"Fahrzeit (min)": 3, "Weg": 500}), 240, "Ende")
    named = rides(trips, columns={"duration": "fahrzeit min", "distance": "Weg"}, distance_unit="m")
    assert (named.seconds[0], named.km[0]) == (180, 0.5)
    assert rides(trips, columns={"dropoff_time": "Ende"}).seconds[0] == 240
    with pytest.raises(InputError, match=r"data\.columns\.distance=NAME"):
        load(trips, distance_unit="m")


def test_recent_trips_need_not_have_the_named_columns():
    reader = Reader(columns={"dropoff_time": "Ende"})
    recent = Files(trips=frame(3)).read_recent(("1", "2"), None, Grid(3600, NEW_YORK), reader)
    assert recent.demand.counts.sum() == 3


def test_files_may_differ_and_a_small_one_borrows_a_unit():
    later = MORNING + timedelta(hours=1)
    small = frame(1, request_time=later, pickup_time=later + timedelta(minutes=2), distance=3.0)
    dataset = load([small, frame(12, trip_seconds=480, distance=2.6)])
    trips = dataset.trips(*EVER)
    assert_array_equal(trips.seconds, [480] * 12 + [NAN])
    assert_array_equal(trips.km, [2.6] * 12 + [3])
    assert_array_equal(trips.pickup - trips.time, [0] * 12 + [120])
    assert noted(dataset, "trip_seconds in seconds, in 1 of 2 tables")


def test_counting_reads_no_rides_and_cached_counts_keep_the_notes(tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETCAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.delattr(Ride, "read")
    ending(frame(12, distance=2.6), 480).write_csv(tmp_path / "trips.csv")
    fresh, again = load(tmp_path / "trips.csv"), load(tmp_path / "trips.csv")
    assert again.timed and again.notes == fresh.notes and noted(again, "distance in km")


def test_a_share_is_the_same_whatever_the_batches_durations_and_later_rows(monkeypatch):
    trips = frame(step=7, trip_seconds=list(range(4000)))
    period = (0, int(rides(trips).time[3000]))
    chosen = load(trips).trips(*period, share=0.25)
    assert 650 < len(chosen) < 850
    assert_array_equal(chosen.time - chosen.time[0], 7 * (chosen.seconds - chosen.seconds[0]))
    monkeypatch.setattr(table, "BATCH_ROWS", 300)
    other = load(trips.head(3000).with_columns(trip_seconds=-1))
    assert_array_equal(other.trips(*period, share=0.25).time, chosen.time)
    assert len(other.trips(*period, share=0)) == 0


@pytest.mark.parametrize(
    ("columns", "rentals"),
    [
        ({"bikeid": 7}, True),
        ({"member_casual": "member"}, True),
        ({"Scooter ID": 7}, True),
        ({"vehicle_type": "E-Scooter"}, True),
        ({"vehicle_type": "motorbike"}, False),
        ({"vehicle_type": ["car", "car", "bicycle"]}, False),
        ({"bike_rack": True}, False),
    ],
)
def test_rentals(columns, rentals):
    assert load(frame(3, **columns)).rentals is rentals


@pytest.mark.parametrize(
    ("name", "rentals", "words"),
    [
        ("citibike/JC-202011-citibike-tripdata.csv", True, "stoptime less starttime"),
        ("citibike/JC-202103-citibike-tripdata.csv", True, "ended_at less started_at"),
        ("chicago/taxi_trips_head.csv", False, "trip_seconds in seconds"),
        ("tlc/green_tripdata_2017-06.csv", False, "trip_distance in miles"),
    ],
)
def test_published_files(shared, name, rentals, words):
    dataset = load(shared / "data/raw" / name, zones=None)
    assert dataset.timed and dataset.rentals is rentals and noted(dataset, words)
    assert 300 < np.nanmedian(dataset.trips(*EVER).seconds) < 900
