"""`backtest`: fit and test at rolling origins, and compare models on the same forecasts."""

import copy
import logging
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import polars as pl
from joblib import cpu_count, delayed

from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.checks import checked
from fleetcast.domain.errors import InputError, counted
from fleetcast.domain.forecast import Forecast
from fleetcast.domain.storage import as_json
from fleetcast.models.checkpoints.checkpoint import Stored
from fleetcast.models.evaluation import Evaluation
from fleetcast.models.forecaster import Forecaster
from fleetcast.report.backtest import backtest_sections
from fleetcast.report.html import Page
from fleetcast.sim.compare import paired_interval
from fleetcast.sim.processes import processes
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.forecasting.fit import on_all_data
from fleetcast.workflows.forecasting.folds import folds_of
from fleetcast.workflows.forecasting.model import Model
from fleetcast.workflows.forecasting.recipe import LossLike, ModelLike, Recipe
from fleetcast.workflows.forecasting.testing import (
    Baselines,
    Tested,
    as_baseline,
    baselines_of,
    same_model,
)
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.reported import Reported

log = logging.getLogger(__name__)
OF_A_FOLD = ("test", "baselines", "validation", "fit_seconds", "behind")
MOST_WORKERS = 4  # by default: each holds the data and a model


@dataclass(frozen=True, eq=False, repr=False)
class BacktestResult(Reported):
    name: str
    metrics: dict[str, Any]  # the content of metrics.json
    forecast: Forecast  # each origin's from its own fold's fit
    model: Model | None  # under `refit`, one that has learned from all the data
    notes: tuple[str, ...]
    _page: Page

    @property
    def forecasts(self) -> pl.DataFrame:
        """The rows of `forecasts.parquet`."""
        return self.forecast.to_table()

    def _draw(self) -> Page:
        return self._page


def backtest(
    data: Data,
    model: ModelLike = None,
    *,
    baselines: Baselines = (),
    folds: int = 4,
    workers: int | None = None,
    seed: int = 0,
    loss: LossLike = None,
    checkpoint: Stored | None = None,
    sim: SimKeys | None = None,
    follow: bool | None = None,
    learn_validation: bool = False,
    refit: bool = False,
    **keys: Any,
) -> BacktestResult:
    """Cut the test part into `folds`, and fit the model and its `baselines` anew before each.

    Without `data.test_start` that is the last 40% of the days. `workers` are processes; by
    default one for each core, up to four. The other arguments are those of `fit`; the default
    model is `stid`.
    """
    require_data(data)
    model = "stid" if model is None and checkpoint is None else model
    recipe = Recipe.of(
        model,
        seed=seed,
        loss=loss,
        checkpoint=checkpoint,
        sim=sim,
        keys=keys,
        follow=follow,
        learn_validation=learn_validation,
        refit=refit,
    )
    return backtested(data, recipe, baselines_of(baselines), folds, workers)


def backtested(
    data: Data, recipe: Recipe, baselines: Mapping[str, Forecaster], count: Any, workers: Any
) -> BacktestResult:
    folds = folds_of(data, checked(count, PositiveCount, "folds"))
    workers = _workers(checked(workers, PositiveCount | None, "workers"), recipe, len(folds))
    notes = [note for each in enumerate(folds, 1) for note in _checked(recipe, *each)]
    baselines = {name: as_baseline(each, recipe) for name, each in baselines.items()}
    if recipe.name in baselines and not same_model(recipe.forecaster, baselines[recipe.name]):
        baselines[f"{recipe.name} (baseline)"] = baselines[recipe.name]
    baselines.pop(recipe.name, None)
    recipe.training.enable_progress_bar = False
    log.info("Fitting %s in %s, %d at a time.", recipe.name, counted(len(folds), "fold"), workers)

    sent = [part for each in (recipe.forecaster, *baselines.values()) for part in each.parts()]
    pool = processes(workers, [recipe.forecaster, *sent], return_as="generator")
    done: list[Tested] = []
    last = recipe  # as fitted for the latest fold
    for tested, fitted in pool(delayed(_fold)(fold, recipe, baselines) for fold in folds):
        done.append(tested)
        last = fitted
        log.info("Fold %d: MSE %.3f.", len(done), tested.metrics["test"]["mse"])

    own = Evaluation.joined([each.test for each in done], data.dataset)
    metrics = _metrics(folds, done, own)
    model = None
    if recipe.refit:
        model = Model(on_all_data(folds[-1], last, done[-1].metrics))
    notes = [*dict.fromkeys([*data.dataset.notes, *notes])]
    first, *rest = backtest_sections(recipe.name, metrics, recipe.learn_validation)
    if late := [str(number) for number, each in enumerate(done, 1) if each.warnings]:
        warning = (
            f"Warning: the model fell behind within fold {', '.join(late)}: demand changed faster "
            "than it was fitted anew. Train it again more often."
        )
        first = replace(first, summary=[warning, *first.summary])
    page = Page(f"Backtest: {data.dataset.name}", [first, *rest], notes)
    return BacktestResult(recipe.name, as_json(metrics), own.forecast, model, tuple(notes), page)


def _checked(recipe: Recipe, number: int, fold: Data) -> list[str]:
    """The recipe's notes on a fold; or a refusal, before any fold is fitted."""
    try:
        return recipe.notes(recipe.task(fold))
    except InputError as error:
        raise InputError(str(error), source=f"with the records up to fold {number}") from None


def _workers(asked: int | None, recipe: Recipe, folds: int) -> int:
    hardware = recipe.training.hardware()
    if hardware.devices * hardware.nodes > 1 and (asked or 1) > 1:
        cause = f"workers={asked} and several training devices cannot go together"
        raise InputError(cause, mend="Choose one of them.")
    plain = hardware.accelerator == "cpu" and hardware.devices * hardware.nodes == 1
    return min(asked or (min(cpu_count(), MOST_WORKERS) if plain else 1), folds)


def _fold(data: Data, recipe: Recipe, baselines: Mapping[str, Forecaster]) -> tuple[Tested, Recipe]:
    recipe = copy.deepcopy(recipe)
    task = recipe.task(data)
    return Tested.of(data, recipe, task, baselines, recipe.fit(task, data)), recipe


def _metrics(folds: Sequence[Data], done: Sequence[Tested], own: Evaluation) -> dict[str, Any]:
    others = {
        name: Evaluation.joined([each.baselines[name] for each in done], own.dataset)
        for name in done[0].baselines
    }
    rows = [
        {
            "val_start": str(fold.settings.series.val_start),
            "test_start": str(fold.settings.series.test_start),
            "test_end": max(each.metrics["by_day"]),
            **{key: each.metrics[key] for key in OF_A_FOLD},
        }
        for fold, each in zip(folds, done, strict=True)
    ]
    return {
        "folds": rows,
        "test": own.scores.overall(),
        "baselines": {name: each.scores.overall() for name, each in others.items()},
        "differences": {
            name: difference(own.errors, each.errors, len(own.days))
            | {"folds_won": sum(x["test"]["mse"] < x["baselines"][name]["mse"] for x in rows)}
            for name, each in others.items()
        },
        "by_day": own.by_day(),
        "baselines_by_day": {name: each.by_day() for name, each in others.items()},
    }


def difference(own: np.ndarray, other: np.ndarray, days: int) -> dict[str, float]:
    """Between two models' squared errors by origin, with a 95% interval.

    Errors of neighbouring days go together, so a pair is a run of about the cube root of the days.
    """
    pairs = max(days // math.ceil(days ** (1 / 3) - 0.5), 1)
    runs = np.array([run.mean() for run in np.array_split(own - other, min(pairs, len(own)))])
    centre, low, high = paired_interval(runs)
    mean = float((own - other).mean())
    return {
        "mse": mean,
        "relative": mean / float(other.mean()) if other.any() else math.nan,
        "low": mean + low - centre,
        "high": mean + high - centre,
        "pairs": len(runs),
    }
