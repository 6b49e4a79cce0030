import pytest

import fleetcast


@pytest.fixture(scope="session")
def hourly():
    """The city of `tiny_runs.CITY`."""
    keys = {"zone_count": 6, "days": 14, "daily_trips": 2400}
    return fleetcast.load_data(**keys, interval="1h", history=4, horizon=2)


@pytest.fixture(scope="session")
def stid(hourly):
    return fleetcast.fit(hourly, "stid", max_epochs=2)
