"""An Optuna study in a file that workers share and a kill does not spoil."""

import os
import socket
from collections.abc import Iterator
from pathlib import Path

import optuna
import psutil
from optuna.trial import FrozenTrial, TrialState

from fleetcast.domain.errors import InputError
from fleetcast.workflows.tuning.journal import journal


class Search:
    """One worker's handle on the study."""

    def __init__(self, path: Path, objectives: int, seed: int):
        self.seed = seed
        self.study = optuna.create_study(
            storage=journal(path),
            study_name="fleetcast",
            directions=["minimize"] * objectives,
            sampler=optuna.samplers.RandomSampler(seed),
            pruner=optuna.pruners.MedianPruner(n_startup_trials=3, n_warmup_steps=2),
            load_if_exists=True,
        )

    def require_same(self, setup: str, source: Path) -> None:
        """Refuse to mix trials of another setup into this study."""
        if self.study.user_attrs.get("setup", setup) != setup:
            cause = "this study has other data, settings, objectives or another search"
            raise InputError(cause, source=source, mend="Name another file as study=.")
        self.study.set_user_attr("setup", setup)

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


def setup_of(path: Path) -> str | None:
    """What `require_same` was first given for the study in this file."""
    return next((study.user_attrs.get("setup") for study in journal(path).get_all_studies()), None)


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
