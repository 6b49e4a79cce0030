"""`loss=decision`: simulate training days for fleet states, and add regret to the loss."""

import logging
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Literal

import numpy as np
import torch
from joblib import delayed

from fleetcast.domain.bounds import NonNegative, PositiveCount
from fleetcast.domain.checks import Checked
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError
from fleetcast.domain.forecast import Forecast
from fleetcast.models.training.losses import Loss, Term
from fleetcast.models.training.regret import FleetStates, Regret
from fleetcast.optim.rebalancing.demand_ahead import overlap
from fleetcast.optim.rebalancing.layer import MivrLayer, usable
from fleetcast.optim.rebalancing.problem import MivrProblem
from fleetcast.sim.day import decisions_of
from fleetcast.sim.processes import processes
from fleetcast.workflows.data import Data
from fleetcast.workflows.policies import PolicyLike, choice_of, lineup_of
from fleetcast.workflows.simulation.days import SimSettings
from fleetcast.workflows.simulation.plan import Simulation, obstacle, simulation_in

log = logging.getLogger(__name__)
NAME = "regret"
STATE_SECONDS = 1800  # few states are met often, and each keeps a basis to start from


@dataclass
class DecisionLoss(Checked):
    """The `loss.decision` keys."""

    weight: NonNegative = 1.0
    model: PolicyLike = "mivr"
    backend: Literal["highs", "cvxpylayers"] = "highs"
    samples: PositiveCount = 8
    noise: NonNegative = 0.0
    days: PositiveCount = 2
    windows: PositiveCount = 256
    regret: Regret = field(init=False)

    def __post_init__(self) -> None:
        self.model = choice_of(self.model)
        usable(self.backend, "loss.decision.backend")

    def announced(self, loss: Loss) -> Loss:
        """`loss` with the term still weightless, so that settings are checked before any data."""
        return replace(loss, terms=(Term(NAME, 0.0, lambda *batch: self.regret(*batch)),))

    def added(self, loss: Loss, data: Data, sim: SimSettings) -> Loss:
        """`loss` with the regret term."""
        dataset, split = data.dataset, data.split
        if reason := obstacle(dataset):
            raise InputError(f"loss=decision needs a simulation, but {reason}")
        demand, horizon = dataset.demand, data.settings.series.horizon
        simulation = self._simulation(dataset, split, sim)
        log.info("Simulating %d training day(s) for fleet states.", len(simulation.experiment.days))
        states, problem = _states(simulation)
        steps = min(horizon * demand.interval // int(problem.interval), len(problem.demand))
        if not steps:
            raise InputError("loss=decision needs a data.horizon of at least one sim.interval")
        shares = overlap(0, steps, problem.interval, demand.interval)
        shares = np.pad(shares, ((0, 0), (0, horizon - shares.shape[1])))
        problem = replace(problem, demand=problem.demand[:steps])
        validation = demand.observed[split.val_start : split.test_start].sum()
        (policy,) = filter(None, simulation.experiment.policies.values())
        self.regret = Regret(
            MivrLayer(problem, self.backend, model=policy),
            states,
            shares,
            demand.interval,
            self.samples,
            self.noise,
            measured_share=min(self.windows / max(validation, 1), 1),
        )
        training = demand.head(split.val_start)
        scale = max(float(training.counts[training.observed].std()), 1e-6)
        weight = self.weight / (horizon * len(demand.zones) * scale)
        return replace(loss, terms=(Term(NAME, weight, self.regret),))

    def regrets(self, forecast: Forecast, demand: DemandSeries) -> dict[int, float]:
        """Regret in km, by the origins of `forecast` that are measured."""
        chosen = self.regret.measured(forecast.issued_at)
        chosen[0] |= not chosen.any()
        truth = demand.counts[(forecast.times[chosen] - demand.start) // demand.interval]
        mean, origins = torch.tensor(forecast.mean[chosen]), forecast.issued_at[chosen]
        each = self.regret.each(mean, torch.tensor(truth), origins)
        return dict(zip(origins.tolist(), each.tolist(), strict=True))

    def _simulation(self, dataset: Dataset, split: Split, sim: SimSettings) -> Simulation:
        days = _state_days(dataset.demand.head(split.val_start), self.days)
        sim = replace(sim, day=days, days=1, start="00:00", end="24:00", target_wait=None)
        lineup = lineup_of([self.model])
        return simulation_in(dataset, sim, lineup, 0, split.val_start, fitted_bins=split.val_start)


def _state_days(training: DemandSeries, count: int) -> list[date]:
    """The latest whole days, of which every third from the second on is at a weekend."""
    days, bins = np.unique(training.calendar.day[training.observed], return_counts=True)
    latest = days[bins >= 0.9 * bins.max()][::-1].tolist()
    working, weekend = ([day for day in latest if (day.weekday() >= 5) == kind] for kind in (0, 1))
    chosen = weekend[: (count + 1) // 3]
    return (chosen + working + weekend[len(chosen) :])[:count]


def _states(simulation: Simulation) -> tuple[FleetStates, MivrProblem]:
    """The fleet through the days, and one decision as the policy saw it."""
    plan, outlook = simulation.experiment, simulation.outlook(None)
    ((_, policy),), fleet = plan.policies.items(), plan.fleets[(len(plan.fleets) - 1) // 2]
    assert policy is not None
    rules = replace(plan.rules, service=[*plan.services.values()][-1])
    by_day = processes(simulation.settings.workers, [policy])(
        delayed(decisions_of)(plan.city, day, outlook, policy, fleet, plan.seeds[0], rules)
        for day in plan.days
    )
    stride = max(STATE_SECONDS // simulation.settings.interval, 1)
    problems = {now: day[now] for day in by_day for now in list(day)[stride // 2 :: stride]}
    vacant, occupied = np.stack([(each.vacant, each.occupied) for each in problems.values()], 1)
    usual = plan.city.travel  # one program serves all times of day
    assert usual.destinations is not None
    template = replace(
        next(iter(problems.values())),
        destinations=usual.destinations.mean(0),
        travel_time=usual.travel_time,
        stay_occupied=usual.stay_occupied,
        become_vacant=usual.become_vacant,
    )
    states = FleetStates(np.array(list(problems)), vacant, occupied, plan.city.timezone)
    return states, policy.prepare(template)
