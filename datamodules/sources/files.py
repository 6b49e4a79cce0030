"""A dataset from the user's files."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from functools import partial
from pathlib import Path

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.cache import cached
from fleetcast.datamodules.demand.counting import Counted, count_records, pairs_in
from fleetcast.datamodules.demand.ending_columns import find_endings
from fleetcast.datamodules.demand.journeys import Journeys
from fleetcast.datamodules.demand.layout import Kind
from fleetcast.datamodules.demand.pairs import are_pairs, pair_ends
from fleetcast.datamodules.demand.records import Records
from fleetcast.datamodules.demand.rentals import are_rentals
from fleetcast.datamodules.demand.ride_columns import find_rides
from fleetcast.datamodules.demand.rider_columns import with_riders
from fleetcast.datamodules.demand.tally import Grid
from fleetcast.datamodules.geography.area import OUTSIDE, Area
from fleetcast.datamodules.readers.by_zone import read_demographics
from fleetcast.datamodules.readers.columns import RARELY_ASSIGNED, RIDE_MEANINGS, RIDER_MEANINGS
from fleetcast.datamodules.readers.frames import is_given
from fleetcast.datamodules.readers.roads import ZONES, read_road_file, read_roads
from fleetcast.datamodules.readers.table import SAMPLE_ROWS, Reader
from fleetcast.datamodules.readers.values import in_order
from fleetcast.datamodules.readers.zones import read_area
from fleetcast.domain.bounds import Share
from fleetcast.domain.clock import local, midnight
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing
from fleetcast.domain.geography import Roads, Zones

NAME_THE_DESTINATION = "Name a column that has the zones' ids with data.columns.destination=NAME."

One = str | Path | pl.DataFrame | None
Several = str | Path | pl.DataFrame | list[str | Path | pl.DataFrame] | None


@dataclass(frozen=True)
class Files:
    """The files of one city, named as the `data` keys are."""

    trips: Several = None
    demand: Several = None
    zones: One = None
    zone_id: str | None = None
    od: Several = None
    demographics: One = None
    road_nodes: One = None
    road_edges: One = None
    timezone: str | None = None
    start: date | None = None
    end: date | None = None
    max_dropped: Share = 0.5
    cache: bool = True
    roads: str | Path | None = None

    def __post_init__(self) -> None:
        for name in ("zones", "demographics", "roads", "road_nodes", "road_edges"):
            if not is_given(getattr(self, name)):
                object.__setattr__(self, name, None)

    def read(
        self,
        interval: int,
        reader: Reader,
        pairs: bool = False,
        area: Area | None = None,
        *,
        wider: bool = False,
        more_tables: bool = False,
        dropoffs: bool = True,
    ) -> Dataset:
        """The dataset, by zone or by pair. An `area` stands in for the file of zones.

        `wider` records cover more than the zones. If the reader has `more_tables` to open, the
        caller checks that the names in `data.columns` exist.
        """
        dropoffs = dropoffs and not pairs
        records = self._records(reader, self.timezone, more_tables, dropoffs)
        if self.zones is not None:
            area = read_area(self.zones, self.zone_id, reader, codes=records.codes)
        area = area or records.stations(both_ends=pairs)
        records.bind(area)
        roads = self.road_graph(reader, area.zones)
        people = (
            read_demographics(self.demographics, area, reader)
            if self.demographics is not None
            else None
        )
        grid = self._grid(records, interval)

        def count() -> Counted:
            series = pairs_in(records) if pairs else None
            counter = partial(count_records, records, grid, self.max_dropped, series, wider=wider)
            return _with_dropoffs(counter, records) if dropoffs else counter()

        keep = (
            self.cache
            and records.kind == "trips"
            and all(each.table.sheet.file for each in records.layouts)
        )
        settings = (grid, pairs, self.max_dropped, wider, dropoffs)
        counted = cached(records, settings, count) if keep else count()
        demand = counted.demand
        rentals = any(are_rentals(layout.table) for layout in records.layouts if not layout.wide)
        dataset = Dataset(_name(records), demand, None, summary=counted.summary, rentals=rentals)
        _note_silence(demand, reader)
        if pairs:
            dataset = replace(dataset, pair_zones=area.zones)
        else:
            dataset = replace(dataset, zones=area.zones, roads=roads, demographics=people)
            dataset = self._with_journeys(dataset, records)
            if area.zones is None:
                reader.note("The zones have no positions, so no map or graph: give data.zones.")
        if not more_tables:
            reader.require_named("any table")
        unplaced = tuple(np.array(area.ids)[~area.placed].tolist())
        return replace(dataset, notes=tuple(reader.notes), unplaced=unplaced)

    def read_recent(
        self,
        series: tuple[str, ...],
        zones: Zones | None,
        grid: Grid,
        reader: Reader,
        more_tables: bool = False,
        dropoffs: bool = True,
    ) -> Dataset:
        """The latest records on a checkpoint's `series`, up to their last bin and no further."""
        columns = {key: name for key, name in reader.columns.items() if key not in RARELY_ASSIGNED}
        pairs = series if are_pairs(series) else None
        dropoffs = dropoffs and not pairs
        records = self._records(
            replace(reader, columns=columns),
            grid.timezone,
            more_tables,
            dropoffs,
            elsewhere=("lon", "lat", "dropoffs", *RIDE_MEANINGS, *RIDER_MEANINGS),
        )
        ids = in_order({zone for label in pairs for zone in pair_ends(label)}) if pairs else series
        records.bind(Area(ids, None if pairs else zones))
        counter = partial(count_records, records, grid, self.max_dropped, pairs, recent=True)
        counted = _with_dropoffs(counter, records) if dropoffs else counter()
        if counted.dropped.get("outside_area"):
            reader.note(f"Warning: {_strangers(records)} are unknown to the model, and left out.")
        if not records.has_counts and grid.end is None:
            reader.note(
                f"The last trip is at {local(counted.latest, grid.timezone):%Y-%m-%d %H:%M:%S}; "
                "its bin is taken as complete."
            )
        notes = tuple(reader.notes)
        return Dataset(_name(records), counted.demand, zones, summary=counted.summary, notes=notes)

    def _records(
        self,
        reader: Reader,
        timezone: str | None,
        more_tables: bool,
        dropoffs: bool,
        elsewhere: Sequence[str] = (),
    ) -> Records:
        """Unless other tables may hold them, they must have the columns that are named."""
        if self.trips is not None and self.demand is not None:
            raise InputError("data.trips and data.demand are both set", mend="Give one of them.")
        given: dict[Kind, Several] = {"trips": self.trips, "demand": self.demand, "od": self.od}
        for kind, paths in given.items():
            if paths is not None:
                tables = reader.tables(paths)
                beside = (self.zones, self.demographics, self.road_nodes, self.od)
                if not more_tables and all(each is None or each is paths for each in beside):
                    reader.require_named(f"data.{kind}", but=elsewhere)
                return Records(tables, kind, timezone, dropoffs)
        mend = "Give data.trips=PATH or data.demand=PATH."
        raise InputError("data=files has no records to read", mend=mend)

    def _grid(self, records: Records, interval: int) -> Grid:
        timezone = records.timezone or "UTC"
        if timezone == "UTC" and not self.timezone:
            records.reader.note("Days and hours are those of UTC: data.timezone makes them local.")
        if self.start and self.end and self.start > self.end:
            raise InputError(f"data.start={self.start} is after data.end={self.end}")
        start = midnight(self.start, timezone) if self.start else None
        end = midnight(self.end + timedelta(days=1), timezone) if self.end else None
        return Grid(interval, timezone, start, end)

    def road_graph(self, reader: Reader, zones: Zones | None, area: str = ZONES) -> Roads | None:
        if self.roads is not None:
            if self.road_nodes is not None or self.road_edges is not None:
                cause = "data.roads is set beside data.road_nodes or data.road_edges"
                raise InputError(cause, mend="Give the one file, or the two tables.")
            return read_road_file(self.roads, reader, zones, area)
        if self.road_nodes is not None and self.road_edges is not None:
            return read_roads(self.road_nodes, self.road_edges, reader)
        if self.road_nodes is not None or self.road_edges is not None:
            raise InputError("data.road_nodes and data.road_edges go together", mend="Give both.")
        return None

    def _with_journeys(self, dataset: Dataset, records: Records) -> Dataset:
        """Add the records' own trips and flows, or the flows of `od`."""
        demand = dataset.demand
        if records.has_destinations:
            rides = {} if records.has_counts else with_riders(records, find_rides(records))
            own = Journeys(records, demand.timezone, demand, rides=rides)
            trips = None if records.has_counts else own.trips
            dataset = replace(dataset, trips=trips, flows=own.flows, timed=own.timed)
            dataset = replace(dataset, stray_destinations=_stray_destinations(records))
        if self.od is not None and records.kind != "od":
            shares = Records(records.reader.tables(self.od), "od", records.timezone)
            shares.bind(records.area)
            dataset = replace(dataset, flows=Journeys.beside(shares, demand).flows)
        return dataset


def _with_dropoffs(count: Callable[..., Counted], records: Records) -> Counted:
    """Count the rides' ends as well; or without them, if only they make the reading fail."""
    if records.has_counts or not (endings := find_endings(records)):
        return count()
    try:
        return count(endings=endings)
    except InputError as error:
        trouble = str(error)
    counted = count()
    records.reader.note(f"No drop-offs are counted: {trouble}")
    return counted


def _stray_destinations(records: Records) -> str | None:
    """A sentence on a table whose first rows start in the zones, and never end in one."""
    for layout in records.layouts:
        origin, end, rows = layout.origin, layout.destination, layout.table.sample
        if origin and end and (origin.zones(rows, records.area) >= 0).any():
            found = end.zones(rows, records.area)
            if (found < 0).all() and (strays := np.count_nonzero(found == OUTSIDE)):
                some = f"first {strays:,}" if len(rows) == SAMPLE_ROWS else f"{strays:,}"
                where = f"{end.described} in {layout.table.source}"
                cause = f"none of the {some} values of {where} is a zone"
                records.reader.note(f"Warning: {cause}. {NAME_THE_DESTINATION}")
                return cause
    return None


def _name(records: Records) -> str:
    return listing((Path(layout.table.source).name for layout in records.layouts), 1)


def _strangers(records: Records) -> str:
    """The zones of the records that are not in their area."""
    ids: set[str] = set()
    for layout in records.layouts:
        ids.update(layout.wide)
        if layout.origin and layout.origin.id:
            ids.update(map(str, layout.origin.distinct_ids().drop_nulls()))
    unknown = in_order(zone for zone in ids if records.area.position(zone) < 0)
    return f"records of zone {listing(unknown)}" if unknown else "the places of some records"


def _note_silence(demand: DemandSeries, reader: Reader) -> None:
    gaps = np.unique(demand.calendar.day[~demand.observed])
    if len(gaps):
        reader.note(f"Days without any record are gaps, not zero demand: {listing(gaps, 3)}.")
    if silent := [demand.zones[zone] for zone in np.flatnonzero(~demand.counts.any(0))]:
        reader.note(f"There is no demand at all in zone {listing(silent)}.")
