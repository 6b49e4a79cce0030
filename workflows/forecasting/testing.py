"""Testing a fitted recipe beside its baselines: what `fit` and each fold of a backtest share."""

import copy
import logging
import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from fleetcast.domain.checks import init_values
from fleetcast.domain.errors import InputError
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.following import behind
from fleetcast.models.forecaster import MODELS, YARDSTICKS, Forecaster
from fleetcast.models.inputs.training_data import Task
from fleetcast.workflows.data import Data
from fleetcast.workflows.forecasting.recipe import Recipe

log = logging.getLogger(__name__)
Baselines = Sequence[str | Forecaster] | Mapping[str, str | Forecaster] | Forecaster
OFTEN = 0.25  # of the test days: behind on so many, a model is in doubt even if it ended well


def baselines_of(given: Baselines) -> dict[str, Forecaster]:
    """Unfitted, with those of every test, and by the names that results use."""
    if not isinstance(given, Mapping):
        named: dict[str, Forecaster] = {}
        for each in [given] if isinstance(given, str | Forecaster) else given:
            name = MODELS.name_of(made := MODELS.made(each))
            if not _same_settings(named.setdefault(name, made), made):
                mend = "Give a mapping from names of your own to the models."
                raise InputError(f"baselines has two different models named {name}", mend=mend)
        given = named
    chosen = {**{name: name for name in YARDSTICKS}, **given}
    return {name: MODELS.made(each).unfitted() for name, each in chosen.items()}


@dataclass(frozen=True)
class Tested:
    forecaster: Forecaster
    test: Evaluation
    baselines: dict[str, Evaluation]
    metrics: dict[str, Any]  # the content of metrics.json

    @classmethod
    def of(
        cls,
        data: Data,
        recipe: Recipe,
        task: Task,
        baselines: Mapping[str, Forecaster],
        seconds: float,
    ) -> "Tested":
        """The recipe's forecaster has been fitted, which took `seconds`."""
        dataset, split, forecaster = data.dataset, data.split, recipe.forecaster
        validation = Evaluation.of(forecaster, dataset, split.val_start, split.test_start)
        if recipe.learn_validation:
            log.info("Fitting %s again, with the validation part.", recipe.name)
            began = time.perf_counter()
            forecaster = recipe.fit_whole(task, "validation")
            seconds += time.perf_counter() - began
        part = (dataset, split.test_start, len(dataset.demand))
        test = Evaluation.of(forecaster, *part)
        others = {
            name: Evaluation.of(_baseline(each, forecaster, recipe, task), *part)
            for name, each in baselines.items()
        }
        metrics = {
            "test": recipe.measures(test),
            "baselines": {name: each.scores.overall() for name, each in others.items()},
            "validation": recipe.measures(validation),
            "fit_seconds": seconds,
            **test.breakdowns(task.thirds),
            "baselines_by_day": {name: each.by_day() for name, each in others.items()},
            "behind": test.lags(forecaster),
        }
        return cls(forecaster, test, others, metrics)

    @property
    def warnings(self) -> list[str]:
        lags, days = self.metrics["behind"], list(self.metrics["by_day"])
        if days[-1] not in lags and len(lags) < max(OFTEN * len(days), 2):
            return []
        last = max(lags)
        when = f"on {len(lags)} of {len(days)} test days, from {min(lags)}. On {last}"
        return [behind(lags[last], when, self.forecaster.follows_level)]


def _baseline(baseline: Forecaster, model: Forecaster, recipe: Recipe, task: Task) -> Forecaster:
    """Fitted on the model's data and the plain loss. An ensemble may have the same one already."""
    baseline = as_baseline(baseline, recipe)
    if recipe.start is None and recipe.training.loss.plain:
        for part in model.parts():
            if _same_settings(part, baseline):
                shared = copy.copy(part)
                shared.follows_level = baseline.follows_level
                return shared
    tried = copy.deepcopy(baseline).fit(task, recipe.training.for_baseline())
    if not recipe.learn_validation:
        return tried
    return copy.deepcopy(baseline).fit_like(tried, task, recipe.training.for_baseline())


def as_baseline(baseline: Forecaster, recipe: Recipe) -> Forecaster:
    """A copy, which follows no change of level under `follow=false`."""
    own = copy.copy(baseline)
    own.follows_level = baseline.follows_level and recipe.follow is not False
    return own


def same_model(one: Forecaster, other: Forecaster) -> bool:
    return _same_settings(one, other) and one.follows_level == other.follows_level


def _same_settings(one: Forecaster, other: Forecaster) -> bool:
    """A class that is not itself a dataclass may have settings that cannot be seen."""
    if type(one) is not type(other) or "__dataclass_fields__" not in vars(type(one)):
        return one is other
    try:
        return all(value == getattr(other, name) for name, value in init_values(one).items())
    except (ValueError, RuntimeError):  # arrays and tensors have no single truth value
        return False
