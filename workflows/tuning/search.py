"""Running a search's trials, and what it found."""

import logging
import math
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna
import polars as pl
from joblib import delayed
from optuna.trial import TrialState

from fleetcast.domain.bounds import Positive, PositiveCount
from fleetcast.domain.checks import Checked
from fleetcast.domain.errors import InputError
from fleetcast.models.forecaster import Forecaster
from fleetcast.report.html import Page
from fleetcast.report.tuning import Trials, tuning_sections, tuning_summary
from fleetcast.sim.processes import processes
from fleetcast.workflows.forecasting.recipe import Seed
from fleetcast.workflows.reported import Reported
from fleetcast.workflows.tuning.space import Dimension
from fleetcast.workflows.tuning.study import Search
from fleetcast.workflows.tuning.trial import Objective

log = logging.getLogger(__name__)
Space = Mapping[str, Dimension]


@dataclass(frozen=True)
class Budget(Checked):
    trials: PositiveCount = 20
    timeout: Positive | None = None
    workers: PositiveCount = 1
    seed: Seed = 0


@dataclass(frozen=True, eq=False, repr=False)
class TuningResult(Reported):
    """Entries of `pareto_front` hold a `trial`, its `validation` values and its `settings`."""

    pareto_front: list[dict[str, Any]]  # by the first objective; with one, only the best
    _trials: Trials
    _objective: Objective

    @property
    def trials(self) -> pl.DataFrame:
        """The rows of `trials.csv`."""
        return self._trials.table

    @property
    def best(self) -> dict[str, Any]:
        """The best trial by the first objective."""
        return self.pareto_front[0]

    @property
    def forecaster(self) -> Forecaster:
        """One with the best trial's `model` keys, to give to `fit`."""
        return self._objective.vary(self.best["settings"]).recipe.forecaster

    def sentences(self) -> list[str]:
        return tuning_summary(self._trials)

    def _draw(self) -> Page:
        dataset = self._objective.data.dataset
        return Page(f"Search: {dataset.name}", tuning_sections(self._trials), dataset.notes)


def searched(
    objective: Objective,
    space: Space,
    budget: Budget,
    study: Path,
    tell: Callable[[str], None] = log.info,
    setup: str | None = None,
) -> TuningResult:
    """Take the study in the file up to its budget. `tell` hears of each trial as it ends.

    A study that was begun with another `setup` is refused.
    """
    warnings = tuple(objective.check({}))
    for key, dimension in space.items():
        for value in dimension.extremes:
            objective.check({key: value})
    search = Search(study, len(objective.names), budget.seed)
    if setup is not None:
        search.require_same(setup, study)
    if lost := search.requeue_interrupted():
        tell(f"Interrupted trials that will run again: {lost}.")
    work = (objective, space, budget, study, tell, time.time() + (budget.timeout or math.inf))
    if budget.workers == 1:
        _work(*work)
    else:
        base = objective.vary({})
        sent = [*base.recipe.forecaster.parts(), base.policy.policy]
        processes(budget.workers, sent, max_nbytes=None)([delayed(_work)(*work)] * budget.workers)

    trials = Trials(
        _table(search.study, objective.names, [*space]), objective.names, [*space], warnings
    )
    front = []
    for number in trials.best["trial"]:
        trial = search.study.trials[number]
        values = dict(zip(objective.names, trial.values, strict=True))
        front.append({"trial": number, "validation": values, "settings": trial.params})
    return TuningResult(front, trials, objective)


def _work(
    objective: Objective,
    space: Space,
    budget: Budget,
    study: Path,
    tell: Callable[[str], None],
    deadline: float,
) -> None:
    names = objective.names
    search = Search(study, len(names), budget.seed)
    for trial in search.trials(budget.trials):
        settings = {key: dimension.draw(trial, key) for key, dimension in space.items()}
        try:
            values = objective(trial, settings)
        except optuna.TrialPruned:
            outcome = search.study.tell(trial, state=TrialState.PRUNED).state.name.lower()
        except InputError as error:
            trial.set_user_attr("error", str(error))
            search.study.tell(trial, state=TrialState.FAIL)
            outcome = f"failed: {error}"
        else:
            search.study.tell(trial, values)
            outcome = ", ".join(f"{name} {x:.5g}" for name, x in zip(names, values, strict=True))
        tell(f"Trial {trial.number}: {outcome}")
        if time.time() > deadline:
            return


def _table(study: optuna.Study, names: list[str], keys: list[str]) -> pl.DataFrame:
    """The rows of trials.csv. With two objectives, `best` marks the Pareto front."""
    trials = [trial for trial in study.get_trials() if trial.params]
    if not any(trial.state == TrialState.COMPLETE for trial in trials):
        causes = [trial.user_attrs["error"] for trial in trials if "error" in trial.user_attrs]
        raise InputError(f"no trial has finished: {causes[0] if causes else 'others are running'}")
    front = [trial.number for trial in study.best_trials]
    front = front if len(names) == 2 else front[:1]
    complete = [trial.values if trial.state == TrialState.COMPLETE else None for trial in trials]
    columns = {
        "trial": [trial.number for trial in trials],
        "state": [trial.state.name.lower() for trial in trials],
        "best": [trial.number in front for trial in trials],
        **{name: [x[i] if x else None for x in complete] for i, name in enumerate(names)},
        **{key: [trial.params.get(key) for trial in trials] for key in keys},
        "seconds": [trial.duration.total_seconds() if trial.duration else None for trial in trials],
    }
    return pl.DataFrame(columns, strict=False)
