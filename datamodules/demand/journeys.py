"""Trips and flows of a period, read from the files each time so that memory stays bounded."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.counting import checked_batches, stamp_step
from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.records import Records, Rows, series_key
from fleetcast.datamodules.demand.ride import Ride, pickups
from fleetcast.domain.clock import DAY, Calendar
from fleetcast.domain.demand import DemandSeries, Flows, Trips
from fleetcast.domain.errors import InputError, listing

QUARTER_HOUR = 900  # every zone's offset is a multiple of it


@dataclass(frozen=True)
class Journeys:
    """Records that have destinations."""

    records: Records
    timezone: str
    demand: DemandSeries | None = None  # if made from these records: what it dropped is left out
    timeless: bool = False  # all rows lie after the demand's period, so no cut-off applies
    rides: Mapping[Layout, Ride] = field(default_factory=dict)

    @classmethod
    def beside(cls, records: Records, demand: DemandSeries) -> "Journeys":
        """A table of destination shares for other counts. It is checked now, before long work."""
        zones, rows, used, first, last = len(records.area), 0, 0, np.inf, -np.inf
        for batch in checked_batches(records, demand.timezone, None, destinations=True):
            time = batch.time[(batch.time >= 0) & (series_key(batch, zones) >= 0)]
            if len(time) and not batch.echo:
                used, first, last = used + len(time), min(first, time.min()), max(last, time.max())
            rows += 0 if batch.echo else len(batch.time)
        if not used:
            raise InputError(
                f"no row both starts and ends in the zones, which are {listing(records.area.ids)}",
                source=records.source,
                mend="Give data.od the same zone ids as the counts.",
            )
        days = Calendar.at(np.array([first, last]), demand.timezone).day
        records.reader.note(
            f"Destinations are modelled: they follow the shares in {records.source} "
            f"({used:,} of its {rows:,} rows, {days[0]} to {days[1]})."
        )
        return cls(records, demand.timezone, timeless=bool(first >= demand.end))

    @property
    def timed(self) -> bool:
        return any(ride.timed for ride in self.rides.values())

    def trips(self, start: int, end: int, share: float = 1.0) -> Trips:
        """Those in [start, end) with both ends in the study area, or always the same `share`."""
        parts: list[tuple[np.ndarray, ...]]
        parts = [(np.empty(0, np.int64),) * 4 + (np.empty((0, 2, 2)), np.empty(0), np.empty(0))]
        asked = sorted({each.meaning for ride in self.rides.values() for each in ride.riders})
        parts[0] += (np.empty(0),) * len(asked)
        for batch in self.records.batches(
            destinations=True, points=True, days=(start, end), share=share, rides=self.rides
        ):
            rows = self._usable(batch) & (batch.time >= start) & (batch.time < end)
            if batch.destination is not None:
                parts.append(_trip_arrays(batch if rows.all() else batch.take(rows), asked))
        arrays = list(map(np.concatenate, zip(*parts, strict=True)))
        in_order = (arrays[0][1:] >= arrays[0][:-1]).all()
        order = slice(None) if in_order else np.argsort(arrays[0], kind="stable")
        time, pickup, origin, destination, points, seconds, km, *own = (x[order] for x in arrays)
        located, rides = not np.isnan(points).all(), self.rides.values()
        return Trips(
            time,
            origin,
            destination,
            origin_point=points[:, 0].copy() if located else None,
            destination_point=points[:, 1].copy() if located else None,
            seconds=seconds if self.timed else None,
            km=km if any(ride.distance for ride in rides) else None,
            pickup=pickup if any(ride.pickup for ride in rides) else None,
            **dict(zip(asked, own, strict=True)),
        )

    def flows(self, before: int) -> Flows:
        """Trips before an instant. A count that reaches past it is left out."""
        zones = len(self.records.area)
        totals = pl.DataFrame(schema={"key": pl.Int64, "trips": pl.Float64})
        days = None if self.timeless else (0, before)
        for batch in self.records.batches(destinations=True, days=days):
            rows = self._usable(batch)
            if not self.timeless:
                length = 1 if batch.count is None else stamp_step(batch.time, self.timezone)
                rows &= batch.time + length <= before
            if rows.any():
                batch = batch.take(rows)
                key = self._hours(batch.time) * zones**2 + series_key(batch, zones)
                trips = np.ones(len(key)) if batch.count is None else np.nan_to_num(batch.count)
                totals.vstack(pl.DataFrame({"key": key, "trips": trips}), in_place=True)
                totals = totals.group_by("key").sum()
        totals = totals.filter(pl.col("trips") > 0).sort("key")
        hour, origin, destination = np.unravel_index(totals["key"].to_numpy(), (24, zones, zones))
        return Flows(hour, origin, destination, totals["trips"].to_numpy())

    def _usable(self, batch: Rows) -> np.ndarray:
        if batch.destination is None:
            return np.zeros(len(batch.time), bool)
        rows = (batch.time >= 0) & (batch.origin >= 0) & (batch.destination >= 0)
        if not (placed := self.records.area.placed).all():
            rows &= placed.take(batch.origin, mode="clip") & placed.take(
                batch.destination, mode="clip"
            )
        if self.demand is not None:
            bins = (batch.time - self.demand.start) // self.demand.interval
            rows &= (bins >= 0) & (bins < len(self.demand))
            rows &= self.demand.observed.take(bins, mode="clip")
        return rows

    def _hours(self, time: np.ndarray) -> np.ndarray:
        """Local hours, through a table of quarter hours where that is the shorter way."""
        quarter = time // QUARTER_HOUR
        if np.ptp(time) > 1000 * DAY:
            return Calendar.at(time, self.timezone).hour
        span = np.arange(quarter.min(), quarter.max() + 1)
        return Calendar.at(span * QUARTER_HOUR, self.timezone).hour[quarter - span[0]]


def _trip_arrays(batch: Rows, asked: Sequence[str]) -> tuple[np.ndarray, ...]:
    """Time, pickup, origin, destination, points, seconds, km and `asked`; NaN if not given."""
    assert batch.destination is not None
    unknown = np.full(len(batch.time), np.nan)
    return (
        batch.time,
        batch.time if batch.pickup is None else pickups(batch.pickup, batch.time),
        batch.origin,
        batch.destination,
        np.full((len(unknown), 2, 2), np.nan) if batch.points is None else batch.points,
        unknown if batch.seconds is None else batch.seconds,
        unknown if batch.km is None else batch.km,
        *(batch.arrays().get(name, unknown) for name in asked),
    )
