"""The mean of several forecasters."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from fleetcast.domain.demand import Covariates, DemandSeries
from fleetcast.models.distributions import USUAL_DISPERSION, NegativeBinomial, Prediction
from fleetcast.models.forecaster import Forecaster, NetworkTrainer, Task


@dataclass(kw_only=True, eq=False, repr=False)
class Ensemble(Forecaster):
    """A negative binomial around the members' mean.

    Its dispersion is that of the negative binomial members, plus all members' disagreement.
    """

    members: dict[str, Forecaster]

    uses_covariates: ClassVar[bool] = True

    @property
    def lookback(self) -> int:
        return max(member.lookback for member in self.members.values())

    def parts(self) -> list[Forecaster]:
        return [part for member in self.members.values() for part in member.parts()]

    def learn(self, task: Task, trainer: NetworkTrainer | None) -> None:
        for number, member in enumerate(self.members.values()):
            member.history, member.horizon = self.history, self.horizon
            member.learn(replace(task, seed=task.seed + 1000 * number), trainer)

    def uncalibrated(
        self, series: DemandSeries, origins: np.ndarray, covariates: Covariates | None
    ) -> Prediction:
        views = [each.uncalibrated(series, origins, covariates) for each in self.members.values()]
        means = np.stack([view.mean for view in views])
        mean = means.mean(0)
        own = [view.dispersion for view in views if isinstance(view, NegativeBinomial)]
        dispersion = np.mean(own, axis=0) if own else np.float32(USUAL_DISPERSION)
        return NegativeBinomial(mean, dispersion + means.var(0) / (mean**2 + 1e-6))
