from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from tiny_runs import TRAIN, counts_table, forecasts_in

from fleetcast.commands.main import main
from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.domain.errors import InputError
from fleetcast.workflows.live.forecaster import WarmForecaster

DEMAND = demo_city(zone_count=6, days=14, daily_trips=2400, interval=3600).demand
COUNTS = counts_table(DEMAND, dropoffs=True)
NOON = datetime(2024, 4, 13, 12, tzinfo=ZoneInfo("America/New_York"))
BEFORE = COUNTS.filter(pl.col("time") < NOON)
LAST_HOUR = pl.col("time") == NOON - timedelta(hours=1)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    out = tmp_path_factory.mktemp("run")
    main([*TRAIN, "model=ensemble", "trainer.max_epochs=1", f"out={out}"])
    return out


@pytest.fixture(scope="module")
def model(run):
    return WarmForecaster(run / "model.ckpt")


def assert_as_exported(table, run):
    exported = forecasts_in(run).filter(pl.col("issued_at") == NOON)
    assert_frame_equal(table, exported, rel_tol=1e-4)


@pytest.mark.parametrize(
    ("counts", "at"),
    [(BEFORE, "null"), (COUNTS, "2024-04-13 12:00"), (COUNTS, "2024-04-13T16:20:00Z")],
)
def test_a_forecast_equals_the_exported_one(cli, run, tmp_path, counts, at):
    counts.write_csv(tmp_path / "counts.csv")
    done = cli(
        "forecast", f"checkpoint={run}/model.ckpt", "data.demand=counts.csv", f"at={at}", "out=now"
    )
    assert done.status == 0
    assert ("stale" in done.err) == (at == "null")  # by today's clock
    assert_as_exported(forecasts_in(tmp_path / "now"), run)


def test_the_warm_object_takes_a_table_and_finds_nothing_amiss(model, run):
    assert_as_exported(model.forecast(BEFORE, at=NOON).to_table(), run)
    assert model.notes == []


@pytest.mark.parametrize(
    ("counts", "note"),
    [
        (
            pl.concat([BEFORE, BEFORE.tail(1).with_columns(zone=pl.lit("99"))]),
            "zone 99 are unknown",
        ),
        (BEFORE.filter(pl.col("zone") != "1"), "no trip in zone 1"),
        (BEFORE.filter(pl.col("time") != NOON - timedelta(hours=2)), "at 2024-04-13 10:00"),
        (
            BEFORE.with_columns(pl.col("demand") // (1 + 3 * LAST_HOUR)),
            "last bin may be incomplete",
        ),
        (BEFORE.tail(4 * 6), "these cover"),
        (BEFORE.drop("dropoffs"), "can use drop-offs, which these records lack"),
    ],
)
def test_doubtful_records_are_reported(model, counts, note):
    assert np.isfinite(model.forecast(counts, at=NOON).mean).all()
    assert note in " ".join(model.notes)


@pytest.mark.parametrize(
    ("counts", "at", "message"),
    [
        (BEFORE.filter(~LAST_HOUR), NOON, "stale: they end at 2024-04-13 11:00"),
        (BEFORE, "now", "stale"),
        (BEFORE.tail(3 * 6), None, "needs the 4 bins from 2024-04-13 08:00 .* lacks 1"),
        (COUNTS.filter(pl.col("time").dt.day() != 12), "2024-04-13 02:00", "lacks 2"),
        (COUNTS, "2024-03-31 23:00", "incomplete"),
        (COUNTS, "noon", "not a time"),
        (COUNTS, "2024-11-03 01:30", "clock change"),
        (None, None, "no records"),
    ],
)
def test_unusable_records_are_refused(model, counts, at, message):
    with pytest.raises(InputError, match=message):
        model.forecast(counts, at=at)


def test_the_command_refuses_another_interval_and_a_missing_checkpoint(cli, run):
    done = cli(
        "forecast", f"checkpoint={run}/model.ckpt", "data.demand=x.csv", "data.interval=5min"
    )
    assert (done.status, "differs from the checkpoint's 1h" in done.err) == (2, True)
    assert "Give checkpoint=F" in cli("forecast", "data.demand=x.csv").err


@pytest.mark.usefixtures("blank_charts")
def test_covariates_and_holidays_carry_over_from_training(cli, tmp_path):
    weather = COUNTS.select("time").unique().sort("time")
    weather = weather.with_columns(rain=np.random.default_rng(0).random(len(weather)))
    weather = weather.with_columns(price=pl.col("rain").reverse())
    weather.write_csv(tmp_path / "weather.csv")
    keys = ["data.covariates=weather.csv", "data.known_ahead=[price]", "data.holidays=IN"]
    assert cli(*TRAIN, *keys, "out=run").status == 0
    model = WarmForecaster(tmp_path / "run/model.ckpt")
    assert_as_exported(model.forecast(BEFORE).to_table(), tmp_path / "run")
    model.forecast(BEFORE, covariates=weather.filter(pl.col("time") < NOON))
    assert [note for note in model.notes if "has gaps" in note and "price" in note]
    with pytest.raises(InputError, match="covariate rain"):
        model.forecast(BEFORE, covariates=weather.drop("rain"))
