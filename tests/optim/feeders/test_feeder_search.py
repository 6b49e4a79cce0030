from dataclasses import replace
from itertools import islice, product

import numpy as np
import pytest
from feeder_problems import TASTES, limits_for, problem_of, way

from fleetcast.optim.feeders.objectives import Disutility, Welfare
from fleetcast.optim.feeders.published import published_plan
from fleetcast.optim.feeders.search import random_starts, searched


def two_lines(**fields):
    """Ten intervals of five minutes, with 0.8 runs in each to share."""
    ways = [way(0, line=0), way(1, line=1)]
    problem = problem_of(2, 0, [900, 100], ways, seconds=np.array([3000.0]), **fields)
    return Disutility(problem, problem.trips), limits_for([1, 1], 8, 10)


def test_runs_go_by_the_root_of_the_riders():
    minutes, limits = two_lines()
    plan, _ = searched(minutes, limits, [even := np.array([4, 4, 1])], 60)
    assert plan[:2].tolist() == [6, 2]
    assert (minutes(plan), minutes(even)) == pytest.approx((5, 6.25))


def test_frozen_waits_see_crowds_alone():
    start = np.array([3, 5, 1])
    minutes, limits = two_lines()
    limits = replace(limits, lower=np.array([3, 2, 0]))
    assert minutes(published_plan(minutes, limits, [start], 60)[0]) > 6
    minutes, _ = two_lines(seats=np.array([150.0, 150.0]))
    assert published_plan(minutes, limits, [start], 60)[0][:2].tolist() == [6, 2]


def small(seed):
    random, ways = np.random.default_rng(seed), []
    for pair in range(6):
        walk, ride, drive = random.uniform([0, 300, 200], [900, 1500, 700])
        ways.append(way(pair, line=pair % 2, walk=walk, ride=ride, line_fare=2.5))
        ways.append(way(pair, line=pair % 2, region=pair // 3, ride=ride, drive=200, fare=5))
        ways.append(way(pair, region=pair // 3, drive=drive, fare=9))
    fields = {"seats": np.full(2, 40.0), "crossing": random.uniform(200, 500, 2)}
    fields |= {"away": random.uniform(3, 8, 6), "tastes": replace(TASTES, scale=0.2, nesting=0.7)}
    limits = limits_for(random.uniform([40, 40, 15, 15], [90, 90, 40, 40]), 400, 7)
    limits = replace(
        limits, floor=np.array([0.75 * (seed % 2)]), least_open=np.array([1, 1, 2, 2, 1])
    )
    return problem_of(2, 2, random.uniform(20, 200, 6), ways, **fields), limits


def allowed(limits):
    """By a check of its own."""
    return [
        np.array(plan)
        for plan in product(range(8), range(8), [0, *range(2, 8)], [0, *range(2, 8)], range(2))
        if limits.price @ plan <= limits.budget and np.count_nonzero(plan[:4]) >= 4 * limits.floor
    ]


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("published", [False, True])
def test_the_search_matches_enumeration(seed, published):
    problem, limits = small(seed)
    objective = Disutility(problem, problem.trips / 5) if published else Welfare(problem)
    plans = allowed(limits)
    plan, late = searched(
        objective, limits, islice(random_starts(limits, np.random.default_rng(0)), 10), 60
    )
    assert any((plan == each).all() for each in plans) and not late
    assert objective(plan) == pytest.approx(min(map(objective, plans)), rel=1e-5)


@pytest.mark.parametrize("seed", [1, 3])
def test_rounding_keeps_the_limits(seed):
    problem, limits = small(seed)
    starts = list(islice(random_starts(limits, np.random.default_rng(0)), 3))
    published = published_plan(Disutility(problem, problem.trips), limits, starts, 60)[0]
    plans = {plan.tobytes() for plan in allowed(limits)}
    assert {
        published.tobytes(),
        *(limits.nearest(3 * start).tobytes() for start in starts),
    } <= plans
    assert limits.price @ limits.cheapest() == pytest.approx(
        min(limits.price @ x for x in allowed(limits))
    )


def test_a_search_out_of_time_gives_its_start():
    problem, limits = small(0)
    plan, late = searched(Welfare(problem), limits, [np.array([1, 1, 0, 0, 1])], -1)
    assert late and plan.tolist() == [1, 1, 0, 0, 1]
