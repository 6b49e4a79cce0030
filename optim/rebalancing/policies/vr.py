"""The benchmark rebalancing model without matching (Guo 2024, appendix A.2)."""

from dataclasses import dataclass

from fleetcast.domain.bounds import Share
from fleetcast.optim.lp.program import Program, concatenate
from fleetcast.optim.rebalancing.policies.mivr import Mivr, unserved_cost
from fleetcast.optim.rebalancing.problem import MivrProblem


@dataclass(kw_only=True, eq=False)
class Vr(Mivr):
    """Minimise rebalancing km plus the penalty on each zone's gap between vehicles and demand.

    As in the text, available vehicles stay in their zone. `hired_share` of them are taken to be
    occupied a step later.
    """

    hired_share: Share = 0.0

    def formulate(self, problem: MivrProblem) -> Program:
        program, roads = Program(), self.move_arcs(problem)
        steps, zones = shape = problem.demand.shape
        demand = program.parameter("demand", shape)
        vacant, occupied = (
            concatenate(
                [
                    program.parameter(name, (zones,))[None],
                    program.variable(f"{name}_later", (steps - 1, zones)),
                ]
            )
            for name in ("vacant", "occupied")
        )
        moves = program.variable("moves", (steps, len(roads)), cost=roads.of(problem.distance))
        surplus = program.variable("surplus", shape, cost=unserved_cost(problem))
        shortage = program.variable("shortage", shape, cost=unserved_cost(problem))

        available = vacant + moves @ roads.entering - moves @ roads.leaving
        hired = self.hired_share * available
        freed, still_busy = occupied @ problem.become_vacant, occupied @ problem.stay_occupied
        program.require("move_only_vacant", moves @ roads.leaving <= vacant)
        program.require("gap", available - demand == surplus - shortage)
        program.require("vacant_balance", vacant[1:] == (available - hired + freed)[:-1])
        program.require("occupied_balance", occupied[1:] == (hired + still_busy)[:-1])
        return program
