"""Runs the code of the pages on Python, in order."""

import re
import shlex
import sys
from pathlib import Path

import pytest
from tiny_runs import CITY, SHORT_DAY

import fleetcast

ROOT = Path(__file__).parents[2]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / page).read_text("utf-8"), re.S)


@pytest.mark.filterwarnings("ignore::UserWarning", "ignore::FutureWarning")
def test_the_python_page(tmp_path, monkeypatch):
    """Its first block is run from the wheel."""
    monkeypatch.chdir(tmp_path)
    data = fleetcast.load_data(zone_count=4, days=14, daily_trips=900, interval="1h")
    names = {"fleetcast": fleetcast, "data": data}
    exec("\n".join(blocks("docs/python.md", "python")[1:]), names)
    assert names["result"].runs["policy"].unique().sort().to_list() == ["cautious", "fair", "none"]
    assert names["batches"][0].shape[1:] == (6, 4, 2) and len(names["tuned"].trials) == 2


@pytest.mark.usefixtures("blank_charts")
def test_the_page_on_extending(cli, monkeypatch):
    monkeypatch.setattr(sys, "path", [*sys.path])
    *classes, checks = blocks("docs/extending.md", "python")
    Path("mine.py").write_text("\n".join(classes))
    Path("mine/model").mkdir(parents=True)
    Path("mine/model/last_bin.yaml").write_text(blocks("docs/extending.md", "yaml")[0])
    lines = blocks("docs/extending.md", "sh")[0].splitlines()
    lines.append("fleetcast train plugins=[mine] --config-dir mine model=last_bin simulate=false")
    try:
        for line in lines:
            verb, *words = shlex.split(line)[1:]
            done = cli(verb, *words, *CITY, *SHORT_DAY, *["trials=3"] * (verb == "tune"))
            assert done.status == 0, f"{line}\n{done.err}"
        assert "Fitting last_bin" in done.out
        exec(checks, vars(sys.modules["mine"]))
    finally:
        sys.modules.pop("mine", None)
