"""`fleetcast tune`: search settings with Optuna, on the validation part alone."""

import copy
import io
import math
import shlex
import time
from contextlib import redirect_stdout
from pathlib import Path
from typing import Any

import optuna
import polars as pl
import yaml
from hydra.core.hydra_config import HydraConfig
from joblib import Parallel, delayed
from omegaconf import DictConfig, OmegaConf
from optuna.trial import TrialState

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.settings.config import checked, plain
from fleetcast.domain.bounds import Positive, PositiveCount
from fleetcast.domain.errors import InputError
from fleetcast.domain.storage import write_csv, write_text
from fleetcast.report.sections import write_page
from fleetcast.report.tuning import Trials, tuning_sections
from fleetcast.workflows.data import load_dataset
from fleetcast.workflows.forecasting.recipe import Seed
from fleetcast.workflows.tuning.study import Search, search_space
from fleetcast.workflows.tuning.trial import Objective, objectives_of

STUDY = "study.log"
BUDGET = ("trials", "timeout", "workers")
OUTPUTS = Outputs(("best.yaml", "trials.csv", "report.html"), progress=(STUDY,), extendable=BUDGET)
NOT_FOR_TRAIN = (*BUDGET, "objectives", "prune", "search", "out", "overwrite")


def run(cfg: DictConfig, out: Path) -> None:
    names, space = objectives_of(cfg.objectives), search_space(plain(cfg.search))
    if not space:
        mend = "Add a key, as in +search.model.hidden=[32,64]."
        raise InputError("there is nothing to search", mend=mend)
    total, workers = (checked(cfg[key], PositiveCount, key) for key in ("trials", "workers"))
    timeout = checked(cfg.timeout, Positive | None, "timeout") or math.inf
    dataset = load_dataset(cfg.data)
    objective = Objective(cfg, dataset, out)
    objective.check({})
    for key, dimension in space.items():
        for value in dimension.extremes:
            objective.check({key: value})

    search = Search(out / STUDY, len(names), checked(cfg.seed, Seed, "seed"))
    if lost := search.requeue_interrupted():
        print(f"Interrupted trials that will run again: {lost}.")
    deadline = time.time() + timeout
    if workers == 1:
        _work(objective, total, deadline)
    else:
        jobs = [delayed(_work_apart)(plain(cfg), out, total, deadline)] * workers
        Parallel(workers)(jobs)

    trials = Trials(_table(search.study, names, list(space)), names, list(space))
    write_csv(out / "trials.csv", trials.table)
    best = _best(search.study, trials)
    write_text(out / "best.yaml", yaml.safe_dump(best, sort_keys=False, width=math.inf))
    sections = tuning_sections(trials)
    write_page(out / "report.html", f"Search: {dataset.name}", sections, dataset.notes)
    print(*sections[0].summary, f"Train it with: {best['command']}", sep="\n")


def _work_apart(config: dict[str, Any], out: Path, total: int, deadline: float) -> None:
    cfg = OmegaConf.create(config)
    with redirect_stdout(io.StringIO()):  # the first process has printed the notes
        dataset = load_dataset(cfg.data)
    _work(Objective(cfg, dataset, out), total, deadline)


def _work(objective: Objective, total: int, deadline: float) -> None:
    cfg, names = objective.cfg, objective.names
    search, space = (
        Search(objective.out / STUDY, len(names), cfg.seed),
        search_space(plain(cfg.search)),
    )
    for trial in search.trials(total):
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
        print(f"Trial {trial.number}: {outcome}", flush=True)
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


def _best(study: optuna.Study, trials: Trials) -> dict[str, Any]:
    """The content of best.yaml: the best trial by the first objective, and any Pareto front."""
    front = []
    for number in trials.best["trial"]:
        trial = study.trials[number]
        values = dict(zip(trials.objectives, trial.values, strict=True))
        front.append({"trial": number, "validation": values, "settings": trial.params})
    found = study.trials[front[0]["trial"]].params
    hydra = HydraConfig.get()
    words = [f"model={hydra.runtime.choices['model']}"]
    for word in hydra.overrides.task:
        key = word.lstrip("+~").partition("=")[0]
        if key.split(".")[0] not in NOT_FOR_TRAIN and key not in ("model", *found):
            words.append(word)
    words += [f"{key}={'null' if value is None else value}" for key, value in found.items()]
    best = copy.deepcopy(front[0]) | {"command": shlex.join(["fleetcast", "train", *words])}
    return best | ({"pareto_front": front} if len(trials.objectives) == 2 else {})
