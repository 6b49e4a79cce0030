from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from scipy.optimize import LinearConstraint, linprog, milp

from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones
from fleetcast.domain.transit import Departure, Line, Pattern, Riders, VehicleType
from fleetcast.optim.timetable.demand_forms import downsized, robust_riders, worst_case_extra
from fleetcast.optim.timetable.problem import Service, TimetableProblem, Weights, even_headways
from fleetcast.optim.timetable.replay import replay
from fleetcast.optim.timetable.search import plan_timetable, price

STEP = 300
SMALL, LARGE = VehicleType("small", 8, 14), VehicleType("large", 15, 30, 1.5, available=1)
LOCAL, EXPRESS, SHORT = (
    Pattern(name, np.array(times), np.array(times))
    for name, times in {
        "local": [0, 400, 800, 1200.0],
        "express": [0, np.nan, 620, 900],
        "short": [np.nan, 400, 800, np.nan],
    }.items()
)

ONE_WAY = replace(LOCAL, closed=np.array([[0, 0, 1, 0], [0, 1, 0, 0]], dtype=bool))


def problem_of(
    seed, service, patterns=(LOCAL, EXPRESS), vehicles=(SMALL,), days=1, steps=3, **costs
):
    ids = tuple("ABCD")
    line = Line("test", Zones(ids, ids, np.zeros(4), np.zeros(4)), LOCAL.departure, patterns)
    counts = np.random.default_rng(seed).negative_binomial(2, 0.4, (days, 6, steps))
    riders = Riders(*np.triu_indices(4, 1), STEP, counts.astype(float))
    return TimetableProblem(line, riders, vehicles, service, Weights(**{"unserved": 3000} | costs))


def naive_cost(problem, timetable, counts):
    """Guo's eq. 5.8 for fixed departures: a variable per flow and run, flows 20 s long."""
    riders, weights, offset = problem.riders, problem.weights, problem.line.offset
    pair, tick = np.indices((6, riders.end // 20)).reshape(2, -1)
    demand = counts[pair, tick * 20 // STEP] * 20 / STEP
    origin, destination = riders.origin[pair], riders.destination[pair]
    arrives = tick * 20 + 10 + offset[origin]
    usual = offset[destination] - offset[origin]
    stranded = riders.end + offset[origin] - arrives + weights.riding * usual + weights.unserved
    timetable += problem.later
    if not timetable:
        return demand @ stranded
    waits = np.array([run.time + run.pattern.departure[origin] - arrives for run in timetable])
    rides = np.array(
        [r.pattern.arrival[destination] - r.pattern.departure[origin] for r in timetable]
    )
    for position, departure in enumerate(timetable):
        if (closed := departure.pattern.closed) is not None:
            rides[position, closed[0, origin] | closed[1, destination]] = np.nan
    run, flow = np.nonzero((waits >= 0) & np.isfinite(rides))
    cost = (waits + weights.riding * rides - stranded)[run, flow]

    links = [
        (position, stop, departure.pattern.departure[after] - departure.pattern.departure[stop])
        for position, departure in enumerate(timetable)
        for stop, after in zip(departure.pattern.calls, departure.pattern.calls[1:], strict=False)
    ]
    load = [(run == r) & (origin[flow] <= s) & (s < destination[flow]) for r, s, _ in links]
    seats, capacity = np.array(
        [(timetable[r].vehicle.seats, timetable[r].vehicle.capacity) for r, _, _ in links]
    ).T
    rows = np.block(
        [
            [np.arange(len(demand))[:, None] == flow, np.zeros((len(demand), len(links)))],
            [np.array(load), -np.diag(capacity - seats)],
        ]
    )
    crowded = np.r_[np.zeros(len(flow)), np.ones(len(links))]
    found = milp(
        np.r_[cost, [weights.crowding * seconds for _, _, seconds in links]],
        constraints=LinearConstraint(rows, ub=np.r_[demand, seats]),
        integrality=crowded * bool(weights.crowding),
        bounds=(0, np.where(crowded, 1, np.inf)),
        options={"mip_rel_gap": 0},
    )
    return found.fun + demand @ stranded


def mean_naive_cost(problem, timetable):
    return np.mean([naive_cost(problem, timetable, day) for day in problem.riders.counts])


def allowed(problem, timetable):
    service, times = problem.service, [run.time for run in timetable]
    kinds = [run.vehicle for run in timetable]
    hours = [run.pattern.duration / 3600 if service.cost_per == "hour" else 1 for run in timetable]
    gaps = [
        np.diff(
            [0, *(r.time for r in timetable if stop in r.pattern.calls), problem.riders.end + STEP]
        )
        for stop in range(4)
    ]
    return (
        np.dot([kind.cost for kind in kinds], hours) <= service.budget
        and len({run.pattern for run in timetable}) <= (service.max_patterns or 9)
        and (not service.rail or len(set(times)) == len(times))
        and kinds.count(LARGE) <= 1
        and max(map(max, gaps)) <= (service.max_headway or np.inf)
    )


def brute_force(problem):
    runs = list(product(problem.slots, problem.line.patterns))
    timetables = (
        tuple(Departure(*run, kind) for run, kind in zip(runs, kinds, strict=True) if kind)
        for kinds in product((None, *problem.vehicles), repeat=len(runs))
    )
    return min(mean_naive_cost(problem, one) for one in timetables if allowed(problem, one))


CASES = {
    "roomy": problem_of(0, Service(3), vehicles=(VehicleType("huge", 999, 999),)),
    "full": problem_of(1, Service(4)),
    "rail": problem_of(2, Service(3, rail=True), steps=4, riding=2),
    "types": problem_of(3, Service(2.5), vehicles=(SMALL, LARGE)),
    "two of three patterns": problem_of(4, Service(3, max_patterns=2), (LOCAL, EXPRESS, SHORT)),
    "one pattern": problem_of(1, Service(4, max_patterns=1)),
    "by the hour": problem_of(5, Service(0.8, "hour"), (LOCAL, SHORT), riding=0),
    "crowding": problem_of(6, Service(3, rail=True), crowding=6),
    "stochastic": problem_of(7, Service(3), days=3),
    "headway": problem_of(8, Service(2, max_headway=600), steps=4, unserved=100),
    "one-way calls": problem_of(11, Service(2), (ONE_WAY, SHORT)),
    "later service": replace(problem_of(10, Service(2)), later=(Departure(1100, LOCAL, SMALL),)),
}


@pytest.mark.parametrize("case", CASES)
def test_the_timetable_equals_brute_force(case):
    problem = CASES[case]
    plan, best = plan_timetable(problem, gap=0), brute_force(problem)
    assert plan.cost == pytest.approx(best) and plan.bound == pytest.approx(best)
    assert allowed(problem, plan.timetable) and not plan.timed_out
    assert mean_naive_cost(problem, plan.timetable) == pytest.approx(best)


@pytest.mark.parametrize("budget", [0, 0.5, 2.5, 100])
def test_the_robust_closed_form_equals_the_worst_case_over_the_budget_set(budget):
    problem = problem_of(9, Service(2), days=5)
    mean, std = problem.riders.counts.mean(0), problem.riders.counts.std(0)

    def worst(weights):  # max of weights . z over |z| <= 1 and sum |z| <= budget
        both = np.r_[weights.ravel(), -weights.ravel()]
        return -linprog(-both, np.ones((1, both.size)), [budget], bounds=(0, 1)).fun

    sure = (mean.ravel() - [worst(-row) for row in np.diag(std.ravel())]).clip(0).reshape(6, 3)
    robust = replace(problem, riders=robust_riders(problem.riders, mean, std, budget))
    np.testing.assert_allclose(robust.riders.counts[0], sure, atol=1e-9)
    penalty = ((mean - sure) * problem.unserved_cost).sum() + worst(std * problem.unserved_cost)
    total = plan_timetable(robust, gap=0).cost + worst_case_extra(robust, mean, std, budget)
    assert total == pytest.approx(brute_force(robust) + penalty)


def test_downsizing_drops_rare_flows_and_empty_pairs():
    counts = np.array([[[4, 0.2], [0, 0.1], [0, 0]], [[2, 0], [0.3, 0], [0, 0]]])
    riders = Riders(np.array([0, 0, 1]), np.array([1, 2, 2]), STEP, counts)
    assert downsized(riders, 0).counts.tolist() == counts[:, :2].tolist()
    assert downsized(riders, 0.2).counts.tolist() == [[[4, 0]], [[2, 0]]]


def test_a_hand_worked_replay():
    # 20 riders reach A in the first 5 minutes, for D. 14 fit at minute 5, and 6 ride at minute 10.
    riders = Riders(np.array([0]), np.array([3]), STEP, np.array([[[20.0, 0]]]))
    problem = replace(problem_of(0, Service(2)), riders=riders)
    first, second = Departure(300, LOCAL, SMALL), Departure(600, LOCAL, SMALL)
    assert replay(problem, (first, second)).scores() == pytest.approx(
        {
            "riders": 20,
            "mean_wait_s": 150 + 300 * 6 / 20,
            "mean_ride_s": 1200,
            "mean_standing_s": 1200 * 6 / 20,
            "crowded_share": 0.5,
            "left_behind": 6,
            "unserved": 0,
        }
    )
    assert replay(problem, (first,)).unserved == pytest.approx([6])
    assert replay(replace(problem, later=(second,)), (first,)).unserved == pytest.approx([0])
    overtaking = Departure(400, EXPRESS, LARGE)
    load = replay(problem, (first, overtaking)).load
    np.testing.assert_allclose(load[0], [[0, 0, 0], [20, 20, 20]])


def test_a_replay_costs_what_the_program_does_unless_vehicles_fill():
    for problem, fills in ((CASES["roomy"], False), (CASES["full"], True)):
        kind = problem.vehicles[0]
        runs = ((240, LOCAL), (500, EXPRESS), (860, LOCAL))
        timetable = tuple(Departure(*run, kind) for run in runs)
        outcome = replay(problem, timetable)
        best = mean_naive_cost(problem, timetable)
        assert price(problem, timetable).cost == pytest.approx(best)
        assert (problem.weights.cost(outcome)[0] > best + 1e-3) == fills
        assert outcome.load.max() <= kind.capacity + 1e-6


def test_out_of_time_it_gives_even_headways_and_says_so():
    problem = problem_of(1, Service(6), steps=12)
    plan = plan_timetable(problem, time_limit=1e-9)
    assert plan.timed_out and plan.gap > 0.01
    assert plan.timetable == even_headways(problem, on_steps=True)[0]
    assert [run.time for run in plan.timetable] == [600, 1200, 1800, 2400, 3000, 3600]


@pytest.mark.parametrize(
    ("service", "changes", "named"),
    [
        (Service(0.5), {}, "service.budget=0.5 pays for no departure"),
        (Service(2, max_headway=300), {}, "within service.budget=2\\."),
        (Service(9, max_headway=300), {"vehicles": (LARGE,)}, "within the vehicles available\\."),
        (Service(9, rail=True, max_headway=300), {"patterns": (EXPRESS, SHORT)}, "service.rail"),
        (Service(9, max_patterns=1, max_headway=900), {"patterns": (EXPRESS, SHORT)}, "patterns=1"),
        (Service(9, max_headway=900), {"patterns": (EXPRESS,)}, "whatever the other limits"),
        (Service(9, max_headway=60), {}, "shorter than a step"),
        (Service(9), {"vehicles": (replace(SMALL, available=0),)}, "available=0"),
    ],
)
def test_an_infeasible_input_names_its_limit(service, changes, named):
    with pytest.raises(InputError, match=named):
        plan_timetable(problem_of(0, service, **changes))
