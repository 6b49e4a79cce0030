"""Each node runs in a folder of its own, as if they shared no disk."""

import itertools
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest
from polars.testing import assert_frame_equal
from tiny_runs import COMMAND, SHORT_DAY, TRAIN, forecasts_in, metrics_in, run_apart

TESTS = Path(__file__).parents[1]
DDP = [*TRAIN, "trainer=ddp", "trainer.accelerator=cpu", "out=run"]
WATCHED = f"plugins=[{TESTS}/support/watched_ranks.py]"
PORTS = itertools.count(29500)


@pytest.fixture
def nodes(tmp_path, monkeypatch):
    """Start torchrun twice; gives each node's status, output and folder."""
    monkeypatch.setenv("RANK_RECORDS", str(tmp_path))

    def start(words, second=None, program=COMMAND[1:], processes=(1, 1)):
        torchrun = [sys.executable, "-m", "torch.distributed.run", "--nnodes=2"]
        torchrun += ["--master-addr=127.0.0.1", f"--master-port={next(PORTS)}"]
        started = []
        for rank, own in enumerate((words, second or words)):
            (folder := tmp_path / f"node{rank}").mkdir(exist_ok=True)
            place = [f"--node-rank={rank}", f"--nproc-per-node={processes[rank]}"]
            out, err = (tmp_path / f"{rank}.{name}" for name in ("out", "err"))
            with out.open("w") as stdout, err.open("w") as stderr:
                command = [*torchrun, *place, *program, *own]
                process = subprocess.Popen(command, cwd=folder, stdout=stdout, stderr=stderr)
            started.append((process, out, err, folder))
        try:
            return [
                SimpleNamespace(
                    status=each.wait(300), out=out.read_text(), err=err.read_text(), folder=folder
                )
                for each, out, err, folder in started
            ]
        finally:
            for each, *_ in started:
                each.terminate()

    return start


def succeeded(first, second):
    assert (first.status, second.status) == (0, 0), first.err + second.err
    assert second.out == "" and "Warning" not in second.err and not any(second.folder.iterdir())
    return first.folder / "run"


def records(folder, kind):
    return [(folder / f"{kind}{rank}").read_text().splitlines() for rank in (0, 1)]


def test_an_ensemble_and_a_baseline_train_on_both_and_the_first_does_the_rest(nodes, tmp_path):
    words = [*DDP[1:], "model=ensemble", "baselines=[lstm]", "simulate=true", *SHORT_DAY, WATCHED]
    first, second = nodes(words, program=[str(TESTS.parent / "train.py")])
    run = succeeded(first, second)
    assert "lstm" in metrics_in(run)["baselines"] and (run / "simulation.json").exists()
    ours, theirs = records(tmp_path, "weights")
    assert ours == theirs and len(set(ours)) == 3
    for one, other in zip(*records(tmp_path, "windows"), strict=True):
        assert len(one.split()) == len(other.split()) == 4
        assert not set(one.split()) & set(other.split())


def test_a_run_that_loses_a_node_resumes_to_what_one_machine_gets(nodes, tmp_path, monkeypatch):
    words = [*DDP, "model=ensemble"]
    monkeypatch.setenv("EPOCHS_OF_RANK_1", "3")  # it dies within the second network
    first, second = nodes([*words, WATCHED])
    assert first.status and second.status
    assert "error: another process of this run has stopped" in first.err
    monkeypatch.delenv("EPOCHS_OF_RANK_1")
    first, second = nodes([*words, WATCHED])
    assert "Resuming" in first.out
    run_apart(*words, cwd=tmp_path)
    resumed, spawned = forecasts_in(succeeded(first, second)), forecasts_in(tmp_path / "run")
    assert_frame_equal(resumed, spawned, check_exact=True)


def test_a_sweep_on_regret_in_bf16_trains_job_after_job(nodes):
    words = ["-m", "seed=0,1", "loss=decision", "loss.decision.days=1", "sim.fleet=40"]
    run = succeeded(*nodes([*DDP, *words, "sim.workers=1", "trainer.precision=bf16-mixed"]))
    assert len({metrics_in(run / job)["test"]["regret"] for job in "01"}) == 2


@pytest.mark.parametrize(
    ("launch", "message", "of_second"),
    [
        ({"words": TRAIN}, "Add trainer=ddp", "the first process has stopped"),
        ({"words": DDP, "second": [*DDP, "seed=1"]}, "differ in their command", None),
        ({"words": DDP, "processes": (1, 2)}, "differ in their processes", None),
    ],
)
def test_a_wrong_launch_ends_every_node_with_a_reason(nodes, launch, message, of_second):
    first, second = nodes(**launch)
    assert first.status and message in first.err
    assert second.status and (of_second or message) in second.err
    assert not any(first.folder.rglob("*.*"))
