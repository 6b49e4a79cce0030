"""Drop-offs counted from trips: in the bin in which each ended, and the same in recent records."""

import pickle
from dataclasses import replace
from datetime import datetime, timedelta
from types import SimpleNamespace

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_array_equal

import fleetcast
from fleetcast.datamodules.demand.ending import Ending
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources import demo
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.errors import InputError
from fleetcast.workflows.live.record_checks import Recent
from tests.support.small_tables import said

START, END = pl.col("pickup_time"), pl.col("dropoff_time")
MIDNIGHT = datetime(2024, 5, 14)
SECONDS = (END - START).dt.total_seconds()
WARM = 37  # bins of 5 minutes: three hours after the first record


def rides(days=2, first=MIDNIGHT, count=1500):
    rng = np.random.default_rng(0)
    second = np.sort(np.append(7, rng.integers(7, days * 86400, count - 1)))
    start = np.datetime64(first, "ms") + second.astype("timedelta64[s]")
    ends = {name: rng.integers(1, 4, count) for name in ("origin", "destination")}
    end = start + rng.integers(60, 5000, count).astype("timedelta64[s]")
    return pl.DataFrame({"pickup_time": start, "dropoff_time": end, **ends})


RIDES = rides()


def load(trips, **keys):
    return fleetcast.load_data(trips=trips, **{"timezone": "UTC"} | keys)


def dropoffs(trips, **keys):
    return load(trips, **keys).dataset.demand.dropoffs


def naive(trips, end=END, minutes=5, days=2):
    counts = np.zeros((days * 1440 // minutes, 3))
    for time, zone in trips.select(end, "destination").drop_nulls().rows():
        if (step := (time - MIDNIGHT) // timedelta(minutes=minutes)) < len(counts) and zone < 4:
            counts[step, zone - 1] += 1
    return counts


def at(hours):
    return MIDNIGHT + timedelta(hours=hours)


REQUESTED = RIDES.with_columns(request_time=(START - timedelta(minutes=9)).clip(at(0.001)))


@pytest.mark.parametrize(
    "trips",
    [
        RIDES,
        RIDES.with_columns(trip_seconds=SECONDS).drop(END),
        RIDES.with_columns(END.dt.strftime("%H:%M:%S")),
        REQUESTED,
        REQUESTED.drop(START),
        REQUESTED.with_columns(trip_seconds=SECONDS).drop(END),
    ],
    ids=["stamps", "durations", "clock", "request", "no pickup", "request and durations"],
)
def test_a_ride_counts_in_the_bin_in_which_it_ended(trips):
    series, plain = load(trips).dataset.demand, load(trips, dropoffs=False).dataset.demand
    assert np.isnan(series.dropoffs[:WARM]).all()
    assert_array_equal(series.dropoffs[WARM:], naive(RIDES)[WARM:])
    assert plain.dropoffs is None and plain.start == series.start
    assert_array_equal(plain.counts, series.counts)


@pytest.mark.parametrize(
    ("trips", "keys", "why"),
    [
        (RIDES.drop(END), {}, ""),
        (RIDES.drop("destination"), {}, ""),
        (RIDES, {"series": "pairs"}, ""),
        (RIDES, {"columns": {"dropoff_time": "none"}}, ""),
        (REQUESTED.with_columns(trip_seconds=SECONDS).drop(START, END), {}, "from the pickup"),
        (RIDES.with_columns(dropoff_time=pl.lit("soon")), {}, "'soon' is not a time"),
        (RIDES.with_columns(END + timedelta(hours=5)), {}, "last over 3 hours"),
        (RIDES.with_columns(destination=9), {}, "no ride has a usable end"),
        (RIDES.head(40), {}, "over 3 hours of records"),
    ],
)
def test_records_that_cannot_say_give_none(trips, keys, why):
    data = load(trips, **keys)
    assert data.dataset.demand.dropoffs is None and "Drop-offs:" not in str(data)
    assert why in said(data) and ("No drop-offs" in said(data)) == bool(why)


def test_a_failure_in_the_ends_costs_only_the_drop_offs(monkeypatch):
    def fail(*_):
        raise InputError("the table is damaged")

    monkeypatch.setattr(Ending, "read", fail)
    data = load(RIDES)
    assert data.summary["rows_used"] == len(RIDES) and "counted: the table is dam" in said(data)


def test_odd_rides_are_demand_and_rides_from_outside_are_drop_offs():
    odd = RIDES[700:703].with_columns(
        dropoff_time=pl.Series([at(1), at(40), None]).dt.cast_time_unit("ms")
    )
    inward, outward = RIDES[800:820].with_columns(origin=9), RIDES[:900].with_columns(destination=9)
    trips = pl.concat([RIDES, odd, inward, outward], how="vertical_relaxed")
    data = load(trips, zones=pl.DataFrame({"zone": [1, 2, 3]}))
    assert_array_equal(data.dataset.demand.dropoffs[WARM:], (naive(RIDES) + naive(inward))[WARM:])
    assert data.summary["dropped"] == {"outside_area": 20}
    assert "1 without the time or place of their end, and 2 that end before" in said(data)


def test_one_series_takes_every_end():
    found = dropoffs(RIDES.drop("destination"), columns={"zone": "none"})
    assert_array_equal(found[WARM:, 0], naive(RIDES).sum(1)[WARM:])


@pytest.mark.parametrize("rounded", ["round", "truncate"])
@pytest.mark.parametrize("by", ["stamps", "seconds", "minutes"])
def test_rounding_never_brings_an_end_forward(rounded, by):
    trips = RIDES.with_columns(seconds=SECONDS, minutes=SECONDS // 60)
    trips = trips.with_columns(getattr(each.dt, rounded)("15m") for each in (START, END))
    trips = trips.select(START, END if by == "stamps" else by, "origin", "destination")
    # Only the rides that truly end in one bin end in zone 3.
    last = RIDES.select(END.is_between(at(20.1), at(20.75), "left")).to_series()
    trips = trips.with_columns(destination=pl.when(last).then(3).otherwise(1))
    found = np.nan_to_num(dropoffs(trips, end="2024-05-14")[:, 2]).cumsum()
    truly = naive(RIDES.filter(last), days=1).sum(1).cumsum()[: len(found)]
    assert (found <= truly).all() and found[-1] == truly[-1] > 0


@pytest.mark.parametrize(("by", "unknown"), [("dropoff_time", 2), ("trip_seconds", 5)])
def test_the_repeated_hour_is_unknown_unless_stamps_have_offsets(by, unknown):
    zone = "America/New_York"
    exact = rides(first=datetime(2024, 11, 2, 4)).with_columns(
        pl.col(pl.Datetime).dt.replace_time_zone("UTC").dt.convert_time_zone(zone)
    )
    exact = exact.with_columns(trip_seconds=SECONDS).select(START, by, "origin", "destination")
    local = exact.with_columns(pl.col(pl.Datetime).dt.replace_time_zone(None))
    wanted, found = (dropoffs(each, timezone=zone, interval="1h") for each in (exact, local))
    assert not np.isnan(wanted[4:]).any()
    wanted[25 : 25 + unknown] = np.nan
    assert_array_equal(found, wanted)


@pytest.mark.parametrize("middle", ["absent", "without ends", "empty ends"])
def test_a_day_that_cannot_say_is_unknown(middle):
    trips = rides(days=3, count=4000)
    days = trips.with_columns(day=START.dt.day()).partition_by("day", include_key=False)
    lacking = {"absent": [], "without ends": [days[1].drop(END)]}
    emptied = [days[1].with_columns(pl.when(START.lt(at(24.5))).then(END))]
    found = dropoffs([days[0], *lacking.get(middle, emptied), days[2]], interval="1h")
    wanted = naive(trips, minutes=60, days=3)
    assert np.isnan(found[28:48] if middle == "empty ends" else found[24:51]).all()
    assert_array_equal(found[4:24], wanted[4:24])
    assert_array_equal(found[51:], wanted[51:])


def test_the_cache_and_the_prepared_file_give_the_same(tmp_path):
    RIDES.write_parquet(path := tmp_path / "trips.parquet")
    assert dropoffs(path, dropoffs=False) is None
    first, again = load(path), load(path)
    assert str(first) == str(again) and "Drop-offs: " in str(first)
    first.save(tmp_path / "demand.parquet")
    for data in (again, fleetcast.load_data(demand=tmp_path / "demand.parquet")):
        assert_array_equal(data.dataset.demand.dropoffs, first.dataset.demand.dropoffs)
        assert_array_equal(data.dataset.demand.counts, first.dataset.demand.counts)


def recent(trips, hours, **columns):
    """The drop-offs that a forecast from that hour sees."""
    files, reader = Files(trips=trips), Reader(columns=columns)
    series = files.read_recent(("1", "2", "3"), None, Grid(300, "UTC"), reader).demand
    assert series.bin_of(trips["pickup_time"].dt.epoch("s").max()) == len(series) - 1
    quiet = SimpleNamespace(forecast=lambda *_: SimpleNamespace(mean=np.zeros((1, 1))))
    origin = int((at(hours) - datetime(1970, 1, 1)).total_seconds())
    seen = Recent(series, origin, quiet, "trips")._up_to_origin()
    assert seen.dropoffs.shape == seen.counts.shape and seen.dropoffs_after is None
    return seen.dropoffs


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {},
        {"dropoff_time": None},
        {"dropoff_time": at(30)},
        {"dropoff_time": at(9000)},
        {"destination": 1},
    ],
    ids=str,
)
def test_rides_that_have_not_ended_change_nothing(cut, change):
    trips = RIDES.filter(~START.is_between(at(29.5), at(30)))  # quiet before the origin
    wanted = dropoffs(trips)[:360]
    trips = trips.filter(START.lt(at(30))) if cut else trips
    trips = trips.with_columns(
        pl.when(END.lt(at(30))).then(pl.col(name)).otherwise(value).alias(name)
        for name, value in change.items()
    )
    assert_array_equal(recent(trips, 30), wanted)
    assert wanted[-5:].any()


def test_short_records_are_unknown_at_first_and_then_the_same():
    trips = RIDES.filter(START.is_between(at(25), at(30))).rename({"dropoff_time": "over"})
    found = recent(trips, 30, dropoff_time="over", duration="gone", dropoffs="gone")
    assert np.isnan(found[:WARM]).all() and len(found) > WARM + 12
    assert_array_equal(found[WARM:], dropoffs(RIDES)[360 - len(found) + WARM : 360])


def test_the_demo_city_counts_its_own_trips_when_first_asked(monkeypatch):
    keys = {"zone_count": 4, "days": 2, "daily_trips": 500}
    with monkeypatch.context() as patch:
        patch.setattr(demo._Riders, "_day", None)
        data = fleetcast.load_data(**keys)
        head = pickle.loads(pickle.dumps(data.dataset.demand.head(100)))
        assert str(data)
    series = data.dataset.demand
    trips = data.dataset.trips(series.start, series.end)
    edges = [series.time_of(np.arange(len(series) + 1)) - 0.5, np.arange(5)]
    wanted = np.histogram2d(trips.time + trips.seconds, trips.destination, edges)[0]
    assert_array_equal(replace(series).dropoffs, wanted)
    assert_array_equal(head.dropoffs, wanted[:100])
    for off in ({"dropoffs": False}, {"series": "pairs"}):
        assert fleetcast.load_data(**keys, **off).dataset.demand.dropoffs is None
