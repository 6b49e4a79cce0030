from dataclasses import dataclass, replace

import numpy as np
import pytest
from sklearn.tree import DecisionTreeRegressor
from towns import demo_morning, line_problem

from fleetcast.optim import NearestNeighbours, TreeLeaves
from fleetcast.optim.rebalancing.leaves import same_leaf


def voting():
    """Two zones are today as on day 0, and the third as on day 2. Day 1 is nearest on the whole."""
    past = np.array([[0.0, 0, 9], [1, 1, 1], [9, 9, 0]])[:, None, :, None]
    days = np.array([[[8.0, 0, 0]], [[0, 8, 0]], [[0, 0, 8]]])
    features = {"scenario_zone_features": past, "zone_features": np.zeros((1, 3, 1))}
    return line_problem([0, 4, 0], [[0, 0, 0]], scenarios=days, **features)


def test_each_zone_votes_for_its_own_nearest_day():
    voted = NearestNeighbours(neighbours=1).prepare(voting())
    assert voted.scenario_weights.tolist() == [2, 1]
    np.testing.assert_array_equal(voted.scenarios, voting().scenarios[[0, 2]])


def test_a_day_that_is_left_out_hands_its_votes_to_the_most_similar():
    problem = replace(voting(), scenarios=np.array([[[8.0, 0, 0]], [[0, 8, 0]], [[7, 0, 1]]]))
    assert NearestNeighbours(neighbours=2).prepare(problem).scenario_weights.tolist() == [2, 3, 1]
    kept = NearestNeighbours(neighbours=2, scenarios=2).prepare(problem)
    assert kept.scenario_weights.tolist() == [3, 3]


@pytest.mark.parametrize("leaf_days", [1, 2, 5])
def test_leaves_are_those_of_scikit_learn(leaf_days):
    random = np.random.default_rng(0)
    past, now = random.normal(size=(30, 40, 1)).round(1) + 0.01, random.normal(size=(40, 1))
    past = np.concatenate([np.zeros_like(past), past], -1)  # two that split alike would tie
    now, target = np.hstack([now, now]), random.normal(size=(30, 40))
    found = same_leaf(past, now, target, leaf_days)
    for each in range(40):
        tree = DecisionTreeRegressor(min_samples_leaf=leaf_days).fit(past[:, each], target[:, each])
        np.testing.assert_array_equal(
            found[:, each], tree.apply(past[:, each]) == tree.apply(now[[each]])
        )


def test_a_tree_splits_on_the_feature_that_tells():
    past = np.array([[0.0, 0], [1, 0], [0, 1], [1, 1]])[:, None].repeat(2, 1)
    target = np.array([[0.0, 0], [9, 0], [0, 9], [9, 9]])
    assert TreeLeaves().votes(past, np.ones((2, 2)), target).tolist() == [0, 1, 1, 2]


def test_a_zones_features_follow_its_own_recent_demand():
    _, day, outlook = demo_morning()
    counts = outlook.history.counts.copy()
    counts[outlook.history.bin_of(day.start) - 1, 3] += 50
    before, after = (
        replace(outlook, history=replace(outlook.history, counts=each)).past_days(day.start, 2)
        for each in (outlook.history.counts, counts)
    )
    assert np.flatnonzero((before.by_zone_now != after.by_zone_now).any((0, 2))).tolist() == [3]


def test_a_subclass_with_a_likeness_of_its_own_gets_the_whole_citys_features():
    @dataclass(kw_only=True, eq=False)
    class Wettest(NearestNeighbours):
        def likeness(self, past, now, demand):
            return 1.0 * (past[:, 0] == past.max())

    problem = replace(voting(), scenario_features=np.array([[0.0], [3], [1]]), features=np.zeros(1))
    assert Wettest().prepare(problem).scenarios.tolist() == [[[0, 8, 0]]]
