"""Runs the layer's example in the docs, on the docs' own problem file."""

import re
from pathlib import Path

DOCS = Path(__file__).resolve().parents[3] / "docs"


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (DOCS / page).read_text("utf-8"), re.S)[1]


def test_the_example_lowers_regret(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("problem.json").write_text(block("rebalancing.md", "json"))
    names = {}
    exec(block("decision-training.md", "python"), names)
    assert names["regrets"][-1] < names["regrets"][0] / 2 and names["moves"].shape == (16, 2, 2)
