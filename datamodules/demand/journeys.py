"""Trips and flows of a period, read from the files each time so that memory stays bounded."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.counting import checked_batches, stamp_step
from fleetcast.datamodules.demand.records import Records, Rows, series_key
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

    def trips(self, start: int, end: int) -> Trips:
        """Those in [start, end) with both ends in the study area."""
        parts = [(np.empty(0, np.int64),) * 3 + (np.empty((0, 2, 2)),)]
        for batch in self.records.batches(destinations=True, points=True, days=(start, end)):
            if batch.destination is not None:
                rows = self._usable(batch) & (batch.time >= start) & (batch.time < end)
                blank = np.full((rows.sum(), 2, 2), np.nan)
                points = blank if batch.points is None else batch.points[rows]
                parts.append(
                    (batch.time[rows], batch.origin[rows], batch.destination[rows], points)
                )
        time, origin, destination, points = map(np.concatenate, zip(*parts, strict=True))
        order = np.argsort(time, kind="stable")
        ends = () if np.isnan(points).all() else (points[order, 0], points[order, 1])
        return Trips(time[order], origin[order], destination[order], *ends)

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
