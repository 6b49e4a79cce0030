"""`tune`: search settings with Optuna, on the validation part alone."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass, fields, is_dataclass, replace
from datetime import date
from itertools import product
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, Literal

import joblib
import numpy as np

from fleetcast.datamodules.readers.shifts import read_shifts
from fleetcast.datamodules.readers.table import Reader
from fleetcast.domain.checks import checked, init_values, with_settings
from fleetcast.domain.simulation import ASSUMED_KMH
from fleetcast.models.forecaster import MODELS, Forecaster
from fleetcast.models.inputs.training_data import task_of
from fleetcast.optim.rebalancing.policy import Policy
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.forecasting.recipe import LossLike, Recipe, loss_keys
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.policies import DEFAULT_POLICY, PolicyChoice, PolicyLike, choice_of
from fleetcast.workflows.simulation.days import SimSettings, sim_settings
from fleetcast.workflows.simulation.services import ServiceSettings
from fleetcast.workflows.speeds.given import speeds_of
from fleetcast.workflows.tuning.search import Budget, TuningResult, searched
from fleetcast.workflows.tuning.space import SPACES, no_such_key, space_of
from fleetcast.workflows.tuning.study import setup_of
from fleetcast.workflows.tuning.trial import Candidate, Objective, Settings, objectives_of

Named = Literal["network", "lightgbm", "fairness"]


def tune(
    data: Data,
    model: str | Forecaster = "stid",
    search: Named | Mapping[str, Any] = "network",
    *,
    objectives: Sequence[str] = ("mse",),
    trials: int = Budget.trials,
    timeout: float | None = None,
    workers: int = Budget.workers,
    prune: bool = True,
    seed: int = 0,
    study: str | Path | None = None,
    loss: LossLike = None,
    optim: PolicyLike = DEFAULT_POLICY,
    sim: SimKeys | None = None,
    follow: bool | None = None,
    **keys: Any,
) -> TuningResult:
    """Search a named space, or one such as `{"model.hidden": [32, 64], "optim.idle_weight": ...}`.

    A list gives choices, and `{"low": ..., "high": ..., "log": ...}` a range. `study` is a file
    that keeps the trials, so that a later call takes them further. `keys` are the trainer's.
    """
    require_data(data)
    budget, names = Budget(trials, timeout, workers, seed), objectives_of(objectives)
    space = space_of(
        search if isinstance(search, Mapping) else SPACES[checked(search, Named, "search")]
    )
    base = _Base(
        MODELS.made(model).unfitted(),
        loss_keys(loss),
        keys,
        choice_of(optim),
        sim_settings(sim),
        data.settings.series.history,
        budget.seed,
        checked(follow, bool | None, "follow"),
    )
    objective = Objective(data, base, names, checked(prune, bool, "prune"))
    if study is None:
        with TemporaryDirectory() as scratch:
            return searched(objective, space, budget, Path(scratch, "study.log"))
    path = Path(study).expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    readings = {_digest(each): each for each in (data, _without_dropoffs(data))}

    def setup(base: _Base, digest: str) -> str:
        return joblib.hash(repr([_described(base), sorted(space.items()), names, digest]))

    setups = {setup(*each): each for each in product(_editions(base), readings)}
    stored = setup_of(path) if path.exists() else None
    chosen = stored if stored in setups else next(iter(setups))
    base, digest = setups[chosen]
    objective = replace(objective, data=readings[digest], vary=base)
    return searched(objective, space, budget, path, setup=chosen)


@dataclass(frozen=True)
class _Base:
    """The arguments that trials vary."""

    model: Forecaster
    loss: dict[str, Any]
    trainer: dict[str, Any]
    optim: PolicyChoice
    sim: SimSettings
    history: int
    seed: int
    follow: bool | None

    def __call__(self, settings: Settings) -> Candidate:
        groups: dict[str, Any] = {"model": self.model, "loss": self.loss, "trainer": self.trainer}
        groups |= {"optim": {}, "data": {"history": self.history}}
        for key, value in settings.items():
            groups = _with(groups, key.split("."), value, key)
        recipe = Recipe.of(
            groups["model"],
            seed=self.seed,
            loss=groups["loss"],
            sim=self.sim,
            keys=groups["trainer"],
            follow=self.follow,
        )
        return Candidate(
            recipe, choice_of(self.optim, **groups["optim"]), groups["data"]["history"]
        )


def _editions(base: _Base) -> Iterator[_Base]:
    """As it is, and with the defaults of earlier releases, at which their studies go on."""
    policy = base.optim.policy
    unset = {
        key: then
        for key, then in policy.before_0_4.items()
        if getattr(policy, key) == getattr(type(policy), key)
    }
    for optim, follow in product(
        (base.optim, choice_of(base.optim, **unset)), (base.follow, bool(base.follow))
    ):
        yield (edition := replace(base, optim=optim, follow=follow))
        if base.sim.speed_kmh is None:
            yield replace(edition, sim=replace(base.sim, speed_kmh=ASSUMED_KMH))


def _without_dropoffs(data: Data) -> Data:
    demand = replace(data.dataset.demand, dropoffs=None)
    return Data(replace(data.dataset, demand=demand), data.settings)


def _digest(data: Data) -> str:
    """Of what trials learn from. A series without drop-offs counts as one without that field."""
    window = data.settings.series
    task = task_of(data.dataset, data.split, window.history, window.horizon)
    del vars(task.series)["dropoffs_after"]
    if task.series.dropoffs is None:
        del vars(task.series)["dropoffs"]
    return joblib.hash(task)


def _with(holder: Any, path: list[str], value: object, key: str) -> Any:
    """A copy of a mapping or a forecaster, with `value` at the end of `path`."""
    name, *rest = path
    if isinstance(holder, Mapping) and (name in holder or not rest):
        return {**holder, name: _with(holder[name], rest, value, key) if rest else value}
    if not is_dataclass(holder) or name not in init_values(holder):
        raise no_such_key(key)
    inner = _with(getattr(holder, name), rest, value, key) if rest else value
    return with_settings(holder, {name: inner})


def _described(value: Any) -> Any:
    """Settings as plain values, which read the same in another process. Other objects by type."""
    if is_dataclass(value):
        settings = _sim_keys(value) if isinstance(value, SimSettings) else init_values(value)
        if isinstance(value, _Base) and value.follow is False:  # as in stored studies
            del settings["follow"]
        if isinstance(value, Policy):  # stored studies lack these keys
            then = value.before_0_4
            settings = {key: x for key, x in settings.items() if key not in then or x != then[key]}
        return [type(value).__name__, _described(settings)]
    if isinstance(value, Mapping):
        return sorted((key, _described(item)) for key, item in value.items())
    if isinstance(value, list | tuple):
        return [_described(item) for item in value]
    return (
        str(value)
        if isinstance(value, str | int | float | date | Path | np.ndarray)
        else type(value).__name__
    )


def _sim_keys(sim: SimSettings) -> dict[str, Any]:
    """Tables count by their content. Keys that stored studies lack count only if set."""
    later = {
        "speeds": sim.speeds and joblib.hash(astuple(speeds_of(sim.speeds))),
        "shifts": None if sim.shifts is None else read_shifts(sim.shifts, Reader()),
        "boarding_time": sim.boarding_time,
        "fairness_levels": None,  # no trial runs these
        "forecast_worth": None,
    }
    later |= {each.name: None for each in fields(ServiceSettings)}
    later |= {key: [value] for key, value in sim.service_keys.items()}  # 0 is set too
    keys = init_values(sim) | later
    return {key: value for key, value in keys.items() if key not in later or value}
