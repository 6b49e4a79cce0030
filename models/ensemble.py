"""The mean of several forecasters."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Annotated, ClassVar, Self

import numpy as np
from annotated_types import MinLen

from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import USUAL_DISPERSION, NegativeBinomial, Prediction
from fleetcast.models.forecaster import Forecaster, NetworkTrainer
from fleetcast.models.inputs.training_data import Task


def recommended_members() -> dict[str, Forecaster]:
    """A network that corrects the usual demand, one that learns the seasons itself, and trees."""
    from fleetcast.models.baselines.boosting import LightGbm
    from fleetcast.models.networks.stid import Stid  # other members may need no torch

    return {
        "seasonal": Stid(hidden=96, learning_rate=0.003, windows_per_epoch=6912),
        "direct": Stid(
            seasonal=False,
            lookback_days=7,
            calendar_embedding=32,
            hidden=96,
            windows_per_epoch=8192,
        ),
        "trees": LightGbm(),
    }


def more_members() -> dict[str, Forecaster]:
    """With a third network. Two of the three hear more from other zones."""
    from fleetcast.models.networks.stid import Stid

    return recommended_members() | {
        "seasonal": Stid(hidden=96, mixing=48, learning_rate=0.002, windows_per_epoch=5120),
        "wide": Stid(
            seasonal=False,
            calendar_embedding=32,
            hidden=96,
            mixing=48,
            weight_decay=0.02,
            windows_per_epoch=8192,
        ),
    }


@dataclass(kw_only=True, eq=False, repr=False)
class Ensemble(Forecaster):
    """A negative binomial around the members' mean.

    Its dispersion is that of the negative binomial members, plus all members' disagreement.
    """

    members: Annotated[dict[str, Forecaster], MinLen(1)] = field(
        default_factory=recommended_members
    )

    uses_covariates: ClassVar[bool] = True

    @property
    def lookback(self) -> int:
        return max(member.lookback for member in self.members.values())

    def parts(self) -> list[Forecaster]:
        return [part for member in self.members.values() for part in member.parts()]

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        for name, own in self._tasks(task):
            self.members[name].learn(own, trainer)

    def learn_like(self, tried: Self, task: Task, trainer: NetworkTrainer | None) -> None:
        for name, own in self._tasks(task):
            self.members[name].learn_like(tried.members[name], own, trainer)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        views = [each.uncalibrated(series, origins, covariates) for each in self.members.values()]
        means = np.stack([view.mean for view in views])
        mean = means.mean(0)
        own = [view.dispersion for view in views if isinstance(view, NegativeBinomial)]
        dispersion = np.mean(own, axis=0) if own else np.float32(USUAL_DISPERSION)
        return NegativeBinomial(mean, dispersion + means.var(0) / (mean**2 + 1e-6))

    def _tasks(self, task: Task) -> Iterator[tuple[str, Task]]:
        """Each member's name, and the task with a seed of its own."""
        for number, (name, member) in enumerate(self.members.items()):
            member.history, member.horizon = self.history, self.horizon
            yield name, replace(task, seed=task.seed + 1000 * number)


@dataclass(kw_only=True, eq=False, repr=False)
class LargeEnsemble(Ensemble):
    """The model of `experiment=best`."""

    members: Annotated[dict[str, Forecaster], MinLen(1)] = field(default_factory=more_members)
