"""Sample average approximation (Guo 2024, equation 3.9)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.errors import InputError
from fleetcast.optim.lp.program import Expression, Program
from fleetcast.optim.rebalancing.arcs import Arcs, within_pickup
from fleetcast.optim.rebalancing.policies.mivr import Mivr, match_cost, serve, unserved_cost
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Saa(Mivr):
    """MIVR's mean cost over demand scenarios that share every step's moves."""

    scenarios: PositiveCount = 5  # how many to draw; a problem's own are all used
    scenario_steps: PositiveCount | None = None  # after which the scenarios merge into their mean

    needs = "scenarios"
    before_0_4: ClassVar[Mapping[str, object]] = {"scenario_steps": None}

    def formulate(self, problem: MivrProblem) -> Program:
        program, steps = Program(), len(problem.demand)
        demand = program.parameter("scenarios", scenarios_of(problem).shape)
        chance = program.parameter("chance", (demand.shape[0], 1, 1))
        expected = program.parameter("expected", problem.demand.shape)
        roads = self.move_arcs(problem)
        if apart := self._steps_apart(problem):
            by_step = [demand[:, k] if k < apart else expected[k : k + 1] for k in range(steps)]
            _serve_merging(program, problem, roads, by_step)
        else:
            program.minimise(serve(program, problem, roads, demand), price=chance)
        program.minimise(expected * unserved_cost(problem))
        return program

    def parameters(self, problem: MivrProblem) -> Mapping[str, Any]:
        scenarios, weights = scenarios_of(problem), problem.scenario_weights
        weights = np.ones(len(scenarios)) if weights is None else weights
        chance = (weights / weights.sum())[:, None, None]
        expected = (chance * scenarios).sum(0)
        if apart := self._steps_apart(problem):
            # Fleets merge in equal parts, so a likely scenario is repeated in place of a weight.
            quantiles = (np.arange(len(chance)) + 0.5) / len(chance)
            scenarios = scenarios[np.searchsorted(chance.cumsum(), quantiles)]
            expected[:apart] = scenarios[:, :apart].mean(0)
        given = {"scenarios": scenarios, "chance": chance, "expected": expected}
        return {**super().parameters(problem), **given}

    def structure(self, problem: MivrProblem) -> list[object]:
        return [*super().structure(problem), len(scenarios_of(problem))]

    def _steps_apart(self, problem: MivrProblem) -> int | None:
        """None if the scenarios never merge."""
        steps = self.scenario_steps
        return steps if steps and steps < len(problem.demand) else None


def _serve_merging(
    program: Program, problem: MivrProblem, roads: Arcs, demand: list[Expression]
) -> None:
    """`serve` for each step's [scenario, zone] demand. Where that is one row, one fleet goes on."""
    zones, pickups = len(problem.zones), Arcs.where(within_pickup(problem))
    vacant, occupied = (program.parameter(name, (zones,))[None] for name in ("vacant", "occupied"))
    moves = program.variable("moves", (len(demand), len(roads)), cost=roads.of(problem.distance))
    cost = match_cost(problem, pickups)
    for step, requests in enumerate(demand):
        fleets = requests.shape[0]
        matches = program.variable(f"matches_{step}", (fleets, len(pickups)), cost=cost / fleets)
        idle = program.variable(f"idle_{step}", (fleets, zones))
        leaving, dispatched = moves[step] @ roads.leaving, matches @ pickups.leaving
        available = vacant + moves[step] @ roads.entering - leaving
        program.require(f"move_only_vacant_{step}", leaving <= vacant)
        program.require(f"match_only_available_{step}", dispatched + idle == available)
        program.require(f"match_only_demand_{step}", matches @ pickups.entering <= requests)
        if step + 1 < len(demand):
            free = idle + occupied @ problem.become_vacant
            busy = dispatched + occupied @ problem.stay_occupied
            vacant = _carried(program, f"vacant_{step + 1}", free, demand[step + 1].shape)
            occupied = _carried(program, f"occupied_{step + 1}", busy, demand[step + 1].shape)


def _carried(program: Program, name: str, fleet: Expression, shape: tuple[int, ...]) -> Expression:
    """Variables that equal `fleet[scenario, zone]`, or its mean if `shape` has one row."""
    carried = program.variable(name, shape)
    mean = fleet.sum(0)[None] * (1 / fleet.shape[0])
    program.require(f"{name}_balance", carried == (mean if shape[0] == 1 else fleet))
    return carried


def scenarios_of(problem: MivrProblem) -> np.ndarray:
    if problem.scenarios is None:
        raise InputError("this model needs demand scenarios", mend="Add scenarios to the problem.")
    return problem.scenarios
