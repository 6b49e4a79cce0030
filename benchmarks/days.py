"""Simulated days on the real data, made ready from Python."""

import hydra
from omegaconf import DictConfig

from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.day import decisions_of
from fleetcast.workflows.data import load_dataset
from fleetcast.workflows.simulation.plan import Simulation, simulation_in


def config(verb: str, *words: str) -> DictConfig:
    with hydra.initialize_config_module("fleetcast.conf", version_base="1.3"):
        return hydra.compose(verb, list(words))


def simulation(*words: str) -> Simulation:
    cfg = config("simulate", *words)
    dataset = load_dataset(cfg.data)
    return simulation_in(dataset, cfg, 0, len(dataset.demand))


def consecutive_states(ready: Simulation, name: str) -> list[MivrProblem]:
    """The problems that a policy meets, one after another."""
    plan = ready.experiment
    policy = plan.policies[name]
    day, outlook = plan.days[0], ready.outlook(None)
    return list(
        decisions_of(plan.city, day, outlook, policy, plan.fleets[0], 0, plan.rules).values()
    )
