"""From the `data` section of a config to a dataset and its split."""

import inspect
import re
from collections.abc import Callable
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any, Literal, TypeVar
from zoneinfo import available_timezones

from omegaconf import DictConfig

from fleetcast.commands.settings.config import build, checked, plain
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.covariates import read_covariates
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.files import Files, Several
from fleetcast.datamodules.split import split_series
from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.clock import DAY, HOUR, local
from fleetcast.domain.dataset import Dataset, Split
from fleetcast.domain.errors import InputError
from fleetcast.domain.geography import Zones

T = TypeVar("T")
Section = dict[str, Any]
_UNITS = {"s": 1, "sec": 1, "second": 1, "m": 60, "min": 60, "minute": 60}
_UNITS |= {"h": HOUR, "hr": HOUR, "hour": HOUR, "d": DAY, "day": DAY}


def load_dataset(data: DictConfig) -> Dataset:
    """Read or generate what `data` describes, and print its row counts and notes."""
    keys, reader = plain(data), reader_of(data)
    interval = interval_seconds(keys["interval"], "data.interval")
    pairs = checked(keys["series"], Literal["zones", "pairs"], "data.series") == "pairs"
    _check_timezone(keys["timezone"])
    source = checked(keys["source"], Literal["demo", "files", "nyc"], "data.source")
    if source == "demo":
        dataset = _demo(keys, interval, pairs)
    elif source == "nyc":
        dataset = _nyc(keys, interval, reader, pairs)
    else:
        dataset = _part(Files, keys).read(interval, reader, pairs)
    return _announced(_with_covariates(dataset, keys, reader))


def load_recent(
    data: DictConfig | Section,
    zones: Zones | None,
    zone_ids: tuple[str, ...],
    interval: int,
    timezone: str,
    before: int | None = None,
    announce: bool = True,
) -> Dataset:
    """The latest counts or trips, and covariates, on a checkpoint's zones.

    The series ends with the last bin that has a record. Records from `before` on are not read.
    """
    keys = {key: str(x) if isinstance(x, Path) else x for key, x in plain(data).items()}
    reader = reader_of(keys)
    grid = Grid(interval, timezone, end=before)
    dataset = _part(Files, keys).read_recent(zone_ids, zones, grid, reader)
    dataset = _with_covariates(dataset, keys, reader)
    return _announced(dataset) if announce else dataset


def split_of(dataset: Dataset, data: DictConfig) -> Split:
    """The parts that `data` asks for. Too short a history is refused."""
    history, horizon = (
        checked(data[k], PositiveCount, f"data.{k}") for k in ("history", "horizon")
    )
    val, test = (checked(data[k], date | None, f"data.{k}") for k in ("val_start", "test_start"))
    return split_series(dataset.demand, history, horizon, val, test)


def reader_of(data: DictConfig | Section) -> Reader:
    """The table reader that a section's `columns`, `date_order` and like keys describe."""
    return _part(Reader, plain(data))


def interval_seconds(value: object, key: str) -> int:
    """The length of a bin, from a setting such as 30s, 5min or 1h."""
    parts = re.fullmatch(r"(\d+(?:\.\d+)?)\s*([a-z]+?)s?", str(value).strip().lower())
    seconds = float(parts[1]) * _UNITS.get(parts[2], 0) if parts else 0
    if seconds < 1 or seconds % 1 or DAY % seconds:
        cause = f"{key}={value} is not a length of time that divides a day"
        raise InputError(cause, mend="Write it as 30s, 5min or 1h.")
    return int(seconds)


def _part(target: Callable[..., T], keys: Section, **given: object) -> T:
    """Call `target` with those of the keys that it takes."""
    taken = set(inspect.signature(target).parameters) - set(given)
    return build(target, {key: keys[key] for key in keys if key in taken}, "data", **given)


def _check_timezone(name: object) -> None:
    if name is not None and name not in available_timezones() - {"localtime", "Factory"}:
        mend = "Use an IANA name, such as America/New_York."
        raise InputError(f"data.timezone={name} is not a known time zone", mend=mend)


def _demo(keys: Section, interval: int, pairs: bool) -> Dataset:
    from fleetcast.datamodules.sources.demo import by_pair, demo_city

    dataset = _part(demo_city, keys, interval=interval)
    return by_pair(dataset) if pairs else dataset


def _nyc(keys: Section, interval: int, reader: Reader, pairs: bool) -> Dataset:
    from fleetcast.datamodules.sources.nyc import CREDIT, Tlc

    tlc = _part(Tlc, keys)
    start, end = tlc.period()
    files = _part(Files, keys, start=start, end=end)
    area = None if files.zones else tlc.area()
    reader.note(CREDIT)
    dataset = replace(files, trips=tlc.trips()).read(interval, reader, pairs, area)
    return replace(dataset, name=tlc.name)


def _with_covariates(dataset: Dataset, keys: Section, reader: Reader) -> Dataset:
    demand = dataset.demand
    known = checked(keys.get("known_ahead"), str | list[str] | None, "data.known_ahead") or []
    horizon = checked(keys.get("horizon") or 1, PositiveCount, "data.horizon")
    covariates = read_covariates(
        checked(keys.get("covariates"), Several, "data.covariates"),
        demand,
        Area(demand.zones, dataset.zones),
        known_ahead=[known] if isinstance(known, str) else known,
        holidays=checked(keys.get("holidays"), str | None, "data.holidays"),
        ahead=DAY // demand.interval + horizon,
        reader=reader,
    )
    notes = tuple(dict.fromkeys([*dataset.notes, *reader.notes]))
    return replace(dataset, covariates=covariates, notes=notes)


def _announced(dataset: Dataset) -> Dataset:
    demand, summary = dataset.demand, dataset.summary
    if summary and not dataset.synthetic:
        print(f"Read {summary['rows_read']:,} rows and used {summary['rows_used']:,}.")
        assert isinstance(summary["dropped"], dict)
        for reason, rows in summary["dropped"].items():
            print(f"  dropped {rows:,}: {reason}")
    start, end = (local(instant, demand.timezone) for instant in (demand.start, demand.end))
    print(
        f"Demand: {demand.counts.sum(dtype=float):,.0f} trips in {len(demand.zones):,} series and "
        f"{demand.observed.sum():,} bins, from {start:%Y-%m-%d %H:%M} to {end:%Y-%m-%d %H:%M}."
    )
    for note in dataset.notes:
        print(note)
    return dataset
