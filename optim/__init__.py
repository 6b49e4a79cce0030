"""Optimisation models, and what a policy of your own is made of."""

from typing import TYPE_CHECKING

from fleetcast.domain.exports import on_first_use

if TYPE_CHECKING:
    from fleetcast.optim.lp.program import Expression, Program, concatenate, incidence
    from fleetcast.optim.rebalancing.arcs import Arcs, within_pickup, within_step
    from fleetcast.optim.rebalancing.layer import MivrLayer
    from fleetcast.optim.rebalancing.policies.fluid import Fluid
    from fleetcast.optim.rebalancing.policies.mivr import Mivr
    from fleetcast.optim.rebalancing.policies.mivr_tuned import MivrTuned
    from fleetcast.optim.rebalancing.policies.prescriptive import NearestNeighbours, TreeLeaves
    from fleetcast.optim.rebalancing.policies.queueing import QueueAware
    from fleetcast.optim.rebalancing.policies.robust import Robust
    from fleetcast.optim.rebalancing.policies.saa import Saa
    from fleetcast.optim.rebalancing.policies.supply_aware import SupplyAware
    from fleetcast.optim.rebalancing.policies.vr import Vr
    from fleetcast.optim.rebalancing.policy import Plan, Policy
    from fleetcast.optim.rebalancing.problem import MivrProblem
else:
    __getattr__, __dir__ = on_first_use(__name__)

__all__ = [
    "Arcs",
    "Expression",
    "Fluid",
    "Mivr",
    "MivrLayer",
    "MivrProblem",
    "MivrTuned",
    "NearestNeighbours",
    "Plan",
    "Policy",
    "Program",
    "QueueAware",
    "Robust",
    "Saa",
    "SupplyAware",
    "TreeLeaves",
    "Vr",
    "concatenate",
    "incidence",
    "within_pickup",
    "within_step",
]
