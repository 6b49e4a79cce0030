"""Counts made from trips, kept under a digest of the files' content and of the settings."""

import json
import os
import zipfile
from collections.abc import Callable
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np
import platformdirs
import xxhash

from fleetcast.datamodules.demand.counting import Counted
from fleetcast.datamodules.demand.records import Records
from fleetcast.datamodules.readers.archives import CHUNK_BYTES
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.storage import atomic

FORMAT = 3
MOST_ENTRIES = 32


def cache_folder() -> Path:
    folder = os.environ.get("FLEETCAST_CACHE") or platformdirs.user_cache_dir("fleetcast")
    return Path(folder).expanduser()


def cached(records: Records, settings: object, count: Callable[[], Counted]) -> Counted:
    """What `count` gives, with its notes. A cache that cannot be read or written is passed over."""
    path = cache_folder() / "counts" / f"{_digest(records, settings)}.npz"
    reader = records.reader
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        counted, notes = _load(path)
        for note in notes:
            reader.note(note)
        path.touch()
        return counted
    earlier = len(reader.notes)
    counted = count()
    with suppress(OSError):
        _store(path, counted, reader.notes[earlier:])
        entries = sorted(path.parent.glob("[!.]*.npz"), key=lambda entry: entry.stat().st_mtime)
        for entry in entries[:-MOST_ENTRIES]:
            entry.unlink()
    return counted


def _digest(records: Records, settings: object) -> str:
    about = (FORMAT, version("fleetcast"), settings, records.reader, records.area.digest())
    digest = xxhash.xxh3_128(repr(about).encode())
    for layout in records.layouts:
        assert layout.table.sheet.file is not None
        path = layout.table.sheet.file.path
        digest.update(f"\0{path.stat().st_size}\0".encode())
        with path.open("rb") as stream:
            while chunk := stream.read(CHUNK_BYTES):
                digest.update(chunk)
    return digest.hexdigest()


def _store(path: Path, counted: Counted, notes: list[str]) -> None:
    demand = counted.demand
    about = {
        "series": [demand.zones, demand.start, demand.interval, demand.timezone],
        "rows": [counted.rows_read, counted.dropped, counted.latest],
        "notes": notes,
    }
    arrays: dict[str, Any] = {"counts": _narrowed(demand.counts), "observed": demand.observed}
    if demand.dropoffs is not None:  # one more than each, so that 0 is free for the unknown
        arrays["dropoffs"] = _narrowed(np.fmax(demand.dropoffs + 1, 0))
    with atomic(path) as scratch:
        np.savez(scratch, about=json.dumps(about), **arrays)


def _narrowed(counts: np.ndarray) -> np.ndarray:
    narrow = counts.astype(np.min_scalar_type(int(counts.max())))
    return narrow if np.array_equal(narrow, counts) else counts


def _load(path: Path) -> tuple[Counted, list[str]]:
    with path.open("rb") as stream, np.load(stream) as stored:
        about = json.loads(stored["about"].item())
        zones, start, interval, timezone = about["series"]
        counts, observed = stored["counts"].astype(np.float32), stored["observed"]
        dropoffs = stored["dropoffs"].astype(np.float32) - 1 if "dropoffs" in stored else None
    if dropoffs is not None:
        dropoffs[dropoffs < 0] = np.nan
    demand = DemandSeries(tuple(zones), start, interval, timezone, counts, observed, dropoffs)
    return Counted(demand, *about["rows"]), about["notes"]
