import json
import shlex
import socket
import subprocess
import sys

import polars as pl
import pytest
import yaml
from tiny_runs import CITY, COMMAND, QUICK, SHORT_DAY, TRAIN, metrics_in, run_apart

from fleetcast.workflows.tuning.journal import journal

SLURM = ["-m", "hydra/launcher=submitit_slurm", "hydra.launcher.partition=cpu"]
SLURM += ["hydra.launcher.cpus_per_task=1", "hydra.launcher.timeout_min=10"]


def finished(*command, cwd):
    return subprocess.run(command, cwd=cwd, capture_output=True, text=True, timeout=400)


def test_the_cluster_can_be_reached_on_loopback_alone():
    assert [name for _, name in socket.if_nameindex()] == ["lo"]


def test_a_sweep_gives_what_its_jobs_give_alone(cli, tmp_path):
    run_apart(*TRAIN, *SLURM, "model.hidden=8,16", "out=grid", cwd=tmp_path)
    for job, hidden in enumerate((8, 16)):
        cli(*TRAIN, f"model.hidden={hidden}", f"out={hidden}")
        alone = metrics_in(tmp_path / str(hidden))
        assert metrics_in(tmp_path / f"grid/{job}")["test"] == alone["test"]
    errors = [file.read_text() for file in tmp_path.glob("grid/.submitit/*/*_log.err")]
    assert errors == ["", ""]


def test_a_refused_job_is_explained_and_the_other_ends(tmp_path):
    done = finished(*COMMAND, *TRAIN, *SLURM, "model.hidden=0,8", "out=grid", cwd=tmp_path)
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "model.hidden=0 cannot be used" in done.stderr
    assert metrics_in(tmp_path / "grid/1")


def test_the_jobs_of_an_array_share_a_study(tmp_path):
    tune = shlex.join([*COMMAND, "tune", *QUICK, "trials=24", "out=study"])
    done = finished("sbatch", "--wait", "--array=0-2", "--wrap", tune, cwd=tmp_path)
    assert done.returncode == 0, [file.read_text() for file in tmp_path.glob("slurm-*.out")]
    storage = journal(tmp_path / "study/study.log")
    trials = storage.get_all_trials(storage.get_study_id_from_name("fleetcast"))
    assert len({tuple(trial.user_attrs["worker"]) for trial in trials}) == 2  # the third came late
    table = pl.read_csv(tmp_path / "study/trials.csv")
    assert len(table) == len(trials) in (24, 25)
    assert set(table["state"]) <= {"complete", "pruned"}
    best = yaml.safe_load((tmp_path / "study/best.yaml").read_text())
    assert best["validation"]["mse"] == pytest.approx(table["mse"].min())


def test_policies_in_jobs_of_their_own_compare_as_in_one(cli, tmp_path):
    def waits(*folders):
        texts = ((tmp_path / folder / "simulation.json").read_text() for folder in folders)
        runs = (run for text in texts for run in json.loads(text)["runs"])
        return {run["policy"]: run["mean_wait_s"] for run in runs}

    day = ["simulate", *CITY, *SHORT_DAY, "sim.fleet=40"]
    run_apart(*day, *SLURM, "policies=[none,mivr],[none,supply_aware]", "out=apart", cwd=tmp_path)
    cli(*day, "policies=[none,mivr,supply_aware]", "out=together")
    assert waits("apart/0", "apart/1") == waits("together")
    assert len(set(waits("together").values())) == 3


def test_a_job_trains_in_two_processes(tmp_path):
    two = ["trainer=ddp", "trainer.accelerator=cpu", "hydra.launcher.cpus_per_task=2"]
    run_apart(*TRAIN, *SLURM, *two, "out=grid", cwd=tmp_path)
    assert metrics_in(tmp_path / "grid/0")


def test_srun_starts_torchrun_and_not_the_training_processes(tmp_path):
    train = [*TRAIN, "trainer=ddp", "trainer.accelerator=cpu", "out=run"]
    done = finished("srun", "--ntasks=2", *COMMAND, *train, cwd=tmp_path)
    assert done.returncode == 2 and "srun started 2 tasks" in done.stderr
    torchrun = [sys.executable, "-m", "torch.distributed.run", "--nnodes=2", "--rdzv-backend=c10d"]
    torchrun += ["--rdzv-endpoint=127.0.0.1:29400", "--rdzv-id=job", *COMMAND[1:]]
    done = finished("srun", "--ntasks=2", *torchrun, *train, cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert "2 process(es) on 2 node(s)" in done.stdout
    assert done.stdout.count("Results are in") == 1 and metrics_in(tmp_path / "run")
