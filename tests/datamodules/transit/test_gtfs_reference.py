"""Feeds that the GTFS reference allows, read and written."""

import zipfile
from datetime import date

import polars as pl
import pytest
from small_feed import FEED, feed_of

from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.transit.gtfs_export import write_feed
from fleetcast.datamodules.transit.line_riders import LinePairs
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import Departure, Window
from fleetcast.workflows.transit.line_supply import BUSES, LineSource

MORNING = Window(7 * 3600, 300, 24)
TWO = {"t0": "07:10 A B C D", "t1": "08:10 A B C D"}
WEEK = FEED["calendar"].split()[0]


@pytest.fixture
def read(tmp_path):
    """The schedule of a feed of these trips, and its notes as one text."""

    def read(trips, line=None, day=None, window=MORNING, **files):
        source, reader = (
            LineSource(feed_of(tmp_path / "feed", trips, **files), **line or {}),
            Reader(),
        )
        return source.read(window, day, range(5), reader), " ".join(reader.notes)

    return read


@pytest.fixture
def written(tmp_path):
    """The files of a feed in which each pattern leaves once."""

    def written(found, window=MORNING, time=600):
        plan = tuple(Departure(time, pattern, BUSES[0]) for pattern in found.line.patterns)
        write_feed(tmp_path / "out.zip", found, plan, window, found.day, found.timezone)
        with zipfile.ZipFile(tmp_path / "out.zip") as feed:
            tables = {n: pl.read_csv(feed.read(n), infer_schema=False) for n in feed.namelist()}
        return {name[:-4]: table.to_dict(as_series=False) for name, table in tables.items()}

    return written


def test_one_trip_the_wrong_way_does_not_turn_the_line_round(read):
    runs = {"a": "07:10 A B C D", "b": "07:20 B C D", "c": "07:30 A B C", "x": "07:40 E D C B A"}
    found, notes = read(runs)
    assert found.line.stops.ids == ("A", "B", "C", "D") and "Left out trip x" in notes


def test_a_trip_to_a_stop_without_a_position_is_left_out(read):
    listed = [
        "stop_id,stop_lat,stop_lon",
        *(f"{s},40.{n},-74" for n, s in enumerate("ABCD")),
        "E,,",
    ]
    found, notes = read(TWO | {"x": "15:00 A B C D E"}, stops=listed)
    assert len(found.trips) == 2 and "Left out trip x" in notes


def stops(found):
    return "".join(found.line.stops.ids)


def leaving(found, window=MORNING):
    return [window.clock(time, False) for time, _ in found.trips]


def rides(found, *labels):
    pairs = LinePairs.match(found.line, labels, None, False)
    ends = zip(
        pairs.origin[pairs.pair].tolist(), pairs.destination[pairs.pair].tolist(), strict=True
    )
    return {labels[series]: at for series, at in zip(pairs.series, ends, strict=True)}


@pytest.mark.parametrize("back", ["C B A", "C2 B2 A2"])  # the latter across the street
def test_trips_without_a_direction_are_sorted_by_their_stops(read, back):
    calls = ["07:10 A B C", f"07:25 {back}", "08:10 A B C", f"08:25 {back}"]
    trips = {f"t{n}": (text, {"direction_id": None}) for n, text in enumerate(calls)}
    found, notes = read(trips)
    assert stops(found) == "ABC" and leaving(found) == ["07:10", "08:10"]
    assert "line.direction=0 is from Stop A to Stop C" in notes
    found, _ = read(trips, {"direction": 1})
    assert found.line.stops.ids == tuple(back.split()) and leaving(found) == ["07:25", "08:25"]


def test_a_blank_direction_follows_the_trips_that_have_one(read):
    trips = {
        "t0": ("07:10 A B C", {"direction_id": "1"}),
        "t1": ("08:10 A C", {"direction_id": ""}),
    }
    found, _ = read(trips)
    assert found.direction == 1 and leaving(found) == ["07:10", "08:10"]
    with pytest.raises(InputError, match=r"no trip of R has line\.direction=0\. Set .*=1"):
        read(trips, {"direction": 0})


@pytest.mark.parametrize(
    ("odd", "reason"),
    [
        ("15:00 A C B D", "the stops are passed in another order"),
        ("07:40 D C B A", "the stops are passed the other way"),
        ("07:40 X Y", "no stop is shared"),
        ("07:40 A", "fewer than two calls"),
    ],
)
def test_one_odd_trip_is_left_out_and_named(read, odd, reason):
    found, notes = read(TWO | {"t2": odd})
    assert stops(found) == "ABCD" and leaving(found) == ["07:10", "08:10"]
    assert f"Left out trip t2 of route r: {reason}" in notes


def test_a_trip_out_of_order_within_the_window_still_counts(read):
    found, notes = read(TWO | {"t2": "07:40 A C B D"})
    assert (
        leaving(found) == ["07:10", "07:40", "08:10"] and "twice, for the order of trip t2" in notes
    )
    calls = ["".join(stops(found)[stop] for stop in p.calls) for p in found.line.patterns]
    assert calls == ["ABCD", "ACBD"]
    usual = set(found.line.patterns[0].calls)
    assert all(usual >= set(at) for at in rides(found, "A->B", "A->C", "B->D", "C->D").values())


def test_a_short_trip_joins_an_out_and_back_line_on_its_way_back(read):
    found, notes = read({"t0": "07:10 A B C B A", "t1": "08:10 A B C B A", "t2": "07:50 C B A"})
    assert stops(found) == "ABCBA" and found.line.patterns[1].calls.tolist() == [2, 3, 4]
    assert rides(found, "A->B", "B->A", "C->B") == {"A->B": (0, 1), "B->A": (3, 4), "C->B": (2, 3)}
    assert not notes


def test_a_branch_is_timed_from_where_it_joins(read):
    found, _ = read({"t0": "07:10 A B C D E", "t1": "08:10 A B C D E", "t2": "07:50 X D E"})
    assert dict(zip(stops(found), found.line.offset / 60, strict=True))["X"] == 10
    assert leaving(found) == ["07:10", "07:40", "08:10"]
    assert list(rides(found, "A->X", "X->E")) == ["X->E"]


def test_routes_of_one_name_are_a_line_only_if_they_share_stops(read):
    routes = ["route_id,route_short_name,route_type", "bus1,1,3", "other1,1,3"]

    def both(other, names):
        trips = {"t0": ("07:10 A B C", {"route_id": "bus1"}), "t1": (other, {"route_id": "other1"})}
        return read(trips, {"routes": names}, routes=routes)

    for other in ("07:20 X Y Z", "07:20 C Y Z"):
        with pytest.raises(InputError, match=r"share the name '1'.*bus1, other1"):
            both(other, ["1"])
    with pytest.raises(InputError, match="on other1, no stop is shared"):
        both("07:20 X Y Z", ["bus1", "other1"])
    assert stops(both("07:20 X Y Z", ["other1"])[0]) == "XYZ"
    found, notes = both("07:20 B C D", ["1"])
    assert stops(found) == "ABCD" and "bus1, other1 are all named '1'" in notes


def test_the_day_is_found_anywhere_in_a_long_calendar(read):
    calendar = [WEEK, "all,1,1,1,1,1,1,1,20240301,20240430", "old,1,1,1,1,1,1,1,20000101,99991231"]
    trips = TWO | {"u": ("07:30 A B", {"route_id": "o", "service_id": "old"})}
    assert read(trips, {"routes": ["R"]}, calendar=calendar)[0].day == date(2024, 3, 1)
    assert read(trips, calendar=calendar)[0].day == date(2024, 3, 1)
    with pytest.raises(InputError, match="calendar runs from 2024-03-01 to 2024-04-30"):
        read(trips, {"routes": ["R"]}, date(2025, 1, 1), calendar=calendar)
    found, notes = read(TWO, calendar=[WEEK, "all,0,0,0,0,0,0,1,20240301,20240430"])
    assert found.day == date(2024, 3, 3) and "a Sunday is planned" in notes


@pytest.mark.parametrize(
    ("day", "expected"),
    [
        (date(2024, 3, 10), ["01:00", "02:30", "03:30"]),
        (date(2024, 3, 11), ["01:00", "01:30", "02:30"]),
        (date(2024, 11, 3), ["00:30", "01:00", "01:30"]),
    ],
)
def test_service_days_count_from_twelve_hours_before_noon(read, day, expected):
    trips = {"t1": "01:00 A B", "t2": "25:30 A B", "t3": "26:30 A B"}
    night, calendar = Window(0, 300, 42), [WEEK, "all,1,1,1,1,1,1,1,20240101,20241231"]
    found, notes = read(trips, day=day, window=night, calendar=calendar)
    assert leaving(found, night) == expected
    assert ("clocks change" in notes) == (day.weekday() == 6)


def test_a_trip_that_starts_before_a_short_day_is_timed_from_the_day_before(read, written):
    night, trips = Window(0, 300, 12), {"t0": "00:10 B C", "t1": "00:20 B C", "t2": "00:30 A B C"}
    feed = written(read(trips, day=date(2024, 3, 10), window=night)[0], night, time=60)
    assert feed["calendar"]["start_date"] == ["20240309"]
    assert min(feed["stop_times"]["departure_time"]) == "22:56:00"


def test_an_unknown_time_zone_is_refused(read):
    with pytest.raises(InputError, match="agency_timezone is 'Eastern'"):
        read(TWO, zone="Eastern")


def test_flexible_service_is_left_out_and_named(read):
    calls = [
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,location_group_id,"
        "start_pickup_drop_off_window,end_pickup_drop_off_window",
        *(
            "t0,07:10:00,07:10:00,A,1,,,",
            "t0,,,,2,g,07:10:00,07:30:00",
            "t0,7:30:00,7:30:00,B,3,,,",
        ),
        *("flex,,,,1,g,07:00:00,09:00:00", "flex,,,A,2,,07:00:00,09:00:00"),
    ]
    trips = {"t0": "07:10 A B", "flex": ("07:00 A B", {"route_id": "f"})}
    found, notes = read(trips, stop_times=calls)
    assert found.line.name == "R" and found.line.offset.tolist() == [0, 1200]
    assert (
        "trip flex of route f: flexible service" in notes and "flexible calls of trip t0" in notes
    )
    with pytest.raises(InputError, match="cannot be planned: flexible service"):
        read(trips, {"routes": ["f"]}, stop_times=calls)


def test_text_is_written_as_it_is(read, written):
    routes = ["route_id,agency_id,route_short_name,route_type", "r,T,+N,3"]
    feed = written(read({"t0": "07:10 -101 =B"}, routes=routes)[0])
    assert feed["stops"]["stop_id"] == feed["stop_times"]["stop_id"] == ["-101", "=B"]
    assert feed["routes"]["route_short_name"] == ["+N"]
    assert feed["agency"]["agency_phone"] == ["+1 212 555 0123"]


def test_boarding_rules_are_kept_and_make_patterns_of_their_own(read, written):
    one_way = {"t0": "07:10 A:0:1 B:2:1 C:1:0 D:1:3"}
    found, _ = read(one_way)
    assert list(rides(found, "A->B", "B->C", "C->D")) == ["B->C"]
    calls = written(found)["stop_times"]
    assert calls["pickup_type"] == [*"0211"] and calls["drop_off_type"] == [*"1103"]
    found, _ = read(one_way | {"t1": "08:10 A B C D"})
    assert len(found.line.patterns) == 2 and len(rides(found, "A->B", "B->C", "C->D")) == 3


def test_continuous_stopping_is_written_only_with_its_shape(read, written):
    trips = {"t0": ("07:10 A B", {"shape_id": "s"})}
    routes = ["route_id,route_short_name,route_type,continuous_pickup", "r,N,3,0"]
    shapes = [
        "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence",
        "s,40.65,-74,1",
        "s,40.66,-74,2",
    ]
    found, notes = read(trips, routes=routes)
    feed = written(found)
    assert "continuous_pickup" not in feed["routes"] and "shape_id" not in feed["trips"]
    assert "does not take over shape_id, continuous_pickup" in notes
    found, notes = read(trips, routes=routes, shapes=[*shapes, "other,1,1,1"])
    feed = written(found)
    assert feed["routes"]["continuous_pickup"] == ["0"] and feed["trips"]["shape_id"] == ["s"]
    assert feed["shapes"]["shape_pt_lat"] == ["40.65", "40.66"] and not notes


def test_a_written_feed_keeps_the_sources_fields_or_names_them(read, written):
    places = [
        "stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station,wheelchair_boarding",
        *("A,A,40.10,-74,,,1", "B,B,40.2,-74,1,,", "B1,B,40.2,-74,,B,2", "B2,B,40.2,-74,,B,1"),
        *("C,C,40.3,-74,,,", "Z,Z,41,-74,,,"),
    ]
    fields = {"trip_headsign": "Town", "bikes_allowed": "1", "block_id": "7"}
    trips = {"t0": ("07:10 A B1 C", fields), "t1": ("07:40 A B2", fields)}
    found, notes = read(trips, stops=places, transfers=["from_stop_id,to_stop_id", "B1,B2"])
    feed = written(found)
    assert feed["stop_times"]["stop_id"] == ["A", "B1", "C", "A", "B2"]
    access = dict(zip(feed["stops"]["stop_id"], feed["stops"]["wheelchair_boarding"], strict=True))
    assert access == {"A": "1", "B1": "2", "B2": "1", "C": None, "B": None}
    assert feed["trips"]["trip_headsign"] == ["Town"] * 2 and "bikes_allowed" in feed["trips"]
    assert "block_id" not in feed["trips"] and "take over block_id, transfers.txt" in notes


@pytest.mark.parametrize(("route", "direction"), [("28", 0), ("4", 1), ("33", None)])
def test_chattanoogas_irregular_routes_are_lines(shared, route, direction):
    source = LineSource(shared / "data/chattanooga/carta-2021-08-15.zip", None, [route], direction)
    found = source.read(MORNING, None, range(5), Reader())
    assert len(found.trips) >= 3
    assert all(
        (p.arrival[p.calls[1:]] >= p.departure[p.calls[:-1]]).all() for p in found.line.patterns
    )
