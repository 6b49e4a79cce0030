"""The paper's worked cases, and small ones against enumeration."""

from dataclasses import replace
from itertools import combinations, product

import numpy as np
import pytest

from fleetcast.optim.flexbus.candidates import candidate_routes, neighbours
from fleetcast.optim.flexbus.filling import Filler
from fleetcast.optim.flexbus.phase_one import PhaseOne
from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Outlook, Requests
from fleetcast.optim.flexbus.reliability import reliability_plan
from fleetcast.optim.flexbus.scoring import Scorer
from fleetcast.optim.flexbus.search import improved
from fleetcast.workflows.flexbus.volumes import truncated_normal

A, B, C = range(3)
EXACT = 10**6


def appendix_a(seats, limit):
    ad_hoc = np.array([[0, 3, 6], [0, 0, 2], [0, 0, 0]])
    problem = BusProblem(((A, B, C),), np.array([10.0]), ad_hoc, seats, limit)
    ends, detour = [[A, C], [A, C], [A, B], [B, C]], [[1, 2], [2, 1], [3, 2], [2, 2]]
    requests = Requests(1, np.zeros(4, int), *map(np.array, (ends, [2, 3, 2, 1], detour)))
    saving = np.zeros((8, 8))
    pairs = {
        (0, 2): 0.2,
        (0, 4): 0.2,
        (2, 4): 0.5,
        (5, 6): 0.5,
        (1, 3): 0.2,
        (1, 7): 0.5,
        (3, 7): 0.25,
    }
    for (one, other), value in pairs.items():
        saving[one, other] = saving[other, one] = value
    filler = Filler(problem, requests, saving)
    return [10 * buses + filler.ad_hoc_cost(np.array([buses]), EXACT, 1)[0] for buses in (0, 1)]


@pytest.mark.parametrize(
    ("seats", "limit", "cost"),
    [(7, 4.2, 10), (7, 4.1, 13), (6, 4.2, 13), (5, 4.2, 15), (4, 4.2, 16), (2, 4.2, 17)],
)
def test_appendix_a(seats, limit, cost):
    assert min(appendix_a(seats, limit)) == cost


@pytest.fixture(scope="module")
def section_3_1():
    random, stops = np.random.default_rng(0), np.arange(1, 20)
    volumes = np.sort(np.rint(truncated_normal(np.array([16]), np.array([6]), 20_000, random)), 0)
    detours = np.sort(truncated_normal(np.array([1.5, 1, 1]), np.ones(3), 20_000, random).T)
    edge = np.array([[0.7], [0.6], [0.6]]) - 0.03 * stops
    problem = BusProblem(((A, B, C),), np.array([10.0]), np.full((3, 3), 9.0), 12, 8, 25)
    return problem, Outlook(np.array([[A, C]]), np.ones(1, int), volumes.astype(int), detours, edge)


@pytest.mark.parametrize(
    ("levels", "most", "buses"),
    [((0.3, 0.25, 0.3), 8, 2), ((0.4, 0.2, 0.25), 9, 2), ((0.4, 0.45, 0.4), 5, 3)],
)
def test_phase_one_of_section_3_1(section_3_1, levels, most, buses):
    phase_one = PhaseOne(*section_3_1)
    volumes, hops = phase_one.volumes([levels[0]]), phase_one.hops([levels[1], 0.5, levels[2]])
    assert volumes.tolist() == [15]
    assert phase_one.most_stops(hops)[[A, C]].min() == most
    assert phase_one.plan(volumes, hops).tolist() == [buses]


def drawn_days(problem, outlook, days):
    random = np.random.default_rng(1)
    return Scorer(problem, outlook.requests(random.choice(outlook.volumes, days), random))


def test_three_buses_are_best_in_section_3_1(section_3_1):
    problem, outlook = section_3_1
    scorer = drawn_days(problem, outlook, 400)
    plans = [np.array([buses]) for buses in (1, 2, 3, 4)]
    costs = [scorer.outcome(plan, scorer.assign(plan, 5000)[0])[0].mean() for plan in plans]
    assert costs == pytest.approx([75.9, 47.1, 35.7, 40.4], abs=3)
    phase_one = PhaseOne(problem, outlook)
    assert reliability_plan(phase_one, scorer, 60).plan.tolist() == [3]
    assert improved(scorer, [np.array([1])], 60)[0].tolist() == [3]


def test_the_printed_costs_need_a_limit_of_eleven_minutes(section_3_1):
    scorer = drawn_days(replace(section_3_1[0], detour_limit=11), section_3_1[1], 400)
    assert [scorer.cost(np.array([x])) for x in (2, 3)] == pytest.approx([24.5, 30.0], abs=1.5)


def small(seed, requests, days=1):
    random = np.random.default_rng(seed)
    routes = (A, B, C), (A, B), (B, C), (C, B, A)
    problem = BusProblem(routes, random.uniform(3, 9, 4), random.uniform(2, 9, (3, 3)), 4, 5.0)
    size = requests * days
    ends = np.array([[A, B], [A, C], [B, C], [C, A], [A, C]])[random.integers(5, size=size)]
    asked = ends, random.integers(1, 4, size), random.uniform(0.5, 3, (size, 2))
    return problem, Requests(days, np.arange(size) % days, *asked)


def fits(problem, route, requests, rows):
    """By eqs. 5, 7 and 42."""
    ends = requests.ends[rows].tolist()
    if not all(o in route and d in route and route.index(o) < route.index(d) for o, d in ends):
        return False
    for at, zone in enumerate(route):
        aboard = [route.index(o) <= at < route.index(d) for o, d in ends]
        own = requests.detour[rows][requests.ends[rows] == zone]
        detour = own.sum() - sum(2 * min(pair) / 24 for pair in combinations(own, 2))
        if requests.party[rows] @ aboard > problem.seats or detour > problem.detour_limit:
            return False
    return True


@pytest.mark.parametrize("seed", range(8))
def test_filling_matches_enumeration(seed):
    problem, requests = small(seed, 6)
    plan = np.array([2, 1, 0, 0] if seed % 2 else [1, 0, 1, 1])
    buses, scorer = (
        [problem.routes[r] for r in np.repeat(range(4), plan)],
        Scorer(problem, requests),
    )

    def allowed(bus_of):
        return all(fits(problem, route, requests, bus_of == bus) for bus, route in enumerate(buses))

    every = sorted(
        map(np.array, product(range(-1, 3), repeat=6)), key=lambda x: scorer.price @ (x < 0)
    )
    found, proved = scorer.assign(plan, EXACT)
    assert allowed(found) and proved.all()
    assert scorer.price @ (found == AD_HOC) == pytest.approx(
        scorer.price @ (next(filter(allowed, every)) < 0)
    )


@pytest.mark.parametrize("enumerated", [1500, 0])
@pytest.mark.parametrize(("seed", "fleet"), [(0, 9), (1, 9), (2, 9), (3, 2), (4, 3), (5, 0)])
def test_the_search_matches_enumeration(monkeypatch, seed, fleet, enumerated):
    monkeypatch.setattr("fleetcast.optim.flexbus.search.MOST_ENUMERATED", enumerated)
    problem, requests = small(seed, 9, days=12)
    scorer = Scorer(replace(problem, fleet=fleet), requests)
    plans = [np.array(plan) for plan in product(range(5), repeat=4) if sum(plan) <= fleet]
    found, late = improved(scorer, [np.zeros(4, int)], 60)
    assert found.sum() <= fleet and not late
    assert scorer.cost(found) == pytest.approx(min(map(scorer.cost, plans)))


@pytest.mark.parametrize("level", [0.1, 0.9])
def test_descent_beats_its_start(monkeypatch, level):
    monkeypatch.setattr("fleetcast.optim.flexbus.reliability.STARTS", [level])
    random = np.random.default_rng(3)
    problem = replace(small(0, 1)[0], cost=np.array([8.0, 5, 5, 8]), seats=6, detour_limit=8.0)
    volumes = np.sort(random.poisson([6, 9, 4, 7], (2000, 4)), 0)
    ends, detours = (
        np.array([[A, B], [A, C], [B, C], [C, A]]),
        np.sort(random.gamma(2, 0.7, (3, 500))),
    )
    outlook = Outlook(ends, np.array([1, 1, 2, 3]), volumes, detours, np.full((3, 20), 0.4))
    phase_one, scorer = PhaseOne(problem, outlook), drawn_days(problem, outlook, 40)
    start = phase_one.plan(phase_one.volumes([level] * 4), phase_one.hops([level] * 3))
    assert scorer.cost(reliability_plan(phase_one, scorer, 60).plan) < 0.95 * scorer.cost(start)
    assert reliability_plan(phase_one, scorer, 0).timed_out


def test_candidates_follow_the_links():
    place = np.array([0, 1, 2, 1 + 0.5j])
    km = np.abs(place[:, None] - place)
    links, pair = np.where(neighbours(km), km, np.inf), np.array([[0, 2]])
    assert candidate_routes(links, pair, 1) == [(0, 1, 2)]
    assert set(candidate_routes(links, pair, 1.2)) == {(0, 1, 2), (0, 3, 2)}
