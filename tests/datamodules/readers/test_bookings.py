"""The tables of bookings and vehicles, however their times are written."""

from datetime import date, datetime, time, timedelta

import polars as pl
import pytest

from fleetcast import InputError
from fleetcast.datamodules.readers.bookings import Service, read_bookings
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.vehicles import read_vehicles
from fleetcast.domain.bookings import FleetDefaults, Refusal, RideDefaults

PLACES = {"from_lon": 10.0, "from_lat": 50.0, "to_lon": 10.1, "to_lat": 50.1}
NIGHT = Service(night_ends=4 * 3600)


def read(service=None, reader=None, **columns):
    table = (reader or Reader()).table(pl.DataFrame(columns).with_columns(**PLACES))
    return read_bookings(table, RideDefaults(), service or Service())


def minutes(booking):
    bounds = (*booking.pickup_window, *booking.dropoff_window)
    return tuple(None if bound is None else bound / 60 for bound in bounds)


def fleet(day=None, **columns):
    table = Reader().table(pl.DataFrame({"lon": 10.0, "lat": 50.0} | columns))
    return read_vehicles(table, FleetDefaults(), None, day)[0]


@pytest.mark.parametrize(
    ("column", "cell"),
    [
        *(("time", cell) for cell in ("08:30", "8:30:00", "8:30 AM", "8.30", "8h30", "0830")),
        *(("time", cell) for cell in ("2024-05-14 08:30", "5/14/2024 8:30 am", 45426.3541667)),
        *(("time", cell) for cell in (time(8, 30), datetime(2024, 5, 14, 8, 30))),
        ("time", timedelta(minutes=510)),
        ("time", "1899-12-31 08:30:00"),
        ("time", "2024-05-14T06:30:00Z"),
        ("minute", 510),
        ("pickup_time_s", 30600),
        ("Requested pickup (h)", 8.5),
    ],
)
def test_times(column, cell):
    (booking,) = read(Service(timezone="Europe/Berlin"), **{column: [cell]}).rows
    assert minutes(booking) == (495, 525, None, None)


@pytest.mark.parametrize(
    ("columns", "expected"),
    [
        ({"appointment": "10:00"}, (None, None, 570, 600)),
        ({"earliest_pickup": "09:00"}, (540, 570, None, None)),
        ({"pickup_latest": "09:00"}, (510, 540, None, None)),
        ({"earliest_dropoff": "09:00"}, (None, None, 540, 570)),
        ({"earliest_pickup": "09:00", "arrive_by": "11:00"}, (540, None, None, 660)),
        ({"pickup_time": "09:00", "appointment": "10:00"}, (525, 555, None, 600)),
        ({"window_start": "23:50", "window_end": "00:20"}, (1430, 1460, None, None)),
        ({"window_start": "09:30", "window_end": "09:00"}, (570, 540, None, None)),
        ({"pickup": "1 Elm St", "dropoff": "Clinic", "time": "09:00"}, (525, 555, None, None)),
        ({"requested_at": "07:00", "appointment": "10:00"}, (None, None, 570, 600)),
        ({"pickup_time": "25:10"}, (1495, 1525, None, None)),
        ({"pickup_time": "00:05"}, (0, 20, None, None)),
    ],
)
def test_windows(columns, expected):
    assert minutes(read(**{key: [cell] for key, cell in columns.items()}).rows[0]) == expected


@pytest.mark.parametrize(
    "cell",
    [
        *("25:61", "2024-05-14", "830", "-5", "13:00 pm", "2024-13-45 08:00"),
        *("08:00-08:30", "8:00 - 9", "8:00am-9:00am", "13:00Z", "09:00+02:00", "08:00 UTC"),
    ],
)
def test_an_unreadable_time_spoils_only_its_row(cell):
    *good, bad = read(time=["08:00", "09:00", cell]).rows
    assert [each.wanted for each in good] == [28800, 32400]
    assert isinstance(bad, Refusal) and repr(cell) in bad.detail


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"time": [8.0, 9.5]}, "may be hours"),
        ({"time": [30600, 32400]}, "may be seconds"),
        ({"time": [830, 915]}, "without a colon"),
        ({"time": ["08:00"], "dwell_min": ["0:05"]}, "as in 0:05:00"),
        ({"time": ["2024-05-14T06:30Z"]}, "Set data.timezone"),
        ({"time": ["08:00"], "dwell": [120]}, "unit of '120' is unclear"),
        ({"time": ["08:00"], "max_ride": ["1:30"]}, "unit of '1:30' is unclear"),
        ({"time": ["08:00", "09:00"], "id": [7, 7]}, "row 2, column id: 7 is listed twice"),
        ({"time": ["2024-05-14 08:00", "2024-05-15 08:00"]}, "of 2 days. Choose one with day="),
        ({"time": ["08:00", "09:00"], "day": [1, 2]}, "of 2 days"),
        ({"when": ["08:00"]}, "data.columns.pickup_time=NAME"),
    ],
)
def test_what_cannot_be_told_is_an_error(columns, message):
    with pytest.raises(InputError, match=message):
        read(**columns)


def test_one_of_several_days():
    reader, days = Reader(), ["14.05.2024", "15.05.2024", None]
    found = read(Service("2024-05-15"), reader, id=[1, 1, 2], date=days, time=["08:00"] * 3)
    assert found.ids == ["1", "2"] and "which day" in found.rows[1].detail
    assert "1 bookings are not of day 2024-05-15" in reader.notes[0]


@pytest.mark.parametrize("day", [45426, "45426", 20240514, "14 May 2024", date(2024, 5, 14)])
def test_dates_and_a_row_of_totals(day):
    found = read(id=["a", "b", "Total"], date=[day, day, None], time=["08:00", "09:00", None])
    assert (found.day, found.ids) == ("2024-05-14", ["a", "b"])


def test_the_night_belongs_to_the_day_before():
    for times in (["22:00", "01:00"], ["2024-05-14 22:00", "2024-05-15 01:00"]):
        assert [each.wanted / 3600 for each in read(NIGHT, time=times).rows] == [22, 25]


@pytest.mark.parametrize("day", ["", "2024-05-14 "])
def test_a_window_that_reaches_the_first_shift_is_of_this_morning(day):
    always = Service(night_ends=6 * 3600, day_starts=6 * 3600)
    for closes, opens in (("06:30", 345), ("05:55", 1440 + 345)):
        (booking,) = read(
            always, earliest_pickup=[day + "05:45"], latest_pickup=[day + closes]
        ).rows
        assert minutes(booking)[0] == opens


def test_a_swapped_place_beyond_the_poles_is_named_so():
    table = Reader().table(pl.DataFrame(PLACES | {"from_lat": -122.3, "time": "08:00"}))
    assert "swapped" in read_bookings(table, RideDefaults(), Service()).rows[0].detail


def test_durations_named_columns_and_those_passed_over():
    reader = Reader(columns={"party": "Fahrgäste"})
    columns = {"dwell_s": [90], "dropoff_dwell": [4], "max_ride": ["1h 10min"], "wheelchair": [1]}
    (booking,) = read(None, reader, time=["08:00"], Fahrgäste=[3], **columns).rows
    assert (booking.party, booking.dwell, booking.longest_ride) == (3, (90, 240), 4200)
    assert "were not read: wheelchair." in " ".join(reader.notes)
    assert reader.notes[-1] == "Assumed where a booking does not say: a window of 30 minutes."


def test_a_bookings_passengers_are_its_party():
    assert read(time=["08:00"], passenger_count=[3]).rows[0].party == 3


def test_vehicles():
    vans = fleet(id=["a", "b"], start=["22:00", None], end=["04:00", None], count=[2, None])
    assert [(each.id, each.shift, each.seats) for each in vans] == [
        ("a-1", (79200, 100800), 8),
        ("a-2", (79200, 100800), 8),
        ("b", (0, None), 8),
    ]
    starts, ends = (
        ["2024-05-14 06:00", "2024-05-15 20:00"],
        ["2024-05-14 15:00", "2024-05-16 02:00"],
    )
    (van,) = fleet("2024-05-15", id=["a", "a"], shift_start=starts, shift_end=ends)
    assert van.shift == (72000, 93600)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": ["a", "a"]}, "row 2, column id: 'a' is listed twice"),
        ({"id": ["a", None]}, "row 2, column id: the vehicle has no id"),
        ({"seats": ["4", "many"]}, "row 2: vehicle 2: 'many' in seats"),
        ({"lat": [50.0, None]}, "vehicle 2: the depot is off the map"),
        ({"end_lon": [10.0], "end_lat": [None]}, "vehicle 1: the end is off the map"),
        ({"start": ["17:00"], "end": ["08:00"]}, "'08:00' in end is not after the shift's start"),
        ({"start": ["dawn"]}, "'dawn' in start is not one time"),
    ],
)
def test_a_faulty_vehicle_is_an_error(columns, message):
    with pytest.raises(InputError, match=message):
        fleet(**columns)
