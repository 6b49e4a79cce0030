"""Machine code is kept between runs, but not beyond a change to what was compiled into it."""

import sys
from importlib import import_module, invalidate_caches

import pytest

from fleetcast.domain import source_digest

FILES = {
    "__init__": "",
    "unrelated": "",
    "rates": "from typing import NamedTuple\nRATE = 2\nclass Fare(NamedTuple):\n    km: int\n",
    "callee": """
from fleetcast.domain.compiled import compiled
from kept_loops.rates import (
    RATE,
    Fare,
)
@compiled
def price(fare):
    return RATE * fare.km
def ride():
    return Fare(10)
""",
    "caller": """
from fleetcast.domain.compiled import compiled
from kept_loops import callee
@compiled
def total(fare):
    return callee.price(fare) + 1
""",
}


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Edit files, and import them as a new process would. Gives the total, and if it was kept."""
    folder = tmp_path / "kept_loops"
    folder.mkdir()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    files = dict(FILES)
    for name, text in files.items():
        (folder / f"{name}.py").write_text(text)

    def forget():
        for name in [name for name in sys.modules if name.startswith("kept_loops")]:
            del sys.modules[name]
        source_digest.source_digest.cache_clear()
        source_digest._read.cache_clear()
        invalidate_caches()

    def edited(*names, old="", new=""):
        for name in names:
            files[name] = files[name].replace(old, new)
            (folder / f"{name}.py").write_text(files[name])
        forget()
        caller = import_module("kept_loops.caller")
        return caller.total(caller.callee.ride()), bool(caller.total.stats.cache_hits)

    yield edited
    forget()


def test_machine_code_is_kept_until_a_module_that_it_depends_on_changes(run):
    assert run() == (21, False)
    assert run("unrelated", new="OTHER = 1") == (21, True)
    assert run("callee", old="RATE *", new="RATE +") == (13, False)
    assert run("rates", old="= 2", new="= 5") == (16, False)
    assert run() == (16, True)
    assert run("rates", "callee", old="Fare", new="Ticket") == (16, False)
