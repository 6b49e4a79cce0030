"""Demographics, weights and roads."""

import numpy as np
import pytest

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.by_zone import read_demographics, read_zone_values
from fleetcast.datamodules.readers.roads import read_roads
from fleetcast.domain.errors import InputError

AREA = Area(["4", "12", "43"])


@pytest.fixture
def file(tmp_path):
    def write(text, name="t.csv"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    "text",
    [
        "zone,poverty,minority\n12,0.005,0.8\n4,0.25,0.5\n43,,\n",
        "Zone;Non-white;Poverty rate\n12,0;80 %;0,5%\n4,0;50 %;25%\n",
        "zone,poverty,minority\n12,0.5,80\n4,25,50\n",
        "Community Area,NAME,PERCENT BELOW POVERTY,PCT MINORITY,INCOME,HARDSHIP INDEX\n"
        "4,A,25,50,23939,39\n12,B,0.5,80,35787,20\n0,CITY,19.7,55,28202,\n",
    ],
)
def test_shares_and_percentages_agree(file, text):
    people = read_demographics(file(text), AREA)
    assert people.variables == ("poverty", "minority")
    np.testing.assert_allclose(people.shares[:, 0], [[0.25, 0.5], [0.005, 0.8], [np.nan] * 2])


def test_the_latest_year_is_last(file):
    people = read_demographics(file("zone,year,poverty\n4,2019,0.2\n4,2015,0.3\n"), AREA)
    assert people.shares[0, :, 0].tolist() == [0.3, 0.2]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("1,0.2\n2,0.3", "do not match"),
        ("4,0.2\n4,0.3", "line 3.*listed twice"),
        ("4,0.2\n12,0.3\n43,1.3", "line 4.*above 1"),
        ("4,1200", "not a share"),
        ("4,-0.1", "not a share"),
    ],
)
def test_bad_demographics(file, rows, message):
    with pytest.raises(InputError, match=message):
        read_demographics(file(f"zone,poverty\n{rows}"), AREA)


def test_weights_follow_the_zones_and_need_them_all(file):
    text = "zone,priority\n43,3\n4.0,1\n12,2.5\n"
    assert read_zone_values(file(text), AREA.ids).tolist() == [1, 2.5, 3]
    with pytest.raises(InputError, match="zone 7 has no row"):
        read_zone_values(file(text), (*AREA.ids, "7"))
    with pytest.raises(InputError, match="'43' is an unknown zone"):
        read_zone_values(file(text), AREA.ids[:2])


def test_roads(file):
    nodes = file("osmid,y,x\n70,40.7,-74\n30,40.8,-74.1\n", "nodes.csv")
    roads = read_roads(nodes, file("u,v,length\n30,70,1500\n70,70,20\n"))
    assert (roads.source.tolist(), roads.target.tolist()) == ([1, 0], [0, 0])
    assert (roads.length_km.tolist(), roads.lon.tolist()) == ([1.5, 0.02], [-74, -74.1])
    with pytest.raises(InputError, match="line 2, column target: '9' is not a node"):
        read_roads(nodes, file("source,target,length_m\n30,9,1\n"))
