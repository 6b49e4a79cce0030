"""Writing files so that a reader never sees half of one."""

import json
import math
import os
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from fleetcast.domain.errors import InputError

PAUSES = (0.02, 0.08, 0.4, 1.0, 1.5, 2.0)  # seconds before each further try at a file in use
FORMULA_START = r"^\s*[=+\-@]|^[\t\r]"


class FileInUse(InputError, PermissionError):
    """Windows neither replaces nor removes a file while a program has it open."""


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
    except BaseException:
        scratch.unlink(missing_ok=True)
        raise
    try:
        mend = f"Close it and run again, or rename {scratch}, which holds the new content."
        _once_free(path, lambda: scratch.replace(path), "replaced", mend)
    except BaseException as error:
        if not isinstance(error, FileInUse):
            scratch.unlink(missing_ok=True)
        raise


def remove(path: Path) -> None:
    """Delete the file, if there is one."""
    _once_free(path, lambda: path.unlink(missing_ok=True), "removed", "Close it and delete it.")


def _once_free(path: Path, change: Callable[[], object], done: str, mend: str) -> None:
    for pause in (*PAUSES, None):
        try:
            change()
            return
        except PermissionError as error:
            if pause is None:
                cause = f"cannot be {done}: another program has it open, or it is protected"
                raise FileInUse(cause, source=path, mend=mend) from error
            time.sleep(pause)


def write_text(path: str | Path, text: str) -> None:
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


def write_json(path: Path, content: object) -> None:
    write_text(path, json.dumps(as_json(content), indent=2, ensure_ascii=False) + "\n")


def read_json(path: str | Path) -> Any:
    try:
        return json.loads(Path(path).read_bytes())
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
        raise InputError(cause, source=path, mend="Check the path.") from None
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON ({error.msg})", source=path, place=place) from None
    except UnicodeDecodeError:
        raise InputError("not a JSON text", source=path, mend="Save it as UTF-8.") from None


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
