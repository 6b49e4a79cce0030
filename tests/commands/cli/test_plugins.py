"""A user's classes, in a folder outside the checkout, through every command."""

import json
import shlex
import shutil
import sys
from pathlib import Path

import polars as pl
import pytest
import yaml
from tiny_runs import CITY, SHORT_DAY, metrics_in
from warm_starts import run_warm

SOURCE = Path(__file__).parents[2] / "support" / "own_classes.py"
MINE = ("plugins=[mine]", *CITY, *SHORT_DAY)
UNSTORABLE = """
@dataclass(kw_only=True, eq=False, repr=False)
class Stid(RecentMean):
    seen: object = field(init=False, default=range(3))
"""


@pytest.fixture(autouse=True)
def mine(tmp_path, monkeypatch):
    shutil.copy(SOURCE, tmp_path / "mine.py")
    monkeypatch.setattr(sys, "path", [*sys.path])
    yield
    sys.modules.pop("mine", None)


def runs(out):
    found = json.loads(Path(out, "simulation.json").read_text())["runs"]
    return {run["policy"]: run["rebalancing_trips_per_vehicle"] for run in found}


@pytest.mark.usefixtures("blank_charts")
def test_train_forecast_and_rebalance(cli, tmp_path):
    words = ("model=recent_mean", "model.bins=3", "baselines=[linear,recent_mean]", "optim=cover")
    done = cli(
        "train", *MINE, *words, "optim.margin=12", "trainer.enable_progress_bar=false", "out=run"
    )
    assert done.status == 0, done.err
    metrics = metrics_in(tmp_path / "run")
    assert (
        metrics["test"] != metrics["baselines"]["recent_mean"] and "linear" in metrics["baselines"]
    )
    assert list(runs("run")) == ["none", "mivr_tuned", "cover"] and runs("run")["cover"] > 0

    cli("prepare", "data=demo", *CITY, "out=counts")
    words = ("checkpoint=run/model.ckpt", "at=2024-04-13T12:00")
    latest = ("data.demand=counts/demand.parquet", "out=now")
    run_warm("forecast", "plugins=[mine.py]", *words, *latest, cwd=tmp_path)
    Path("fleet.csv").write_text("zone,vacant,occupied\n6,60,0\n")
    words += ("forecast=now/forecasts.parquet", "fleet=fleet.csv", "optim=to_busiest")
    assert "to_busiest moves 15" in cli("rebalance", MINE[0], *words, "optim.share=0.25").out


@pytest.mark.usefixtures("blank_charts")
def test_yaml_and_targets_name_them_too_and_keys_reach_them(cli):
    """Without `warm_workers`, so that own classes also reach workers as joblib starts them."""
    Path("conf/optim").mkdir(parents=True)
    Path("conf/optim/eager.yaml").write_text("_target_: mine.Cover\nmargin: 2")
    policies = "policies=[cover,eager,{_target_:mine.Cover,name:inline,margin:2},mine.ToBusiest]"
    assert (
        cli("simulate", "--config-dir", "conf", *MINE, policies, "sim.workers=2", "out=a").status
        == 0
    )
    found = runs("a")
    assert found["cover"] != found["eager"] == found["inline"] and found["mine.ToBusiest"] > 0
    assert cli("simulate", *MINE, "policies=[cover]", "optim.margin=2", "out=b").status == 0
    assert (
        cli("simulate", "-cd", "conf", *MINE, "optim=eager", "policies=eager", "out=c").status == 0
    )
    words = ("optim=mivr", "optim._target_=mine.Cover", "optim.margin=2")
    assert cli("simulate", *MINE, *words, "out=d").status == 0
    assert runs("b")["cover"] == runs("c")["eager"] == runs("d")["mine.Cover"] == found["eager"]
    assert "margin: 2" in cli("simulate", "-cd", "conf", "optim=eager", "--help").out
    assert "bins: 2" in cli("train", MINE[0], "model=recent_mean", "--help").out


@pytest.mark.usefixtures("blank_charts", "warm_workers")
def test_tune_with_workers_and_its_best_command(cli, tmp_path):
    words = ("model=recent_mean", "optim=cover", "search=none", "objectives=[mse,mean_wait_s]")
    words += ("+search.model.bins=[1,4]", "+search.optim.margin=[1.0,5.0]", "trials=4", "workers=2")
    assert cli("tune", *MINE, *words, "out=study").status == 0
    assert set(pl.read_csv("study/trials.csv")["state"]) == {"complete"}
    best = yaml.safe_load(Path("study/best.yaml").read_text())
    assert cli(*shlex.split(best["command"])[1:], "simulate=false", "out=run").status == 0
    assert metrics_in(tmp_path / "run")["validation"]["mse"] == best["validation"]["mse"]


@pytest.mark.usefixtures("warm_workers")
def test_a_sweep_in_other_processes_trains_on_an_own_policys_regret(cli, tmp_path):
    words = ("model=linear", "loss=decision", "loss.decision.model=cover", "loss.decision.days=1")
    words += (
        "trainer.max_epochs=1",
        "simulate=false",
        "hydra/launcher=joblib",
        "hydra.launcher.n_jobs=2",
    )
    done = cli("train", "-m", *MINE, *words, "optim.margin=1,3", "out=grid")
    assert done.status == 0, done.err
    one, other = (metrics_in(tmp_path / "grid" / job)["test"]["regret"] for job in "01")
    assert 0 < one != other
    configs = [yaml.safe_load((tmp_path / f"grid/{job}/config.yaml").read_text()) for job in "01"]
    assert [config["optim"]["margin"] for config in configs] == [1, 3]


def test_a_namesake_is_pointed_out_and_a_field_that_cannot_be_stored_stops_the_run(cli):
    Path("mine.py").write_text(SOURCE.read_text() + UNSTORABLE)
    done = cli("train", *MINE, "model=mine.Stid", "out=run")
    assert "model=stid is taken by a YAML file; model=mine.Stid is" in done.err
    assert done.status == 2 and "Stid.seen cannot be stored: it is a range" in done.err
    assert not Path("run/model.ckpt").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["plugins=[gone]"], "plugins names gone, which cannot be found"),
        (["plugins=[gone/mine.py]"], "cannot be found"),
        (["plugins=[json]"], "another module has that name"),
        (["plugins=[mine]", "model=recent_mean", "model.bins=0"], "model.bins=0 cannot be used"),
        (["model=ingarch", "model._target_=absent.Model"], "add plugins=[MODULE]"),
        (["model=recent_mean"], "there is no model=recent_mean"),
    ],
)
def test_mistakes_are_named(cli, words, message):
    Path("json.py").touch()
    done = cli("train", *words, "out=run")
    assert done.status == 2 and message in done.err and "Traceback" not in done.err
