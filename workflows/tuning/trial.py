"""One trial of a search: fit with some settings, and measure on the validation part."""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import optuna
from omegaconf import DictConfig, OmegaConf
from pytorch_lightning import Callback, LightningModule, Trainer

from fleetcast.commands.cli.help import choices
from fleetcast.commands.cli.tracking import Tracking, record
from fleetcast.commands.settings.config import build, checked, plain
from fleetcast.commands.settings.policies import settings_of
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.simulation import METRICS as SIMULATED
from fleetcast.models.evaluation import Evaluation, forecast_for_decisions
from fleetcast.models.metrics import DISTRIBUTION_ERRORS, POINT_ERRORS
from fleetcast.workflows.data import split_of
from fleetcast.workflows.forecasting.decision_loss import NAME as REGRET
from fleetcast.workflows.forecasting.recipe import Recipe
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


def with_settings(cfg: DictConfig, settings: Mapping[str, Any]) -> DictConfig:
    changed = copy.deepcopy(cfg)
    for key, value in settings.items():
        if OmegaConf.select(changed, key, default=...) is ...:
            raise InputError(
                f"search.{key} is not a key of this model, loss, trainer or policy",
                mend="Choose the search= that suits them, or search=none and add keys.",
            )
        OmegaConf.update(changed, key, value)
    return changed


class Objective:
    def __init__(self, cfg: DictConfig, dataset: Dataset, out: Path):
        self.cfg, self.dataset, self.out = cfg, dataset, out
        self.names = objectives_of(cfg.objectives)
        self.tracking = build(Tracking, cfg.logger, "logger")
        self.prunes = checked(cfg.prune, bool, "prune") and len(self.names) == 1

    def check(self, settings: Mapping[str, Any]) -> None:
        """Refuse settings that no trial could run with."""
        cfg = with_settings(self.cfg, settings)
        recipe = Recipe.of(cfg)
        if set(self.names) & set(DISTRIBUTION_ERRORS) and not recipe.forecaster.probabilistic:
            mend = "Set model.output=negative_binomial or quantiles."
            raise InputError(f"{listing(self.names)} needs a probabilistic model", mend=mend)
        if REGRET in self.names and recipe.decision is None:
            raise InputError(f"the objective {REGRET} needs loss=decision")
        split_of(self.dataset, cfg.data)
        if not settings:
            self._simulation(cfg)
        elif any(key.startswith("optim.") for key in settings) and not self._simulation(cfg):
            mend = "Add an objective such as mean_wait_s."
            raise InputError("the optim keys change nothing that is measured", mend=mend)

    def __call__(self, trial: optuna.Trial, settings: Mapping[str, Any]) -> list[float]:
        cfg = with_settings(self.cfg, settings)
        recipe, split = Recipe.of(cfg), split_of(self.dataset, cfg.data)
        task = recipe.task(self.dataset, split, cfg.data)
        recipe.training.enable_progress_bar = False
        if self.prunes and self.names[0] in PRUNED_BY and recipe.training.devices == 1:
            recipe.training.callbacks.append(Pruning(trial, PRUNED_BY[self.names[0]]))
        # The test part is cut off: nothing that is measured can come from it.
        seen = replace(self.dataset, demand=task.series, covariates=task.covariates)
        part = (recipe.forecaster, seen, split.val_start, split.test_start)
        with self.tracking.started(self.out, plain(cfg), f"trial_{trial.number}") as logger:
            recipe.training.logger = logger
            recipe.fit(task, seen, split)
            values = recipe.measures(Evaluation.of(*part))
            if simulation := self._simulation(cfg):
                runs = simulation.run(forecast_for_decisions(*part), None).runs
                values |= {
                    name: float(np.mean([getattr(run, name) for run in runs])) for name in SIMULATED
                }
            record(logger, {f"validation/{name}": value for name, value in values.items()})
        return _finite(values, self.names)

    def _simulation(self, cfg: DictConfig) -> Simulation | None:
        if not set(self.names) & set(SIMULATED):
            return None
        if reason := obstacle(self.dataset):
            raise InputError(f"the objective needs a simulation, but {reason}")
        chosen = [
            name for name in choices("optim") if settings_of(name)["_target_"] == cfg.optim._target_
        ]
        alone = OmegaConf.create(plain(cfg) | {"policies": chosen})
        return plan_simulation(self.dataset, split_of(self.dataset, cfg.data), alone, "val")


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
    if undefined := [name for name in names if not np.isfinite(values[name])]:
        raise InputError(f"{listing(undefined)} has no value, as too few requests were served")
    return [values[name] for name in names]
