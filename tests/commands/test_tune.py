import re
import shlex
from pathlib import Path

import polars as pl
import pytest
import yaml
from tiny_runs import CITY, QUICK, SHORT_DAY, counts_table, kill_once, metrics_in

from fleetcast.datamodules.sources.demo import demo_city

TUNE = ["tune", *QUICK]


def results(folder):
    return pl.read_csv(folder / "trials.csv"), yaml.safe_load((folder / "best.yaml").read_text())


def test_the_best_command_trains_to_the_best_value(cli, tmp_path):
    assert cli(*TUNE, "trials=3", "+search.model.hidden=[8,16]", "out=study").status == 0
    trials, best = results(tmp_path / "study")
    assert trials["model.learning_rate"].n_unique() == 3
    assert best["validation"]["mse"] == pytest.approx(trials["mse"].min())
    assert cli(*shlex.split(best["command"])[1:], "simulate=false", "out=run").status == 0
    assert metrics_in(tmp_path / "run")["validation"]["mse"] == best["validation"]["mse"]


@pytest.mark.usefixtures("blank_charts")
def test_the_test_part_changes_no_trial(cli, tmp_path):
    table = counts_table(demo_city(zone_count=6, days=14, interval=3600).demand)
    files = ["data=files", "data.demand=counts.csv", "data.timezone=America/New_York", *CITY[3:]]
    for factor in (1, 5):
        scaled = pl.when(pl.col("time").dt.day() >= 13).then(factor).otherwise(1) * pl.col("demand")
        table.with_columns(demand=scaled).write_csv(tmp_path / "counts.csv")
        cli("tune", *files, "model=lightgbm", "search=lightgbm", "trials=2", f"out=times{factor}")
    one, other = (results(tmp_path / f"times{factor}")[0].drop("seconds") for factor in (1, 5))
    assert one.equals(other)


def test_hopeless_trials_are_pruned(cli, tmp_path):
    space = ["search=none", "+search.model.learning_rate=[1e-9,0.005]", "trainer.max_epochs=4"]
    cli(
        *TUNE,
        *space,
        "model.seasonal=false",
        "model.windows_per_epoch=64",
        "trials=10",
        "out=study",
    )
    pruned = results(tmp_path / "study")[0].filter(state="pruned")
    assert len(pruned) > 0
    assert set(pruned["model.learning_rate"]) == {1e-9}


def test_two_objectives_give_a_pareto_front(cli, tmp_path):
    cli(*TUNE, "search=fairness", "objectives=[mse,mvpe]", "trials=4", "out=study")
    trials, best = results(tmp_path / "study")
    points = trials.select("trial", "mse", "mvpe").rows()
    front = {n for n, x, y in points if not any(a < x and b < y for _, a, b in points)}
    assert {each["trial"] for each in best["pareto_front"]} == front
    assert "The Pareto front, with trial numbers" in (tmp_path / "study/report.html").read_text()


@pytest.mark.usefixtures("blank_charts")
def test_waiting_is_simulated_on_a_validation_day(cli, tmp_path):
    words = ["tune", *CITY, *SHORT_DAY, "model=historical_average", "objectives=[mean_wait_s]"]
    words += ["search=none", "+search.optim.pickup_weight={low:0.1,high:9.0}", "trials=2"]
    assert cli(*words, "out=study").status == 0
    assert results(tmp_path / "study")[0]["mean_wait_s"].is_between(1, 600).all()
    refused = cli(*words, "sim.day=2024-04-13")  # a test day
    assert (refused.status, "2024-04-11 to 2024-04-12" in refused.err) == (2, True)


@pytest.mark.usefixtures("blank_charts", "warm_workers")
def test_a_killed_study_resumes_and_workers_share_it(cli, tmp_path):
    journal = tmp_path / "study/study.log"

    def in_second_trial():
        return journal.exists() and journal.read_text().count('"param_name"') >= 8

    kill_once(in_second_trial, *TUNE, "trials=9", "out=study", cwd=tmp_path)
    assert "will run again: 1" in cli(*TUNE, "trials=2", "out=study").out
    first = results(tmp_path / "study")[0]
    assert first["state"].to_list() == ["complete", "fail", "complete"]
    assert first["model.learning_rate"][1] == first["model.learning_rate"][2]

    assert cli(*TUNE, "trials=6", "workers=2", "out=study").status == 0
    trials = results(tmp_path / "study")[0]
    assert trials.head(3).drop("best").equals(first.drop("best"))
    ended = trials.filter(pl.col("state") != "fail")
    assert ended["model.learning_rate"].n_unique() == len(ended) >= 6
    assert "another run" in cli(*TUNE, "objectives=[mae]", "out=study").err


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["objectives=[test/mse]"], "no validation metric"),
        (["objectives=[mse,mae,gei]"], "one metric, or two"),
        (["objectives=[crps]", "model.output=point"], "probabilistic"),
        (["objectives=[regret]"], "loss=decision"),
        (["model=lightgbm"], "search.model.weight_decay is not a key"),
        (["search=none"], "nothing to search"),
        (["+search.data.test_start=[2024-04-10]"], "would change the task"),
        (["+search.model.hidden=[0,8]"], "model.hidden=0"),
        (["search.model.learning_rate.low=0"], "is no range"),
        (["+search.optim.pickup_weight=[1,2]"], "change nothing"),
    ],
)
def test_bad_searches_are_refused_at_once(cli, tmp_path, words, message):
    done = cli(*TUNE, *words, "out=refused")
    assert (done.status, message in done.err) == (2, True), done.err
    assert not (tmp_path / "refused").exists()


@pytest.mark.parametrize(
    "flag", [("--config-dir", "mine"), ("--config-dir=mine",), ("-cd", "mine")]
)
@pytest.mark.usefixtures("blank_charts")
def test_the_documented_search_of_your_own_needs_no_out(cli, tmp_path, flag):
    page = (Path(__file__).parents[2] / "docs" / "sweeps.md").read_text("utf-8")
    (tmp_path / "mine/search").mkdir(parents=True)
    (tmp_path / "mine/search/wide.yaml").write_text(re.search("```yaml\n(.*?)```", page, re.S)[1])
    done = cli("tune", *flag, "search=wide", *QUICK, "trainer.max_epochs=1", "trials=1")
    assert done.status == 0, done.err
    (folder,) = (tmp_path / "outputs").iterdir()
    assert results(folder)[0]["model.hidden"][0] in (32, 64, 128)
