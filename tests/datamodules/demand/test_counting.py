"""Trips and counts to a series: every row accounted for, gaps, clock changes and destinations."""

from datetime import date, datetime, timedelta

import numpy as np
import polars as pl
import pytest

from fleetcast.datamodules import size_limits as limits
from fleetcast.datamodules.demand import cache
from fleetcast.datamodules.demand.prepared import write_demand
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers import table
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources import files
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.clock import midnight
from fleetcast.domain.errors import InputError

NEW_YORK = "America/New_York"


@pytest.fixture
def read(tmp_path):
    """Read CSV texts given by data key."""

    def run(interval=3600, pairs=False, area=None, timezone=NEW_YORK, **keys):
        for key in {"trips", "demand", "od", "zones"} & set(keys):
            (tmp_path / f"{key}.csv").write_text(keys[key])
            keys[key] = str(tmp_path / f"{key}.csv")
        chosen = Files(timezone=timezone, **{"cache": False} | keys)
        return chosen.read(interval, Reader(), pairs, area and Area(area))

    return run


def steady(first, hours, cells="1,2"):
    return "".join(f"{first + timedelta(hours=hour)},{cells}\n" for hour in range(hours))


def test_every_row_is_used_or_counted_under_a_reason(read, monkeypatch):
    monkeypatch.setattr(table, "BATCH_ROWS", 7)
    odd = [
        "2008-12-31 23:00:00,1,2",
        "2024-03-11 00:10:00,1,2",
        "soon,1,2",
        "1970-01-01 00:00:00,1,2",
        "2024-03-09 08:00:00,,2",
        "2024-03-09 08:00:00,264,2",
        "2024-03-09 08:00:00,1,2,3",
    ]
    trips = "time,zone,destination\n" + steady(datetime(2024, 3, 9), 48) + "\n".join(odd)
    dataset = read(trips=trips, area=["1", "2"], end=date(2024, 3, 10))
    assert dataset.summary == {
        "rows_read": 55,
        "rows_used": 47,
        "dropped": {
            "stray_time": 1,
            "outside_period": 1,
            "unreadable_time": 2,
            "missing_place": 1,
            "outside_area": 1,
            "malformed_row": 1,
            "skipped_hour": 1,
        },
    }
    assert dataset.demand.start == midnight(date(2024, 3, 9), NEW_YORK)
    assert dataset.demand.counts.tolist() == [[1, 0]] * 47
    assert len(dataset.trips(0, 2**32)) == dataset.flows(2**32).trips.sum() == 47


def test_a_day_without_records_is_a_gap_and_one_with_records_elsewhere_is_not(read):
    days = [steady(datetime(2024, 5, day), 24) for day in (1, 4)] + ["2024-05-02 09:00:00,9,9\n"]
    demand = read(trips="time,zone,to\n" + "".join(days), area=["1", "2"]).demand
    assert demand.observed.reshape(4, 24).all(1).tolist() == [True, True, False, True]


def test_an_export_cut_off_at_noon_gains_no_empty_afternoon(read):
    busy = "time,zone,to\n" + steady(datetime(2024, 5, 1), 60) * 3
    assert len(read(trips=busy).demand) == 60
    quiet = "time,zone\n2024-05-01 09:00:00,1\n2024-05-02 11:00:00,1\n"
    assert len(read(trips=quiet).demand) == 48
    assert len(read(trips="time,zone\n2024-05-01 23:10,1\n2024-05-02 00:10,1").demand) == 2


@pytest.mark.parametrize(
    ("key", "rows", "counts"),
    [
        ("trips", "00:30,a 01:10,a 01:40,a 01:50,a 01:05,a 02:00,a", [1, 3, 1, 1]),  # order tells
        ("trips", "00:30,a 01:10,a 01:11,a 01:12,a 01:13,a 02:00,a", [1, 2, 2, 1]),
        ("demand", "00:00,a,1 01:00,a,7 01:00,a,2 02:00,a,1", [1, 7, 2, 1]),
        ("demand", "00:00,a,1 01:00,a,9 02:00,a,1", [1, 5, 4, 1]),  # both passes were summed
    ],
)
def test_the_repeated_hour(read, key, rows, counts):
    header = "time,zone" + ",demand" * (key == "demand")
    dataset = read(**{key: "\n".join([header, *(f"2024-11-03 {row}" for row in rows.split())])})
    assert dataset.demand.counts.ravel().tolist() == counts
    assert dataset.summary["rows_used"] == len(rows.split())


def test_wide_and_long_counts_agree_and_fine_bins_are_summed(read):
    long = "time,zone,demand\n2024-05-01 08:00,4,1\n2024-05-01 08:30,4,2\n2024-05-01 09:00,12,5\n"
    wide = ",12,4.0,Total\n2024-05-01 08:00,,1,1\n2024-05-01 08:30,0,2,2\n2024-05-01 09:00,5,0,5\n"
    for text in (long, wide, long + "Total,16,8\n"):
        demand = read(demand=text).demand
        assert (demand.zones, demand.counts.tolist()) == (("4", "12"), [[3, 0], [0, 5]])


COUNTS = "time,zone,demand\n2024-05-01 08:00,1,1\n"


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"demand": COUNTS + "2024-05-01 09:00,1,-2"}, "line 3, column demand: '-2' is a negative"),
        ({"demand": COUNTS + "2024-05-01 08:00,1.0,3"}, "line 3: zone 1 has a second count"),
        ({"demand": COUNTS, "area": ["a", "b"]}, "they are at 1, and the zones are a, b"),
        ({"demand": COUNTS, "start": date(2025, 1, 1)}, "outside_period 1"),
        ({"demand": COUNTS, "od": "time,from,to\n2024-05-01,7,8"}, "same zone ids"),
        ({"demand": COUNTS, "pairs": True}, "needs destinations"),
        ({"demand": COUNTS, "road_nodes": "nodes.csv"}, "go together"),
        ({"demand": "time,Gebiet,demand\n2024-05-01,1,1"}, "data.columns.zone"),
        ({"demand": "time,zone,fare\n2024-05-01,1,3.5"}, "no count column"),
        ({"trips": "2024-05-01,1\n2024-05-01,2"}, "no header"),
        ({"trips": COUNTS}, "looks like counts"),
        ({"trips": "time,lon,lat\n2024-05-01,-74,40"}, "data.zones"),
        ({"trips": "time,zone\n2024-05-01,1\nx,1\ny,1"}, "2 of 3 rows.*max_dropped"),
        ({"trips": "time,zone\n2024-03-09,1\n2024-03-11,1", "interval": 7200}, "clocks change"),
        ({"trips": "time,zone\n1990-01-01,1\n2024-01-01,1", "interval": 300}, "limit of 1,200,000"),
    ],
)
def test_refusals(read, keys, message):
    with pytest.raises(InputError, match=message):
        read(**keys)


def test_limits_on_zones_and_counts(read, monkeypatch):
    trips = "time,zone\n" + "".join(f"2024-05-01,{zone}\n" for zone in range(5001))
    with pytest.raises(InputError, match="more zones than the limit of 5,000"):
        read(trips=trips)
    monkeypatch.setattr(limits, "MOST_CELLS", 47)
    with pytest.raises(InputError, match="limit of 47 counts"):
        read(demand=COUNTS, area=["1", "2"])


def test_coarse_stamps_get_a_warning(read):
    trips = "time,zone,to\n" + steady(datetime(2024, 5, 1, 0, 15), 24)
    assert "rounded to 15 minutes" in " ".join(read(trips=trips, interval=300).notes)
    assert "rounded" not in " ".join(read(trips=trips, interval=900).notes)


def test_destination_shares_never_come_from_the_future(read):
    demand = "time,zone,demand\n" + steady(datetime(2024, 5, 1), 48)
    header = "time,origin,destination,trips\n"
    old, new = (steady(datetime(year, 5, 1), 24, "1,2,10") for year in (2019, 2024))
    dataset = read(demand=demand, od=header + old + new, area=["1", "2"])
    start = dataset.demand.start
    assert dataset.trips is None
    assert dataset.flows(start).trips.tolist() == [10] * 24
    flows = dataset.flows(start + 5400)  # the count of 01:00 reaches past 01:30
    assert flows.trips.tolist() == [20] + [10] * 23
    assert flows.hour.tolist() == list(range(24))
    assert "modelled" in " ".join(dataset.notes)


def test_trips_of_a_period_have_both_ends_inside(read):
    rows = ["09:00:07,2,1", "08:00:00,1,2", "08:30:00,1,", "08:40:00,1,9", "10:00:00,1,1"]
    dataset = read(trips="time,from,to\n" + "\n".join(f"2024-05-01 {row}" for row in rows))
    start = dataset.demand.start
    trips = dataset.trips(start, start + 7200)
    assert dataset.demand.counts.sum() == 5
    assert (trips.time - start).tolist() == [0, 3607]
    assert (trips.origin.tolist(), trips.destination.tolist()) == ([0, 1], [1, 0])
    assert read(trips="time,from,to\n2024-05-01,1,").flows is None


def test_stations_at_either_end_of_a_pair_keep_their_names(read):
    header = "time,start_id,start_station_name,start_lon,start_lat,end_id,end_lon,end_lat\n"
    rows = "2024-05-01,1,Quay,9,50,2,9.1,50\n" + "2024-05-01,2,Hill,9.1,50,1,9,50\n" * 3
    assert read(trips=header + rows, pairs=True).pair_zones.names == ("Quay", "Hill")


def test_pairs(read):
    od = 'Date,Hour,Origin Station,Destination Station,Ridership\n2024-05-01,8,"A, B",C,3\n'
    demand = read(od=od + '2024-05-01,9,C,D,4\n2024-05-01,9,"A, B",C,1', pairs=True).demand
    assert (demand.zones, demand.counts.tolist()) == (("A, B->C", "C->D"), [[3, 0], [1, 4]])


@pytest.mark.parametrize("pairs", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_prepared_counts_read_back_to_the_same_series(read, tmp_path, seed, pairs):
    rng = np.random.default_rng(seed)
    days = rng.choice([0, 1, 2, 5, 6, 70], 60)  # the clocks go back on day 1
    times = np.datetime64("2024-11-02T00:00:00") + days * 86400 + rng.integers(0, 86400, 60)
    origins = np.where(days == 5, 9, rng.integers(1, 3, 60))  # day 5 has no trip in the area
    rows = "".join(f"{time},{origin},1\n" for time, origin in zip(times, origins, strict=True))
    first = read(trips="time,from,to\n" + rows, interval=900, area=["1", "2", "3"], pairs=pairs)
    write_demand(tmp_path / "demand.parquet", first.demand)
    second = Files(demand=tmp_path / "demand.parquet").read(900, Reader(), pairs)
    assert not first.demand.observed.all()
    for name in ("zones", "start", "timezone", "counts", "observed"):
        assert np.array_equal(getattr(first.demand, name), getattr(second.demand, name)), name


def test_the_cache_goes_by_content_and_settings(read, tmp_path, monkeypatch):
    monkeypatch.setenv("FLEETCAST_CACHE", str(tmp_path / "cache"))
    counted, count = [], files.count_records
    monkeypatch.setattr(
        files, "count_records", lambda *given, **keys: counted.append(1) or count(*given, **keys)
    )
    trips = "time,zone,to\n" + steady(datetime(2024, 5, 1), 24) + "never,1,2\n"
    first, again = (read(trips=trips, interval=300, cache=True) for _ in range(2))
    assert len(counted) == 1
    assert (first.summary, first.notes) == (again.summary, again.notes)
    assert np.array_equal(first.demand.counts, again.demand.counts)

    read(trips=trips, interval=600, cache=True)
    read(trips=trips, interval=300, timezone="UTC", cache=True)
    read(trips=trips.replace("23:00", "23:30"), interval=300, cache=True)
    assert len(counted) == 4
    for entry in (cache.cache_folder() / "counts").iterdir():
        entry.write_bytes(entry.read_bytes()[:99])
    assert read(trips=trips, interval=300, cache=True).summary == first.summary


def test_recent_records_keep_a_new_day_and_name_unknown_zones():
    times = [datetime(2024, 5, 1, 23, 50)] * 500 + [datetime(2024, 5, 2, 0, 1)] * 2
    trips = pl.DataFrame({"time": times, "zone": [1] * 501 + [77]})
    recent = Files(trips=trips).read_recent(("2", "1"), None, Grid(300, NEW_YORK), Reader())
    assert recent.demand.counts[-3:].tolist() == [[0, 500], [0, 0], [0, 1]]
    assert "zone 77 are unknown" in " ".join(recent.notes)
