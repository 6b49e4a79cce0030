import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from changing_town import KEYS, START, counts, town
from polars.testing import assert_frame_equal
from scipy.signal import lfilter
from tiny_runs import CITY, forecasts_in

import fleetcast
from fleetcast import InputError
from fleetcast.workflows.forecasting.backtest import difference


@pytest.fixture(scope="module")
def result():
    return fleetcast.backtest(town(2), "ingarch", folds=3, workers=1, refit=True)


def test_folds_tile_the_test_part_and_each_is_a_fit_of_its_own(result):
    folds = [
        [x[key][5:] for key in ("val_start", "test_start", "test_end")]
        for x in result.metrics["folds"]
    ]
    assert folds == [
        ["01-22", "01-29", "02-02"],
        ["01-27", "02-03", "02-07"],
        ["02-01", "02-08", "02-11"],
    ]
    assert result.forecast.issued_at.tolist() == [
        START + 3600 * x for x in range(28 * 24, 42 * 24 - 1)
    ]
    alone = fleetcast.fit(town(2, val_start="2024-02-01", test_start="2024-02-08"), "ingarch")
    assert_frame_equal(result.forecasts.tail(len(alone.forecasts)), alone.forecasts)
    assert result.metrics["folds"][-1]["baselines"] == alone.metrics["baselines"]
    assert result.model.checkpoint.fitted_until == START + 42 * 86400


def test_scores_are_those_of_the_exported_forecasts(result):
    truth = counts(2).with_columns(pl.col("zone").cast(str), before=pl.col("demand").shift(24 * 6))
    rows = result.forecasts.with_columns(pl.col("time").dt.epoch("s")).join(truth, ["time", "zone"])
    own, naive = (((rows[x] - rows["demand"]) ** 2).mean() for x in ("mean", "before"))
    assert result.metrics["test"]["mse"] == pytest.approx(own)
    gap = result.metrics["differences"]["same_time_yesterday"]
    assert gap["low"] < gap["mse"] == pytest.approx(own - naive, rel=1e-5)
    assert gap["relative"] == pytest.approx(own / naive - 1, rel=1e-5)


def test_the_report_says_what_was_learned_and_tested(result):
    data = town(val_start="2024-02-04", test_start="2024-02-11")
    one = fleetcast.backtest(data, "historical_average", folds=1, learn_validation=True)
    assert "each of 3 folds" in str(result) and "on 14 days" in str(result)
    assert "its one fold" in str(one) and "on 1 day from" in str(one)
    without, with_it = (each.page.sections[-1].parts[-1].caption for each in (result, one))
    assert without.endswith("before its validation part.")
    assert with_it.endswith("before its test part, with its validation part.")


def test_no_fold_sees_what_follows_it(result):
    late = pl.col("time") >= START + 33 * 86400  # where the second fold starts
    spoilt = counts(2).with_columns(demand=pl.when(late).then(9).otherwise("demand"))
    data = fleetcast.load_data(
        demand=spoilt, val_start="2024-01-22", test_start="2024-01-29", **KEYS
    )
    other = fleetcast.backtest(data, "ingarch", folds=3, workers=1).forecast
    same = (other.mean == result.forecast.mean).all((1, 2))
    assert same.tolist() == (other.issued_at <= START + 33 * 86400).tolist()


def test_intervals_hold_when_errors_last_for_days():
    days = lfilter([1], [1, -0.3], np.random.default_rng(0).normal(size=(400, 64)))
    found = [difference(row.repeat(3), np.zeros(192), 64) for row in days]
    assert 0.9 < np.mean([x["low"] < 0 < x["high"] for x in found]) < 0.98


@pytest.mark.usefixtures("warm_workers")
def test_the_command_gives_the_same_in_two_processes(cli):
    words = (
        "backtest",
        *CITY,
        "model=piecewise_linear",
        "baselines=[piecewise_linear,ingarch]",
        "folds=2",
    )
    done = cli(*words, "workers=2", "export=[csv]", "logger=csv", "out=two")
    assert "Against ingarch" in done.out and "Against piecewise" not in done.out
    cli(*words, "workers=1", "out=one")
    assert_frame_equal(forecasts_in(Path("one")), forecasts_in(Path("two")))
    assert len(json.loads(Path("two/metrics.json").read_text())["folds"]) == 2
    assert "Errors over time" in Path("two/report.html").read_text()
    assert "simulates nothing" in cli(*words, "simulate=true").err


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"folds": 15}, "a day for each fold"), ({"folds": 0}, "folds"), ({"workers": 0}, "workers")],
)
def test_impossible_folds_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        fleetcast.backtest(town(), "historical_average", **keys)


def test_a_last_day_too_short_to_test_is_no_fold():
    data = fleetcast.load_data(demand=counts(days=9).head((8 * 24 + 1) * 6), **KEYS)
    folds = fleetcast.backtest(data, "historical_average", workers=1).metrics["folds"]
    assert [fold["test_end"] for fold in folds] == [f"2024-01-0{day}" for day in (5, 6, 7, 8)]
