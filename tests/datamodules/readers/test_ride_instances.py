import numpy as np
import pytest

from fleetcast.datamodules.readers.ride_instances import read_instance
from fleetcast.domain.errors import InputError
from fleetcast.optim.rides.instances import instance_problem

CORDEAU = """2 4 480 3 30
0 0 0 0 0 0 1440
1 3 4 3 1 0 1440
2 -1 2 2 2 100 115

3 6 8 3 -1 50 65
4 -5 0 2 -2 0 1440
"""
LI_LIM = """25\t200\t1
0 40 50 0 0 1236 0 0 0
1 45 68 -10 912 967 90 4 0
2 45 70 20 25 70 80 0 3
3 42 66 -20 65 146 70 2 0
4 42 68 10 727 782 60 0 1
"""


@pytest.fixture
def read(tmp_path):
    def written(text):
        (tmp_path / "case.txt").write_text(text)
        return read_instance(tmp_path / "case.txt")

    return written


def test_cordeau(read):
    instance = read(CORDEAU)
    assert (instance.name, instance.requests.tolist()) == ("case", [1, 2])
    assert instance.points.tolist() == [[3, 4], [6, 8], [-1, 2], [-5, 0], [0, 0], [0, 0]]
    problem = instance_problem(instance)
    riders, fleet = problem.riders, problem.vehicles
    assert (riders.size.tolist(), riders.longest.tolist()) == ([1, 2], [30, 30])
    assert riders.earliest.tolist() == [[0, 50], [100, 0]]
    assert riders.dwell.tolist() == [[3, 3], [2, 2]]
    assert (fleet.size.tolist(), fleet.longest.tolist()) == ([3, 3], [480, 480])
    assert problem.time[0, 1] == problem.distance[4, 0] == 5
    assert problem.vehicle_cost == 0


@pytest.mark.parametrize("counted", ["2 4 480", "2 2 480"])
def test_a_second_depot_has_its_own_window(read, counted):
    instance = read(CORDEAU.replace("2 4 480", counted) + "5 0 0 0 0 0 600\n")
    assert instance_problem(instance).vehicles.latest.tolist() == [[1440, 600]] * 2


def test_li_and_lim(read):
    instance = read(LI_LIM)
    assert (instance.requests.tolist(), instance.party.tolist()) == ([2, 4], [20, 10])
    problem = instance_problem(instance)
    assert problem.riders.latest.tolist() == [[70, 146], [782, 967]]
    assert problem.riders.dwell.tolist() == [[80, 70], [60, 90]]
    assert np.isinf([*problem.riders.longest, *problem.vehicles.longest]).all()
    assert len(problem.vehicles) == 25
    assert problem.vehicle_cost > 6 * problem.distance.max()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("\n", "is empty"),
        ("id,x,y\n1,2,3", "line 1: this is neither"),
        ("2 4 480 3 30", "a line for the depot"),
        (CORDEAU.replace("2 4 480", "0 4 480"), "needs a vehicle"),
        (CORDEAU.replace("2 4 480", "2.5 4 480"), "vehicles is 2.5, not a whole number"),
        (CORDEAU.replace("2 4 480", "99999999 4 480"), "at most 10,000 vehicles"),
        (CORDEAU.replace("2 4 480", "2 6 480"), "6 stops are announced, and 4 lines"),
        (CORDEAU.replace("4 -5 0 2 -2 0 1440", ""), "4 stops are announced, and 3 lines"),
        (CORDEAU.replace("50 65", "50"), "line 6: there are 6 values, not 7"),
        (CORDEAU.replace("50 65", "50 soon"), "line 6: latest is 'soon', not a number"),
        (CORDEAU.replace("50 65", "nan 65"), "earliest is 'nan', not a number"),
        (CORDEAU.replace("50 65", "65 50"), "line 6: the window ends before it starts"),
        (CORDEAU.replace("3 6 8 3", "3 6 8 -3"), "dwell is -3, which is negative"),
        (CORDEAU.replace("3 6 8", "7 6 8"), "the id is 7, not 3"),
        (CORDEAU.replace("3 -1 50", "3 -2 50"), "line 3: the load is 1 at this pickup and -2"),
        (LI_LIM.replace("90 4 0", "90 9 0"), "line 3: its pickup, 9, is missing"),
        (LI_LIM.replace("90 4 0", "90 2 0"), "names another stop"),
        (LI_LIM.replace("90 4 0", "90 0 0"), "either its pickup or its delivery"),
    ],
)
def test_a_malformed_file_is_named_with_its_fault(read, text, message):
    with pytest.raises(InputError, match=rf"case\.txt.*{message}"):
        read(text)


def test_a_file_that_cannot_be_read(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        read_instance(tmp_path / "missing.txt")
    (tmp_path / "image.txt").write_bytes(b"\x89PNG\xff")
    with pytest.raises(InputError, match="not a text file"):
        read_instance(tmp_path / "image.txt")


def test_every_published_file(shared):
    paths = sorted((shared / "data" / "routing").glob("*/*.txt"))
    assert paths
    for path in paths:
        instance = read_instance(path)
        if not instance.fewest_vehicles:
            assert path.stem[1:] == f"{instance.vehicles}-{len(instance.requests)}"
