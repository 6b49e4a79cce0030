"""Search spaces."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import optuna

from fleetcast.domain.checks import build
from fleetcast.domain.errors import InputError

SPACES: dict[str, dict[str, Any]] = {
    "network": {
        "model.learning_rate": {"low": 0.001, "high": 0.02, "log": True},
        "model.weight_decay": {"low": 0.001, "high": 0.5, "log": True},
        "model.batch_size": [16, 32, 64],
        "model.calendar_embedding": [0, 8, 16],
    },
    "lightgbm": {
        "model.learning_rate": {"low": 0.03, "high": 0.15, "log": True},
        "model.leaves": {"low": 15, "high": 255, "log": True},
        "model.min_leaf_rows": {"low": 20, "high": 2000, "log": True},
        "model.feature_share": {"low": 0.2, "high": 0.8},
        "model.l2": {"low": 0.00001, "high": 0.01, "log": True},
        "model.lookback_days": [0, 1, 7],
    },
    "fairness": {
        "loss.overestimation": {"low": 0.0, "high": 0.2},
        "loss.disparity": {"low": 0.0, "high": 0.5},
    },
}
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


def space_of(search: Mapping[str, Any]) -> dict[str, Dimension]:
    if not (space := search_space(search)):
        mend = "Add a key, as in +search.model.hidden=[32,64]."
        raise InputError("there is nothing to search", mend=mend)
    return space


def search_space(section: Mapping[str, Any], prefix: str = "") -> dict[str, Dimension]:
    """From nested or dotted keys to a dimension for each dotted key."""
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


def no_such_key(key: str) -> InputError:
    return InputError(
        f"search.{key} is not a key of this model, loss, trainer or policy",
        mend="Choose the search= that suits them, or search=none and add keys.",
    )
