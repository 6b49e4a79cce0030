"""Runs the commands of docs/your-own-data.md, in order, on files made from the demo city."""

import json
import re
import shlex
from pathlib import Path

import numpy as np
import polars as pl
import shapely

from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.domain.clock import stamps

PAGE = Path(__file__).resolve().parents[2] / "docs" / "your-own-data.md"
BRIEFLY = ("trainer.max_epochs=1", "model.windows_per_epoch=64", "sim.seeds=1", "sim.workers=1")
BRIEFLY += ("sim.start='08:00'", "sim.end='08:30'")


def write_city(folder):
    city = demo_city(zone_count=4, days=7, daily_trips=600)
    demand, zones = city.demand, city.zones
    trips = city.trips(demand.start, demand.end)
    times = stamps(trips.time, demand.timezone).dt.replace_time_zone(None)
    columns = {"started_at": times, "start_station_id": trips.origin + 101}
    for end, points in (("start", trips.origin_point), ("end", trips.destination_point)):
        columns |= {f"{end}_lng": points[:, 0], f"{end}_lat": points[:, 1]}
    (folder / "trips").mkdir()
    pl.DataFrame(columns)[:1000].write_csv(folder / "trips/first.csv")
    pl.DataFrame(columns)[1000:].write_parquet(folder / "trips/second.parquet")

    features = [
        {"type": "Feature", "properties": {"id": zone}, "geometry": shapely.geometry.mapping(shape)}
        for zone, shape in zip(zones.ids, zones.shapes, strict=True)
    ]
    collection = {"type": "FeatureCollection", "features": features}
    (folder / "zones.geojson").write_text(json.dumps(collection))
    poverty, minority = 100 * city.demographics.shares[:, -1].T
    census = pl.DataFrame({"zone": zones.ids, "Poverty %": poverty, "Minority %": minority})
    census.write_csv(folder / "census.csv")
    hours = stamps(demand.times[::12], demand.timezone)
    pl.DataFrame({"time": hours, "rain": np.arange(len(hours)) % 5}).write_csv(
        folder / "weather.csv"
    )
    return city


def test_the_page(cli, tmp_path):
    city, page = write_city(tmp_path), PAGE.read_text("utf-8")
    (tmp_path / "export.csv").write_text(re.search(r"```csv\n(.*?)```", page, re.S)[1], "cp1252")
    for block in re.findall(r"```sh\n(.*?)```", page, re.S):
        _, verb, *words = shlex.split(block.replace("\\\n", ""))
        result = cli(verb, *words, *(BRIEFLY if verb == "train" else ()))
        assert result.status == 0, f"{block}\n{result.err}"

    for folder, ids in (
        ("counts", ("101", "102", "103", "104")),
        ("counts_by_zone", city.zones.ids),
    ):
        totals = pl.read_parquet(tmp_path / folder / "demand.parquet").group_by("zone")
        expected = zip(ids, city.demand.counts.sum(0), strict=True)
        assert dict(totals.agg(pl.sum("demand")).rows()) == dict(expected)
    export = pl.read_parquet(tmp_path / "export_counts/demand.parquet").filter(pl.col("demand") > 0)
    assert export["zone"].to_list() == ["Nord", "Süd", "Nord"]
    assert export["time"].dt.day().to_list() == [3, 3, 4]
    assert json.loads((tmp_path / "run/simulation.json").read_text())["runs"][0]["served"] > 0
    assert (tmp_path / "run_from_counts/report.html").is_file()
