"""From a config to a fitted forecaster: the steps that `train` and `tune` share."""

import inspect
import time
from dataclasses import dataclass, fields
from statistics import fmean
from typing import Annotated, Any

from annotated_types import Ge, Lt
from omegaconf import DictConfig
from pytorch_lightning import Trainer
from pytorch_lightning.accelerators import CUDAAccelerator, MPSAccelerator

from fleetcast.commands.settings.config import build, checked, plain
from fleetcast.commands.settings.models import forecaster_from
from fleetcast.domain.clock import local
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.errors import InputError, listing
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.forecaster import Forecaster, Task
from fleetcast.models.inputs.graphs import can_correlate
from fleetcast.models.inputs.training_data import task_of
from fleetcast.models.networks.neural import SCHEDULE, GraphForecaster, NeuralForecaster
from fleetcast.models.training.loop import Training
from fleetcast.models.training.losses import Loss
from fleetcast.workflows.forecasting.decision_loss import NAME as REGRET
from fleetcast.workflows.forecasting.decision_loss import DecisionLoss

Seed = Annotated[int, Ge(0), Lt(2**30)]


@dataclass
class Recipe:
    """A checked choice of model, loss and trainer. Making one reads no data."""

    forecaster: Forecaster
    training: Training
    seed: int
    start: Checkpoint | None = None  # what is fine-tuned
    decision: DecisionLoss | None = None

    @classmethod
    def of(cls, cfg: DictConfig) -> "Recipe":
        forecaster, start = forecaster_from(cfg.model), None
        loss, decision = _losses(cfg)
        training = _training(cfg.trainer, loss)
        if cfg.get("checkpoint") is not None:
            start = load_checkpoint(checked(cfg.checkpoint, str, "checkpoint"))
            _take_schedule(start.forecaster, forecaster)
            forecaster = start.forecaster
        recipe = cls(forecaster, training, checked(cfg.seed, Seed, "seed"), start, decision)
        if not training.loss.plain and not recipe.networks:
            cause = f"the loss keys steer networks, and {type(forecaster).__name__} has none"
            raise InputError(cause, mend="Leave them at 0, or choose a neural model.")
        if not training.max_epochs and start is None and recipe.networks:
            raise InputError("trainer.max_epochs=0 needs checkpoint=F, whose weights it tests")
        return recipe

    @property
    def networks(self) -> list[NeuralForecaster]:
        return [part for part in self.forecaster.parts() if isinstance(part, NeuralForecaster)]

    def task(self, dataset: Dataset, split: Split, data: DictConfig) -> Task:
        task = task_of(dataset, split, int(data.history), int(data.horizon), self.seed)
        if self.start is not None:
            _require_same_frame(self.start, task)
        return task

    def notes(self, task: Task) -> list[str]:
        """Plain sentences on how these data narrow the model."""
        notes = []
        graphs = [part.graph for part in self.networks if isinstance(part, GraphForecaster)]
        if self.start is not None:
            notes.append("The model's architecture and scaling are those of the checkpoint.")
            if self.start.fitted_until > task.series.end:
                until = local(self.start.fitted_until, task.series.timezone)
                notes.append(
                    f"The checkpoint was fitted on data up to {until:%Y-%m-%d %H:%M}, "
                    "inside this test part: the test figures may flatter it."
                )
        elif graphs and task.zones is None:
            notes.append("The series have no coordinates, so the model's graph has no edges.")
        elif any("socio" in graph for graph in graphs) and not can_correlate(task.demographics):
            notes.append(
                "Without two demographic figures a zone, the model uses the distance graph."
            )
        if task.covariates is not None and not self.forecaster.uses_covariates:
            notes.append("This model does not use the covariates.")
        return notes

    def fit(self, task: Task, dataset: Dataset, split: Split) -> float:
        """Fit and calibrate the forecaster; gives the seconds that it took."""
        if self.decision is not None:
            self.training.loss = self.decision.added(self.training.loss, dataset, split)
        began = time.perf_counter()
        if self.start is None or self.training.max_epochs:
            self.forecaster.fit(task, self.training)
        return time.perf_counter() - began

    def measures(self, evaluation: Evaluation) -> dict[str, float]:
        """The overall metrics, with the regret under `loss=decision`."""
        values = evaluation.scores.overall()
        if self.decision is not None:
            regrets = self.decision.regrets(evaluation.forecast, evaluation.dataset.demand)
            values[REGRET] = fmean(regrets.values())
        return values


def _losses(cfg: DictConfig) -> tuple[Loss, DecisionLoss | None]:
    keys = plain(cfg.loss)
    section = keys.pop("decision", None)
    loss = build(Loss, keys, "loss")
    if section is None:
        return loss, None
    decision = build(DecisionLoss, section, "loss.decision", cfg=cfg)
    return decision.announced(loss), decision


def _training(section: DictConfig, loss: Loss) -> Training:
    settings = plain(section)
    ours = {field.name for field in fields(Training)} | {"strategy"}
    theirs = set(inspect.signature(Trainer).parameters) - ours
    options: dict[str, Any] = {key: settings.pop(key) for key in theirs & set(settings)}
    training = build(Training, settings, "trainer", loss=loss, options=options)
    if training.accelerator in ("gpu", "cuda", "mps"):
        present = CUDAAccelerator.auto_device_count() or int(MPSAccelerator.is_available())
        if present < training.devices:
            cause = f"the trainer asks for {training.devices} GPU, and torch finds {present}"
            raise InputError(cause, mend="Use trainer=cpu, or install a torch build for your GPU.")
    return training


def _take_schedule(stored: Forecaster, configured: Forecaster) -> None:
    """Fine-tuning keeps a checkpoint's networks, and takes the rate and batches from `model`."""
    source = next((p for p in configured.parts() if isinstance(p, NeuralForecaster)), None)
    for part in stored.parts():
        if source is not None and isinstance(part, NeuralForecaster):
            for name in SCHEDULE:
                setattr(part, name, getattr(source, name))


def _require_same_frame(start: Checkpoint, task: Task) -> None:
    series, profile = task.series, start.profile
    if series.zones != profile.zones:
        odd = sorted(set(series.zones) ^ set(profile.zones))
        detail = f"only one side has {listing(odd)}" if odd else "their order differs"
        raise InputError(
            f"the zones of the data and of the checkpoint do not match: {detail}",
            mend="Give the data.zones that it was trained with.",
        )
    for key, stored, given in (
        ("interval", f"{profile.interval}s", f"{series.interval}s"),
        ("timezone", profile.timezone, series.timezone),
        ("history", start.forecaster.history, task.history),
        ("horizon", start.forecaster.horizon, task.horizon),
    ):
        if stored != given:
            cause = f"the checkpoint was trained with data.{key}={stored}, not {given}"
            raise InputError(cause, mend="Use the same value.")
