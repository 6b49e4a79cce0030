import numpy as np
import pytest

from fleetcast.datamodules.demand.coverage import stray_days

MONTH = dict.fromkeys(range(100, 130), 2000)


@pytest.mark.parametrize(
    ("rows", "strays"),
    [
        (MONTH | {-5000: 1, 96: 4, 97: 6, 99: 3, 130: 2, 9000: 1}, [-5000, 96, 97, 99, 130, 9000]),
        (MONTH | {130: 2, 157: 5} | dict.fromkeys(range(158, 189), 2000), [130, 157]),
        ({-5000: 1, 100: 3}, [-5000]),
        (MONTH | {110: 3, 111: 9}, []),  # a snowstorm
        (MONTH | dict.fromkeys(range(70, 100), 10), []),  # a slow start
        (MONTH | {-400: 1900}, []),  # a day of last year, given on purpose
        (dict.fromkeys(range(0, 900, 45), 1), []),  # sparse throughout
        ({day: 1 + day % 7 for day in range(0, 1400, 3)}, []),
    ],
)
def test_strays_go_and_real_days_stay(rows, strays):
    days = np.array(sorted(rows))
    found = stray_days(days, np.array([rows[day] for day in days]), thin=True)
    assert days[found].tolist() == strays
