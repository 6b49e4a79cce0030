"""The trip records and zones that New York's Taxi and Limousine Commission (TLC) publishes."""

import re
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import Literal

import numpy as np
import xxhash

from fleetcast.datamodules.demand.cache import cache_folder
from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.datamodules.readers.table import Reader
from fleetcast.datamodules.readers.zone_ids import Fields
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.datamodules.sources.download import download
from fleetcast.domain.errors import InputError, listing

TLC_URL = "https://d37ci6vzurychx.cloudfront.net"
FIRST_MONTH = {"yellow": "2009-01", "green": "2014-01", "fhv": "2015-01", "fhvhv": "2019-02"}
CREDIT = "Trip records and zones: New York City Taxi and Limousine Commission."


@dataclass(frozen=True)
class Tlc:
    """Some months of one service, downloaded into the cache when first needed."""

    service: Literal["yellow", "green", "fhv", "fhvhv"] = "yellow"
    months: str | list[str] = field(default_factory=lambda: ["2024-01"])
    boroughs: str | list[str] = field(default_factory=lambda: ["Manhattan"])
    base_url: str = TLC_URL

    @property
    def name(self) -> str:
        return f"NYC {self.service} trips, {listing(self.chosen_months(), 3)}"

    def chosen_months(self) -> np.ndarray:
        """Sorted datetime64[M]; each entry of `months` is a month or a range FIRST..LAST."""
        chosen: list[np.datetime64] = []
        for entry in [self.months] if isinstance(self.months, str) else self.months:
            ends = entry.split("..")
            if len(ends) > 2 or not all(
                re.fullmatch(r"\d{4}-(0[1-9]|1[0-2])", end) for end in ends
            ):
                mend = "Write 2024-01, [2024-01,2024-03] or 2024-01..2024-03."
                raise InputError(f"data.months={entry} is not a month or a range", mend=mend)
            chosen.extend(np.arange(np.datetime64(ends[0]), np.datetime64(ends[-1]) + 1))
        first = FIRST_MONTH[self.service]
        if (
            not chosen
            or min(chosen) < np.datetime64(first)
            or max(chosen) > np.datetime64(date.today(), "M")
        ):
            cause = f"data.months={self.months} is not within the {self.service} records"
            raise InputError(cause, mend=f"Choose past months from {first} on, the earlier first.")
        return np.unique(np.array(chosen))

    def period(self) -> tuple[date, date]:
        """The first and the last day."""
        months = self.chosen_months()
        return months[0].astype("datetime64[D]").item(), (
            months[-1] + 1 - np.timedelta64(1, "D")
        ).item()

    def trips(self) -> list[str | Path]:
        names = (f"{self.service}_tripdata_{month}.parquet" for month in self.chosen_months())
        return [self._fetched(f"trip-data/{name}", b"PAR1") for name in names]

    def area(self, reader: Reader | None = None) -> Area:
        path = self._fetched("misc/taxi_zones.zip", b"PK")
        return read_area(
            path, "LocationID", reader, keep=self._in_boroughs if self.boroughs else None
        )

    def _in_boroughs(self, fields: Fields) -> np.ndarray:
        wanted = [self.boroughs] if isinstance(self.boroughs, str) else self.boroughs
        of_zone = [str(name) for name in fields.get("borough", ())]
        for name in wanted:
            if plain_name(name) not in map(plain_name, of_zone):
                mend = f"Choose from {listing(sorted(set(of_zone)), 8)}."
                raise InputError(f"data.boroughs names {name}, which has no zones", mend=mend)
        return np.isin(list(map(plain_name, of_zone)), list(map(plain_name, wanted)))

    def _fetched(self, address: str, magic: bytes) -> Path:
        base = self.base_url.rstrip("/")
        mirror = "" if base == TLC_URL else f"-{xxhash.xxh32_hexdigest(base.encode())}"
        path = cache_folder() / f"tlc{mirror}" / Path(address).name
        return download(f"{base}/{address}", path, magic)
