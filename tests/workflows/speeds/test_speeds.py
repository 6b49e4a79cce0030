import json
from dataclasses import astuple
from datetime import datetime

import numpy as np
import polars as pl
import pytest
from grid_town import DAYS, FIXED_S, LINK_S, RUSH, fitted, roads, town, trips, zones

import fleetcast
from fleetcast import InputError
from fleetcast.datamodules.geography.speeds_file import read_speeds

TESTED = pl.col("time") >= datetime(2024, 4, 11)
IDS_ONLY = trips().drop("^.*_(lon|lat)$")


def test_known_link_times_are_recovered():
    speeds = fitted().fitted
    for hour, truth in ((13, LINK_S), (8, RUSH * LINK_S), (5 * 24 + 13, LINK_S)):
        seconds = speeds.links.seconds[speeds.period[4 * hour]] * speeds.factor[4 * hour]
        assert abs(seconds / truth - 1).mean() < 0.08
    assert abs(LINK_S.mean() / LINK_S - 1).mean() > 0.19  # what one speed would be off by
    assert speeds.fixed_s == pytest.approx(FIXED_S, abs=8)
    errors = fitted().metrics["test"]
    assert errors["rmsle"] < 0.115 and abs(errors["bias"]) < 0.01  # the noise is 0.1


@pytest.mark.parametrize(
    ("table", "on_roads"), [(trips(), True), (IDS_ONLY, True), (trips(), False)]
)
def test_the_test_trips_durations_change_nothing_that_is_fitted(table, on_roads):
    """Nor those of rides that were still under way when the test began."""
    late = pl.col("time") + pl.duration(seconds="trip_seconds") > datetime(2024, 4, 11)
    table = pl.concat(
        [
            table,
            table.tail(1)
            .with_columns(time=datetime(2024, 4, 10, 23, 59), trip_seconds=300.0)
            .cast(table.schema),
        ]
    )
    changed = table.with_columns(pl.col("trip_seconds") * pl.when(late).then(2).otherwise(1))
    one, other = (fleetcast.speeds(town(x, on_roads), most_trips=11_000) for x in (table, changed))
    np.testing.assert_equal(astuple(one.fitted), astuple(other.fitted))
    assert one.metrics["validation"] == other.metrics["validation"]
    assert other.metrics["test"]["bias"] < -0.4


def test_the_best_on_validation_is_taken_and_every_model_beats_one_speed():
    metrics = fleetcast.speeds(town(), text={"paths": 3}).metrics
    tried = {name: errors["rmsle"] for name, errors in metrics["validation"].items()}
    assert set(tried) == {"smoothed", "independent", "static", "progressive"}
    assert metrics["model"] == min(tried, key=tried.get) and len(set(tried.values())) == 4
    assert max(tried.values()) < 0.8 * metrics["baselines"]["one_fitted_speed"]["rmsle"]


@pytest.mark.parametrize(("on_roads", "model"), [(True, "smoothed"), (False, "zone_pairs")])
def test_zone_ids_are_enough_and_a_meter_helps(on_roads, model):
    with_meter, without = (
        fleetcast.speeds(town(table, on_roads), method=model).metrics["test"]
        for table in (IDS_ONLY, IDS_ONLY.drop("trip_km"))
    )
    assert with_meter["rmsle"] < 0.22 < without["rmsle"] and abs(without["bias"]) < 0.03


def test_impossible_durations_are_counted_by_reason_and_stay_demand():
    far = trips().filter(pl.col("trip_km") > 3.5).head(6)
    odd = far.with_columns(trip_seconds=pl.Series([None, -5.0, 10, 9000, 61, 61]))
    slow = trips().filter(pl.col("trip_km") == 0.5).head(1).with_columns(trip_seconds=7000.0)
    data = town(pl.concat([trips(), odd, slow]))
    usual = fitted().metrics["left_out"]["fit"]
    now = fleetcast.speeds(data, method="smoothed").metrics["left_out"]["fit"]
    assert {why: n - usual.get(why, 0) for why, n in now.items() if n != usual.get(why)} == {
        "no_duration": 1,
        "ends_before_it_starts": 1,
        "under_a_minute": 1,
        "over_two_hours": 1,
        "too_slow": 1,
        "too_fast": 2,
    }
    assert data.dataset.demand.counts.sum() == len(trips()) + 7


def test_the_command_writes_what_a_simulation_then_drives_by(cli, tmp_path):
    tables = roads() | {"trips": trips(), "zones": zones()}
    for key, table in tables.items():
        table.write_csv(f"{key}.csv")
    words = [f"data.{key}={key}.csv" for key in tables] + [f"data.{k}={x}" for k, x in DAYS.items()]
    done = cli("speeds", "data=files", *words, "method=smoothed", "out=s")
    assert done.status == 0, done.err
    predictions = pl.read_parquet("s/predictions.parquet")
    metrics = json.loads((tmp_path / "s/metrics.json").read_text())
    assert len(predictions) + sum(metrics["left_out"]["test"].values()) == len(
        trips().filter(TESTED)
    )
    error = predictions["predicted_s"] - predictions["actual_s"]
    assert error.abs().mean() == pytest.approx(metrics["test"]["mae_s"])
    assert (tmp_path / "s/report.html").read_text().count("<img") == 3

    sim = (
        "sim.speeds=s/speeds.npz",
        "sim.fleet=60",
        "sim.seeds=1",
        "sim.start=13:00",
        "sim.end=15:00",
    )
    assert cli("simulate", "data=files", *words, *sim, "policies=[none]", "out=d").status == 0
    second = pl.col("time").dt.epoch("s")
    both = pl.read_parquet("d/requests.parquet").filter("served", second % 1800 < 1700)
    both = both.with_columns(second).join(predictions.with_columns(second), on=("time", "origin"))
    assert len(both) > 40
    np.testing.assert_allclose(both["ride_s"], both["predicted_s"], rtol=1e-6)


@pytest.mark.parametrize(
    ("data", "keys", "message"),
    [
        (lambda: town(trips()[::80]), {}, r"only 1\d\d earlier trips have a usable duration"),
        (lambda: town(trips().drop("trip_seconds")), {}, "a drop-off time or duration"),
        (lambda: town(IDS_ONLY, False, zones=None), {}, "zones with positions"),
        (lambda: town(**roads(shift=3)), {}, "no road node lies in any zone"),
        (lambda: town(on_roads=False), {"method": "static"}, "method=static needs roads"),
        (town, {"text": {"minutes": 50}}, "text.minutes=50"),
        (town, {"method": "static", "text": {"free_kmh": 2}}, "faster than text.free_kmh=2"),
    ],
)
def test_what_cannot_be_fitted_is_named(data, keys, message):
    with pytest.raises(InputError, match=message):
        fleetcast.speeds(data(), **keys)


def test_stations_far_from_the_roads_are_refused():
    stations = town(on_roads=False).dataset.zones
    points = pl.DataFrame({"zone": stations.ids, "lon": stations.lon, "lat": stations.lat})
    with pytest.raises(InputError, match=r"every zone is 33\d km or more from the connected roads"):
        fleetcast.speeds(town(IDS_ONLY, zones=points, **roads(shift=3)))


class Planted:
    def __reduce__(self):
        return open, ("planted", "w")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "has format 2, and this fleetcast reads 1. Upgrade"),
        ({"format": "other"}, "this is no speeds file"),
        ({"model": np.array(Planted())}, "damaged"),
        ({"links.roads.target": np.full(len(LINK_S), 100)}, "out of range"),
        ({"links.seconds": np.full((8, len(LINK_S)), np.nan)}, "values that cannot be"),
        ({"factor": np.ones(3)}, "wrong size"),
        ({"timezone": "Mars"}, "no time zone"),
    ],
)
def test_a_speeds_file_reads_back_and_runs_no_code(change, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fitted().save("speeds.npz")
    np.testing.assert_equal(astuple(read_speeds("speeds.npz")), astuple(fitted().fitted))
    with np.load("speeds.npz") as stored:
        np.savez("changed.npz", **(dict(stored) | change))
    with pytest.raises(InputError, match=f"changed.npz.*{message}"):
        read_speeds("changed.npz")
    assert not (tmp_path / "planted").exists()


def test_a_missing_or_torn_file_is_named(tmp_path):
    fitted().save(path := tmp_path / "speeds.npz")
    path.write_bytes(path.read_bytes()[:500])
    for given, message in ((path, "damaged"), (tmp_path / "absent.npz", "cannot be read")):
        with pytest.raises(InputError, match=message):
            read_speeds(given)


def test_the_speed_benchmark(shared):
    nyc = shared / "data/nyc"
    data = fleetcast.load_data(
        trips=nyc / "timed_trips_2014_2016.parquet",
        zones=nyc / "zones_manhattan.geojson",
        road_nodes=nyc / "road_nodes.csv",
        road_edges=nyc / "road_edges.csv",
        timezone="America/New_York",
        interval="1h",
        test_start="2016-04-01",
    )
    errors = fleetcast.speeds(data, method="smoothed").metrics["test"]
    assert errors["trips"] == 28_575 and abs(errors["bias"]) <= 0.05
    assert errors["rmsle"] <= 0.315 and errors["mae_s"] <= 155
