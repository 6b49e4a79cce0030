from types import SimpleNamespace

import pytest

from fleetcast.domain.errors import InputError
from fleetcast.models.training import hardware
from fleetcast.models.training.loop import Training


@pytest.fixture
def on(monkeypatch):
    """The hardware that some keys give on a machine with these GPUs, or in this team."""

    def resolved(cuda=0, mps=False, team=None, accelerator="auto", devices=2, **keys):
        monkeypatch.setattr(hardware.CUDAAccelerator, "auto_device_count", lambda: cuda)
        monkeypatch.setattr(hardware.MPSAccelerator, "is_available", lambda: mps)
        monkeypatch.setattr(hardware, "current_team", lambda: team)
        return Training(accelerator=accelerator, devices=devices, **keys).hardware()

    return resolved


def two_nodes(processes=1, gpus=0):
    return SimpleNamespace(nodes=2, processes=processes, size=2 * processes, gpus=gpus)


@pytest.mark.parametrize(
    ("machine", "kind", "devices"),
    [
        ({}, "cpu", 2),
        ({"cuda": 4}, "cuda", 2),
        ({"cuda": 1}, "cuda", 1),
        ({"mps": True}, "mps", 1),
        ({"mps": True, "accelerator": "cpu"}, "cpu", 2),
    ],
)
def test_ddp_takes_the_gpus_that_there_are(on, machine, kind, devices):
    found = on(**machine)
    given = found.arguments()
    assert (given["accelerator"], given["devices"]) == (kind, devices)
    assert (given["strategy"] == "auto") == ("on 1 GPU" in "".join(found.notes)) == (devices == 1)


def test_a_gpu_keeps_16_mixed(on):
    assert on(cuda=2, precision="16-mixed").precision == "16-mixed"


def test_torchrun_says_how_many_processes_there_are(on):
    found = on(team=two_nodes(4, gpus=4))
    assert (found.accelerator, found.devices, found.nodes, found.spawns) == ("cuda", 4, 2, False)
    assert on(team=two_nodes(), mps=True).accelerator == "cpu"


@pytest.mark.parametrize(
    ("keys", "variables", "message"),
    [
        ({"cuda": 1, "accelerator": "gpu"}, {}, "asks for 2 GPU, and torch finds 1"),
        ({"mps": True, "accelerator": "cuda", "devices": 1}, {}, "torch finds 0"),
        ({"options": {"num_nodes": 2}}, {}, "started on 1"),
        ({"team": two_nodes(), "devices": 1}, {}, "Add trainer=ddp"),
        ({"team": two_nodes(2, gpus=1)}, {}, "Lower --nproc-per-node"),
        ({}, {"TORCHELASTIC_RUN_ID": "job"}, "only `fleetcast train`"),
        ({}, {"SLURM_STEP_NUM_TASKS": "2"}, "srun started 2 tasks"),
    ],
)
def test_what_cannot_work_is_refused(on, monkeypatch, keys, variables, message):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with pytest.raises(InputError, match=message):
        on(**keys)


def test_torchrun_starts_no_other_command(cli, monkeypatch):
    monkeypatch.setenv("TORCHELASTIC_RUN_ID", "job")
    done = cli("tune")
    assert done.status == 2 and "torchrun is for train" in done.err
