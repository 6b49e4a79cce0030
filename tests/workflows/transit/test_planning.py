import json
from pathlib import Path

import pandas as pd
import polars as pl
import pytest

import fleetcast
from fleetcast import InputError

SMALL = {"days": 7, "zone_count": 4, "daily_trips": 900}
WORDS = [f"data.{key}={value}" for key, value in SMALL.items()]


def stored(name):
    return json.loads(Path("run", name).read_text())


def test_routes_are_the_commands(cli):
    data = fleetcast.load_data(**SMALL, series="pairs", interval="1h", history=24, horizon=1)
    zones = data.dataset.pair_zones
    stops = pd.DataFrame({"stop": [*"xyz"], "lon": zones.lon[:3], "lat": zones.lat[:3]})
    stops.to_csv("stops.csv", index=False)
    result = fleetcast.routes(data, stops=stops, samples=4, test_hours=1, shuttles={"fleet": 3})
    cli(
        "routes",
        *WORDS,
        "stops=stops.csv",
        "samples=4",
        "test_hours=1",
        "shuttles.fleet=3",
        "out=run",
    )
    assert result.to_dict() == stored("plan.json") and result.routes["buses"].sum() == 3
    assert result.report("page.html").read_text() == Path("run/report.html").read_text()
    with pytest.raises(InputError, match=r"unknown key shuttles\.buses"):
        fleetcast.routes(data, shuttles={"buses": 3})
    with pytest.raises(InputError, match=r"data\.series=zones"):
        fleetcast.routes(fleetcast.load_data(**SMALL))


def test_a_timetable_is_the_commands(cli):
    stops = pl.DataFrame({"stop": [*"ABC"], "minutes": [0, 6, 15]})
    stops.write_csv("stops.csv")
    data = fleetcast.load_data(**SMALL)
    result = fleetcast.timetable(data, line={"stops": stops}, end="08:00", service={"budget": 5})
    cli("timetable", *WORDS, "line.stops=stops.csv", "end=08:00", "service.budget=5", "out=run")
    assert result.departures.to_dicts() == stored("plan.json")["departures"]
    assert result.to_dict()["test"] == stored("plan.json")["test"]
    assert result.stop_times.equals(pl.read_csv("run/timetable.csv"))
    assert "has 5 departures" in str(result)
