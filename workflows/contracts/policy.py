"""What every policy promises. Good service is no part of it: `simulate` measures that."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cloudpickle
import numpy as np

from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.domain.travel_times import travel_times
from fleetcast.optim.rebalancing.decision import decide, pose
from fleetcast.optim.rebalancing.policy import POLICIES, Policy, has_program
from fleetcast.optim.rebalancing.problem import AXES, MivrProblem
from fleetcast.sim.fleet import Fleet
from fleetcast.workflows.contracts.outcome import Passed, require, run_checks
from fleetcast.workflows.data import load_data
from fleetcast.workflows.policies import lineup_of
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.simulation.plan import plan_simulation

DEMAND = ("demand", "demand_std", "scenarios", "waiting")
FLEET = ("vacant", "occupied", "dropoffs")


@dataclass(frozen=True)
class Posed:
    """A policy, and the problems that it is given through a morning in a small city."""

    given: Policy
    problems: list[MivrProblem]

    @property
    def policy(self) -> Policy:
        return copy.deepcopy(self.given)

    def scaled(self, names: tuple[str, ...], factor: float) -> MivrProblem:
        first = self.problems[0]
        present = {name: x for name in names if (x := getattr(first, name)) is not None}
        return replace(first, **{name: factor * x for name, x in present.items()})


def feasible(case: Posed) -> None:
    """Moves are [from, to], whole, and within what is vacant."""
    policy, first = case.policy, case.problems[0]
    crowded = replace(first, vacant=40.0 * (np.arange(len(first.zones)) == len(first.zones) - 1))
    broken = replace(first, vacant=first.vacant + 0.6)
    for problem in (*case.problems, crowded, broken, case.scaled(DEMAND, 20)):
        decide(policy, problem)


def edges(case: Posed) -> None:
    """It decides without vehicles, without demand, and when only totals of the fleet are known."""
    totals = replace(case.problems[0], dropoffs=None, waiting=None)
    for problem in (case.scaled(FLEET, 0), case.scaled(DEMAND, 0), totals):
        decide(case.policy, problem)


def unreachable(case: Posed) -> None:
    """Nothing goes to or from a zone that no road reaches."""
    for vacant in (0, 40):
        problem = copy.deepcopy(case.scaled(DEMAND, 5))
        for matrix in (problem.distance, problem.travel_time):
            matrix[0, 1:] = matrix[1:, 0] = np.inf
        problem.vacant[0], problem.vacant[-1] = vacant, 40 - vacant
        decide(case.policy, problem)


def leaves_its_input(case: Posed) -> None:
    """It leaves the problem as it is."""
    decide(case.policy, problem := copy.deepcopy(case.problems[0]))
    for name in AXES:
        same = np.array_equal(getattr(problem, name), getattr(case.problems[0], name))
        require(same, f"it changes {name}")


def repeatable(case: Posed) -> None:
    """Copies decide alike, in another process too."""
    sent = cloudpickle.loads(cloudpickle.dumps(case.policy))
    crowded = replace(case.problems[0], vacant=case.problems[0].vacant[::-1].cumsum() * 3)
    for problem in (case.problems[-1], crowded):
        one, other = (decide(copy.deepcopy(each), problem) for each in (case.policy, sent))
        require(np.array_equal(one.moves, other.moves), "they differ: seed what is drawn")


def rebuilt_when_needed(case: Posed) -> None:
    """A program that is kept warm is the one that `formulate` would give."""
    policy = case.policy
    if not has_program(policy):
        return
    first = policy.prepare(case.problems[0])
    for later in map(policy.prepare, (case.problems[-1], case.scaled(DEMAND + FLEET, 3))):
        structures: list[Any] = [policy.structure(each) for each in (first, later)]
        if all(map(np.array_equal, *structures)):
            old, new = (policy.formulate(each).standard_form() for each in (first, later))
            mend = "it reads the demand or the fleet: make those parameters, or add to `structure`"
            require(old.same_as(new), mend)


CHECKS: list[Callable[[Posed], None]] = [
    feasible,
    edges,
    unreachable,
    leaves_its_input,
    repeatable,
    rebuilt_when_needed,
]


def check_policy(policy: Policy | str) -> Passed:
    """Give copies a small city's decisions, and raise `ContractError` if it breaks a promise."""
    made = POLICIES.made(policy)
    data = load_data(zone_count=6, days=10, daily_trips=3000)
    sim = SimSettings(
        start="07:00", end="07:30", fleet=30, speed_kmh=ASSUMED_KMH, max_pickup_time=120
    )
    simulation = plan_simulation(data, sim, lineup_of([None]))
    plan, outlook = simulation.experiment, simulation.outlook(None)
    fleet = Fleet(travel_times(plan.city, sim.one_speed), plan.fleets[0], np.random.default_rng(0))
    problems = []
    for now in range(plan.days[0].start, plan.days[0].end, sim.interval):
        random = np.random.default_rng(now)
        fleet.advance(now)
        hired = random.permutation(fleet.free(now - 1))[:8]
        fleet.drive(hired, random.integers(len(plan.city.streets.zone), size=len(hired)), now - 1)
        state = fleet.state(now, random.integers(len(plan.city.zones), size=2))
        problems.append(pose(made, plan.city, state, outlook, now))
    return run_checks(type(made).__name__, CHECKS, lambda: Posed(made, copy.deepcopy(problems)))
