"""Supply-aware rebalancing: a flow of vehicles over zones and steps that values idle ones.

MIVR takes a pickup inside a zone to be free, so a spare vehicle is worth nothing to it, and it
guesses where busy vehicles will end. Here supply is the vacant vehicles, the known drop-offs and
those of forecast trips, and vehicles left idle earn the pickup distance that they save.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from fleetcast.domain.bounds import NonNegative, PositiveCount, Share
from fleetcast.optim.arcs import Arcs, nearest, other_zones, within_pickup, within_step
from fleetcast.optim.mivr import unserved_cost
from fleetcast.optim.policy import Policy, round_nearest
from fleetcast.optim.problem import MivrProblem
from fleetcast.optim.program import Program, concatenate

IDLE_COUNTS = np.array([0.0, 1, 2, 4, 8, 16, 32, 64])


@dataclass(kw_only=True, eq=False)
class SupplyAware(Policy):
    """Minimise rebalancing km, weighted pickup km and penalties, less the idle vehicles' reward."""

    match_weight: NonNegative = 4.0
    idle_weight: NonNegative = 6.0
    dropoff_share: Share = 0.97
    neighbours: PositiveCount = 6
    early: float = 1.0
    discount: float = 1.0
    penalty: float = 1.0
    pickup_s: float = 60.0
    transit: float = 0.0
    far: int = 24

    default_horizon = 12
    default_placement = True
    solver_options = {"simplex_dual_edge_weight_strategy": 1, "simplex_scale_strategy": 0}

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        problem = super().prepare(problem)
        if problem.pickup_km is not None:
            return problem
        return replace(problem, idle_counts=IDLE_COUNTS, pickup_km=_pickup_km_from_spacing(problem))

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        return Arcs.where(within_step(problem) & nearest(problem, self.far) | nearest(problem, 3))

    def formulate(self, problem: MivrProblem) -> Program:
        assert problem.idle_counts is not None and problem.pickup_km is not None
        program, roads = Program(), self.move_arcs(problem)
        steps, zones = shape = problem.demand.shape
        close = nearest(problem, self.neighbours) | np.eye(zones, dtype=bool)
        pickups = Arcs.where(within_pickup(problem) & close)
        widths = np.diff(problem.idle_counts)
        demand = program.parameter("demand", shape)
        arrivals = program.parameter("arrivals", shape)
        vacant_now = program.parameter("vacant", (zones,))
        dropoffs = program.parameter("dropoffs", shape)

        urgency = self.discount ** np.arange(steps)[:, None]
        moves = program.variable(
            "moves", (steps, len(roads)), cost=roads.of(problem.distance) * urgency
        )
        matches = program.variable("matches", (steps, len(pickups)))
        idle = program.variable("idle", (steps, zones, len(widths) + 1), upper=[*widths, np.inf])

        left = idle.sum(-1)
        vacant = concatenate([vacant_now[None], (left + (1 - self.early) * dropoffs)[:-1]])
        lag = np.ceil(roads.of(problem.travel_time) / problem.interval).clip(1) - 1
        moved_in = sum(_delayed(moves * (lag == n), int(n)) for n in np.unique([0, *lag]))
        available = (
            vacant + self.early * dropoffs + moved_in @ roads.entering - moves @ roads.leaving
        )
        program.require("move_only_vacant", moves @ roads.leaving <= vacant)
        program.require("fleet_balance", matches @ pickups.leaving + left == available)
        program.require("match_only_demand", matches @ pickups.entering <= demand)

        pickup_cost = self.match_weight * problem.pickup_weight * pickups.of(problem.distance)
        program.minimise(matches * (urgency * pickup_cost * problem.weights[pickups.destination]))
        program.minimise(
            (demand - matches @ pickups.entering)
            * (urgency * self.penalty * unserved_cost(problem))
        )
        saved_km = -np.diff(problem.pickup_km) / widths  # [zone, level], for each request
        reward = self.idle_weight * problem.pickup_weight * problem.weights[:, None] * saved_km
        program.minimise(idle[..., :-1] * (-reward * urgency[..., None]), price=arrivals[..., None])
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        """Affine in the demand and the fleet, so that the layer can pass expressions through it."""
        first_step = np.arange(problem.demand.shape[0])[:, None] == 0
        demand = problem.demand + first_step * (0 if problem.waiting is None else problem.waiting)
        return {
            "demand": demand,
            "arrivals": problem.demand,
            "vacant": problem.vacant,
            "dropoffs": _of_busy(problem)
            + self.dropoff_share * _of_trips(problem, demand, self.pickup_s),
        }

    def structure(self, problem: MivrProblem) -> list[object]:
        return [*super().structure(problem), problem.idle_counts, problem.pickup_km]

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)


def _delayed(by_step: Any, lag: int) -> Any:
    """`by_step[step, ...]`, `lag` steps later."""
    source = np.arange(by_step.shape[0]) - lag
    return by_step[source.clip(0)] * (source >= 0)[:, None]


def _of_busy(problem: MivrProblem) -> Any:
    """[step, zone] drop-offs of the vehicles that are busy now: as known, or else by P and Q."""
    if problem.dropoffs is not None:
        return problem.dropoffs
    steps = np.arange(problem.demand.shape[0])[:, None]
    total, busy = np.zeros(problem.demand.shape), problem.occupied
    for step in range(len(steps)):
        total = total + (busy @ problem.become_vacant) * (steps == step)
        busy = busy @ problem.stay_occupied
    return total


def _of_trips(problem: MivrProblem, demand: Any, pickup_s: float) -> Any:
    """[step, zone] drop-offs of the trips that are yet to start."""
    total = np.zeros(problem.demand.shape)
    if problem.destinations is None:
        busy = demand
        for lag in range(1, len(total)):
            total = total + _delayed(busy @ problem.become_vacant, lag)
            busy = busy @ problem.stay_occupied
        return total
    seconds = np.where(problem.reachable, problem.travel_time, np.inf) + pickup_s
    others = np.where(other_zones(problem), problem.travel_time, np.inf).min(1)
    np.fill_diagonal(seconds, np.where(np.isfinite(others), others, 0) + pickup_s)
    for lag in range(len(total)):
        # A trip starts at any time in its step, so it ends in one of two steps.
        share = (1 - abs(seconds / problem.interval - lag)).clip(0) * problem.destinations
        if share.any():
            total = total + _delayed(demand @ share, lag)
    return total


def _pickup_km_from_spacing(problem: MivrProblem) -> np.ndarray:
    """The pickup curve of square zones as wide as the way to their nearest neighbour.

    Among u vehicles spread over a square, the nearest is about 0.63 widths / sqrt(u) away on a grid.
    """
    width = np.where(other_zones(problem), problem.distance, np.inf).min(1)
    return 0.63 * np.where(np.isfinite(width), width, 0)[:, None] / np.sqrt(IDLE_COUNTS + 1)
