from dataclasses import fields, is_dataclass
from pathlib import Path

import numpy as np
import pytest
import torch

from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.domain.dataset import Split
from fleetcast.domain.errors import InputError
from fleetcast.models.baselines.historical import HistoricalAverage
from fleetcast.models.checkpoints import migrations
from fleetcast.models.checkpoints.checkpoint import Checkpoint, load_checkpoint, save_checkpoint
from fleetcast.models.checkpoints.migrations import FORMAT_VERSION
from fleetcast.models.inputs.training_data import task_of
from fleetcast.workflows.simulation.city import fit_city
from fleetcast.workflows.simulation.days import SimSettings


@pytest.fixture(scope="module")
def checkpoint():
    dataset = demo_city(zone_count=4, days=3, daily_trips=500, interval=3600)
    model = HistoricalAverage().fit(task_of(dataset, Split(48, 60), 3, 2))
    city = fit_city(dataset, dataset.demand.end, SimSettings())
    return Checkpoint(model, model.profile, 7, {"history": 3}, dataset.zones, city)


@pytest.fixture
def path(checkpoint, tmp_path):
    save_checkpoint(tmp_path / "model.ckpt", checkpoint)
    return tmp_path / "model.ckpt"


def assert_same(one, other):
    assert type(one) is type(other) or np.isscalar(one)
    if is_dataclass(one):
        for field in fields(one):
            assert_same(getattr(one, field.name), getattr(other, field.name))
    else:
        np.testing.assert_equal(one, other)


def test_the_city_and_its_shapes_come_back_unchanged(checkpoint, path):
    assert checkpoint.city.zones.shapes is not None
    assert_same(checkpoint, load_checkpoint(path))


@pytest.mark.parametrize("damage", ["cut", "flipped", "empty", "text"])
def test_a_damaged_file_is_refused(path, damage):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    half = path.read_bytes()[: len(content) // 2]
    path.write_bytes({"cut": half, "flipped": content, "empty": b"", "text": b"a,b\n"}[damage])
    with pytest.raises(InputError, match=r"model\.ckpt: this file is damaged"):
        load_checkpoint(path)


def test_a_file_that_would_run_code_is_refused_and_runs_none(tmp_path):
    class Marker:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    torch.save({"format": "fleetcast-checkpoint", "forecaster": Marker()}, tmp_path / "odd.ckpt")
    with pytest.raises(InputError, match="more than tensors"):
        load_checkpoint(tmp_path / "odd.ckpt")
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": None}, "not a fleetcast checkpoint"),
        ({"format_version": FORMAT_VERSION + 1}, "this fleetcast reads up to.*Upgrade"),
        (
            {"format_version": 0},
            "format 0, which no release of fleetcast wrote. Train the model again.$",
        ),
        ({"forecaster": {"kind": "os.system"}}, "no forecaster class os.system"),
        ({"forecaster": {"kind": "HistoricalAverage"}}, "cannot be used"),
        ({"profile": 3}, "cannot be used"),
        ({"profile": None}, "cannot be used"),
    ],
)
def test_foreign_content_is_refused(path, change, message):
    torch.save(torch.load(path, weights_only=True) | change, path)
    with pytest.raises(InputError, match=message):
        load_checkpoint(path)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"gone\.ckpt: there is no such file"):
        load_checkpoint(tmp_path / "gone.ckpt")


def test_an_older_format_goes_through_each_migration_in_turn(path, monkeypatch):
    def step(number):
        return lambda content: content | {"fitted_until": 10 * content["fitted_until"] + number}

    monkeypatch.setattr(migrations, "STEPS", {number: step(number) for number in (1, 2, 3)})
    monkeypatch.setattr(migrations, "FORMAT_VERSION", 4)
    torch.save(torch.load(path, weights_only=True) | {"format_version": 2}, path)
    assert load_checkpoint(path).fitted_until == 723
