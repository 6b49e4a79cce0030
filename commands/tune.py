"""`fleetcast tune`: search settings with Optuna, on the validation part alone."""

import copy
import math
import shlex
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path

import yaml
from omegaconf import DictConfig, OmegaConf
from pytorch_lightning.loggers import Logger

from fleetcast.commands.cli.folder import Outputs
from fleetcast.commands.cli.job import Job
from fleetcast.commands.cli.library import extended
from fleetcast.commands.cli.printing import say
from fleetcast.commands.cli.tracking import Tracking
from fleetcast.commands.settings.config import fields_of, plain, plugins_of
from fleetcast.commands.settings.data import announced, data_settings
from fleetcast.commands.settings.policies import PolicyKeys
from fleetcast.commands.settings.recipe import recipe_from
from fleetcast.domain.checks import build, checked
from fleetcast.domain.simulation import METRICS as SIMULATED
from fleetcast.domain.storage import write_csv, write_text
from fleetcast.workflows.tuning.search import Budget, searched
from fleetcast.workflows.tuning.space import no_such_key, space_of
from fleetcast.workflows.tuning.trial import Candidate, Objective, Settings, objectives_of

STUDY = "study.log"
BUDGET = ("trials", "timeout", "workers")
OUTPUTS = Outputs(("best.yaml", "trials.csv", "report.html"), progress=(STUDY,), extendable=BUDGET)
NOT_FOR_TRAIN = (*BUDGET, "objectives", "prune", "search", "out", "overwrite")


def run(cfg: DictConfig, out: Path) -> None:
    job, names = Job.current(), objectives_of(cfg.objectives)
    space, budget = space_of(plain(cfg.search)), build(Budget, fields_of(Budget, cfg), "")
    if set(names) & set(SIMULATED):
        (keys := PolicyKeys(cfg, job)).lineup(keys.chosen)  # refuses the keys of other policies
    trials = _Trials(cfg, job, build(Tracking, plain(cfg.logger), "logger"), out)
    data, prune = announced(data_settings(cfg.data)), checked(cfg.prune, bool, "prune")
    objective = Objective(data, trials.candidate, names, prune, trials.logger)
    result = searched(objective, space, budget, out / STUDY, say)

    best = copy.deepcopy(result.best) | {"command": _command(job, result.best["settings"])}
    best |= {"pareto_front": result.pareto_front} if len(names) == 2 else {}
    write_csv(out / "trials.csv", result.trials)
    write_text(out / "best.yaml", yaml.safe_dump(best, sort_keys=False, width=math.inf))
    result.report(out / "report.html")
    print(result, f"Train it with: {best['command']}", sep="\n")


@dataclass(frozen=True)
class _Trials:
    """Settings go into the config, so that keys which refer to them follow."""

    cfg: DictConfig
    job: Job
    tracking: Tracking
    out: Path

    def candidate(self, settings: Settings) -> Candidate:
        cfg = self._with(settings)
        with extended(self.job.folders, plugins_of(cfg)):  # a worker is another process
            keys = PolicyKeys(cfg, self.job)
            return Candidate(recipe_from(cfg, self.job), keys.choice(keys.chosen), cfg.data.history)

    def logger(self, number: int, settings: Settings) -> AbstractContextManager[Logger | None]:
        return self.tracking.started(self.out, plain(self._with(settings)), f"trial_{number}")

    def _with(self, settings: Settings) -> DictConfig:
        changed = copy.deepcopy(self.cfg)
        for key, value in settings.items():
            if OmegaConf.select(changed, key, default=...) is ...:
                raise no_such_key(key)
            OmegaConf.update(changed, key, value)
        return changed


def _command(job: Job, found: Settings) -> str:
    words = [word for folder in job.folders for word in ("--config-dir", folder)]
    words.append(f"model={job.choices['model']}")
    for word in job.overrides:
        key = word.lstrip("+~").partition("=")[0]
        if key.split(".")[0] not in NOT_FOR_TRAIN and key not in ("model", *found):
            words.append(word)
    words += [f"{key}={'null' if value is None else value}" for key, value in found.items()]
    return shlex.join(["fleetcast", "train", *words])
