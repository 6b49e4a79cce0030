import json
from datetime import date

import numpy as np
import polars as pl
import pytest

from fleetcast.domain.clock import Calendar, midnight
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.storage import atomic, write_csv, write_json

NEW_YORK = "America/New_York"


def test_the_calendar_follows_the_wall_clock_through_both_changes():
    for day, hours in ((date(2024, 3, 10), [0, 1, 3, 4]), (date(2024, 11, 3), [0, 1, 1, 2])):
        calendar = Calendar.at(midnight(day, NEW_YORK) + 3600 * np.arange(4), NEW_YORK)
        assert calendar.hour.tolist() == hours
        assert set(calendar.weekday) == {6} and set(calendar.day.tolist()) == {day}


def test_a_weekday_needs_three_recorded_days_for_an_average_of_its_own():
    counts = np.repeat(np.arange(16, dtype=np.float32), 24)[:, None]  # the day's number
    start = midnight(date(2024, 1, 1), NEW_YORK)
    series = DemandSeries(("a",), start, 3600, NEW_YORK, counts, counts[:, 0] != 8)
    ahead = SeasonalProfile.fit(series).forecast(start + 86400 * np.array([21, 22]), 1)
    assert ahead.mean.ravel() == pytest.approx([7, (120 - 8) / 15])
    assert ahead.std[0, 0, 0] == pytest.approx(7)


def test_a_failed_write_leaves_the_old_file_and_no_scratch(tmp_path):
    write_json(path := tmp_path / "a.json", {"wait": np.float32("nan"), "by": np.arange(2)})
    with pytest.raises(OSError), atomic(path) as scratch:
        scratch.write_text("half")
        raise OSError
    assert json.loads(path.read_text()) == {"wait": None, "by": [0, 1]}
    assert list(tmp_path.iterdir()) == [path]


def test_text_in_a_csv_is_never_a_formula(tmp_path):
    table = pl.DataFrame({"=a": ["=1+1", " @x", "-2", "plain", None], "n": [-1, 2, 3, 4, 5]})
    write_csv(tmp_path / "a.csv", table)
    lines = (tmp_path / "a.csv").read_text().splitlines()
    assert lines == ["'=a,n", "'=1+1,-1", "' @x,2", "'-2,3", "plain,4", ",5"]
