"""`data=nyc` against a loopback server that has TLC's paths."""

import io
import json
import threading
import zipfile
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import numpy as np
import polars as pl
import pyogrio
import pytest
import shapely

from fleetcast.datamodules.sources import download

JANUARY = "/trip-data/green_tripdata_2023-01.parquet"


def month(number):
    times = [datetime(2023, number, 9, 8)] * 3 + [datetime(2008, 12, 31)]
    content = io.BytesIO()
    pl.DataFrame({"lpep_pickup_datetime": times, "PULocationID": [4, 4, 7, 4]}).write_parquet(
        content
    )
    return content.getvalue()


def zones(folder):
    folder.mkdir()
    shapes = shapely.to_wkb(shapely.box([-74, -73.9], 40.7, [-73.9, -73.8], 40.8))
    cells = [np.array([4, 7]), np.array(["Manhattan", "Queens"], object)]
    names = ["LocationID", "borough"]
    pyogrio.raw.write(
        folder / "z.shp", shapes, cells, names, geometry_type="Polygon", crs="EPSG:4326"
    )
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        for part in folder.iterdir():
            archive.write(part, part.name)
    return content.getvalue()


@pytest.fixture
def tlc(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(download, "PAUSES", (0, 0, 0))
    monkeypatch.setenv("FLEETCAST_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    files = {JANUARY: month(1), JANUARY.replace("-01", "-02"): month(2)}
    files["/misc/taxi_zones.zip"] = zones(tmp_path / "zones")
    asked, faults = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            fault = faults.pop(0) if faults and self.path == JANUARY else None
            if fault == "busy" or self.path not in files:
                return self.send_error(503 if fault else 403)
            content = b"<html>Sign in</html>" if fault == "portal" else files[self.path]
            self.send_response(200)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content[:50] if fault == "cut" else content)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        base = ("prepare", "data=nyc", f"data.base_url=http://127.0.0.1:{server.server_port}")
        yield SimpleNamespace(
            prepare=lambda *words: cli(*base, "data.service=green", *words),
            asked=asked,
            faults=faults,
        )
        server.shutdown()


def test_months_are_fetched_once_despite_faults(tlc, tmp_path):
    tlc.faults += ["busy", "cut", "portal"]
    result = tlc.prepare("data.months=2023-01..2023-02", "out=a")
    assert result.status == 0, result.err
    assert "green_tripdata_2023-02.parquet: 100%" in result.err
    assert tlc.asked.count(JANUARY) == 4
    assert json.loads((tmp_path / "a/summary.json").read_text()) == {
        "rows_read": 8,
        "rows_used": 4,
        "dropped": {"outside_period": 2, "outside_area": 2},
    }
    tlc.asked.clear()
    assert "used 3" in tlc.prepare("data.months=[2023-02]", "data.boroughs=[]", "out=b").out
    assert tlc.asked == []


def test_trips_of_other_boroughs_are_not_lost_rows(tlc):
    result = tlc.prepare("data.months=2023-01", "data.boroughs=[Queens]", "data.max_dropped=0")
    assert "used 1" in result.out, result.err


def test_a_failed_download_leaves_nothing_behind(tlc, tmp_path):
    tlc.faults += ["cut"] * 4
    result = tlc.prepare("data.months=2023-01")
    assert (result.status, "failed 4 times" in result.err) == (2, True)
    assert not list((tmp_path / "cache").rglob("*.parquet"))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["data.months=2023-03"], "HTTP 403"),
        (["data.months=2023-13"], "is not a month"),
        (["data.months=2012-01"], "from 2014-01 on"),
        (["data.months=2023-01", "data.boroughs=[Hoboken]"], "Choose from Manhattan, Queens"),
    ],
)
def test_refusals(tlc, words, message):
    result = tlc.prepare(*words)
    assert result.status == 2
    assert message in result.err
