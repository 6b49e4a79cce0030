"""From records to a demand series, with the checks that keep a misreading from passing quietly."""

from collections import deque
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from fleetcast.datamodules.demand.dropoffs import Dropoffs, RideEnds, StatedDropoffs
from fleetcast.datamodules.demand.ending import Ending
from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.overlaps import Overlaps
from fleetcast.datamodules.demand.pairs import pair_ends, pair_label
from fleetcast.datamodules.demand.records import Records, Rows, series_key, with_parts
from fleetcast.datamodules.demand.tally import Grid, Tally
from fleetcast.datamodules.geography.area import MISSING, OUTSIDE
from fleetcast.datamodules.readers.columns import plain_name
from fleetcast.domain.clock import DAY, HOUR, Calendar, local
from fleetcast.domain.demand import DemandSeries
from fleetcast.domain.errors import InputError, listing

ROUNDINGS = (DAY, 6 * HOUR, 3 * HOUR, 2 * HOUR, HOUR, 1800, 1200, 900, 600, 300, 60)
_MENDS = {
    "malformed_row": "Put quotes around values that hold the separator",
    "unreadable_time": "Check the stamps, and data.columns.time",
    "skipped_hour": "Check data.timezone",
    "missing_place": "Check that the rows have zone ids or coordinates, and data.columns.zone",
    "outside_area": "Check that data.zones and data.zone_id match the records",
    "missing_count": "Check data.columns.count",
    "stray_time": "Set data.start and data.end",
    "outside_period": "Check data.start and data.end",
}


@dataclass(frozen=True)
class Counted:
    demand: DemandSeries
    rows_read: int
    dropped: dict[str, int]
    latest: int  # the last stamp

    @property
    def summary(self) -> dict[str, object]:
        """The content of summary.json."""
        used = self.rows_read - sum(self.dropped.values())
        return {"rows_read": self.rows_read, "rows_used": used, "dropped": self.dropped}


def count_records(
    records: Records,
    grid: Grid,
    max_dropped: float,
    pairs: tuple[str, ...] | None = None,
    recent: bool = False,
    wider: bool = False,
    endings: Mapping[Layout, Ending] | None = None,
) -> Counted:
    """Sum by zone, or by these `pairs`. `recent` records may end with a few rows of a new day.

    `wider` records are known to cover more than the area, so that rows outside it are not lost.
    The rides of the tables in `endings` are also counted where and when they ended.
    """
    for layout in records.layouts:
        layout.stamps.require_times(grid.interval)
    overlaps = Overlaps(records)
    tally = Tally(pairs or records.area.ids, grid, records.source, records.has_counts)
    column_of_pair = _pair_columns(records, pairs) if pairs else None
    dropoffs: Dropoffs | None = None
    if endings:
        dropoffs = RideEnds(records, grid, recent, endings)
    elif any(layout.dropoffs for layout in records.layouts) and not pairs:
        dropoffs = StatedDropoffs(records, grid, recent)
    batches = checked_batches(records, grid.timezone, grid.interval, bool(pairs), endings)
    for batch in _read_ahead(batches):
        column = batch.origin
        if column_of_pair is not None:
            destination = (
                np.full_like(column, MISSING) if batch.destination is None else batch.destination
            )
            column = column_of_pair[column, destination]
        tally.add(batch, column)
        overlaps.watch(batch)
        if dropoffs:
            dropoffs.add(batch)
    overlaps.judge()
    if tally.rows_used == 0:
        raise _mostly_lost(records, tally)
    screened = not all(layout.table.sheet.prepared for layout in records.layouts)
    demand = tally.finish(
        strays=screened,
        thin=not (recent or records.has_counts),
        pad_start=screened,
        pad_end=screened and not recent,
    )
    if tally.rows_used == 0 or _lost_share(records, tally, demand, wider) > max_dropped:
        raise _mostly_lost(records, tally)
    if tally.dropped["stray_time"]:
        records.reader.note(
            "Strays are a few stamps on days apart from the rest: see data.start and data.end."
        )
    demand = dropoffs.finish(demand) if dropoffs else demand
    return Counted(demand, tally.rows_read, dict(tally.dropped.most_common()), tally.latest)


def _read_ahead(batches: Iterator[Rows]) -> Iterator[Rows]:
    """Parse the next batches on another core while the caller sums this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = deque(thread.submit(next, batches, None) for _ in range(3))
        while (batch := coming.popleft().result()) is not None:
            coming.append(thread.submit(next, batches, None))
            yield batch


def pairs_in(records: Records) -> tuple[str, ...]:
    """The labels of the pairs that have a record."""
    if not records.has_destinations:
        cause = "data.series=pairs needs destinations, and none were recognised"
        raise InputError(cause, source=records.source, mend="Set data.columns.destination=NAME.")
    ids = records.area.ids
    seen = np.zeros(len(ids) ** 2, bool)
    for batch in records.batches(destinations=True):
        if batch.destination is not None:
            key = series_key(batch, len(ids))
            seen[key[(key >= 0) & (batch.time >= 0)]] = True
    if not seen.any():
        cause = "no trip both starts and ends in the zones"
        raise InputError(cause, source=records.source, mend=f"{_MENDS['outside_area']}.")
    origins, destinations = np.divmod(np.flatnonzero(seen), len(ids))
    return tuple(pair_label(ids[o], ids[d]) for o, d in zip(origins, destinations, strict=True))


def _pair_columns(records: Records, pairs: tuple[str, ...]) -> np.ndarray:
    """[origin, destination] each pair's series. The codes index its two last rows and columns."""
    columns = np.full((len(records.area) + 2,) * 2, OUTSIDE, np.int32)
    columns[MISSING, :] = columns[:, MISSING] = MISSING
    for column, label in enumerate(pairs):
        origin, destination = map(records.area.position, pair_ends(label))
        columns[origin, destination] = column
    return columns


def checked_batches(
    records: Records,
    timezone: str,
    interval: int | None,
    destinations: bool,
    endings: Mapping[Layout, Ending] | None = None,
) -> Iterator[Rows]:
    """Every batch; then an error if counts were given twice. Notes stamps coarser than a bin."""
    examined, keyed = set(), []
    # Counts that are divided in different ways, or not at all, must be of different times or zones.
    divided: dict[tuple[str, ...], list[np.ndarray]] = {
        _division(each): [] for each in records.layouts
    }
    for batch in records.batches(destinations=destinations, endings=endings):
        if interval and batch.layout not in examined and len(batch.time):
            examined.add(batch.layout)
            _note_coarse(records, stamp_step(batch.time, timezone), interval)
        if records.kind != "trips" and batch.count is not None and not batch.echo:
            keyed.append(with_parts(cells := _cells(batch, len(records.area)), batch))
            divided[_division(batch.layout)] += [cells] if len(divided) > 1 else []
        yield batch
    wholes = [np.unique(np.concatenate(some)) for some in divided.values() if some]
    for parts, arrays in ((True, keyed), (False, wholes)):
        cells = np.sort(np.concatenate(arrays)) if arrays else np.empty(0)
        if len(twice := cells[1:][(cells[1:] == cells[:-1]) & (cells[1:] >= 0)]):
            raise _given_twice(records, int(twice[0]), timezone, parts)


def _division(layout: Layout) -> tuple[str, ...]:
    return tuple(map(plain_name, layout.split))


def stamp_step(time: np.ndarray, timezone: str, otherwise: int = 1) -> int:
    """The seconds to which nearly all stamps are rounded; `otherwise` if too few tell."""
    time = time[time >= 0][:20_000]
    if len(time) < 6 or len(np.unique(time)) < 3:
        return otherwise
    second = Calendar.at(time, timezone).second
    return next((step for step in ROUNDINGS if np.mean(second % step == 0) >= 0.95), 1)


def _note_coarse(records: Records, step: int, interval: int) -> None:
    if interval % step:
        records.reader.note(
            f"Warning: the stamps are rounded to {step // 60} minutes, coarser than data.interval "
            "or out of step with it, so some bins take the demand of others. "
            f"Set data.interval={step // 60}min or a multiple."
        )


def _cells(batch: Rows, zones: int) -> np.ndarray:
    """One number for each time and series; negative for rows that have none."""
    key = series_key(batch, zones)
    return np.where((key >= 0) & (batch.time >= 0), batch.time * zones**2 + key, -1)


def _given_twice(records: Records, cell: int, timezone: str, parts: bool) -> InputError:
    found = []
    for batch in records.batches():
        cells = _cells(batch, len(records.area))
        rows = np.flatnonzero((with_parts(cells, batch) if parts else cells) == cell)
        found += [(batch, row) for row in rows[:2]]
    (first, first_row), (batch, row) = found[0], found[1 if parts else -1]
    ends = [end for end in (batch.origin, batch.destination) if end is not None]
    earlier = "" if first.layout is batch.layout else f" of {first.layout.table.source}"
    return batch.layout.table.error(
        f"zone {' to '.join(records.area.ids[end[row]] for end in ends)} has a second count for "
        f"{local(batch.time[row], timezone):%Y-%m-%d %H:%M}, a duplicate of row "
        f"{first.line[first_row]}{earlier}",
        line=batch.line[row],
        mend="Remove the repeats. If a column tells them apart, name it as data.columns.zone, "
        "or as data.columns.split to sum them.",
    )


def _lost_share(records: Records, tally: Tally, demand: DemandSeries, wider: bool) -> float:
    """Of the rows in the period. Counts may cover more zones, if they do cover the study area."""
    covered = np.mean(demand.counts.any(0)) >= 0.9 or tally.lost_demand() <= 0.5
    meant = tally.dropped["outside_period"]
    meant += tally.dropped["outside_area"] if records.has_counts and covered else 0
    sound = tally.rows_used + (tally.dropped["outside_area"] if wider else 0)
    return 1 - sound / (tally.rows_read - meant)


def _mostly_lost(records: Records, tally: Tally) -> InputError:
    reasons = tally.dropped.most_common()
    if not reasons:
        return InputError("every count is empty", source=records.source)
    unmeant = [why for why, _ in reasons if why != "outside_period"] or ["outside_period"]
    cause = (
        f"{tally.dropped.total():,} of {tally.rows_read:,} rows cannot be used "
        f"({', '.join(f'{why} {rows:,}' for why, rows in reasons)})"
    )
    origin = records.layouts[0].origin
    if unmeant[0] == "outside_area" and origin:
        cells = origin.table.sample.select(origin.columns[:1] if origin.id else origin.columns)
        strangers = cells.filter(origin.zones(origin.table.sample, records.area) == OUTSIDE)
        examples = (" ".join(map(str, row)) for row in strangers.unique(maintain_order=True).rows())
        cause += f": they are at {listing(examples, 3) or 'other places'}"
        cause += f", and the zones are {listing(records.area.ids, 3)}"
    elif unmeant[0] == "missing_place":
        cause += ": they have no zone"
    accept = ", or raise data.max_dropped if the loss is meant" if tally.rows_used else ""
    return InputError(cause, source=records.source, mend=f"{_MENDS[unmeant[0]]}{accept}.")
