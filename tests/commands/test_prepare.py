import json

import polars as pl
import pytest

TRIPS = "Gebucht;Ort\n01.05.2024 08:01;=A\n01.05.2024 08:04;=A\n01.05.2024 08:20;B\nkaputt;B\n"
NAMED = ("data.trips=trips.csv", "data.columns.zone=Ort", "data.timezone=Europe/Berlin")


@pytest.fixture(autouse=True)
def files(tmp_path):
    (tmp_path / "trips.csv").write_text(TRIPS)
    (tmp_path / "zones.csv").write_text("zone,lon,lat\n1,13.4,52.5\n")
    (tmp_path / "negative.csv").write_text("time,zone,demand\n2024-05-01T08:00Z,1,-1\n")


def test_prepare_writes_counts_and_accounts_for_rows(cli, tmp_path):
    result = cli("prepare", *NAMED, "data.interval=15min", "out=counts")
    assert result.status == 0, result.err
    assert "dropped 1: unreadable_time" in result.out
    summary = json.loads((tmp_path / "counts/summary.json").read_text())
    assert summary == {"rows_read": 4, "rows_used": 3, "dropped": {"unreadable_time": 1}}
    counts = pl.read_parquet(tmp_path / "counts/demand.parquet")
    assert counts.columns == ["time", "zone", "demand"]
    assert [(time.isoformat(), *rest) for time, *rest in counts.rows()] == [
        ("2024-05-01T08:00:00+02:00", "=A", 2),
        ("2024-05-01T08:15:00+02:00", "B", 1),
    ]


@pytest.mark.parametrize(
    ("verb", "words", "message"),
    [
        ("train", ["data.trips=gone.csv"], "gone.csv: there is no such file"),
        ("train", [*NAMED, "data.zone=zones.csv"], "unknown key data.zone"),
        ("train", [*NAMED, "data.zones=zones.csv"], "data.zones and data.zone_id match"),
        ("train", ["data.demand=negative.csv"], "line 2, column demand: '-1' is a negative"),
        ("train", NAMED, "history is too short"),
        ("prepare", [], "no records to read"),
        ("prepare", NAMED[:2], "Set data.timezone"),
        ("prepare", [*NAMED[:2], "data.timezone=Berlin"], "not a known time zone"),
        ("prepare", [*NAMED, "data.interval=7min"], "data.interval=7min"),
        ("prepare", [*NAMED, "data.columns.time=Zeit"], "Choose from Gebucht, Ort"),
        ("prepare", [*NAMED, "data.date_order=ydm"], "data.date_order=ydm"),
    ],
)
def test_bad_input_gets_a_short_error_before_any_work(cli, tmp_path, verb, words, message):
    result = cli(verb, "data=files", *words, "out=run")
    assert result.status == 2
    assert message in result.err
    assert len(result.err.splitlines()) == 1
    assert not (tmp_path / "run").exists()
