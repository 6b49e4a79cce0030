import pytest
import torch
from pytorch_lightning import Callback

from fleetcast.models.networks.stid import Stid
from fleetcast.models.training import threads
from fleetcast.models.training.threads import (
    BYTES_A_THREAD,
    prediction_threads,
    step_bytes,
    threads_asked,
    torch_threads,
    training_threads,
    tree_threads,
)


@pytest.fixture(autouse=True)
def four_cores(monkeypatch):
    monkeypatch.setattr(threads.joblib, "cpu_count", lambda **_: 4)
    monkeypatch.delenv("OMP_NUM_THREADS")
    with torch_threads(4):
        yield


class Seen(Callback):
    def on_train_start(self, trainer, module):
        raise InterruptedError(torch.get_num_threads())


@pytest.mark.parametrize(("hidden", "asked", "used"), [(64, None, 1), (64, 3, 3), (256, None, 4)])
def test_training_takes_its_threads_and_gives_them_back(
    town, training, monkeypatch, hidden, asked, used
):
    monkeypatch.setattr(threads, "BYTES_A_THREAD", 300_000)
    with torch_threads(5):
        with pytest.raises(InterruptedError, match=str(used)):
            Stid(hidden=hidden).learn(town.task, training(threads=asked, callbacks=[Seen()]))
        assert torch.get_num_threads() == 5


def test_a_baseline_has_the_same_threads(training):
    assert training(threads=3).for_baseline().threads == 3


def test_a_large_step_keeps_within_the_cores_and_torchs_own_limit():
    assert training_threads(3 * BYTES_A_THREAD) == 3
    assert training_threads(9 * BYTES_A_THREAD, processes=2) == 2
    with torch_threads(2):  # what OMP_NUM_THREADS=2 does
        assert training_threads(9 * BYTES_A_THREAD) == 2


def test_measuring_a_step_changes_nothing():
    network = torch.nn.Sequential(torch.nn.BatchNorm1d(3), torch.nn.Dropout(), torch.nn.Tanh())
    random = torch.get_rng_state()
    small, large = (step_bytes(network, [torch.ones(rows, 3)]) for rows in (10, 20))
    assert large - small == 2 * 10 * 3 * 4  # the norm's input and the tanh's output
    assert network[1].training and not network[0].num_batches_tracked
    assert torch.equal(random, torch.get_rng_state())


@pytest.mark.parametrize(("zones", "asked", "used"), [(63, None, 1), (300, None, 2), (63, 3, 3)])
def test_predictions_go_by_the_zones(zones, asked, used):
    with threads_asked(asked), threads_asked(None), prediction_threads(zones):
        assert torch.get_num_threads() == used


def test_trees_take_the_free_cores_that_they_may_use(monkeypatch):
    busy = [0, 100, 5, 10, 0, 0]
    monkeypatch.setattr(threads.psutil, "cpu_percent", lambda *_, **__: busy)
    monkeypatch.setattr(threads.psutil.Process, "cpu_affinity", lambda _: range(4), raising=False)
    assert (tree_threads(1000), tree_threads(10**6)) == (1, 3)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert tree_threads(10**6) == 2
    busy[:] = [100] * 6
    assert tree_threads(10**6) == 1
    with threads_asked(4):
        assert tree_threads(1000) == 4
