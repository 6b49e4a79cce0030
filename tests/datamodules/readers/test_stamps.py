from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest

from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.wallclock import SKIPPED, to_instants
from fleetcast.datamodules.sources.files import Files
from fleetcast.domain.clock import stamps
from fleetcast.domain.errors import InputError

NEW_YORK = "America/New_York"
EVENING = datetime(2024, 1, 31, 17, 45, tzinfo=ZoneInfo(NEW_YORK)).timestamp()


def instants(columns, timezone=NEW_YORK, **keys):
    return Stamps(Reader(**keys).table(pl.DataFrame(columns))).whole(timezone)[0].tolist()


@pytest.mark.parametrize(
    "cell",
    [
        "2024-01-31T17:45",
        "2024/01/31 17:45:00.250",
        "2024-01-31T22:45:00Z",
        "2024-01-31 22:45:00 UTC",
        "2024-02-01T04:15:00+05:30",
        "2024-01-31 17:45:00-05",
        "01/31/2024 05:45:00 PM",
        "1/31/24 5:45\u202fpm",
        "31.01.2024, 17:45",
        "31-Jan-24 17:45",
        "Wed, January 31, 2024 5:45 p.m.",
        "20240131T174500",
        "2024 Jan 31 05:45:00 PM",
        "2024-January-31 17:45",
        "January 31st, 2024 at 5:45 pm",
        "31st of January 2024 17:45",
        "Jan-31-2024 17:45",
        "31JAN2024:17:45:00",
        "31/Jan/2024:22:45:00 +0000",
        "Wed Jan 31 17:45:00 2024",
        "Wed Jan 31 22:45:00 UTC 2024",
        "2024年1月31日 17:45",
        "2024-01-31-17.45.00.000000",
        "20240131 17:45:00",
        "20240131_1745",
        202401311745,
        45322 + 17.75 / 24,
        int(EVENING),
        int(EVENING) * 10**9,
        datetime(2024, 1, 31, 17, 45),
        datetime(2024, 1, 31, 22, 45, tzinfo=UTC),
    ],
    ids=str,
)
def test_forms_of_one_instant(cell):
    assert instants({"time": [cell]}) == [EVENING]


@pytest.mark.parametrize(
    "form", ["%Y-%m-%dT%H:%M:%S", "%Y-%m-%d %H:%M%z", "%FT%T%:z", "%m/%d/%Y %r", "%d.%m.%Y %H:%M"]
)
def test_long_columns_with_an_odd_cell(form):
    times = EVENING + 1020 * np.arange(1500)
    cells = stamps(times, NEW_YORK).dt.strftime(form).to_list()
    assert instants({"time": [*cells, "31 Jan 2024 22:45 UTC"]}) == [*times, EVENING]


def test_other_layouts_of_time():
    assert instants({"Date": ["2024-01-31"], "Time": ["5:45 PM"]}) == [EVENING]
    assert instants({"Date": ["31/01/2024"], "Hour": [17]}) == [EVENING - 2700]
    assert instants({"Zeitpunkt": ["2024-01-31 17:45"], "Ort": ["a"]}) == [EVENING]
    assert instants({"time_utc": ["2024-01-31 22:45"]}) == [EVENING]
    assert instants({"time": ["2024-01-31 22:45"]}, clock="utc") == [EVENING]
    assert instants({"time": [EVENING - 5 * 3600]}, clock="local") == [EVENING]
    noon, night = instants({"time": ["1/31/2024 12:10 PM", "1/31/2024 12:10 AM"]})
    assert (noon - night, EVENING - noon) == (12 * 3600, 5 * 3600 + 35 * 60)


def test_demand_is_at_the_request_where_there_is_one():
    pickups = [datetime(2024, 1, 31, 17, 50)] * 2
    requests = [datetime(2024, 1, 31, 17, 45), None]
    columns = {"pickup_datetime": pickups, "request_datetime": requests}
    assert instants(columns) == [EVENING, EVENING + 300]


def test_day_or_month_first_is_never_guessed():
    open_dates = {"time": ["01/02/2024 00:00", "01/03/2024 00:00"]}
    with pytest.raises(InputError, match=r"'01/02/2024' could have.*data\.date_order"):
        instants(open_dates)
    assert np.diff(instants(open_dates, date_order="mdy")) == 86400
    assert np.diff(instants(open_dates, date_order="dmy")) == 29 * 86400
    with pytest.raises(InputError, match="some dates have the day first and others"):
        instants({"time": ["13/02/2024 00:00", "02/14/2024 00:00"]})
    with pytest.raises(InputError, match="contradict"):
        instants({"time": ["13/02/2024 00:00"]}, date_order="mdy")


def test_a_late_row_or_another_file_settles_the_order(tmp_path):
    (tmp_path / "a.csv").write_text("time,zone\n" + "11/02/2024 08:00,1\n" * 6000)
    (tmp_path / "b.csv").write_text(
        "time,zone\n" + "12/02/2024 08:00,1\n" * 6000 + "13/02/2024 08:00,1\n" * 500
    )
    demand = Files(trips=tmp_path, timezone="UTC").read(86400, Reader()).demand
    assert demand.counts.ravel().tolist() == [6000, 6000, 500]


@pytest.mark.parametrize(
    "cell", ["04:50.2", "2024-02-30 10:00", "2024-01-31 25:00", "24-01-31 10:00"]
)
def test_what_is_no_stamp_is_refused(cell):
    with pytest.raises(InputError, match=f"'{cell}' is not a date"):
        instants({"time": [cell]})


def test_stamps_without_an_offset_need_a_time_zone():
    with pytest.raises(InputError, match=r"Set data\.timezone"):
        instants({"time": ["2024-01-31 17:45"]}, timezone=None)


@pytest.mark.parametrize(
    "name", [NEW_YORK, "America/Santiago", "Australia/Lord_Howe", "Asia/Kolkata"]
)
def test_wall_clocks_agree_with_zoneinfo_all_year(name):
    wall = np.arange(1704067200, 1735689600, 1777)
    first, repeats = to_instants(wall, name)
    for reading, instant, repeat in zip(wall, first, repeats, strict=True):
        shown = datetime.fromtimestamp(reading, UTC).replace(tzinfo=ZoneInfo(name))
        early, late = shown.timestamp(), shown.replace(fold=1).timestamp()
        assert (instant, repeat) == ((SKIPPED, 0) if late < early else (early, late - early))
