from datetime import date

import numpy as np
import pytest

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.covariates import holiday_flags, read_covariates
from fleetcast.domain.clock import midnight
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError

NAN = np.nan
WEATHER = "time,Rain,Event\n2024-07-03 00:00,1,0\n2024-07-03 01:00,2,1\n2024-07-03 02:00,3,0\n"


@pytest.fixture
def read(tmp_path):
    def run(*texts, bins=4, interval=1800, **keys):
        start, zone = midnight(date(2024, 7, 3), "America/Chicago"), "America/Chicago"
        demand = DemandSeries(
            ("a", "b"), start, interval, zone, np.zeros((bins, 2)), np.ones(bins, bool)
        )
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return read_covariates(paths or None, demand, Area(demand.zones), **keys)

    return run


def test_values_are_past_only_unless_named(read):
    assert read(WEATHER).known_names == ()
    found = read(WEATHER, known_ahead=["event"], ahead=3)
    assert (found.past_names, found.known_names) == (("rain",), ("event",))
    assert found.past.ravel().tolist() == [1, 1, 2, 2]
    np.testing.assert_array_equal(found.known.ravel(), [0, 0, 1, 1, 0, 0, NAN])


def test_no_bin_sees_a_later_reading(read):
    text = "time,rain\n2024-07-03 00:10,1\n2024-07-03 00:20,3\n2024-07-03 00:30,{}\n"
    assert read(text.format(5)).past[:2].ravel().tolist() == [2, 5]
    assert read(text.format(99)).past[0].item() == 2


def test_an_observed_daily_value_counts_from_the_next_day(read):
    text = "date,rain\n2024-07-03,1\n2024-07-04,2\n"
    np.testing.assert_array_equal(
        read(text, bins=5, interval=43200).past.ravel(), [NAN, NAN, 1, 1, 2]
    )
    assert read(text, interval=43200, known_ahead=["rain"]).known.ravel().tolist() == [1, 1, 2, 2]


def test_city_wide_zonal_and_static_values_together(read):
    zonal = "time,zone,price\n2024-07-03 00:00,b,7\n2024-07-03 01:00,b,8\n"
    found = read(WEATHER, zonal, "zone,name,jobs\nb,Bay,20\na,Alp,10\n")
    assert found.past_names == ("event", "price", "rain")
    np.testing.assert_array_equal(found.past[3], [[1, NAN, 2], [1, 8, 2]])
    assert (found.static_names, found.static.tolist()) == (("jobs",), [[10], [20]])


def test_holidays_are_local_and_run_past_the_end(read):
    found = read(bins=24, interval=3600, holidays="US-IL", ahead=26)
    assert found.known.ravel().tolist() == [0] * 24 + [1] * 24 + [0] * 2


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_a_subdivision_is_named_in_any_case():
    peace_festival = np.array([midnight(date(2024, 8, 8), "Europe/Berlin")])
    flags = {"DE-Augsburg": 1, "de-AUGSBURG": 1, "de-by": 0, "DE-Baden-Württemberg": 0, "DE": 0}
    flags["DE-BYP"] = 0  # a withdrawn code
    assert {
        name: holiday_flags(name, peace_festival, "Europe/Berlin")[0] for name in flags
    } == flags
    with pytest.raises(InputError, match=r"one of .*BY.*Augsburg"):
        holiday_flags("DE-Ulm", peace_festival, "Europe/Berlin")


@pytest.mark.parametrize(
    ("text", "keys", "message"),
    [
        (WEATHER, {"known_ahead": ["snow"]}, "names snow"),
        (WEATHER, {"holidays": "Atlantis"}, "data.holidays=Atlantis"),
        (WEATHER.replace("2024", "2023"), {}, "no value in the period"),
        (WEATHER + "2024-07-03 02:00,4,0\n", {}, "row 5: rain has a second"),
    ],
)
def test_refusals(read, text, keys, message):
    with pytest.raises(InputError, match=message):
        read(text, **keys)
