"""`fit`: learn on the training part, calibrate on the validation part, and test."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

from pytorch_lightning import Trainer

from fleetcast.domain.checks import init_values
from fleetcast.domain.city import City
from fleetcast.domain.errors import InputError
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.domain.storage import as_json
from fleetcast.models.checkpoints.checkpoint import Checkpoint, Stored
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.forecaster import MODELS, Forecaster
from fleetcast.models.inputs.training_data import Task
from fleetcast.report.forecast import ForecastResults
from fleetcast.workflows.data import Data
from fleetcast.workflows.forecasting.model import Model
from fleetcast.workflows.forecasting.recipe import LossLike, ModelLike, Recipe
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.simulation.city import fit_city

log = logging.getLogger(__name__)
Baselines = Sequence[str | Forecaster] | Mapping[str, str | Forecaster] | Forecaster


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
    **keys: Any,
) -> Model:
    """Fit and test a model: a name, or a `Forecaster`, which is copied. By default `sa_stgcn`.

    `keys` are the `trainer.*` keys of the commands, or other arguments of Lightning's `Trainer`;
    a `trainer` of your own takes their place. `loss` and `sim` hold the keys of those groups.
    `checkpoint` is a model to fine-tune. `baselines` are tested beside the historical average.
    """
    recipe = Recipe.of(
        model, seed=seed, loss=loss, checkpoint=checkpoint, sim=sim, trainer=trainer, keys=keys
    )
    others = baselines_of(baselines)
    return fitted(data, recipe, recipe.task(data), others)


def baselines_of(given: Baselines) -> dict[str, Forecaster]:
    """Unfitted, and by the names that results use."""
    if not isinstance(given, Mapping):
        named: dict[str, Forecaster] = {}
        for each in [given] if isinstance(given, str | Forecaster) else given:
            name = MODELS.name_of(made := MODELS.made(each))
            if not _same_settings(named.setdefault(name, made), made):
                mend = "Give a mapping from names of your own to the models."
                raise InputError(f"baselines has two different models named {name}", mend=mend)
        given = named
    chosen = {"historical_average": "historical_average", **given}
    return {name: MODELS.made(each).unfitted() for name, each in chosen.items()}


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
    dataset, split, forecaster = data.dataset, data.split, recipe.forecaster
    test_part = (dataset, split.test_start, len(dataset.demand))
    test = Evaluation.of(forecaster, *test_part)
    validation = Evaluation.of(forecaster, dataset, split.val_start, split.test_start)
    metrics = {
        "test": recipe.measures(test),
        "baselines": {
            name: Evaluation.of(_baseline(each, recipe, task), *test_part).scores.overall()
            for name, each in baselines.items()
        },
        "validation": recipe.measures(validation),
        "fit_seconds": seconds,
        **test.breakdowns(task.thirds),
    }
    checkpoint = Checkpoint(
        forecaster,
        SeasonalProfile.fit(task.training_part),
        max(task.series.end, recipe.start.fitted_until if recipe.start else 0),
        data.settings.to_store(),
        task.zones,
        city,
        recipe.name,
        as_json(metrics),
    )
    results = ForecastResults(recipe.name, dataset, test.forecast, metrics)
    return Model(checkpoint, tuple(recipe.notes(task)), results)


def _baseline(baseline: Forecaster, recipe: Recipe, task: Task) -> Forecaster:
    """Fitted on the plain loss. An ensemble may have fitted the same one already."""
    if recipe.start is None and recipe.training.loss.plain:
        for part in recipe.forecaster.parts():
            if _same_settings(part, baseline):
                return part
    return baseline.fit(task, recipe.training.for_baseline())


def _same_settings(one: Forecaster, other: Forecaster) -> bool:
    """A class that is not itself a dataclass may have settings that cannot be seen."""
    if type(one) is not type(other) or "__dataclass_fields__" not in vars(type(one)):
        return one is other
    try:
        return all(value == getattr(other, name) for name, value in init_values(one).items())
    except (ValueError, RuntimeError):  # arrays and tensors have no single truth value
        return False
