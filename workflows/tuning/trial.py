"""One trial of a search: fit with some settings, and measure on the validation part."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import optuna
from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.loggers import Logger

from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.simulation import METRICS as SIMULATED
from fleetcast.models.evaluation import Evaluation, forecast_for_decisions
from fleetcast.models.scores import DISTRIBUTION_ERRORS, POINT_ERRORS
from fleetcast.models.training.threads import threads_asked
from fleetcast.workflows.data import Data
from fleetcast.workflows.forecasting.decision_loss import NAME as REGRET
from fleetcast.workflows.forecasting.recipe import Recipe
from fleetcast.workflows.policies import PolicyChoice, lineup_of
from fleetcast.workflows.simulation.notes import warnings_of
from fleetcast.workflows.simulation.plan import Simulation, obstacle, plan_simulation

# What is logged after each epoch and tells early how an objective will turn out.
PRUNED_BY = {"mse": "val/mse", "rmse": "val/mse", "mae": "val/mae", REGRET: f"val/{REGRET}"}
PRUNED_BY |= dict.fromkeys(DISTRIBUTION_ERRORS, "val/loss")


def objectives_of(value: Any) -> list[str]:
    names = checked([value] if isinstance(value, str) else value, list[str], "objectives")
    known = (*POINT_ERRORS, *DISTRIBUTION_ERRORS, REGRET, *SIMULATED)
    if unknown := [name for name in names if name not in known]:
        raise InputError(
            f"objectives names {listing(unknown)}, which is no validation metric to minimise",
            mend=f"Choose from {', '.join(known)}.",
        )
    if len(names) not in (1, 2) or len(set(names)) < len(names):
        raise InputError("objectives takes one metric, or two different ones")
    return names


@dataclass(frozen=True)
class Candidate:
    """What one trial fits, and the policy that it is simulated with."""

    recipe: Recipe
    policy: PolicyChoice
    history: int


Settings = Mapping[str, Any]  # by dotted key
Tracker = Callable[[int, Settings], AbstractContextManager[Logger | None]]  # by trial number


@dataclass(frozen=True)
class Objective:
    """Measures settings. `vary` makes their candidate, and `track` opens a trial's logger."""

    data: Data
    vary: Callable[[Settings], Candidate]
    names: list[str]
    prune: bool = True
    track: Tracker | None = None

    def check(self, settings: Settings) -> list[str]:
        """Refuse settings that no trial could run with. Returns warnings about the simulation."""
        candidate = self.vary(settings)
        recipe, data = candidate.recipe, self.data.with_history(candidate.history)
        if set(self.names) & set(DISTRIBUTION_ERRORS) and not recipe.forecaster.probabilistic:
            mend = "Set model.output=negative_binomial or quantiles."
            raise InputError(f"{listing(self.names)} needs a probabilistic model", mend=mend)
        if REGRET in self.names and recipe.decision is None:
            raise InputError(f"the objective {REGRET} needs loss=decision")
        recipe.task(data)
        steers = any(key.startswith("optim.") for key in settings)
        simulation = self._simulation(candidate, data) if steers or not settings else None
        if steers and simulation is None:
            mend = "Add an objective such as mean_wait_s."
            raise InputError("the optim keys change nothing that is measured", mend=mend)
        return warnings_of(data.dataset, simulation.experiment) if simulation else []

    def __call__(self, trial: optuna.Trial, settings: Settings) -> list[float]:
        candidate = self.vary(settings)
        recipe, data = candidate.recipe, self.data.with_history(candidate.history)
        task, split, training = recipe.task(data), data.split, recipe.training
        training.enable_progress_bar = False
        pruned_by = PRUNED_BY.get(self.names[0]) if len(self.names) == 1 else None
        if self.prune and pruned_by and training.devices == 1:
            training.callbacks.append(Pruning(trial, pruned_by))
        # The test part is cut off: nothing that is measured can come from it.
        seen = replace(data.dataset, demand=task.series, covariates=task.covariates)
        part = (recipe.forecaster, seen, split.val_start, split.test_start)

        tracked = self.track(trial.number, settings) if self.track else nullcontext(training.logger)
        with tracked as training.logger, threads_asked(training.threads):
            recipe.fit(task, data)
            values = recipe.measures(Evaluation.of(*part))
            if simulation := self._simulation(candidate, data):
                runs = simulation.run(forecast_for_decisions(*part)).runs
                values |= {
                    name: float(np.mean([getattr(run, name) for run in runs])) for name in SIMULATED
                }
            if training.logger is not None:
                training.logger.log_metrics({f"validation/{k}": x for k, x in values.items()})
                training.logger.save()
        return _finite(values, self.names)

    def _simulation(self, candidate: Candidate, data: Data) -> Simulation | None:
        if not set(self.names) & set(SIMULATED):
            return None
        if reason := obstacle(data.dataset):
            raise InputError(f"the objective needs a simulation, but {reason}")
        if len(candidate.recipe.sim.services(0.0)) > 1:
            mend = "Give one value each of sim.seats, sim.pooling and sim.prices."
            raise InputError("a study simulates one service", mend=mend)
        return plan_simulation(data, candidate.recipe.sim, lineup_of([candidate.policy]), "val")


class Pruning(Callback):
    """Reports each epoch to Optuna. An ensemble's epochs are numbered through its networks."""

    def __init__(self, trial: optuna.Trial, monitor: str):
        self.trial, self.monitor, self.epochs = trial, monitor, 0

    def on_validation_end(self, trainer: Trainer, pl_module: LightningModule) -> None:
        self.trial.report(float(trainer.callback_metrics[self.monitor]), self.epochs)
        self.epochs += 1
        if self.trial.should_prune():
            raise optuna.TrialPruned


def _finite(values: Mapping[str, float], names: Sequence[str]) -> list[float]:
    if absent := [name for name in names if name not in values]:
        raise InputError(f"{listing(absent)} needs a probabilistic model")
    if undefined := [name for name in names if not np.isfinite(values[name])]:
        raise InputError(f"{listing(undefined)} has no value, as too few requests were served")
    return [values[name] for name in names]
