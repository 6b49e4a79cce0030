"""`speeds.npz`: fitted travel times as plain arrays, so that reading one runs no code."""

import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from fleetcast.datamodules.size_limits import unpacked_allowance
from fleetcast.domain.clock import known_timezones
from fleetcast.domain.errors import InputError
from fleetcast.domain.speeds import BAND_NAMES, SLOTS, FittedSpeeds
from fleetcast.domain.storage import atomic

FORMAT, FORMAT_VERSION = "fleetcast-speeds", 1
MEND = "Give the speeds.npz that `fleetcast speeds` wrote."
DAMAGED = (ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error)


def write_speeds(path: str | Path, speeds: FittedSpeeds) -> None:
    arrays = _flat(speeds, "")
    arrays |= {"format": FORMAT, "format_version": FORMAT_VERSION}
    with atomic(path) as scratch, scratch.open("wb") as stream:
        np.savez_compressed(stream, **arrays)


def read_speeds(path: str | Path) -> FittedSpeeds:
    path = Path(path).expanduser()
    try:
        with path.open("rb") as stream, np.lib.npyio.NpzFile(stream, allow_pickle=False) as stored:
            _require_format(stored, path)
            speeds: FittedSpeeds = _nested(stored, FittedSpeeds, "")
        _require_whole(speeds)
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"cannot be read ({error.strerror})", source=path, mend=MEND) from None
    except DAMAGED as error:
        cause = f"this is no speeds file, or it is damaged ({error})"
        raise InputError(cause, source=path, mend=MEND) from None
    return speeds


def _require_format(stored: Any, path: Path) -> None:
    if sum(each.file_size for each in stored.zip.infolist()) > unpacked_allowance(
        path.stat().st_size
    ):
        raise ValueError("it unpacks to far more than its size")
    if "format" not in stored or stored["format"].tolist() != FORMAT:
        raise InputError("this is no speeds file", source=path, mend=MEND)
    if (version := stored["format_version"].tolist()) != FORMAT_VERSION:
        cause = f"this speeds file has format {version}, and this fleetcast reads {FORMAT_VERSION}"
        raise InputError(cause, source=path, mend="Upgrade fleetcast.")


def _flat(value: Any, prefix: str) -> dict[str, Any]:
    arrays: dict[str, Any] = {}
    for field in fields(value):
        if is_dataclass(item := getattr(value, field.name)):
            arrays |= _flat(item, f"{prefix}{field.name}.")
        elif item is not None:
            arrays[prefix + field.name] = item
    return arrays


def _nested(stored: Mapping[str, np.ndarray], kind: Any, name: str) -> Any:
    """The value of type `kind` that stands under `name`."""
    if get_origin(kind) is tuple:
        return tuple(map(str, stored[name]))
    if get_args(kind):  # optional
        present = any(key.startswith(f"{name}.") for key in stored)
        return _nested(stored, get_args(kind)[0], name) if present else None
    if isinstance(kind, type) and is_dataclass(kind):
        hints, prefix = get_type_hints(kind), f"{name}." if name else ""
        return kind(**{key: _nested(stored, hint, prefix + key) for key, hint in hints.items()})
    return stored[name] if kind is np.ndarray else kind(stored[name].item())


def _require_whole(speeds: FittedSpeeds) -> None:
    """Compiled code trusts these sizes and positions."""

    def numbers(array: np.ndarray, *shape: int, least: float = 0) -> None:
        if array.shape != shape or not (np.isfinite(array) & (array >= least)).all():
            raise ValueError("an array has the wrong size, or values that cannot be")

    def positions(array: np.ndarray, size: int, among: int) -> None:
        numbers(array, size)
        if array.dtype.kind != "i" or (array >= among).any():
            raise ValueError("a position is out of range")

    if (links := speeds.links) is not None:
        roads, periods, places = links.roads, len(links.seconds), (links.roads.lon, links.roads.lat)
        numbers(links.seconds, periods, count := len(roads.length_km))
        numbers(roads.length_km, count)
        for ends in (roads.source, roads.target):
            positions(ends, count, len(roads.lon))
    elif (paces := speeds.paces) is not None:
        periods, zones, places = len(paces.own), len(paces.zones), (paces.lon, paces.lat)
        numbers(np.stack([paces.leaving, paces.arriving]), 2, periods, zones)
        numbers(paces.own, periods, len(paces.pairs))
        positions(paces.pairs, len(paces.pairs), zones**2)
    else:
        raise ValueError("it holds no times")
    numbers(np.stack(places), 2, len(places[0]), least=-180)
    positions(speeds.period, SLOTS, periods)
    numbers(np.append(speeds.factor, speeds.usual_kmh), SLOTS + 1, least=1e-6)
    numbers(np.array([speeds.fixed_s, speeds.close_s]), 2)
    numbers(np.stack([speeds.recorded.rides, speeds.recorded.seconds]), 2, 2, 24, len(BAND_NAMES))
    if speeds.timezone not in known_timezones():
        raise ValueError(f"{speeds.timezone} is no time zone")
