from datetime import date

import numpy as np
import pytest
from small_feed import write_feed

from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.transit.gtfs import Feed
from fleetcast.datamodules.transit.gtfs_line import busiest_day, schedule_of
from fleetcast.datamodules.transit.line_riders import LinePairs, at_own_interval
from fleetcast.datamodules.transit.stop_table import line_through, read_stops
from fleetcast.domain.clock import midnight
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.domain.transit import Window

MONDAY, HOLIDAY, SATURDAY = date(2024, 4, 1), date(2024, 4, 2), date(2024, 4, 6)
MORNING = Window(7 * 3600, 300, 12)


@pytest.fixture
def gtfs(tmp_path):
    return lambda **changes: write_feed(tmp_path / "feed", **changes)


def schedule(folder, day=MONDAY, window=MORNING, routes=(), direction=0):
    feed = Feed(folder, Reader())
    trips = feed.trips(feed.routes_named(routes), direction)
    return schedule_of(feed, trips, day, window, branches=bool(routes))


def departures(found):
    return [(time / 60, pattern.name) for time, pattern in found.trips]


def test_patterns_and_run_times_come_from_the_trips(gtfs):
    found = schedule(gtfs())
    line = found.line
    assert line.stops.ids == ("007", "NA", "c1", "d") and line.stops.names[2] == "Centre"
    assert line.offset.tolist() == [0, 300, 660, 1200]
    assert {p.name: p.calls.tolist() for p in line.patterns} == {"N": [0, 1, 2, 3], "X": [0, 2, 3]}
    assert line.patterns[0].arrival.tolist() == [0, 300, 600, 1200]  # NA has no time in the feed
    assert departures(found) == [(10, "N"), (20, "X"), (40, "X"), (60, "N")]
    assert [time for time, _ in found.later] == [4800] and not found.rail
    assert LinePairs.match(line, ["7->c2", "north->C", "d->007"], None, False).series.tolist() == [
        0,
        1,
    ]


def test_calendar_exceptions_remove_and_add_service(gtfs):
    folder = gtfs()
    assert departures(schedule(folder, HOLIDAY)) == [(30, "N")]
    with pytest.raises(InputError, match="no trip on 2024-04-06"):
        schedule(folder, SATURDAY)
    feed = Feed(folder, Reader())
    assert busiest_day(feed, feed.trips(["local", "express"], 0), [1]) == date(2024, 4, 9)


def test_times_past_midnight_belong_to_both_days(gtfs):
    folder = gtfs()
    assert departures(schedule(folder, MONDAY, Window(24 * 3600, 300, 12))) == [(25, "N")]
    assert departures(schedule(folder, HOLIDAY, Window(0, 300, 12))) == [(25, "N")]
    with pytest.raises(InputError, match="no trip leaves from 00:00 to 01:00"):
        schedule(folder, date(2024, 4, 3), Window(0, 300, 12))


def test_a_circular_line_has_its_terminal_at_both_ends(gtfs):
    line = schedule(gtfs(), direction=1).line
    assert line.stops.ids == ("d", "c2", "d")
    pairs = LinePairs.match(line, ["d->C", "C->d", "d->d"], None, False)
    assert (pairs.origin.tolist(), pairs.destination.tolist()) == ([0, 1], [1, 2])


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"stops": None}, "the feed has no stops.txt"),
        (
            {"stop_times": ("07:30:00,07:30:00,d", "7h30,07:30:00,d")},
            "line 5.*'7h30' is not a time",
        ),
        ({"stop_times": (",NA,", ",nowhere,")}, "'nowhere' is not in stops.txt"),
        ({"calendar": ("20240401", "1 April")}, "'1 April' is not a date"),
        ({"stop_times": ("00:15:00,d", "00:15:00,NA")}, "not one unbranched line"),
    ],
)
def test_a_faulty_feed_is_refused_with_its_cause(gtfs, changes, named):
    with pytest.raises(InputError, match=named):
        schedule(gtfs(**changes))


def test_a_trip_that_goes_back_in_time_is_left_out_and_named(gtfs):
    reader = Reader()
    feed = Feed(gtfs(stop_times=("24:45:00,24:45:00", "00:45:00,00:45:00")), reader)
    assert {trip.id for trip in feed.trips(["local"], 0)} == {"early", "late", "quiet"}
    assert "trip night of route local: the times go backwards" in reader.notes[0]


def test_caltrain_has_local_and_express_patterns(shared):
    feed = shared / "data/transit/caltrain-2017-07-24.zip"
    found = schedule(feed, date(2017, 7, 25), Window(7 * 3600, 300, 24))
    patterns = {pattern.name: pattern for pattern in found.line.patterns}
    local, bullet = patterns["Local"], patterns["Baby Bullet"]
    assert len(local.calls) >= 22 and len(bullet.calls) <= 8 and found.rail
    assert bullet.duration < 0.8 * local.duration
    assert found.line.stops.names[-1] == "San Francisco Caltrain"
    with pytest.raises(InputError, match="not one unbranched line"):  # a bus runs at weekends
        schedule(feed, date(2017, 7, 29), Window(9 * 3600, 300, 24))
    labour_day = schedule(feed, date(2017, 9, 4), Window(9 * 3600, 300, 24), ["Local", "Bullet"])
    assert len(labour_day.trips) < 4


def table_line(tmp_path, text, names=(), patterns=None, reverse=False):
    path = tmp_path / "stops.csv"
    path.write_text(text)
    return line_through(*read_stops(path, names, Reader()), patterns or {}, 30, reverse)


def test_a_stop_table_is_put_in_order_and_patterns_save_their_skipped_stops(tmp_path):
    text = "Line;Seq;Stop;Minutes\nred;3;C;5,5\nred;1;A;0\nblue;1;A;0\nred;2;B;2\nred;4;D;9\n"
    line = table_line(tmp_path, text, ["RED"], {"fast": ["A", "C..D"], "short": ["D", "B"]})
    assert line.stops.ids == tuple("ABCD") and line.offset.tolist() == [0, 120, 330, 540]
    np.testing.assert_array_equal(line.patterns[1].departure, [0, np.nan, 300, 510])
    np.testing.assert_array_equal(line.patterns[2].departure, [np.nan, 120, np.nan, 510])
    back = table_line(tmp_path, "stop,run_minutes\nA,\nB,2\nC,1\n", reverse=True)
    assert back.stops.ids == tuple("CBA") and back.offset.tolist() == [0, 60, 180]


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("stop,minutes\nA,0\nB,4\nC,3\n", "line 4.*leaves no time"),
        ("stop,minutes\nA,0\nB,4\nA,8\n", "line 4.*comes twice"),
        ("stop\nA\nB\n", "no run times or positions"),
        ("line,stop,minutes\nred,A,0\nblue,B,4\n", "holds the lines red, blue"),
        ("stop,minutes\nA,0\nB,4\n", "line.patterns.fast names 'Z'"),
    ],
)
def test_a_faulty_stop_table_is_refused_with_its_cause(tmp_path, text, named):
    with pytest.raises(InputError, match=named):
        table_line(tmp_path, text, patterns={"fast": ["A", "Z"]})


@pytest.mark.parametrize(
    ("at_exit", "expected"), [(False, [30, 30, 60, 60]), (True, [30, 60, 60, 0])]
)
def test_hourly_counts_are_spread_along_the_lines_clock(tmp_path, at_exit, expected):
    # Two steps of 30 minutes from 06:30 at A are 07:00 to 08:00 at B, and 07:30 to 08:30 at C.
    line = table_line(tmp_path, "stop,minutes\nA,0\nB,30\nC,60\n")
    counts = np.zeros((288, 1), np.float32)
    counts[[0, 12, 24, 36, 84, 96], 0] = 1, 1, 1, 1, 60, 120
    start = midnight(MONDAY, "Asia/Kolkata")
    series = DemandSeries(("B->C",), start, 300, "Asia/Kolkata", counts, np.ones(288, bool))
    hourly, window = at_own_interval(series), Window(6 * 3600 + 1800, 1800, 4)
    pairs = LinePairs.match(line, hourly.zones, None, at_exit)
    opens = [window.opens(MONDAY, "Asia/Kolkata")]
    riders = pairs.on_days(hourly, window, opens, flat=True)
    assert hourly.interval == 3600 and riders.counts.ravel().tolist() == expected
    curved = pairs.on_days(hourly, window, opens).counts.ravel()
    hour = np.s_[1:3] if at_exit else np.s_[2:]  # from 08:00, which is busier at its start
    assert curved[hour].sum() == pytest.approx(120) and curved[hour][0] > 60
