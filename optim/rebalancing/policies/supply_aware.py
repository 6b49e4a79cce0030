"""Supply-aware rebalancing: a flow of vehicles over zones and steps that values idle ones.

MIVR takes a pickup inside a zone to be free, so a spare vehicle is worth nothing to it, and it
guesses where busy vehicles will end. Here supply is the vacant vehicles, the known drop-offs and
those of forecast trips, and vehicles left idle earn the pickup time that they save.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from fleetcast.domain.bounds import NonNegative, Positive, Share
from fleetcast.domain.city import IDLE_COUNTS
from fleetcast.domain.clock import HOUR
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.optim.lp.flow_solver import FlowSolver
from fleetcast.optim.lp.program import Program, concatenate
from fleetcast.optim.lp.solver import WARM_OPTIONS, Solver
from fleetcast.optim.rebalancing import supply
from fleetcast.optim.rebalancing.arcs import (
    MOST_MOVES,
    Arcs,
    arriving,
    nearby_moves,
    nearest,
    to_nearest,
    within_pickup,
)
from fleetcast.optim.rebalancing.policies.mivr import unserved_cost
from fleetcast.optim.rebalancing.policy import Policy, round_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem

FEWEST_STEPS, MOST_STEPS, MOST_ZONE_STEPS = 6, 24, 4000  # which keep a large city's decision quick
LARGE_CITY = 150  # zones, above which each has half as many neighbours
MOST_WEIGHT = 30.0  # of a quiet zone's rider, against one in a zone of mean demand
MOVE_SECONDS, MATCH_SECONDS, IDLE_SECONDS = 120.0, 60.0, 600.0  # that count as a km, `by_time`

# The program as a flow: vehicles that are vacant, those at hand after the moves, and requests.
NODES = [{"move_only_vacant": 1}, {"fleet_balance": 1}, {"match_only_demand": -1}]


@dataclass(kw_only=True, eq=False)
class SupplyAware(Policy):
    """Minimise rebalancing km, weighted pickups and penalties, less the idle vehicles' reward."""

    match_weight: NonNegative = 4.0
    idle_weight: NonNegative = 12.0
    fairness: Share = 0.6
    lookahead: NonNegative = 3.5
    move_steps: Positive = 2.5
    pickup_time: NonNegative = 270.0
    stay_weight: NonNegative = 2.0
    end_weight: NonNegative = 15.0
    by_time: bool = True
    repark_weight: NonNegative = 0.6

    default_horizon = 8
    default_placement = True
    before_0_4: ClassVar[Mapping[str, object]] = {
        "fairness": 0.0,
        "lookahead": 0.0,
        "move_steps": 1.0,
        "pickup_time": 60.0,
        "stay_weight": 0.0,
        "end_weight": 1.0,
        "by_time": False,
        "repark_weight": 0.0,
    }

    @property
    def reparking(self) -> float:
        return self.repark_weight

    def steps_for(self, ride_s: float, interval: float, zones: int) -> int:
        if self.horizon or not self.lookahead or self.steps != SupplyAware.default_horizon:
            return self.steps
        trips = math.ceil(self.lookahead * (ride_s + self.pickup_time) / interval)
        most = min(max(MOST_ZONE_STEPS // zones, FEWEST_STEPS), MOST_STEPS)
        return min(max(self.steps, trips), most)

    def prepare(self, problem: MivrProblem) -> MivrProblem:
        problem = super().prepare(problem)
        if problem.usual_demand is None:
            problem = replace(problem, usual_demand=problem.demand.mean(0))
        if problem.pickup_km is not None:
            return problem
        # On a square street grid, the nearest of u vehicles is about 0.63 / sqrt(u) widths away.
        width = to_nearest(problem, problem.distance)
        curve = 0.63 * width[:, None] / np.sqrt(IDLE_COUNTS + 1)
        return replace(problem, idle_counts=IDLE_COUNTS, pickup_km=curve)

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        return nearby_moves(problem, self.move_steps, self._neighbours(problem))

    def formulate(self, problem: MivrProblem) -> Program:
        assert problem.idle_counts is not None and problem.pickup_km is not None
        program, roads = Program(), self.move_arcs(problem)
        steps, zones = shape = problem.demand.shape
        close = nearest(problem, self._neighbours(problem) // 4) | np.eye(zones, dtype=bool)
        pickups = Arcs.where(within_pickup(problem) & close)
        demand = program.parameter("demand", shape)
        new_requests = program.parameter("new_requests", shape)[..., None]
        dropoffs = program.parameter("dropoffs", shape)
        vacant_now = program.parameter("vacant", (zones,))

        tiers = np.diff(problem.idle_counts)  # the first idle vehicle, the second, the next two ...
        moves = program.variable("moves", (steps, len(roads)))
        matches = program.variable("matches", (steps, len(pickups)))
        idle = program.variable("idle", (*shape, len(tiers) + 1), upper=[*tiers, np.inf])
        stay_now = program.variable("stay_now", (1, *idle.shape[1:]), upper=[*tiers, np.inf])
        stay = concatenate([stay_now.sum(-1), program.variable("stay_later", (steps - 1, zones))])

        left_idle, served = idle.sum(-1), matches @ pickups.entering
        vacant = concatenate([vacant_now[None], left_idle[:-1]])
        available = stay + dropoffs + arriving(moves, roads, problem)
        program.require("move_only_vacant", moves @ roads.leaving + stay == vacant)
        program.require("fleet_balance", matches @ pickups.leaving + left_idle == available)
        program.require("match_only_demand", served <= demand)

        fair = fair_weights(problem, self.fairness)
        per_move_km, per_match_km, per_saved_km = self._prices(problem, fair)
        saved_km = -np.diff(problem.pickup_km) / tiers  # [zone, tier], for each vehicle and request
        reward = per_saved_km[:, None] * saved_km
        lasting = np.where(np.arange(steps) == steps - 1, self.end_weight, 1)[:, None, None]
        away = np.minimum(to_nearest(problem, problem.travel_time) / problem.interval, 1)[:, None]
        program.minimise(moves * (per_move_km * roads.of(problem.distance)))
        program.minimise(
            matches * (per_match_km[pickups.destination] * pickups.of(problem.distance))
        )
        program.minimise((demand - served) * (unserved_cost(problem) * fair))
        program.minimise(idle[..., :-1] * (-reward * lasting), price=new_requests)
        program.minimise(
            stay_now[..., :-1] * (-reward * self.stay_weight * away), price=new_requests[:1]
        )
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        """Affine in the demand and the fleet, so the layer can pass expressions through it."""
        first_step = np.arange(problem.demand.shape[0])[:, None] == 0
        demand = problem.demand + first_step * (0 if problem.waiting is None else problem.waiting)
        return {
            "demand": demand,
            "new_requests": problem.demand,
            "dropoffs": supply.of_busy(problem)
            + supply.of_trips(problem, demand, self.pickup_time),
            "vacant": problem.vacant,
        }

    def structure(self, problem: MivrProblem) -> list[object]:
        fair = fair_weights(problem, self.fairness)
        return [*super().structure(problem), problem.idle_counts, problem.pickup_km, fair]

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)

    def _new_solver(self, problem: MivrProblem) -> Solver:
        return FlowSolver(self.formulate(problem).standard_form(), NODES, **WARM_OPTIONS)

    def _neighbours(self, problem: MivrProblem) -> int:
        large = len(problem.zones) > LARGE_CITY and self.lookahead
        return MOST_MOVES // 2 if large else MOST_MOVES

    def _prices(
        self, problem: MivrProblem, fair: np.ndarray
    ) -> tuple[float, np.ndarray, np.ndarray]:
        """Of a km that is moved; and by zone, of a pickup from another and of one that is saved."""
        per_km = problem.pickup_weight * problem.weights * fair
        match, idle = self.match_weight * per_km, self.idle_weight * per_km
        if not self.by_time:
            return 1.0, match, idle
        pace = _local_pace(problem)
        return pace.mean() / MOVE_SECONDS, match * pace / MATCH_SECONDS, idle * pace / IDLE_SECONDS


def fair_weights(problem: MivrProblem, fairness: float) -> np.ndarray:
    """[zone] higher where the usual demand is low. The average request weighs 1."""
    if (usual := problem.usual_demand) is None or not usual.any():
        return np.ones(len(problem.zones))
    weights = np.minimum((usual.mean() / usual.clip(1e-12)) ** fairness, MOST_WEIGHT)
    return weights * usual.sum() / (weights * usual).sum()


def _local_pace(problem: MivrProblem) -> np.ndarray:
    """[zone] the seconds that a km takes around it."""
    near = Arcs.where(nearest(problem, 3))
    seconds, km = (near.of(each) @ near.leaving for each in (problem.travel_time, problem.distance))
    return np.divide(seconds, km, out=np.full(len(km), HOUR / ASSUMED_KMH), where=km > 0)
