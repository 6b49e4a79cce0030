"""Cases that are worked out from Guo's Table 6.2, and the waits that crowding makes."""

from dataclasses import replace

import numpy as np
import pytest
from feeder_problems import CROSSING, TASTES, problem_of, way

from fleetcast.optim.feeders.calibration import (
    boardings,
    common_constant,
    line_constants,
    with_constants,
)
from fleetcast.optim.feeders.choice import Market
from fleetcast.optim.feeders.objectives import Disutility, Welfare

BUS = way(0, line=0, walk=360, ride=900, line_fare=2.5)
VEHICLE = way(0, region=0, drive=540, fare=8.97)
UNITS = np.array([6, 82])


def test_a_region_s_trips_and_wait():
    problem = problem_of(1, 1, [1], [BUS, VEHICLE], seconds=np.array([300.0]))
    assert problem.crossing / 60 == pytest.approx([11.796], abs=5e-4)
    assert problem.room(0, UNITS)[1] == pytest.approx(34.76, abs=5e-3)
    assert problem.least_waits(0, UNITS)[1] / 60 == pytest.approx(1.3026, abs=5e-5)


def chosen(ways, factor=1.0, **fields):
    problem = problem_of(1, 1, [1], ways, **fields)
    return Market(problem, 0).choices(problem.least_waits(0, UNITS), factor)


def test_utilities_and_shares():
    assert [chosen([x]).cost[0] for x in (BUS, VEHICLE)] == pytest.approx(
        [11.6433, 11.7689], abs=5e-5
    )
    shares = [chosen([BUS, VEHICLE], factor).riders[0] for factor in (1, 0.5)]
    assert shares == pytest.approx([0.5313, 0.0126], abs=5e-5)


@pytest.mark.parametrize("nesting", [1, 0.5, 0.1])
def test_nested_logit_and_staying_away(nesting):
    ways, scale = [BUS, BUS | {"walk": 480}, VEHICLE], 0.4
    utility = -scale * np.array([chosen([x]).cost[0] for x in ways])
    inner = np.exp(utility[:2] / nesting)
    nests = np.array([inner.sum() ** nesting, np.exp(utility[2]), np.exp(-scale * 11)])
    found = chosen(
        ways, away=np.array([11.0]), tastes=replace(TASTES, scale=scale, nesting=nesting)
    )
    assert found.riders == pytest.approx([*nests[0] * inner / inner.sum(), nests[1]] / nests.sum())
    assert found.cost[0] == pytest.approx(-np.log(nests.sum()) / scale)
    plain = np.exp(utility) / (np.exp(utility).sum() + nests[2])
    assert np.allclose(found.riders, plain) == (nesting == 1)


def crowded(trips, **fields):
    tastes = replace(TASTES, scale=0.2)
    return problem_of(1, 1, [trips], [BUS, VEHICLE], away=np.array([6.0]), tastes=tastes, **fields)


def test_a_full_line_carries_its_seats():
    waits, choices = Welfare(crowded(5000, seats=np.array([40.0]))).outcome(0, np.array([6, 0]), 1)
    assert choices.riders == pytest.approx([240, 0], abs=0.1) and waits[0] > 300


@pytest.mark.parametrize("occupancy", [1, 1.5])
def test_a_fleet_is_idle_or_fetching_or_carrying(occupancy):
    problem = crowded(1000, occupancy=occupancy, dwell=30.0)
    (_, wait), choices = Welfare(problem).outcome(0, UNITS, 1)
    busy = choices.riders[1] / occupancy / 3600 * (540 + 60 + wait)
    assert busy > 20 and busy + (CROSSING / wait) ** 2 == pytest.approx(82, abs=0.1)


def test_a_swamped_fleet_carries_its_most():
    (_, wait), choices = Welfare(crowded(100_000)).outcome(0, np.array([0, 10]), 1)
    pickup = np.arange(1.0, 3000)
    most = (3600 * (10 - (CROSSING / pickup) ** 2) / (540 + pickup)).max()
    assert choices.riders[1] == pytest.approx(most, rel=1e-3) and wait > 3000


def test_riders_who_are_left_count_a_period():
    problem = problem_of(1, 0, [100], [BUS], seats=np.array([10.0]))
    minutes = Disutility(problem, problem.trips)
    assert minutes(np.array([6, 0])) == pytest.approx(6 + 5 + 0.4 * 60)
    assert minutes(np.array([0, 0])) == pytest.approx(60)


def test_constants_give_the_counts():
    ways, today = [BUS, BUS | {"line": 1}, BUS | {"pair": 1, "line": 1}], np.array([4, 2, 0])
    problem = problem_of(2, 0, [900, 400], ways, away=np.array([6.0, 5.0]))
    common = common_constant(problem, today, np.ones(2), 200)
    problem = with_constants(problem, common, np.zeros(2))
    assert boardings(problem, today).sum() == pytest.approx(200, rel=1e-3)
    own = line_constants(problem, today, np.array([120.0, 80.0]))
    assert boardings(with_constants(problem, 0, own), today) == pytest.approx([120, 80], rel=0.01)
