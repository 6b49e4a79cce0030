"""The static fluid policy of Braverman, Dai, Liu and Ying, as Guo (2024, 2.5.1) uses it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from fleetcast.optim.lp.program import Program
from fleetcast.optim.lp.solver import Solution
from fleetcast.optim.rebalancing.arcs import Arcs, other_zones
from fleetcast.optim.rebalancing.policies.mivr import unserved_cost
from fleetcast.optim.rebalancing.policy import Policy, round_nearest
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Fluid(Policy):
    """Route empty vehicles as in the best steady state for a period's mean demand.

    All flows are vehicles a step. Among the steady states that serve most, the one with the least
    empty driving is taken. The routing does not react to where the vehicles are.
    """

    default_horizon = 24
    needs = "period"

    def move_arcs(self, problem: MivrProblem) -> Arcs:
        return Arcs.where(other_zones(problem))

    def formulate(self, problem: MivrProblem) -> Program:
        program, roads, ends = Program(), self.move_arcs(problem), problem.trip_ends()
        rate = program.parameter("rate", (roads.zones,))
        fleet = program.parameter("fleet", ())
        served = program.variable("served", (roads.zones,))
        moves = program.variable("moves", (1, len(roads)), cost=roads.of(problem.distance))[0]
        program.minimise((rate - served) * unserved_cost(problem))

        dropoffs, departures = served @ ends, moves @ roads.leaving
        steps = np.where(problem.reachable, problem.travel_time, 0) / problem.interval
        driving = (served * (ends * steps).sum(1)).sum() + (moves * roads.of(steps)).sum()
        program.require("serve_only_demand", served <= rate)
        program.require("route_only_dropoffs", departures <= dropoffs)
        program.require("balance", served + departures == dropoffs + moves @ roads.entering)
        program.require("fleet", driving <= fleet)
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        fleet = problem.vacant.sum() + problem.occupied.sum()
        return {"rate": problem.demand.mean(0), "fleet": fleet}

    def structure(self, problem: MivrProblem) -> list[object]:
        return [*super().structure(problem), problem.trip_ends()]

    def first_moves(self, problem: MivrProblem, solution: Solution, arcs: Arcs) -> np.ndarray:
        """Apply the routing shares to the vacant vehicles, up to a step's drop-offs."""
        dropoffs = solution["served"] @ problem.trip_ends()
        at_hand = np.minimum(problem.vacant / np.maximum(dropoffs, 1e-9), 1)
        return super().first_moves(problem, solution, arcs) * at_hand[:, None]

    def whole(self, relaxed: np.ndarray, vacant: np.ndarray) -> np.ndarray:
        return round_nearest(relaxed, vacant)
