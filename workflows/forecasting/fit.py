"""`fit`: learn on the training part, calibrate on the validation part, and test."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from pytorch_lightning import Trainer

from fleetcast.domain.city import City
from fleetcast.domain.dataset import Split
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.storage import as_json
from fleetcast.models.checkpoints.checkpoint import Checkpoint, Stored
from fleetcast.models.forecaster import Forecaster
from fleetcast.models.inputs.training_data import Task, task_of
from fleetcast.models.training.threads import threads_asked
from fleetcast.report.forecast import ForecastResults
from fleetcast.workflows.data import Data
from fleetcast.workflows.forecasting.model import Model
from fleetcast.workflows.forecasting.recipe import LossLike, ModelLike, Recipe
from fleetcast.workflows.forecasting.testing import Baselines, Tested, baselines_of
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.simulation.city import fit_city

log = logging.getLogger(__name__)
REFITTED = (
    "The stored model was fitted again on all the data, with the stopping point and calibration "
    "of the tested one. The figures, forecasts and warnings here are the tested one's."
)


def fit(
    data: Data,
    model: ModelLike = None,
    *,
    seed: int = 0,
    loss: LossLike = None,
    baselines: Baselines = (),
    checkpoint: Stored | None = None,
    sim: SimKeys | None = None,
    trainer: Trainer | None = None,
    follow: bool | None = None,
    learn_validation: bool = False,
    refit: bool = False,
    **keys: Any,
) -> Model:
    """Fit and test a model: a name, or a `Forecaster`, which is copied. By default `sa_stgcn`.

    `keys` are the `trainer.*` keys of the commands, or other arguments of Lightning's `Trainer`;
    a `trainer` of your own takes their place. `loss` and `sim` hold the keys of those groups.
    `checkpoint` is a model to fine-tune. `baselines` are tested beside the naive ones.
    `follow` turns the following of changes of level on or off. The model is fitted again with
    the validation part before its test if `learn_validation`, and on all data after it if `refit`.
    """
    recipe = Recipe.of(
        model,
        seed=seed,
        loss=loss,
        checkpoint=checkpoint,
        sim=sim,
        trainer=trainer,
        keys=keys,
        follow=follow,
        learn_validation=learn_validation,
        refit=refit,
    )
    others = baselines_of(baselines)
    return refitted(fitted(data, recipe, recipe.task(data), others), data, recipe)


def fitted(
    data: Data,
    recipe: Recipe,
    task: Task,
    baselines: Mapping[str, Forecaster],
    city: City | None = None,
) -> Model:
    """`city` saves estimating again one that a simulation has."""
    city = city or fit_city(data.dataset, task.training_part.end, recipe.sim)
    for note in recipe.notes(task):
        log.info(note)
    log.info("Fitting %s on %s windows.", recipe.name, f"{len(task.train_origins):,}")
    return tested(data, recipe, task, baselines, city, recipe.fit(task, data))


def tested(
    data: Data,
    recipe: Recipe,
    task: Task,
    baselines: Mapping[str, Forecaster],
    city: City | None,
    seconds: float,
) -> Model:
    """The model of a recipe whose forecaster is fitted."""
    with threads_asked(recipe.training.threads):
        done = Tested.of(data, recipe, task, baselines, seconds)
    learned = task.whole() if recipe.learn_validation else task
    checkpoint = _checkpoint(data, recipe, done.forecaster, learned, city, done.metrics)
    results = ForecastResults(recipe.name, data.dataset, done.test.forecast, done.metrics)
    return Model(checkpoint, (*recipe.notes(task), *done.warnings), results)


def refitted(model: Model, data: Data, recipe: Recipe) -> Model:
    """The model to store: under `refit`, one that has learned from the test part too."""
    if not recipe.refit:
        return model
    checkpoint = on_all_data(data, recipe, model.metrics)
    return replace(model, checkpoint=checkpoint, notes=(*model.notes, REFITTED))


def on_all_data(data: Data, recipe: Recipe, metrics: dict[str, Any]) -> Checkpoint:
    """The recipe's forecaster has been fitted with a validation part."""
    log.info("Fitting %s again, on all the data.", recipe.name)
    series, window = data.dataset.demand, (recipe.forecaster.history, recipe.forecaster.horizon)
    task = task_of(data.dataset, Split(data.split.test_start, len(series)), *window, recipe.seed)
    city = fit_city(data.dataset, series.end, recipe.sim)
    return _checkpoint(data, recipe, recipe.fit_whole(task, "refit"), task.whole(), city, metrics)


def _checkpoint(
    data: Data,
    recipe: Recipe,
    forecaster: Forecaster,
    task: Task,
    city: City | None,
    metrics: dict[str, Any],
) -> Checkpoint:
    return Checkpoint(
        forecaster,
        SeasonalProfile.fit(task.training_part),
        max(task.series.end, recipe.start.fitted_until if recipe.start else 0),
        data.settings.to_store(),
        task.zones,
        city,
        recipe.name,
        as_json(metrics),
    )
