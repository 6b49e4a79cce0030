"""Whether files of trips repeat each other, as a year's export does a month's.

Comparing all rows would take another pass and much memory. But where two files in one order
overlap, the overlap holds the first rows of one; and those of an unsorted file are a fair sample.
So some of each file's first rows are looked for in the others, while these are counted.
"""

from collections import Counter, defaultdict
from itertools import permutations

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.layout import Layout, is_unnamed
from fleetcast.datamodules.demand.records import Records, Rows
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.table import ABSENT, SAMPLE_ROWS
from fleetcast.datamodules.readers.time_columns import holds_dates
from fleetcast.datamodules.readers.values import loose_id, to_id
from fleetcast.datamodules.size_limits import MOST_ZONES

PROBES = 64  # of a file that is longer than its sample; of a shorter one, every row
MOST_SUSPECTS = 50_000  # rows of one file
SLOTS = 2**18
TELLING_COLUMNS = 3  # beside the time and origin: rows that agree in so many are hardly chance


class Overlaps:
    """`watch` every batch, then `judge`."""

    def __init__(self, records: Records):
        self.records, self._marked = records, np.zeros(SLOTS, bool)
        self._probes: dict[Layout, dict[int, int]] = {}  # from a line to its key
        self._suspects: dict[Layout, dict[int, int]] = defaultdict(dict)
        for layout in records.layouts if records.kind == "trips" and records.layouts[1:] else ():
            rows = layout.table.sample
            if len(rows) == SAMPLE_ROWS:
                rows = rows[np.unique(np.geomspace(1, SAMPLE_ROWS, PROBES).astype(int) - 1)]
            cells = rows.select(layout.stamps.cells).to_series()
            time = layout.stamps.instants(cells, records.timezone)[0]
            origin = layout.origin.zones(rows, records.area) if layout.origin else 0 * time
            usable = (time >= 0) & (origin >= 0)
            self._marked[time[usable] % SLOTS] = True
            self._probes[layout] = _by_line(rows[LINE].to_numpy(), _key(time, origin), usable)
        self._keys = np.unique([key for each in self._probes.values() for key in each.values()])

    def watch(self, batch: Rows) -> None:
        """Keep the rows that have a probe's time and origin."""
        if not (len(self._keys) and len(batch.time)):
            return
        span = np.array([batch.time.min(), batch.time.max() + 1])
        first, last = np.searchsorted(self._keys, _key(span, 0 * span))
        if first < last and len(suspects := self._suspects[batch.layout]) < MOST_SUSPECTS:
            near = np.flatnonzero(self._marked.take(batch.time & (SLOTS - 1)))
            keys = _key(batch.time[near], batch.origin[near])
            suspects |= _by_line(batch.line[near], keys, np.isin(keys, self._keys))

    def judge(self) -> None:
        """Refuse trips that share an id. Rows that are only alike get a warning."""
        order, rows = self.records.layouts.index, dict[Layout, pl.DataFrame]()
        keys = {layout: Counter(each.values()) for layout, each in self._suspects.items()}
        pairs = {
            tuple(sorted((order(one), order(other))))
            for one, other in permutations(keys, 2)
            if self._is_suspect(one, keys[one], keys[other])
        }
        for pair in sorted(pairs):
            one, other = (self.records.layouts[position] for position in pair)
            for each in {one, other} - rows.keys():
                rows[each] = each.table.at_lines(list(self._suspects[each]))
            if self._compare(one, other, rows):
                return

    def _is_suspect(self, layout: Layout, own: Counter[int], others: Counter[int]) -> bool:
        """Whether to read the rows. In a long file, some probes have a twin by chance."""
        probes = list(self._probes[layout].values())
        if not (twins := sum(key in others for key in probes)):
            return False
        by_chance = sum(own[key] > 1 for key in probes)
        return (
            len(layout.table.sample) < SAMPLE_ROWS
            or probes[0] in others
            or twins > 3 * by_chance + 4
        )

    def _compare(self, one: Layout, other: Layout, rows: dict[Layout, pl.DataFrame]) -> bool:
        """Whether it warned."""
        ids = [_trip_column(each) for each in (one, other)]
        columns = [[name] for name in ids if name] if all(ids) else _shared_columns(one, other)
        mine, theirs = (
            Counter(
                (self._suspects[each][line], *(loose_id(to_id(cell) or "") for cell in cells))
                for line, *cells in rows[each].select(LINE, *names).rows()
            )
            for each, names in zip((one, other), columns, strict=True)
        )
        both = mine.keys() & theirs.keys()
        by_chance = sum(count > 1 for count in (*mine.values(), *theirs.values()))
        source = one.table.source
        if both and all(ids):
            raise other.table.error(
                f"it repeats trips of {source}, such as {min(both)[1]}, which would count twice",
                column=ids[1],
                mend="Leave out one file, or the rows that both have. If that column is no "
                f"trip's id, set data.columns.trip={ABSENT}.",
            )
        if len(both) <= 5 * by_chance + 2 * (len(columns[0]) < TELLING_COLUMNS):
            return False
        self.records.reader.note(
            f"Warning: {len(both):,} or more rows of {source} are also in {other.table.source}. "
            "If the files overlap, those trips count twice."
        )
        return True


def _key(time: np.ndarray, origin: np.ndarray) -> np.ndarray:
    return time * (2 * MOST_ZONES) + origin


def _by_line(lines: np.ndarray, keys: np.ndarray, kept: np.ndarray) -> dict[int, int]:
    return dict(zip(lines[kept].tolist(), keys[kept].tolist(), strict=True))


def _trip_column(layout: Layout) -> str | None:
    table = layout.table
    if table.reader.columns.get("trip") == ABSENT:
        return None
    names = table.assigned("trip") or best_matches(table.names, MEANINGS["trip"])
    cells = table.sample[names[0]].drop_nulls() if names else ()
    return names[0] if len(cells) and len(set(cells)) > 0.9 * len(table.sample) else None


def _shared_columns(one: Layout, other: Layout) -> list[list[str]]:
    """Each table's names of the columns that both have, but for the origin's and stamps."""
    named = []
    for layout in (one, other):
        taken = [*layout.stamps.columns, *(layout.origin.columns if layout.origin else ())]
        names = (name for name in layout.table.names if name not in taken)
        named.append({plain_name(name): name for name in names if not is_unnamed(name)})
    # Stamps of another type are written another way.
    shared = [
        key
        for key in sorted(named[0].keys() & named[1].keys())
        if one.table.schema[named[0][key]] == other.table.schema[named[1][key]]
        or not holds_dates(one.table, named[0][key])
    ]
    return [[names[key] for key in shared] for names in named]
