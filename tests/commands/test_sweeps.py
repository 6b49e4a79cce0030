import json

import numpy as np
import pytest
import yaml
from tiny_runs import CITY, SHORT_DAY, TRAIN, metrics_in, run_apart


def test_each_job_of_a_grid_has_its_own_folder(tmp_path):
    """With submitit. The sweep in `cli/test_plugins.py` shows the same with joblib."""
    launcher = "hydra/launcher=submitit_local"
    run_apart(*TRAIN, "-m", "model.hidden=8,16", launcher, "out=grid", cwd=tmp_path)
    folders = [tmp_path / "grid" / job for job in "01"]
    configs = [yaml.safe_load((folder / "config.yaml").read_text()) for folder in folders]
    assert [config["model"]["hidden"] for config in configs] == [8, 16]
    assert metrics_in(folders[0])["test"] != metrics_in(folders[1])["test"]


def test_each_job_has_its_own_wandb_run_with_config_metrics_and_charts(cli, tmp_path):
    import wandb

    try:
        assert cli(*TRAIN, "-m", "seed=0,1", "logger=wandb", "out=grid").status == 0
    finally:
        wandb.teardown()  # ends its service, which writes the files
    files = sorted(tmp_path.glob("grid/*/wandb/offline-run-*/run-*.wandb"))
    assert len({file.name for file in files}) == 2
    for job, file in enumerate(files):
        records = file.read_bytes()
        assert json.dumps(metrics_in(tmp_path / f"grid/{job}")["test"]["mse"]).encode() in records
        assert b"val/mse" in records
        assert b"windows_per_epoch" in records
        assert len(list(file.parent.glob("files/media/images/**/*.png"))) == 4


@pytest.mark.usefixtures("blank_charts")
def test_guo_tables_gather_the_jobs(cli, tmp_path):
    subset = ["variant=sa_stgcn,sa_overestimation", "seed=0,1", "trainer.max_epochs=1"]
    assert cli("train", "experiment=guo_tables", *CITY, *SHORT_DAY, *subset, "out=guo").status == 0
    tables = (tmp_path / "guo/tables.md").read_text().split("### ")[1:]
    errors, weighted, plain, _ = (
        {
            row[1]: row[2:]
            for line in table.splitlines()[4:]
            if len(row := f" {line} ".split(" | ")) > 1
        }
        for table in tables
    )
    folders = [tmp_path / f"guo/sa_overestimation_{seed}" for seed in (0, 1)]
    mae = np.mean([metrics_in(folder)["test"]["mae"] for folder in folders])
    assert errors["sa_overestimation"][0].startswith(f"{mae:.3f}")
    assert list(weighted) == ["true demand", "historical_average", "sa_stgcn", "sa_overestimation"]
    runs = [json.loads((folder / "simulation.json").read_text())["runs"][1] for folder in folders]
    assert [(run["policy"], run["seed"]) for run in runs] == [("mivr", 0), ("mivr", 1)]
    assert plain["sa_overestimation"][1].startswith(
        f"{np.mean([run['mean_wait_s'] for run in runs]):.2f}"
    )
