"""Time for one decision on consecutive states of the 2016 day, beside a dense CVXPY model."""

import time
from dataclasses import replace

import numpy as np

from benchmarks.days import consecutive_states, simulation
from benchmarks.harness import DATA_2016, print_table, real_speeds
from tests.support.naive import dense_mivr, minimum

DAY = (*DATA_2016, "sim.day=2016-03-30", "sim.fleet=5000")
DENSE_EVERY = 24  # the dense model and saa are timed on some of the states
SAA_STATES = slice(96, 108)


def timed(solve, problems) -> tuple[np.ndarray, np.ndarray]:
    seconds, objectives = [], []
    for problem in problems:
        began = time.perf_counter()
        objectives.append(solve(problem))
        seconds.append(time.perf_counter() - began)
    return np.array(seconds), np.array(objectives)


def timed_policy(policy, problems) -> tuple[np.ndarray, np.ndarray]:
    fresh = replace(policy)
    return timed(lambda problem: fresh.plan(problem).objective, problems)


def main() -> None:
    ready = simulation(*DAY, real_speeds(2016), "policies=[mivr,robust,saa]")
    policies, outlook = ready.experiment.policies, ready.outlook(None)
    states, start = consecutive_states(ready, "mivr"), ready.experiment.days[0].start
    with_scenarios = [
        replace(problem, scenarios=outlook.scenarios(start + 300 * step, 6, 5))
        for step, problem in enumerate(states)
    ]
    results = {
        "mivr": timed_policy(policies["mivr"], states),
        "robust": timed_policy(policies["robust"], states),
        "saa, five scenarios": timed_policy(policies["saa"], with_scenarios[SAA_STATES]),
        "mivr, dense in CVXPY": timed(
            lambda each: minimum(*dense_mivr(each)[:2]), states[::DENSE_EVERY]
        ),
    }
    print_table(
        ["Model", "Decisions", "First, ms", "Median after it, ms", "95th percentile, ms"],
        [
            [
                name,
                len(seconds),
                *(f"{1e3 * s:,.0f}" for s in (seconds[0], *np.quantile(seconds[1:], (0.5, 0.95)))),
            ]
            for name, (seconds, _) in results.items()
        ],
    )
    (ours, found), (dense, expected) = results["mivr"], results["mivr, dense in CVXPY"]
    difference = (abs(found[::DENSE_EVERY] - expected) / np.maximum(expected, 1)).max()
    print(f"mivr is {np.median(dense[1:]) / np.median(ours[1:]):.0f} times faster by the medians.")
    print(f"The objectives differ by at most {difference:.0e}, relatively.")
