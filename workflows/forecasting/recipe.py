"""A checked choice of model, loss and trainer: the steps that `fit` and `tune` share."""

import copy
import time
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from statistics import fmean
from typing import Annotated, Any, Literal

from annotated_types import Ge, Lt
from pytorch_lightning import Trainer

from fleetcast.domain.checks import build, checked
from fleetcast.domain.clock import local
from fleetcast.domain.errors import InputError, listing
from fleetcast.models.checkpoints.checkpoint import (
    Checkpoint,
    HasCheckpoint,
    Stored,
    checkpoint_of,
)
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.forecaster import MODELS, Forecaster
from fleetcast.models.inputs.graphs import can_correlate
from fleetcast.models.inputs.training_data import Task, task_of
from fleetcast.models.networks.neural import SCHEDULE, GraphForecaster, NeuralForecaster
from fleetcast.models.training.loop import OwnTrainer, Training
from fleetcast.models.training.losses import Loss
from fleetcast.models.training.threads import threads_asked
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.forecasting.decision_loss import NAME as REGRET
from fleetcast.workflows.forecasting.decision_loss import DecisionLoss
from fleetcast.workflows.forecasting.trainer_keys import training_of
from fleetcast.workflows.simulation.days import SimSettings, sim_settings

DEFAULT_MODEL = "sa_stgcn"
Seed = Annotated[int, Ge(0), Lt(2**30)]
ModelLike = str | Forecaster | HasCheckpoint | None
LossLike = Literal["error", "decision"] | Mapping[str, Any] | None


@dataclass
class Recipe:
    """Making one reads no data, and leaves the objects that it was made from as they are."""

    forecaster: Forecaster
    name: str
    training: Training
    seed: int
    sim: SimSettings  # for the city that is stored, and for `decision`
    start: Checkpoint | None = None  # what is fine-tuned
    decision: DecisionLoss | None = None
    own_trainer: Trainer | None = None  # takes the place of `training`
    follow: bool | None = None  # as it was asked for
    learn_validation: bool = False  # whether the model that is tested learns from that part too
    refit: bool = False  # whether the one that is stored learns from all the data
    _blank: Forecaster | None = field(default=None, init=False)  # the forecaster before its fit

    @classmethod
    def of(
        cls,
        model: ModelLike = None,
        *,
        seed: int = 0,
        loss: LossLike = None,
        checkpoint: Stored | None = None,
        sim: SimSettings | Mapping[str, Any] | None = None,
        trainer: Trainer | None = None,
        keys: Mapping[str, Any] | None = None,
        follow: bool | None = None,
        learn_validation: bool = False,
        refit: bool = False,
    ) -> "Recipe":
        """The arguments are those of `fit`, with its trainer keys in `keys`."""
        if isinstance(model, HasCheckpoint) and checkpoint is None:
            model, checkpoint = None, model
        terms, decision = _losses(loss)
        training, start = training_of(keys or {}, terms), None
        if checkpoint is None:
            forecaster = MODELS.made(DEFAULT_MODEL if model is None else model).unfitted()
        else:
            start = checkpoint_of(checkpoint)
            forecaster = copy.deepcopy(start.forecaster)
            if model is not None:
                _take_schedule(forecaster, MODELS.made(model))
        name = (start and start.name) or MODELS.name_of(forecaster)
        seed, trainer = checked(seed, Seed, "seed"), checked(trainer, Trainer | None, "trainer")
        recipe = cls(forecaster, name, training, seed, sim_settings(sim), start, decision, trainer)
        recipe.learn_validation = checked(learn_validation, bool, "learn_validation")
        recipe.refit = checked(refit, bool, "refit")
        recipe.follow = checked(follow, bool | None, "follow")
        if recipe.trains:  # following would undo what a further term of the loss is there for
            forecaster.biased_on_purpose = not training.loss.plain
            forecaster.follows_level = type(forecaster).follows_level and training.loss.plain
        if recipe.follow is not None:
            forecaster.follows_level = recipe.follow
        if (refit or learn_validation) and (trainer is not None or not recipe.trains):
            key = "refit" if refit else "learn_validation"
            cause = "a Trainer of your own trains once" if trainer else "trainer.max_epochs is 0"
            raise InputError(f"{key}=true fits a second time, but {cause}")
        if not training.loss.plain and not recipe.networks:
            cause = f"the loss keys steer networks, and {type(forecaster).__name__} has none"
            raise InputError(cause, mend="Leave them at 0, or choose a neural model.")
        if not training.max_epochs and start is None and recipe.networks:
            raise InputError("trainer.max_epochs=0 needs checkpoint=F, whose weights it tests")
        if trainer is not None and keys:
            raise InputError(f"a Trainer of your own takes the place of {listing(keys)}")
        if trainer is not None and len(recipe.networks) != 1:
            cause = (
                f"a Trainer of your own trains one network, and {name} has {len(recipe.networks)}"
            )
            raise InputError(cause, mend="Give its arguments to `fit` as keywords.")
        return recipe

    @property
    def networks(self) -> list[NeuralForecaster]:
        return [part for part in self.forecaster.parts() if isinstance(part, NeuralForecaster)]

    @property
    def trains(self) -> bool:
        """Otherwise a checkpoint is only tested."""
        return self.start is None or self.training.max_epochs > 0

    def task(self, data: Data) -> Task:
        require_data(data)
        window = {"history": data.settings.series.history, "horizon": data.settings.series.horizon}
        if self.start is not None:
            self.start.require_series(data.dataset.demand)
            self.start.require_settings(window)
        return task_of(data.dataset, data.split, **window, seed=self.seed)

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

    def loss(self, data: Data) -> Loss:
        """With its regret term, for which days are simulated now."""
        if self.decision is not None:
            self.training.loss = self.decision.added(self.training.loss, data, self.sim)
        return self.training.loss

    def fit(self, task: Task, data: Data) -> float:
        """Fit and calibrate the forecaster; gives the seconds that it took."""
        loss, began = self.loss(data), time.perf_counter()
        if self.refit or self.learn_validation:
            self._blank = copy.deepcopy(self.forecaster)
        with threads_asked(self.training.threads):
            if self.own_trainer is not None:
                self.forecaster.fit(task, OwnTrainer(self.own_trainer, loss))
            elif self.trains:
                self.forecaster.fit(task, self.training)
        return time.perf_counter() - began

    def fit_whole(self, task: Task, stage: str) -> Forecaster:
        """After `fit`: another, which learns from both parts. `stage` names its progress file."""
        assert self._blank is not None
        path = self.training.progress
        path = path and path.with_stem(f"{path.stem}_{stage}")
        with threads_asked(self.training.threads):
            training = replace(self.training, progress=path, logger=None)
            return copy.deepcopy(self._blank).fit_like(self.forecaster, task, training)

    def measures(self, evaluation: Evaluation) -> dict[str, float]:
        """The overall metrics, with the regret under `loss=decision`."""
        values = evaluation.scores.overall()
        if self.decision is not None:
            regrets = self.decision.regrets(evaluation.forecast, evaluation.dataset.demand)
            values[REGRET] = fmean(regrets.values())
        return values


def loss_keys(loss: LossLike) -> dict[str, Any]:
    if loss is None or isinstance(loss, str):
        kind = checked(loss or "error", Literal["error", "decision"], "loss")
        return {"decision": {}} if kind == "decision" else {}
    return checked(loss, dict[str, Any], "loss")


def _losses(given: LossLike) -> tuple[Loss, DecisionLoss | None]:
    keys = loss_keys(given)
    section = checked(keys.pop("decision", None), dict[str, Any] | None, "loss.decision")
    loss = build(Loss, keys, "loss")
    if section is None:
        return loss, None
    decision = build(DecisionLoss, section, "loss.decision")
    return decision.announced(loss), decision


def _take_schedule(stored: Forecaster, configured: Forecaster) -> None:
    """Fine-tuning keeps a checkpoint's networks, and takes the rate and batches from `model`."""
    source = next((p for p in configured.parts() if isinstance(p, NeuralForecaster)), None)
    for part in stored.parts():
        if source is not None and isinstance(part, NeuralForecaster):
            for name in SCHEDULE:
                setattr(part, name, getattr(source, name))
