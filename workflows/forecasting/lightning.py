"""`for_lightning`: a network and its windows, for a `Trainer` that the user drives."""

import copy
from dataclasses import replace

import torch

from fleetcast.datamodules.module import WindowModule
from fleetcast.datamodules.windows import origins_in
from fleetcast.domain.errors import InputError
from fleetcast.models.checkpoints.checkpoint import Stored
from fleetcast.models.training.loop import lightning_parts
from fleetcast.models.training.module import ForecastModule
from fleetcast.workflows.data import Data
from fleetcast.workflows.forecasting.fit import tested
from fleetcast.workflows.forecasting.model import Model
from fleetcast.workflows.forecasting.recipe import LossLike, ModelLike, Recipe
from fleetcast.workflows.forecasting.testing import Baselines, baselines_of
from fleetcast.workflows.keys import SimKeys
from fleetcast.workflows.simulation.city import fit_city


class LightningParts:
    """`module` and `datamodule` go to `Trainer.fit`, `test` and `predict`."""

    module: ForecastModule
    datamodule: WindowModule

    def __init__(self, data: Data, recipe: Recipe):
        if recipe.networks != [recipe.forecaster]:
            raise InputError(f"{recipe.name} is not a single network", mend="Use `fit` for it.")
        self._data, self._recipe, self._task = data, recipe, (task := recipe.task(data))
        (network,), loss = recipe.networks, recipe.loss(data)
        windows = network.begin(task)
        self.module, self.datamodule = lightning_parts(network, loss, task, *windows)
        series, covariates = data.dataset.demand, data.dataset.covariates
        origins = origins_in(series, data.split.test_start, len(series), task.history, task.horizon)
        self.datamodule.test = origins, network.features.windows(series, origins, covariates)
        self._first = copy.deepcopy(self.module.network.state_dict())

    def model(self, baselines: Baselines = ()) -> Model:
        """The network as it stands now, calibrated and tested. Later training leaves it alone."""
        data, task, now = self._data, self._task, self.module.network.state_dict()
        same = all(torch.equal(value, now[key].cpu()) for key, value in self._first.items())
        if same and self._recipe.start is None:
            mend = "Call trainer.fit(parts.module, parts.datamodule) first."
            raise InputError("the network has not been trained", mend=mend)
        recipe = replace(self._recipe, forecaster=copy.deepcopy(self._recipe.forecaster))
        recipe.forecaster.before_storing()
        recipe.forecaster.calibrate(task)
        city = fit_city(data.dataset, task.training_part.end, recipe.sim)
        return tested(data, recipe, task, baselines_of(baselines), city, seconds=float("nan"))


def for_lightning(
    data: Data,
    model: ModelLike = None,
    *,
    seed: int = 0,
    loss: LossLike = None,
    checkpoint: Stored | None = None,
    sim: SimKeys | None = None,
    follow: bool | None = None,
) -> LightningParts:
    """A network as a LightningModule, and the data as a LightningDataModule. See `fit`."""
    return LightningParts(
        data, Recipe.of(model, seed=seed, loss=loss, checkpoint=checkpoint, sim=sim, follow=follow)
    )
