"""Search spaces, and an Optuna study in a file that workers share and a kill does not spoil."""

import os
import socket
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import optuna
import psutil
from optuna.storages.journal import JournalFileBackend, JournalFileOpenLock, JournalStorage
from optuna.trial import FrozenTrial, TrialState

from fleetcast.commands.settings.config import build
from fleetcast.domain.errors import InputError

SEARCHABLE = ("model.", "loss.", "trainer.", "optim.", "data.history")


@dataclass(frozen=True)
class Range:
    """Of whole numbers when both ends are whole."""

    low: int | float
    high: int | float
    log: bool = False

    @property
    def extremes(self) -> tuple[Any, ...]:
        return self.low, self.high

    def draw(self, trial: optuna.Trial, key: str) -> Any:
        if isinstance(self.low, int) and isinstance(self.high, int):
            return trial.suggest_int(key, self.low, self.high, log=self.log)
        return trial.suggest_float(key, self.low, self.high, log=self.log)


@dataclass(frozen=True)
class Choice:
    extremes: tuple[Any, ...]  # every value

    def draw(self, trial: optuna.Trial, key: str) -> Any:
        return trial.suggest_categorical(key, self.extremes)


Dimension = Range | Choice


def search_space(section: Mapping[str, Any], prefix: str = "") -> dict[str, Dimension]:
    """From the nested `search` section to a dimension for each dotted key."""
    space: dict[str, Dimension] = {}
    for name, value in section.items():
        key = prefix + name
        if isinstance(value, dict) and not {"low", "high"} & set(value):
            space |= search_space(value, f"{key}.")
        elif value is not None:
            if not key.startswith(SEARCHABLE):
                mend = "Search keys of model, loss, trainer and optim, or data.history."
                raise InputError(f"search.{key} would change the task itself", mend=mend)
            space[key] = _dimension(value, f"search.{key}")
    return space


def _dimension(value: Any, key: str) -> Dimension:
    if isinstance(value, list) and value and not any(isinstance(x, list | dict) for x in value):
        return Choice(tuple(value))
    if not isinstance(value, dict) or not {"low", "high"} <= set(value):
        raise InputError(f"{key}={value} is neither a list of choices nor {{low, high, log}}")
    span = build(Range, value, key)
    if span.low > span.high or (span.log and span.low <= 0):
        raise InputError(f"{key} is no range: low must not exceed high, and log needs low above 0")
    return span


class Search:
    """One worker's handle on the study."""

    def __init__(self, path: Path, objectives: int, seed: int):
        optuna.logging.set_verbosity(optuna.logging.ERROR)
        backend = JournalFileBackend(str(path), JournalFileOpenLock(str(path)))
        self.seed = seed
        self.study = optuna.create_study(
            storage=JournalStorage(backend),
            study_name="fleetcast",
            directions=["minimize"] * objectives,
            sampler=optuna.samplers.RandomSampler(seed),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=2),
            load_if_exists=True,
        )

    def requeue_interrupted(self) -> int:
        """Queue again the trials whose process on this machine has gone; gives their number."""
        lost = [
            trial
            for trial in self.study.get_trials(states=[TrialState.RUNNING])
            if _worker(trial) is not None and not _running_elsewhere(trial)
        ]
        for trial in lost:
            self.study.tell(trial.number, state=TrialState.FAIL, skip_if_finished=True)
            self.study.enqueue_trial(trial.params)
        return len(lost)

    def trials(self, total: int) -> Iterator[optuna.Trial]:
        """New trials, until `total` have ended or are in hand."""
        while sum(map(_counts, self.study.get_trials(deepcopy=False))) < total:
            trial = self.study.ask()
            trial.set_user_attr("worker", [socket.gethostname(), *_identity(os.getpid())])
            # A seed for each trial: workers never draw the same values, nor does a resumed run.
            seed = hash((self.seed, trial.number)) % 2**32
            self.study.sampler = optuna.samplers.TPESampler(n_startup_trials=6, seed=seed)
            yield trial


def _counts(trial: FrozenTrial) -> bool:
    if trial.state == TrialState.RUNNING:
        return _running_elsewhere(trial)
    return trial.state in (TrialState.COMPLETE, TrialState.PRUNED) or "error" in trial.user_attrs


def _worker(trial: FrozenTrial) -> list[int] | None:
    """The process of a trial that was started on this machine."""
    host, *process = trial.user_attrs.get("worker", [None])
    return process if host == socket.gethostname() else None


def _running_elsewhere(trial: FrozenTrial) -> bool:
    """Whether another live process of this machine has the trial."""
    process = _worker(trial)
    if process is None or process[0] == os.getpid():
        return False
    try:
        alive = psutil.Process(process[0]).status() != psutil.STATUS_ZOMBIE
        return alive and _identity(process[0]) == process
    except psutil.Error:
        return False


def _identity(pid: int) -> list[int]:
    """A process id with its start time, since ids are used again."""
    return [pid, int(psutil.Process(pid).create_time())]
