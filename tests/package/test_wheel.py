"""The Python path as a new user meets it: from a wheel, outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import polars as pl
import pytest
import shapely
from polars.testing import assert_frame_equal
from tiny_runs import metrics_in, run_script

import fleetcast

ROOT = Path(__file__).parents[2]
BEFORE = """
import sys
import polars as pl
sys.modules.update(hydra=None, omegaconf=None)  # importing either now fails
frame = pl.read_parquet("demand.parquet")
"""
AFTER = """
import json
model.predict(frame, at="2024-04-10T08:00").write_parquet("predicted.parquet")
commands = [name for name in sys.modules if name.startswith("fleetcast.commands")]
print(json.dumps([fleetcast.__file__, commands, model.metrics, result.runs.to_dicts()]))
"""


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("wheel")
    left_out = shutil.ignore_patterns(
        ".*", "__pycache__", "*.egg-info", "build", "outputs", "tests"
    )
    shutil.copytree(ROOT, folder / "source", ignore=left_out)
    pip = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]
    alone = ["--no-deps", "--no-index"]
    subprocess.run(
        [*pip, "wheel", *alone, "--no-build-isolation", "./source"], cwd=folder, check=True
    )
    subprocess.run(
        [*pip, "install", *alone, "--target", "site", *folder.glob("*.whl")], cwd=folder, check=True
    )
    return folder / "site"


def test_the_wheel_holds_every_file_and_says_that_it_is_typed(installed):
    package = installed / "fleetcast"
    assert (package / "py.typed").exists()
    assert (installed / f"fleetcast-{fleetcast.__version__}.dist-info").is_dir()
    for init in ROOT.glob("[!.]*/__init__.py"):
        for file in (
            path for kind in ("py", "yaml", "html") for path in init.parent.rglob(f"*.{kind}")
        ):
            assert (package / file.relative_to(ROOT)).exists()


@pytest.mark.parametrize("package", ["", ".domain", ".metrics", ".models", ".optim"])
def test_every_public_name_is_there_and_documented(package):
    module = import_module(f"fleetcast{package}")
    pages = "".join(
        (ROOT / "docs" / page).read_text("utf-8") for page in ("python.md", "extending.md")
    )
    for name in module.__all__:
        assert getattr(module, name) is not None and name in dir(module)
        assert f"`{name}" in pages or f".{name}" in pages, name
    assert not hasattr(module, "no_such_name")


@pytest.mark.usefixtures("blank_charts", "warm_workers")
def test_the_documented_example_needs_no_hydra_and_gives_the_commands_figures(
    cli, installed, tmp_path
):
    city = fleetcast.load_data(
        zone_count=4, days=12, daily_trips=900, interval="15min", series="pairs"
    )
    city.demand.write_parquet("demand.parquet")
    zones = city.dataset.pair_zones
    features = [
        {"type": "Feature", "properties": {"id": zone}, "geometry": shapely.geometry.mapping(shape)}
        for zone, shape in zip(zones.ids, zones.shapes, strict=True)
    ]
    Path("zones.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )
    words = ("data=files", "data.demand=demand.parquet", "data.zones=zones.geojson")
    words += ("data.timezone=America/New_York", "data.interval=15min", "model=stid", "seed=0")
    words += (
        "trainer.max_epochs=4",
        "policies=[none,supply_aware]",
        "sim.fleet=200",
        "sim.seeds=2",
    )
    assert cli("train", *words, "out=run").status == 0

    # Numba takes the loops that the command has compiled only if the wheel's sources are the same.
    for kept in ROOT.glob("[!.]*/**/__pycache__/*.nb[ic]"):
        copy = installed / "fleetcast" / kept.relative_to(ROOT)
        if copy.parents[1].is_dir():
            copy.parent.mkdir(exist_ok=True)
            shutil.copy(kept, copy)
    example = (ROOT / "docs" / "python.md").read_text("utf-8").split("```python")[1].split("```")[0]
    # On one core, since each worker would import the new installation for itself.
    outside = os.environ | {"PYTHONPATH": str(installed), "LOKY_MAX_CPU_COUNT": "1"}
    printed = run_script(BEFORE + example + AFTER, cwd=tmp_path, env=outside)
    file, commands, metrics, runs = json.loads(printed.splitlines()[-1])
    assert Path(file).is_relative_to(installed) and not commands and Path("report.html").exists()

    assert metrics["test"] == metrics_in(tmp_path / "run")["test"]
    assert runs == json.loads(Path("run/simulation.json").read_text())["runs"]
    latest = ("data.demand=demand.parquet", "at=2024-04-10T08:00", "out=now")
    assert cli("forecast", "checkpoint=run/model.ckpt", *latest).status == 0
    assert_frame_equal(
        pl.read_parquet("predicted.parquet"), pl.read_parquet("now/forecasts.parquet")
    )
