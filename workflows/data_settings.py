"""The `data` keys as typed values."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from datetime import date
from typing import Any, Literal, Self

import polars as pl

from fleetcast.datamodules.readers.frames import as_polars
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.sources.demo import demo_city
from fleetcast.datamodules.sources.files import Files, Several
from fleetcast.datamodules.sources.nyc import Tlc
from fleetcast.domain.bounds import PositiveCount
from fleetcast.domain.checks import arguments, checked
from fleetcast.domain.clock import interval_seconds, known_timezones
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.storage import as_json

Source = Literal["demo", "files", "nyc"]
RECORDS = ("trips", "demand", "od")
OF_NYC = {"timezone": "America/New_York", "max_dropped": 0.95}  # where its defaults differ


@dataclass(frozen=True)
class SeriesSettings:
    """The series that is made of the records, and how it is cut."""

    interval: str = "5min"
    history: PositiveCount = 12
    horizon: PositiveCount = 6
    val_start: date | None = None
    test_start: date | None = None
    series: Literal["zones", "pairs"] = "zones"
    covariates: Several = None
    known_ahead: list[str] | str | None = field(default_factory=list)
    holidays: str | None = None
    dropoffs: bool = True

    @property
    def seconds(self) -> int:
        return interval_seconds(self.interval, "data.interval")


def _names(target: Callable[..., object]) -> set[str]:
    return set(inspect.signature(target).parameters)


_SHARED = _names(SeriesSettings) | _names(Reader) - {"notes", "readings"}
KEYS: dict[str, set[str]] = {
    "demo": _SHARED | _names(demo_city),
    "files": _SHARED | _names(Files),
    "nyc": _SHARED | _names(Tlc) | _names(Files) - {"trips", "demand", "start", "end"},
}


@dataclass(frozen=True, eq=False)
class DataSettings:
    """Checked, with nothing read yet."""

    source: Source
    series: SeriesSettings
    files: Files
    tlc: Tlc
    demo: dict[str, Any]  # arguments of `demo_city`
    given: dict[str, Any]  # the keys themselves
    _reader: Reader

    @classmethod
    def of(cls, source: str | None = None, **keys: Any) -> Self:
        """Without a `source`, it is the demo city unless a key names records or other files."""
        source = source or ("demo" if set(keys) <= KEYS["demo"] else "files")
        known = KEYS[chosen := checked(source, Source, "data.source")]
        for key in keys.keys() - known:
            owners = [f'source="{name}"' for name in KEYS if key in KEYS[name]]
            mend = f"It goes with {owners[0]}." if owners else f"Use {listing(sorted(known), 30)}."
            raise InputError(f"unknown key data.{key}", mend=mend)
        keys = (OF_NYC if source == "nyc" else {}) | as_polars(keys)
        _check_timezone(keys.get("timezone"))

        def part(target: Callable[..., object]) -> dict[str, Any]:
            taken = _names(target)
            return arguments(target, {key: keys[key] for key in keys if key in taken}, "data")

        series = SeriesSettings(**part(SeriesSettings))
        keys.pop("interval", None)  # the demo takes it in seconds
        demo = part(demo_city) if source == "demo" else {}
        demo.pop("dropoffs", None)  # `series` holds it, for every source
        files, tlc, reader = Files(**part(Files)), Tlc(**part(Tlc)), Reader(**part(Reader))
        demo["interval"] = series.seconds
        return cls(chosen, series, files, tlc, demo, keys | {"interval": series.interval}, reader)

    def reader(self) -> Reader:
        """One that has made no notes yet."""
        return replace(self._reader, notes=[], readings=[])

    def to_store(self) -> dict[str, Any]:
        """The keys for a checkpoint. Frames stay behind, and it says only which held records."""
        keys = {"source": self.source} | vars(self.series) | self.given
        for key, value in keys.items():
            tables = value if isinstance(value, list) else [value]
            if any(isinstance(table, pl.DataFrame) for table in tables):
                keys[key] = "a data frame" if key in RECORDS else None
        return as_json(keys)


def for_files(*layers: Mapping[str, Any]) -> DataSettings:
    """Settings for reading files, from keys that later layers replace. Other sources' drop out."""
    keys = {key: value for layer in layers for key, value in layer.items()}
    if unknown := sorted(set(layers[-1]).difference(["source"], *KEYS.values())):
        raise InputError(f"unknown key data.{unknown[0]}")
    return DataSettings.of("files", **{key: keys[key] for key in keys.keys() & KEYS["files"]})


def _check_timezone(name: object) -> None:
    if name is not None and str(name) not in known_timezones():
        mend = "Use an IANA name, such as America/New_York."
        raise InputError(f"data.timezone={name} is not a known time zone", mend=mend)
