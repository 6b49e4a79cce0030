"""Simulated days on the real data, made ready from Python."""

import hydra
from omegaconf import DictConfig

from fleetcast.commands.cli.job import Job
from fleetcast.commands.settings.config import plain
from fleetcast.commands.settings.data import load_dataset
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.day import decisions_of
from fleetcast.workflows.simulation.days import sim_settings
from fleetcast.workflows.simulation.plan import Simulation, simulation_in


def config(verb: str, *words: str) -> DictConfig:
    with hydra.initialize_config_module("fleetcast.conf", version_base="1.3"):
        return hydra.compose(verb, list(words))


def simulation(*words: str) -> Simulation:
    cfg = config("simulate", *words)
    dataset = load_dataset(cfg.data)
    lineup = PolicyKeys(cfg, Job()).lineup(plain(cfg)["policies"])
    return simulation_in(dataset, sim_settings(plain(cfg.sim)), lineup, 0, len(dataset.demand))


def consecutive_states(ready: Simulation, name: str) -> list[MivrProblem]:
    """The problems that a policy meets, one after another."""
    plan = ready.experiment
    policy = plan.policies[name]
    day, outlook = plan.days[0], ready.outlook(None)
    return list(
        decisions_of(plan.city, day, outlook, policy, plan.fleets[0], 0, plan.rules).values()
    )
