"""Trips, counts and origin-destination counts, streamed as one kind of record.

A trip is a count of one. Nothing is left out here: a row that cannot be used carries a code in
place of its time or zone, so that whoever sums the records can also account for every row.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.dropoff_column import dropoffs_in
from fleetcast.datamodules.demand.ending import Ending
from fleetcast.datamodules.demand.layout import ONE_SERIES, Kind, Layout
from fleetcast.datamodules.demand.ride import Ride
from fleetcast.datamodules.demand.sampling import drawn
from fleetcast.datamodules.geography.area import MISSING, Area
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.formats import LINE, OVERFLOW
from fleetcast.datamodules.readers.places import Place
from fleetcast.datamodules.readers.stations import stations_of
from fleetcast.datamodules.readers.table import Table
from fleetcast.datamodules.readers.wallclock import LATEST, UNREADABLE, in_second_pass
from fleetcast.domain.clock import DAY
from fleetcast.domain.errors import InputError, listing

MALFORMED = -3  # in place of the time of a row with more values than the header


@dataclass(frozen=True)
class Rows:
    """Some rows of one table. Every array starts with the row axis."""

    layout: Layout
    time: np.ndarray  # Unix seconds, or UNREADABLE, SKIPPED or MALFORMED
    repeats: np.ndarray  # seconds to the stamp's second pass, in the hour that clocks repeat
    line: np.ndarray
    origin: np.ndarray  # zone positions, or MISSING or OUTSIDE
    destination: np.ndarray | None = None
    count: np.ndarray | None = None  # NaN for an empty cell; None when each row is one trip
    part: np.ndarray | None = None  # tells apart counts of one time and zone, as by fare
    points: np.ndarray | None = None  # [row, end, 2] lon, lat
    seconds: np.ndarray | None = None  # of the ride
    km: np.ndarray | None = None
    pickup: np.ndarray | None = None  # [row, pass] Unix seconds, or a code below 0
    party: np.ndarray | None = None
    pickup_within: np.ndarray | None = None
    max_delay: np.ndarray | None = None
    dropoffs: np.ndarray | None = None  # beside a count; NaN where unknown
    ended: np.ndarray | None = None  # Unix seconds by which the ride had, or a code below 0
    echo: bool = False  # the second halves of counts whose rows are in another batch

    def arrays(self) -> dict[str, np.ndarray]:
        content = {field.name: getattr(self, field.name) for field in fields(self)}
        return {name: array for name, array in content.items() if isinstance(array, np.ndarray)}

    def with_arrays(self, arrays: dict[str, Any]) -> "Rows":
        return replace(self, **arrays)

    def take(self, rows: np.ndarray) -> "Rows":
        return self.with_arrays({name: array[rows] for name, array in self.arrays().items()})


class Records:
    """The tables of one data key, read afresh by each call of `batches`."""

    def __init__(
        self, tables: Sequence[Table], kind: Kind, timezone: str | None, dropoffs: bool = False
    ):
        self.kind, self.reader = kind, tables[0].reader
        self.source = listing((table.source for table in tables), 2)
        self.layouts = [Layout(table, kind, dropoffs) for table in tables if len(table.sample)]
        if not self.layouts:
            raise InputError("there is a header and no rows", source=self.source)
        for layout in self.layouts:
            layout.stamps.peers = [other.stamps for other in self.layouts]
        self.timezone = timezone or self.layouts[0].stamps.timezone

    @property
    def has_destinations(self) -> bool:
        return any(layout.destination for layout in self.layouts)

    @property
    def has_counts(self) -> bool:
        return any(layout.has_counts for layout in self.layouts)

    def stations(self, both_ends: bool) -> Area:
        """The records' own ids as zones. A renumbered one keeps the id of the latest table."""
        in_time = self.layouts
        if self.layouts[1:] and any(each.table.find("zone_name") for each in self.layouts):
            in_time = sorted(self.layouts, key=lambda each: each.stamps.sampled("UTC")[0].max())
        places = [
            (place, layout.stamps.dated)
            for layout in in_time
            for place in (layout.origin, layout.destination if both_ends else None)
            if place
        ]
        named = {values.to_id(name) or name for layout in self.layouts for name in layout.wide}
        for layout in self.layouts:
            layout.require_zone_columns()
            if layout.is_one_series:
                if places or named:
                    raise layout.table.missing("zone")
                return Area([ONE_SERIES])
        found = stations_of(places) if places else Area(())
        named -= found.aliases.keys()
        return (
            Area(values.in_order(named.union(found.ids)), None, found.aliases) if named else found
        )

    def codes(self, whole: bool, both_ends: bool = False) -> pl.Series:
        """The distinct ids: in the `whole` tables, or in their first rows."""
        cells: list[object] = [name for layout in self.layouts for name in layout.wide]
        for layout in self.layouts:
            for place in (layout.origin, layout.destination if both_ends else None):
                if place and place.id:
                    ids = place.distinct_ids() if whole else place.ids(layout.table.sample)
                    cells.extend(ids.unique())
        return pl.Series(list(map(values.to_id, cells)), dtype=pl.String).drop_nulls().unique()

    def bind(self, area: Area) -> None:
        """Settle for each table whether ids or coordinates place its rows in `area`."""
        self.area = area
        for layout in self.layouts:
            if layout.origin and not layout.origin.id and not area.zones:
                cause = "the rows have only coordinates, and the zones have no positions"
                raise layout.table.error(cause, mend="Give polygons or centres as data.zones.")
            if layout.is_one_series and len(area) > 1:
                raise layout.table.missing("zone")
            layout.origin = layout.origin and layout.origin.against(area)
            layout.destination = layout.destination and layout.destination.against(area)
        alike: dict[tuple[tuple[str, str | None], ...], list[str]] = {}
        for layout in self.layouts:
            alike.setdefault(tuple(layout.meanings.items()), []).append(layout.table.source)
        for meanings, sources in alike.items():
            self.reader.explain(listing(sources, 2), dict(meanings))

    def batches(
        self,
        *,
        destinations: bool = False,
        points: bool = False,
        days: tuple[int, int] | None = None,
        share: float = 1.0,
        rides: Mapping[Layout, Ride] | None = None,
        endings: Mapping[Layout, Ending] | None = None,
    ) -> Iterator[Rows]:
        """Every row; or, given `days` as two instants, at least those between them.

        Of the latter, always the same random `share`. The columns of `rides` are read as well,
        and those of `endings` with their destinations.
        """
        for layout in self.layouts:
            repeated = []
            ride = rides[layout] if rides else None
            ending = endings.get(layout) if endings else None
            both_ends = destinations or ending is not None
            for batch in self._read(layout, both_ends, points, days, share, ride, ending):
                if batch.repeats.any():
                    repeated.append(batch.take(batch.repeats > 0))
                    batch = batch.take(batch.repeats == 0)
                yield batch
            if repeated:
                for batch in self._both_passes(joined(repeated)):
                    yield batch.take(drawn(batch.line, batch.time, share))

    def _read(
        self,
        layout: Layout,
        destinations: bool,
        points: bool,
        days: tuple[int, int] | None,
        share: float,
        ride: Ride | None,
        ending: Ending | None,
    ) -> Iterator[Rows]:
        ends = [layout.origin, layout.destination if destinations or layout.count else None]
        wanted = [name for end in ends if end for name in end.columns] + layout.wide
        wanted += [layout.count, *layout.split] if layout.count else []
        wanted += [layout.dropoffs] if layout.dropoffs else []
        wanted += [name for each in (ride, ending) if each for name in each.columns]
        stamps = layout.stamps.cells.alias("\0time")
        for number, rows in enumerate(layout.table.batches(stamps, *dict.fromkeys(wanted))):
            time, repeats = layout.stamps.instants(rows["\0time"], self.timezone)
            if number == 0 and len(rows) and (time == UNREADABLE).all():
                raise layout.stamps.unreadable(rows["\0time"][0], rows[LINE][0])
            if rows[OVERFLOW].any():
                if layout.has_counts:
                    layout.table.reject_overflow(rows)
                time = np.where(rows[OVERFLOW], MALFORMED, time)
                repeats = repeats * (time >= 0)
            if days is not None:
                near = (time >= max(days[0] - DAY, 0)) & (time < min(days[1], LATEST) + DAY)
                inside = (time >= days[0]) & (time < days[1])
                near &= (repeats > 0) | (inside & drawn(rows[LINE].to_numpy(), time, share))
                rows, time, repeats = rows.filter(near), time[near], repeats[near]
            batch = Rows(layout, time, repeats, rows[LINE].to_numpy(), np.empty(0))
            if layout.wide:
                yield from self._by_column(batch, rows)
            elif len(rows):
                batch = self._placed(batch, rows, ends, points)
                if ending:
                    batch = replace(batch, ended=ending.read(rows, (time, repeats)))
                yield batch.with_arrays(ride.read(rows, (time, repeats))) if ride else batch

    def _placed(
        self, batch: Rows, rows: pl.DataFrame, ends: list[Place | None], points: bool
    ) -> Rows:
        (origin, destination), layout = ends, batch.layout
        if layout.dropoffs:
            dropoffs = dropoffs_in(layout.table, rows[layout.dropoffs], batch.time >= 0)
            batch = replace(batch, dropoffs=dropoffs)
        located = points and origin and origin.point and destination
        return replace(
            batch,
            origin=origin.zones(rows, self.area) if origin else np.zeros(len(rows), np.int32),
            part=self._part(layout, rows, ends),
            destination=destination.zones(rows, self.area) if destination else None,
            count=layout.counts(rows, layout.count, batch.time >= 0) if layout.count else None,
            points=np.stack([end.points(rows) for end in ends if end], 1) if located else None,
        )

    def _part(
        self, layout: Layout, rows: pl.DataFrame, ends: list[Place | None]
    ) -> np.ndarray | None:
        """[row] what may differ between counts of one time and zone: fares, or pieces of it."""
        kinds, pieces = layout.parts(rows), self.area.parts
        if pieces and layout.count:
            kinds += [pl.Series(pieces.positions(end.ids(rows))) for end in ends if end and end.id]
        return _hashed(kinds) if kinds else None

    def _by_column(self, batch: Rows, rows: pl.DataFrame) -> Iterator[Rows]:
        """Each filled cell of a wide table is a record."""
        for column in batch.layout.wide:
            count = batch.layout.counts(rows, column, batch.time >= 0)
            origin = np.full(len(rows), self.area.position(column.rstrip("'")), np.int32)
            part = None
            if pieces := self.area.parts:
                part = _hashed([pl.Series(np.full_like(origin, pieces.position(column)))])
            yield replace(batch, origin=origin, count=count, part=part).take(~np.isnan(count))

    def _both_passes(self, batch: Rows) -> Iterator[Rows]:
        """Place rows of an hour that the clocks repeated: by their order, or else half in each."""
        days = np.round((batch.time - batch.time[0]) / DAY)  # one value for each year's change
        for day in np.unique(days):
            hour = batch.take(days == day)
            key = with_parts(series_key(hour, len(self.area)), hour)
            counted = hour.count is not None and self.kind != "trips"
            second = in_second_pass(hour.time, key if counted else np.full(len(key), -1))
            if second is None:
                self.reader.note(
                    "Stamps in the hour that the clocks repeat do not say which pass they are in, "
                    "so its demand is shared evenly between the two."
                )
            if second is None and hour.dropoffs is not None:  # a half would come before its time
                hour = replace(hour, dropoffs=np.full(len(key), np.nan))
            if second is None and hour.count is not None:
                half = np.where(hour.count % 1, hour.count / 2, (hour.count + _turns(hour)) // 2)
                yield replace(hour, count=hour.count - half)
                yield replace(hour, time=hour.time + hour.repeats, count=half, echo=True)
            else:
                second = _turns(hour) if second is None else second
                yield replace(hour, time=hour.time + hour.repeats * second)


def series_key(batch: Rows, zones: int) -> np.ndarray:
    """One number for each origin, or each pair; negative where either end is not in the area."""
    if batch.destination is None:
        return batch.origin.astype(np.int64)
    pair = batch.origin.astype(np.int64) * zones + batch.destination
    return np.where((batch.origin >= 0) & (batch.destination >= 0), pair, MISSING)


def _hashed(columns: list[pl.Series]) -> np.ndarray:
    frame = pl.DataFrame({str(number): column for number, column in enumerate(columns)})
    return frame.hash_rows().to_numpy().view(np.int64)


def with_parts(key: np.ndarray, batch: Rows) -> np.ndarray:
    """A `key` that also differs between the parts of a count. A negative one stays so."""
    if batch.part is None:
        return key
    return np.where(key >= 0, (key + batch.part) & np.iinfo(np.int64).max, key)


def joined(batches: Sequence[Rows]) -> Rows:
    """Batches of one table as one."""
    arrays = [batch.arrays() for batch in batches]
    whole = {name: np.concatenate([part[name] for part in arrays]) for name in arrays[0]}
    return batches[0].with_arrays(whole)


def _turns(batch: Rows) -> np.ndarray:
    """0 and 1 by turns through each zone's rows in time order; even counts take no turn."""
    order = np.lexsort((batch.line, batch.time, batch.origin))
    odd = np.ones(len(order)) if batch.count is None else np.nan_to_num(batch.count[order]) % 2
    turns = np.empty(len(order), np.int64)
    turns[order] = (np.cumsum(odd) + 1) % 2
    return turns
