import gc
import os
from collections import Counter
from pathlib import Path
from types import SimpleNamespace

import pytest

os.environ.update(WANDB_MODE="offline", WANDB_ERROR_REPORTING="false", OMP_NUM_THREADS="1")
gc.set_threshold(50_000)  # as the command does: searching the imports for garbage takes seconds

ROOT = Path(__file__).resolve().parents[1]
SLOW_FILES = (  # with few tests for their time
    "commands/test_train.py",
    "commands/cli/test_plugins.py",
    "commands/test_sweeps.py",
    "workflows/speeds/test_speeds.py",
    "commands/test_simulate.py",
    "commands/test_tune.py",
    "workflows/forecasting/test_decision_loss.py",
    "workflows/simulation/test_shifts.py",
    "package/test_wheel.py",
    "package/test_pages.py",
)


def pytest_configure(config):
    config.option.loadscopereorder = False  # or xdist would undo the order below


def pytest_collection_modifyitems(config, items):
    """Hand xdist the slow files first, so that no worker ends on one while the other is idle.

    The others follow in xdist's own order: those with most tests first.
    """
    if hasattr(config, "workerinput"):
        slow = {ROOT / "tests" / name: place for place, name in enumerate(SLOW_FILES)}
        tests = Counter(item.path for item in items)
        items.sort(key=lambda item: (slow.get(item.path, len(slow)), -tests[item.path]))


@pytest.fixture(scope="session")
def shared():
    """The folder of real data and reference problems; tests that need it skip without it."""
    folder = Path(os.environ.get("FLEETCAST_SHARED", ROOT.parent / "shared"))
    if not (folder / "data").is_dir():
        pytest.skip("the real data is absent")
    return folder


@pytest.fixture(scope="session", autouse=True)
def private_cache(tmp_path_factory):
    os.environ["FLEETCAST_CACHE"] = str(tmp_path_factory.mktemp("cache"))


@pytest.fixture
def blank_charts(monkeypatch):
    """Charts are built, but not turned into pixels, which is half the cost of a small run.

    For tests that look at no picture, and whose kinds of chart another test renders.
    """
    monkeypatch.setattr("fleetcast.report.sections.Chart.png", b"")


@pytest.fixture
def warm_workers(monkeypatch):
    """joblib starts its workers as `warm_starts` does. For tests whose workers import torch."""
    from warm_starts import warm_context

    method = warm_context().get_start_method()
    monkeypatch.setattr("joblib.externals.loky.backend.context._DEFAULT_START_METHOD", method)


@pytest.fixture
def cli(capsys, tmp_path, monkeypatch):
    """Run `fleetcast WORDS...` in this process and in `tmp_path`; gives status, out and err."""
    from fleetcast.commands.main import main

    monkeypatch.chdir(tmp_path)

    def run(*words):
        status = 0
        try:
            main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code
        printed = capsys.readouterr()
        return SimpleNamespace(status=status, out=printed.out, err=printed.err)

    return run
