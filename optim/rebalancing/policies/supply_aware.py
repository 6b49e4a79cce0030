"""Supply-aware rebalancing: a flow of vehicles over zones and steps that values idle ones.

MIVR takes a pickup inside a zone to be free, so a spare vehicle is worth nothing to it, and it
guesses where busy vehicles will end. Here supply is the vacant vehicles, the known drop-offs and
those of forecast trips, and vehicles left idle earn the pickup distance that they save.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleetcast.domain.bounds import NonNegative
from fleetcast.domain.city import IDLE_COUNTS
from fleetcast.optim.lp.flow_solver import FlowSolver
from fleetcast.optim.lp.program import Program, concatenate
from fleetcast.optim.lp.solver import WARM_OPTIONS, Solver
from fleetcast.optim.rebalancing.arcs import Arcs, nearest, other_zones, within_pickup, within_step
from fleetcast.optim.rebalancing.policies.mivr import unserved_cost
from fleetcast.optim.rebalancing.policy import Policy, round_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem

# Limits on a zone's arcs, which keep the program's size linear in the zones.
FEWEST_MOVES, MOST_MOVES, MOST_PICKUPS = 3, 24, 6
PICKUP_SECONDS = 60.0  # by which a forecast trip's drop-off is later than its ride alone

# The program as a flow: vehicles that are vacant, those at hand after the moves, and requests.
NODES = [
    {"move_only_vacant": 1},
    {"fleet_balance": 1, "move_only_vacant": -1},
    {"match_only_demand": -1},
]

ByStep = Any  # [step, zone]: an array, or an expression of the layer's inputs


@dataclass(kw_only=True, eq=False)
class SupplyAware(Policy):
    """Minimise rebalancing km, weighted pickup km and penalties, less the idle vehicles' reward."""

    match_weight: NonNegative = 4.0
    idle_weight: NonNegative = 12.0

    default_horizon = 8
    default_placement = True

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        problem = super().prepare(problem)
        if problem.pickup_km is not None:
            return problem
        # On a square street grid, the nearest of u vehicles is about 0.63 / sqrt(u) widths away.
        width = _to_nearest(problem, problem.distance)
        curve = 0.63 * width[:, None] / np.sqrt(IDLE_COUNTS + 1)
        return replace(problem, idle_counts=IDLE_COUNTS, pickup_km=curve)

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        quick = within_step(problem) & nearest(problem, MOST_MOVES)
        return Arcs.where(quick | nearest(problem, FEWEST_MOVES))

    def formulate(self, problem: MivrProblem) -> Program:
        assert problem.idle_counts is not None and problem.pickup_km is not None
        program, roads = Program(), self.move_arcs(problem)
        steps, zones = shape = problem.demand.shape
        close = nearest(problem, MOST_PICKUPS) | np.eye(zones, dtype=bool)
        pickups = Arcs.where(within_pickup(problem) & close)
        demand = program.parameter("demand", shape)
        new_requests = program.parameter("new_requests", shape)
        dropoffs = program.parameter("dropoffs", shape)
        vacant_now = program.parameter("vacant", (zones,))

        tiers = np.diff(problem.idle_counts)  # the first idle vehicle, the second, the next two ...
        moves = program.variable("moves", (steps, len(roads)), cost=roads.of(problem.distance))
        matches = program.variable("matches", (steps, len(pickups)))
        idle = program.variable("idle", (*shape, len(tiers) + 1), upper=[*tiers, np.inf])

        vacant = concatenate([vacant_now[None], idle.sum(-1)[:-1]])
        late = np.ceil(roads.of(problem.travel_time) / problem.interval).clip(1).astype(int) - 1
        arrived = sum(_delayed(moves * (late == lag), lag) for lag in {0, *late})
        available = vacant + dropoffs + arrived @ roads.entering - moves @ roads.leaving
        served = matches @ pickups.entering
        program.require("move_only_vacant", moves @ roads.leaving <= vacant)
        program.require("fleet_balance", matches @ pickups.leaving + idle.sum(-1) == available)
        program.require("match_only_demand", served <= demand)

        per_km = problem.pickup_weight * problem.weights  # [zone]
        pickup_cost = self.match_weight * per_km[pickups.destination] * pickups.of(problem.distance)
        saved_km = -np.diff(problem.pickup_km) / tiers  # [zone, tier], for each vehicle and request
        reward = self.idle_weight * per_km[:, None] * saved_km
        program.minimise(matches * pickup_cost)
        program.minimise((demand - served) * unserved_cost(problem))
        program.minimise(idle[..., :-1] * -reward, price=new_requests[..., None])
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        """Affine in the demand and the fleet, so the layer can pass expressions through it."""
        first_step = np.arange(problem.demand.shape[0])[:, None] == 0
        demand = problem.demand + first_step * (0 if problem.waiting is None else problem.waiting)
        known = problem.dropoffs
        if known is None:
            known = _by_transitions(problem, problem.occupied * first_step, first_lag=0)
        return {
            "demand": demand,
            "new_requests": problem.demand,
            "dropoffs": known + _of_trips(problem, demand),
            "vacant": problem.vacant,
        }

    def structure(self, problem: MivrProblem) -> list[object]:
        return [*super().structure(problem), problem.idle_counts, problem.pickup_km]

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)

    def _new_solver(self, problem: MivrProblem) -> Solver:
        """At one speed it stays with HiGHS, since results repeat only if ties fall the same way."""
        if problem.steady:
            return super()._new_solver(problem)
        return FlowSolver(self.formulate(problem).standard_form(), NODES, **WARM_OPTIONS)


def _of_trips(problem: MivrProblem, demand: ByStep) -> ByStep:
    """Drop-offs of the trips that are yet to start."""
    if problem.destinations is None:
        return _by_transitions(problem, demand, first_lag=1)
    seconds = np.where(problem.reachable, problem.travel_time, np.inf)
    np.fill_diagonal(seconds, _to_nearest(problem, problem.travel_time))
    duration = (seconds + PICKUP_SECONDS) / problem.interval
    # A trip starts at any time in its step, so it ends in one of two steps.
    return sum(
        _delayed(demand @ ((1 - abs(duration - lag)).clip(0) * problem.destinations), lag)
        for lag in range(demand.shape[0])
    )


def _by_transitions(problem: MivrProblem, busy: ByStep, first_lag: int) -> ByStep:
    """Drop-offs of vehicles that become busy in each step, as P and Q carry them on."""
    total = np.zeros(busy.shape)
    for lag in range(first_lag, len(total)):
        total = total + _delayed(busy @ problem.become_vacant, lag)
        busy = busy @ problem.stay_occupied
    return total


def _delayed(by_step: ByStep, lag: int) -> ByStep:
    source = np.arange(by_step.shape[0]) - lag
    return by_step[source.clip(0)] * (source >= 0)[:, None]


def _to_nearest(problem: MivrProblem, matrix: np.ndarray) -> np.ndarray:
    """[zone] the way to the nearest other zone, which stands in for a zone's own width."""
    way = np.where(other_zones(problem), matrix, np.inf).min(1)
    return np.where(np.isfinite(way), way, 0)
