"""`train`: fit a model, and simulate its first test day."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pytorch_lightning import Trainer

from fleetcast.models.checkpoints.checkpoint import Stored
from fleetcast.models.forecaster import Forecaster
from fleetcast.report.html import Page
from fleetcast.workflows.data import Data, require_data
from fleetcast.workflows.forecasting.fit import fitted, refitted
from fleetcast.workflows.forecasting.model import Model
from fleetcast.workflows.forecasting.recipe import LossLike, ModelLike, Recipe
from fleetcast.workflows.forecasting.testing import Baselines, baselines_of
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.policies import MANY_ZONES, Lineup, Policies, lineup_of
from fleetcast.workflows.reported import Reported
from fleetcast.workflows.simulation.plan import obstacle, plan_simulation
from fleetcast.workflows.simulation.questions import check_questions
from fleetcast.workflows.simulation.result import SimulationResult
from fleetcast.workflows.simulation.simulate import simulated

log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class TrainingResult(Reported):
    model: Model
    simulation: SimulationResult | None
    notes: tuple[str, ...] = ()  # why there is no simulation

    def sentences(self) -> list[str]:
        simulated = self.simulation.sentences() if self.simulation else ()
        return [*self.model.sentences(), *simulated, *self.notes]

    def _draw(self) -> Page:
        title, sections, notes = self.model.page
        simulated = self.simulation.page.sections if self.simulation else ()
        return Page(title, [*sections, *simulated], [*notes, *self.notes])


def train(
    data: Data,
    model: ModelLike = None,
    *,
    policies: Policies = None,
    seed: int = 0,
    loss: LossLike = None,
    baselines: Baselines = (),
    checkpoint: Stored | None = None,
    sim: SimKeys | None = None,
    trainer: Trainer | None = None,
    follow: bool | None = None,
    learn_validation: bool = False,
    refit: bool = False,
    **keys: Any,
) -> TrainingResult:
    """`fit`, then `simulate` `policies` with the model if the data allow it."""
    require_data(data)
    lineup = lineup_of(policies, len(data.dataset.demand.zones))
    recipe = Recipe.of(
        model,
        seed=seed,
        loss=loss,
        checkpoint=checkpoint,
        sim=sim,
        trainer=trainer,
        keys=keys,
        follow=follow,
        learn_validation=learn_validation,
        refit=refit,
    )
    plan = TrainingPlan(data, recipe, lineup)
    return plan.simulate(plan.fit(baselines_of(baselines)))


class TrainingPlan:
    """The simulation is planned first, so that a wrong key costs no training.

    Without a `lineup` there is none.
    """

    def __init__(self, data: Data, recipe: Recipe, lineup: Lineup | None):
        self.task = recipe.task(data)
        self._data, self._recipe, self._simulation = data, recipe, None
        self._notes: tuple[str, ...] = ()
        if lineup is not None and (reason := obstacle(data.dataset)):
            self._notes = (f"There is no simulation: {reason}.",)
            log.info(self._notes[0])
        elif lineup is not None:
            self._simulation = plan_simulation(data, recipe.sim, lineup)
            check_questions(self._simulation, has_forecast=True)

    def fit(self, baselines: Mapping[str, Forecaster]) -> Model:
        city = self._simulation.city if self._simulation else None
        self._tested = fitted(self._data, self._recipe, self.task, baselines, city)
        return refitted(self._tested, self._data, self._recipe)

    def simulate(self, model: Model, progress: bool | None = None) -> TrainingResult:
        """With the model that `fit` tested, which has not seen the simulated day."""
        if self._simulation is None:
            return TrainingResult(model, None, self._notes)
        small = len(self._data.dataset.demand.zones) <= MANY_ZONES
        done = simulated(self._simulation, self._data, self._tested, False, progress, worth=small)
        return TrainingResult(model, done)
