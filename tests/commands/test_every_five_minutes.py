"""Runs the commands and the Python of docs/every-five-minutes.md, in order."""

import re
import shlex
from pathlib import Path

import polars as pl
from towns import TINY

PAGE = Path(__file__).resolve().parents[2] / "docs" / "every-five-minutes.md"
SMALLER = {"train": (*TINY, "trainer.max_epochs=1", "model.windows_per_epoch=64"), "prepare": TINY}


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text("utf-8"), re.S)


def test_the_page(cli):
    Path("fleet.csv").write_text(blocks("csv")[0])
    lines = "".join(blocks("sh")).replace("\\\n", "").splitlines()
    for line in lines + lines[-2:]:  # and again, five minutes later
        _, verb, *words = shlex.split(line)
        result = cli(verb, *words, *SMALLER.get(verb, ()))
        assert result.status == 0, f"{line}\n{result.err}"

    names = {}
    exec(blocks("python")[0], names)
    moves = pl.read_csv("now/plan/moves.csv", schema=names["decision"].moves.schema)
    assert len(moves) and moves.equals(names["decision"].moves)
    assert "cab-5" not in moves["vehicle"]
