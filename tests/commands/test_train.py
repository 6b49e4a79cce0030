import json
import re

import numpy as np
import polars as pl
import pytest
import torch
from polars.testing import assert_frame_equal
from tiny_runs import (
    CITY,
    QUICK,
    SHORT_DAY,
    TRAIN,
    counts_table,
    forecasts_in,
    kill_once,
    metrics_in,
    run_apart,
)

from fleetcast.commands.main import main
from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.models.checkpoints.checkpoint import load_checkpoint
from fleetcast.models.forecaster import YARDSTICKS
from fleetcast.models.training.loop import Keeper, Training

DEMAND = demo_city(zone_count=6, days=14, daily_trips=2400, interval=3600).demand
FILES = ["data=files", "data.demand=counts.csv", "data.timezone=America/New_York", *CITY[3:]]


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """One whole run, with a simulated hour and every export."""
    out = tmp_path_factory.mktemp("run")
    extras = ["model.output=negative_binomial", "export=[csv,npz,onnx]", "baselines=[ingarch]"]
    main(["train", *QUICK, *SHORT_DAY, "model=sa_stgcn", *extras, f"out={out}"])
    return out


def test_metrics_follow_from_the_exported_forecasts(run):
    forecasts, metrics = forecasts_in(run), metrics_in(run)
    quantiles = ["q05", "q25", "q50", "q75", "q95"]
    assert forecasts.columns == ["issued_at", "time", "step", "zone", "mean", "std", *quantiles]
    assert len(forecasts) == (2 * 24 - 1) * 2 * 6  # every origin of the last two days
    joined = forecasts.join(counts_table(DEMAND), on=["time", "zone"])
    joined = joined.with_columns(error=(pl.col("demand") - pl.col("mean")).abs())
    assert len(joined) == len(forecasts)
    assert metrics["test"]["mse"] == pytest.approx((joined["error"] ** 2).mean(), rel=1e-5)
    for grouping, key, rows in (
        ("by_step", "2", pl.col("step") == 2),
        ("by_zone", "3", pl.col("zone") == "3"),
        ("by_hour", "8", pl.col("time").dt.hour() == 8),
    ):
        assert metrics[grouping][key]["mae"] == pytest.approx(joined.filter(rows)["error"].mean())
    assert list(metrics["baselines"]) == [*YARDSTICKS, "ingarch"]


def test_a_run_leaves_a_simulation_a_report_and_no_progress_file(run):
    policies = [
        each["policy"] for each in json.loads((run / "simulation.json").read_text())["runs"]
    ]
    assert policies == ["none", "mivr_tuned", "supply_aware"]
    page = (run / "report.html").read_text()
    assert page.index("missed by") < page.index("Forecast against truth")
    assert "synthetic" in page
    assert not re.search(r"(src|href)=\"(?!data:)", page)
    assert load_checkpoint(run / "model.ckpt").city.zones.ids == DEMAND.zones
    assert "val/mse" in next(run.glob("logs/*/metrics.csv")).read_text()
    assert not (run / "last.ckpt").exists()


def test_csv_and_npz_hold_the_same_forecasts(run):
    table, dense = forecasts_in(run), np.load(run / "forecasts.npz")
    text = pl.read_csv(run / "forecasts.csv", try_parse_dates=True)
    assert text["time"].dt.epoch().equals(table["time"].dt.epoch())
    np.testing.assert_allclose(text["mean"], table["mean"], rtol=1e-6)
    row = table.row(6 * 2 * 5 + 6 + 2, named=True)
    assert (dense["zone"][2], dense["mean"][5, 1, 2]) == (row["zone"], row["mean"])
    assert dense["issued_at"][5].astype(int) == row["issued_at"].timestamp()
    assert dense["quantiles"][5, 1, 2, 4] == row["q95"]


def test_onnx_gives_the_networks_means(run):
    import onnxruntime

    origins = np.arange(12 * 24, 12 * 24 + 9)
    forecaster = load_checkpoint(run / "model.ckpt").forecaster
    batch = forecaster.features.windows(DEMAND, origins, None)(origins)
    session = onnxruntime.InferenceSession(run / "model.onnx")
    (values,) = session.run(None, {x.name: getattr(batch, x.name) for x in session.get_inputs()})
    own = forecaster.uncalibrated(DEMAND, origins, None).mean
    np.testing.assert_allclose(values[..., 0], own, rtol=1e-4)


@pytest.mark.usefixtures("blank_charts")
def test_the_test_part_changes_nothing_that_is_fitted(cli, tmp_path):
    table = counts_table(DEMAND)
    late = pl.col("time").dt.day() >= 13
    tripled = table.with_columns(demand=pl.when(late).then(3).otherwise(1) * pl.col("demand"))
    for name, counts in (("plain", table), ("tripled", tripled)):
        counts.write_csv(tmp_path / "counts.csv")
        done = cli("train", *FILES, "experiment=best", "trainer.max_epochs=1", f"out={name}")
        assert "no positions" in done.out
        assert "There is no simulation" in done.out
    one, other = (forecasts_in(tmp_path / name) for name in ("plain", "tripled"))
    assert_frame_equal(one.head(12), other.head(12))  # the first origin
    assert not one.equals(other)
    metrics = metrics_in(tmp_path / "plain")
    assert metrics["validation"] == metrics_in(tmp_path / "tripled")["validation"]
    assert "lightgbm" in metrics["baselines"]


@pytest.mark.usefixtures("blank_charts")
def test_fine_tuning_starts_from_the_checkpoint(cli, run, tmp_path):
    words = [f"checkpoint={run}/model.ckpt", "model.learning_rate=1e-5", "out=tuned"]
    assert cli(*TRAIN, *words).status == 0
    before, after = (forecasts_in(folder)["mean"] for folder in (run, tmp_path / "tuned"))
    assert not before.equals(after)
    np.testing.assert_allclose(before, after, rtol=0.05)
    refused = cli(*TRAIN, f"checkpoint={run}/model.ckpt", "data.zone_count=7")
    assert (refused.status, "zones of the data and of the checkpoint" in refused.err) == (2, True)


@pytest.mark.usefixtures("blank_charts")
def test_a_killed_run_resumes_to_the_same_result(cli, tmp_path):
    words = [*TRAIN, "model=cnn", "model.dropout=0.2", "trainer.max_epochs=5"]
    kill_once((tmp_path / "killed/last.ckpt").exists, *words, "out=killed", cwd=tmp_path)
    assert not (tmp_path / "killed/model.ckpt").exists()
    assert "Resuming" in cli(*words, "out=killed").out
    cli(*words, "out=whole")
    assert_frame_equal(*(forecasts_in(tmp_path / x) for x in ("killed", "whole")), check_exact=True)


@pytest.mark.usefixtures("blank_charts")
def test_an_ensemble_resumes_between_and_within_its_networks(cli, tmp_path, monkeypatch):
    words, epochs, stop_at = [*TRAIN, "model=ensemble"], [], None
    start = Keeper.on_train_epoch_start

    def counted(*arguments):
        if len(epochs) == stop_at:
            raise KeyboardInterrupt
        epochs.append(start(*arguments))

    monkeypatch.setattr(Keeper, "on_train_epoch_start", counted)
    cli(*words, "out=whole")
    in_one_go = len(epochs)
    for epochs_done in (2, 3):
        epochs.clear()
        stop_at, out = epochs_done, f"stopped{epochs_done}"
        assert cli(*words, f"out={out}").status != 0
        stop_at = None
        cli(*words, f"out={out}")
        assert len(epochs) == in_one_go  # no epoch ran twice
        assert_frame_equal(*(forecasts_in(tmp_path / x) for x in (out, "whole")), check_exact=True)


@pytest.mark.usefixtures("blank_charts")
def test_two_processes_give_what_one_gets_from_their_checkpoint(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("MASTER_ADDR", "127.0.0.1")
    words = ("trainer=ddp", "trainer.accelerator=cpu", "follow=false", "out=two")
    run_apart(*TRAIN, *words, cwd=tmp_path)
    cli(*TRAIN, "checkpoint=two/model.ckpt", "trainer.max_epochs=0", "out=one")
    assert_frame_equal(forecasts_in(tmp_path / "two"), forecasts_in(tmp_path / "one"))
    two, one = metrics_in(tmp_path / "two"), metrics_in(tmp_path / "one")
    assert two["test"] == pytest.approx(one["test"])
    # The processes pooled their shares of the validation part, and learned as one would.
    logged = pl.read_csv(next(tmp_path.glob("two/logs/*/metrics.csv")))["val/mse"].min()
    assert logged == pytest.approx(one["validation"]["mse"], rel=1e-4)
    cli(*TRAIN, "follow=false", "out=alone")
    assert metrics_in(tmp_path / "alone")["test"]["mse"] == pytest.approx(
        two["test"]["mse"], rel=0.01
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([*FILES, "data.demand=gone.csv"], "gone.csv"),
        ([*FILES, "data.demand=negative.csv"], "negative"),
        ([*FILES, "data.zones=other_zones.csv"], "data.zones"),
        ([*FILES, "data.history=400"], "too short"),
        (["model.chanels=8"], "Did you mean model.channels"),
        (["+model.width=8"], "unknown key model.width"),
        (["model=transformer"], "no model=transformer"),
        (["model.learning_rate=-1"], "model.learning_rate=-1"),
        (["model.output=gaussian"], "model.output=gaussian"),
        (["model=ensemble", "model.members.direct.hidden=0"], "model.members.direct.hidden=0"),
        (["loss.disparity=-2"], "loss.disparity=-2"),
        (["model=lightgbm", "loss.overestimation=0.1"], "steer networks"),
        (["model=lightgbm", "export=[onnx]"], "single network"),
        (["export=[xml]"], "export=xml"),
        (["baselines=[prophet]"], "prophet"),
        (["trainer.max_epochs=0"], "needs checkpoint"),
        (["trainer=gpu", "trainer.devices=99"], "GPU"),
        (["+trainer.epochs=3"], "unknown key trainer.epochs"),
        (["checkpoint=counts.csv"], "not a checkpoint"),
        (["sim.fleet=many"], "sim.fleet"),
    ],
)
def test_bad_input_is_refused_before_training(cli, tmp_path, monkeypatch, words, message):
    monkeypatch.setattr(Training, "__call__", lambda *_: pytest.fail("training started"))
    counts_table(DEMAND).write_csv(tmp_path / "counts.csv")
    counts_table(DEMAND).with_columns(pl.col("demand") - 1).write_csv(tmp_path / "negative.csv")
    (tmp_path / "other_zones.csv").write_text("zone,lon,lat\nx,1,1\ny,1.01,1\n")
    done = cli("train", *words, "out=refused")
    assert done.status == 2
    assert message in done.err
    assert len(done.err.splitlines()) == 1
    assert not (tmp_path / "refused").exists()


def test_zone_names_stay_text_in_the_report_and_the_csv(cli, tmp_path):
    odd = {"1": "<script>alert(1)</script>", "2": "=1+1", "3": "$5 \\corner$"}
    counts_table(DEMAND).with_columns(pl.col("zone").replace(odd)).write_csv(
        tmp_path / "counts.csv"
    )
    assert cli("train", *FILES, "model=historical_average", "export=[csv]", "out=odd").status == 0
    page = (tmp_path / "odd/report.html").read_text()
    assert "&lt;script&gt;" in page
    assert "<script" not in page
    assert ",'=1+1," in (tmp_path / "odd/forecasts.csv").read_text()


def test_pairs_are_forecast_like_zones(cli, tmp_path):
    assert cli(*TRAIN, "data.series=pairs", "model.output=quantiles", "out=pairs").status == 0
    assert forecasts_in(tmp_path / "pairs")["zone"].n_unique() == 36
    assert torch.load(tmp_path / "pairs/model.ckpt", weights_only=True)["city"] is None
