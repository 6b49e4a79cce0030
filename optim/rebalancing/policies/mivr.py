"""Matching-integrated vehicle rebalancing (Guo 2024, equations 2.1 to 2.5 and 4.8)."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from fleetcast.optim.lp.program import Expression, Program, concatenate
from fleetcast.optim.rebalancing.arcs import Arcs, arriving, within_pickup, within_step
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Mivr(Policy):
    """Minimise rebalancing km, weighted pickup km and the penalty on unserved requests."""

    long_moves: ClassVar[bool] = False  # whether one that outlasts its step arrives in a later one

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        return Arcs.where(within_step(problem))

    def formulate(self, problem: MivrProblem) -> Program:
        program = Program()
        demand = program.parameter("demand", problem.demand.shape)
        program.minimise(serve(program, problem, self.move_arcs(problem), demand, self.long_moves))
        program.minimise(demand * unserved_cost(problem))
        return program


def unserved_cost(problem: MivrProblem) -> np.ndarray:
    """[zone] cost of a request that nobody serves."""
    return problem.unserved_penalty * problem.weights


def match_cost(problem: MivrProblem, pickups: Arcs) -> np.ndarray:
    """[arc] of a pickup, less the penalty that it avoids."""
    per_match = problem.pickup_weight * pickups.of(problem.distance) - problem.unserved_penalty
    return per_match * problem.weights[pickups.destination]


def serve(
    program: Program,
    problem: MivrProblem,
    roads: Arcs,
    demand: Expression,
    long_moves: bool = False,
) -> Expression:
    """Add a fleet that moves on `roads` and serves `demand[..., step, zone]`.

    Leading axes are scenarios: each has its own matches and fleet, and all share the moves.
    Returns the matches' cost, [..., step, arc].
    """
    *scenarios, steps, zones = demand.shape
    pickups = Arcs.where(within_pickup(problem))

    def by_step(name: str) -> Expression:
        now = program.parameter(name, (zones,)).broadcast_to((*scenarios, 1, zones))
        later = program.variable(f"{name}_later", (*scenarios, steps - 1, zones))
        return concatenate([now, later], axis=-2)

    vacant, occupied = by_step("vacant"), by_step("occupied")
    moves = program.variable("moves", (steps, len(roads)), cost=roads.of(problem.distance))
    matches = program.variable("matches", (*scenarios, steps, len(pickups)))
    idle = program.variable("idle", demand.shape)

    arrived = arriving(moves, roads, problem) if long_moves else moves @ roads.entering
    available = vacant + arrived - moves @ roads.leaving
    dispatched = matches @ pickups.leaving
    program.require("move_only_vacant", moves @ roads.leaving <= vacant)
    program.require("match_only_available", dispatched + idle == available)
    program.require("match_only_demand", matches @ pickups.entering <= demand)

    before, after = np.s_[..., :-1, :], np.s_[..., 1:, :]
    freed = occupied[before] @ problem.become_vacant
    still_busy = occupied[before] @ problem.stay_occupied
    program.require("vacant_balance", vacant[after] == idle[before] + freed)
    program.require("occupied_balance", occupied[after] == dispatched[before] + still_busy)

    return matches * match_cost(problem, pickups)
