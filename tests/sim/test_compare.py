from dataclasses import replace

import numpy as np
import pytest
from scipy import stats
from towns import demo_morning

from fleetcast.domain.simulation import METRICS, Comparison, Run
from fleetcast.optim.rebalancing.policies.mivr import Mivr
from fleetcast.report.verdicts import verdicts
from fleetcast.sim.compare import Experiment, differences, fleet_needed
from fleetcast.sim.simulator import Rules


def made_up(policy, wait, seed=0, day="2024-01-01", fleet=10, unserved=0.0):
    return Run(policy, seed, day, fleet, 9, 9, wait, np.nan, unserved, 1, 0, 1, 0, 0, *[None] * 4)


def wait_difference(runs):
    return next(each for each in differences(runs) if each.metric == "mean_wait_s")


def test_intervals_are_those_of_a_paired_t_test():
    before, after = [100, 80, 60, 90], [97, 78, 56, 88]
    runs = [made_up("a", wait, seed) for seed, wait in enumerate(before)]
    runs += [made_up("b", wait, seed) for seed, wait in enumerate(after)][::-1]
    found = wait_difference(runs)
    assert (found.low, found.high) == pytest.approx(
        stats.ttest_rel(after, before).confidence_interval()
    )
    assert found.difference == -2.75 and not found.within_noise


def test_noise_is_called_noise_and_days_are_the_pairs():
    waits = {("a", "1"): 50, ("b", "1"): 49, ("a", "2"): 50, ("b", "2"): 45}
    runs = [
        made_up(policy, wait, seed, day)
        for (policy, day), wait in waits.items()
        for seed in range(9)
    ]
    found = wait_difference(runs)
    assert found.pairs == 2 and found.within_noise
    assert "mean wait -3.0 s (within noise)" in verdicts(Comparison(runs, differences(runs)))[1]
    assert wait_difference([made_up("a", 50), made_up("b", 10)]).within_noise


def test_the_fleet_for_a_wait_is_interpolated_and_must_serve_enough():
    runs = [made_up("a", 90, fleet=100), made_up("a", 50, fleet=200)]
    runs += [made_up("b", 40, fleet=100, unserved=0.2), made_up("b", 40, fleet=200)]
    runs += [made_up("c", 90, fleet=100), made_up("c", 70, fleet=200)]
    assert fleet_needed(runs, 60, 0.0101) == {"a": 175, "b": 195, "c": None}


def test_parallel_runs_equal_those_in_one_process():
    city, day, outlook = demo_morning()
    hour = replace(day, end=day.start + 3600, demand=outlook.history)
    experiment = Experiment(city, [hour], {"none": None, "mivr": Mivr()}, [30], [0, 1], Rules())
    alone, together = (
        [
            [getattr(run, metric) for metric in METRICS]
            for run, _ in experiment.runs(outlook, workers)
        ]
        for workers in (1, 2)
    )
    np.testing.assert_array_equal(alone, together)


def test_short_waits_for_a_few_do_not_lead_the_summary():
    runs = [made_up("none", 20, unserved=0.9), made_up("mivr", 60, unserved=0.1)]
    assert "With mivr, which serves riders best" in verdicts(Comparison(runs, differences(runs)))[0]
