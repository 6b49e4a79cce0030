"""Users' forecasters in checkpoints."""

from dataclasses import dataclass, field, make_dataclass
from typing import Any

import numpy as np
import pytest
import torch
from own_classes import Linear, RecentMean
from pytorch_lightning import Trainer
from sklearn.linear_model import Ridge
from warm_starts import call_warm

import fleetcast
from fleetcast import InputError, models
from fleetcast.domain.profile import SeasonalProfile
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.training.loop import lightning_parts
from fleetcast.models.training.losses import Loss


@pytest.fixture
def stored(town, tmp_path):
    def store(forecaster):
        checkpoint = Checkpoint(forecaster, SeasonalProfile.fit(town.series), 0, {})
        save_checkpoint(tmp_path / "model.ckpt", checkpoint)
        return tmp_path / "model.ckpt"

    return store


def namesake(module, base=models.Stid):
    """The same name, fields and weights as its base, so that only its origin tells it apart."""
    return type(base.__name__, (base,), {"__module__": module})


def test_a_namesake_of_ours_reloads_as_itself_and_is_refused_without_its_module(
    town, training, stored
):
    for kind in (models.Stid, namesake("a_plugin")):
        path = stored(kind(hidden=4).fit(town.task, training(max_epochs=1)))
        assert type(load_checkpoint(path).forecaster) is kind
    assert b"a_plugin" not in path.read_bytes()
    refusal = r"it holds a user's own, and not fleetcast's Stid\. Import the module"
    with pytest.raises(InputError, match=refusal):
        call_warm(fleetcast.load_model, path)


def test_namesakes_in_two_modules_are_told_apart_and_a_class_may_move(town, stored):
    base = type("Twin", (RecentMean,), {"__module__": "first"})
    kinds = [base, namesake("second", base)]
    for kind in kinds:
        path = stored(kind().fit(town.task))
        assert type(load_checkpoint(path).forecaster) is kind
    kinds[1].__module__ = "third"
    with pytest.raises(InputError, match="any of the modules first, third"):
        load_checkpoint(path)
    kinds[0].__name__ = "Gone"
    assert type(load_checkpoint(path).forecaster) is kinds[1]


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_a_network_is_stored_as_it_stands_whoever_trained_it(town, stored):
    network = Linear()
    parts = network.begin(town.task)
    with pytest.raises(InputError, match="was not written: Linear has no weights"):
        stored(network)
    trainer = Trainer(
        max_epochs=1, logger=False, enable_checkpointing=False, enable_progress_bar=False
    )
    trainer.fit(*lightning_parts(network, Loss(), town.task, *parts))
    given = (town.series, town.origins, town.covariates)
    loaded = load_checkpoint(path := stored(network)).forecaster
    np.testing.assert_array_equal(loaded.predict(*given).mean, network.predict(*given).mean)

    content = torch.load(path, weights_only=True)
    content["forecaster"]["weights"] = None
    torch.save(content, path)
    with pytest.raises(InputError, match="has no weights"):
        load_checkpoint(path)


@dataclass(frozen=True)
class Pair:
    name: str
    values: np.ndarray


def holding(value, hint, name="state"):
    spec = [(name, hint, field(init=False))]
    forecaster = make_dataclass("Holder", spec, bases=(RecentMean,), eq=False, repr=False)()
    setattr(forecaster, name, value)
    return forecaster


@pytest.mark.parametrize(
    ("value", "hint"),
    [
        ([np.arange(2.0), np.arange(3.0)], list[np.ndarray]),
        ({7: np.arange(2.0), (1, 2): None}, dict),
        (np.arange(3.0), Any),
        (("a", np.arange(2.0)), tuple[str, np.ndarray]),
        ({"w": torch.ones(2)}, dict[str, torch.Tensor]),
        ([Pair("a", np.ones(1))], list[Pair] | None),
        (np.arange(2.0), float | np.ndarray),
    ],
)
@pytest.mark.parametrize("name", ["state", "kind"])
def test_what_is_stored_comes_back_as_it_was(town, stored, value, hint, name):
    loaded = load_checkpoint(stored(holding(value, hint, name).fit(town.task))).forecaster
    assert repr(getattr(loaded, name)) == repr(value)


@pytest.mark.parametrize(
    ("value", "hint", "message"),
    [
        (Ridge(), Any, "Holder.state cannot be stored: it is a Ridge"),
        ({"a": [{1}]}, dict, r"Holder.state\['a'\]\[0\] cannot be stored: it is a set"),
        (np.array(["a"]), np.ndarray, "an array of <U1"),
        (Pair("a", np.ones(1)), Any, "it is a Pair"),
    ],
)
def test_what_cannot_be_stored_is_named_and_no_file_is_left(
    town, stored, tmp_path, value, hint, message
):
    with pytest.raises(InputError, match=message):
        stored(holding(value, hint).fit(town.task))
    assert not list(tmp_path.iterdir())


class Forgetful(RecentMean):
    bias, dispersion, noise = 0.0, 1.0, 0.0
    learns = "bias"

    def learn(self, task, trainer):
        self.shrink = 1.0
        setattr(self, self.learns, 20.0)

    def uncalibrated(self, *given):
        mean = super().uncalibrated(*given).mean + self.bias
        mean = mean + self.noise * np.random.default_rng().random(mean.shape)
        return models.NegativeBinomial(mean, np.full_like(mean, self.dispersion))


@pytest.mark.parametrize(("learns", "noise"), [("bias", 0), ("dispersion", 0), ("bias", 0.1)])
def test_what_is_learned_outside_the_fields_is_not_lost_in_silence(tmp_path, learns, noise):
    data = fleetcast.load_data(zone_count=3, days=7, interval="1h")
    model = fleetcast.fit(data, type("Lossy", (Forgetful,), {"learns": learns, "noise": noise})())
    with pytest.raises(InputError, match=rf"gives other forecasts.*not fields: Lossy\.{learns}"):
        model.save(tmp_path / "model.ckpt")
    assert not list(tmp_path.iterdir())
    sound = type("Noisy", (Forgetful,), {"learns": "shrink", "noise": noise})
    fleetcast.fit(data, sound()).save(tmp_path / "model.ckpt")
