"""Writing files so that a reader never sees half of one."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

FORMULA_START = r"^\s*[=+\-@]|^[\t\r]"


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """Give a scratch path beside `path` that replaces it once the block succeeds."""
    path = Path(path).expanduser()
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.partial.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(as_json(content), indent=2, ensure_ascii=False) + "\n")


def write_parquet(path: Path, table: pl.DataFrame) -> None:
    with atomic(path) as scratch:
        table.write_parquet(scratch)


def write_csv(path: Path, table: pl.DataFrame) -> None:
    """Write a CSV in which text that a spreadsheet would run as a formula starts with `'`."""
    header = _inert(pl.Series(table.columns, dtype=pl.String))
    columns = [_inert(column) if column.dtype == pl.String else column for column in table]
    with atomic(path) as scratch:
        pl.DataFrame(dict(zip(header, columns, strict=True))).write_csv(scratch)


def _inert(text: pl.Series) -> pl.Series:
    return ("'" + text).zip_with(text.str.contains(FORMULA_START).fill_null(False), text)


def as_json(value: object) -> Any:
    """What a JSON file of `value` reads back as: plain values, with None for NaN."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    if isinstance(value, Path | date):
        return str(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value
