"""Writing files so that a reader never sees half of one."""

import json
import math
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import polars as pl

FORMULA_START = r"^\s*[=+\-@]|^[\t\r]"


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Give a scratch path beside `path` that replaces it once the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{os.getpid()}.partial.{path.name}")
    try:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: object) -> None:
    """Write strict JSON: NumPy values become plain ones, and NaN becomes null."""
    write_text(path, json.dumps(_strict(content), indent=2, ensure_ascii=False) + "\n")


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


def _strict(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {str(key): _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
