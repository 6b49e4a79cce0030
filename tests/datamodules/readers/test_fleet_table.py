from datetime import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pytest
import shapely

from fleetcast.datamodules.readers.fleet import read_fleet
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones

SHAPES = shapely.box([10, 10.1], 50, [10.1, 10.2], 50.1)
ZONES = Zones(("4", "12"), ("West", "East"), np.array([10.05, 10.15]), np.full(2, 50.05), SHAPES)
AT = int(datetime(2024, 5, 3, 8, tzinfo=ZoneInfo("Europe/Berlin")).timestamp())


@pytest.fixture
def fleet(tmp_path):
    def read(text):
        (tmp_path / "fleet.csv").write_text(text)
        return read_fleet(tmp_path / "fleet.csv", ZONES, AT, "Europe/Berlin")

    return read


def test_zone_totals(fleet):
    state = fleet("Zone;Idle;Busy\n12,0;3;5\n")
    assert (state.vacant.tolist(), state.occupied.tolist()) == ([0, 3], [0, 5])
    assert state.vehicles is None


@pytest.mark.parametrize(
    "text",
    [
        "vehicle,zone,destination,free_at\na,12,,\nb,4,12,2024-05-03 08:07\n",
        "vehicle_id,zone,occupied,dropoff_zone,free_in_s\na,East,no,,0\nb,4,yes,12,420\n",
        "id,zone,free_zone,available_at\na,12,4,03/05/2024 07:50\nb,4,12,03/05/2024 08:07\n",
        "taxi,lng,lat,status,dest_lon,dest_lat,eta_min\na,10.2005,50.05,Idle,,,\n"
        "b,10.05,50.05,On trip,10.15,50.02,7\nc,0,0,offline,,,\n",
    ],
)
def test_one_row_for_each_vehicle(fleet, text):
    state = fleet(text)
    assert (state.vacant.tolist(), state.occupied.tolist()) == ([0, 1], [1, 0])
    assert state.vehicles.ids == ("a", "b")
    assert (state.vehicles.zone.tolist(), state.vehicles.free_in.tolist()) == ([1, 1], [0, 420])


def test_a_busy_vehicle_stands_at_its_goal_and_stays_busy_when_overdue(fleet):
    header = "vehicle,lon,lat,status,free_lon,free_lat,free_at\n"
    vehicles = fleet(header + "b,10.05,50.05,busy,10.15,50.02,2024-05-03 07:58\n").vehicles
    assert vehicles.point.tolist() == [[10.15, 50.02]]
    assert vehicles.free_in[0] > 0


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("zone,vacant,occupied\n4,1,0\n99,1,0", "line 3, column zone: '99' is an unknown zone"),
        ("zone,vacant,occupied\n4,1,0\n4,1,0", "listed twice"),
        ("zone,vacant,occupied\n4,-1,0", "negative"),
        ("zone,cars\n4,1", "no vacant column"),
        ("vehicle,zone\na,4\na,12", "'a' is listed twice"),
        ("vehicle,lon,lat\na,11,50", "is in no zone"),
        ("vehicle,zone,status\na,4,parked?", "not a known status"),
        ("vehicle,zone,destination\na,4,12", "does not say until when"),
        ("vehicle,zone,destination,free_in_s\na,4,99,60", "'99' is an unknown zone"),
        ("vehicle,zone,destination,free_in_s\na,4,,60", "yet the vehicle is busy"),
        ("vehicle,zone,free_at\na,4,2024-06-03 08:00", "more than a day after"),
    ],
)
def test_refusals(fleet, text, message):
    with pytest.raises(InputError, match=message):
        fleet(text)
