"""What the columns of a table of trips or counts mean."""

from typing import Literal

import numpy as np
import polars as pl

from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.places import TOTALS, Place
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.datamodules.size_limits import check_zones
from fleetcast.domain.errors import listing

Kind = Literal["trips", "demand", "od"]  # the data key that the tables were given as


class Layout:
    """What the columns of one table of records mean."""

    def __init__(self, table: Table, kind: Kind):
        self.table, self.stamps = table, Stamps(table)
        self.origin, self.destination = Place.origin(table), Place.destination(table)
        self.count = self._count_column(kind)
        self.wide = self._zone_columns() if kind == "demand" and not self.origin else []
        if not self.origin and not self.wide:
            raise table.missing("zone")
        if self.destination and self.destination.is_blank():
            self.destination = None
        if kind == "od" and not self.destination:
            raise table.missing("destination")

    @property
    def has_counts(self) -> bool:
        return bool(self.count or self.wide)

    def _count_column(self, kind: Kind) -> str | None:
        table = self.table
        if kind == "trips":
            count = table.find("count", MEANINGS["count"][:3])
            if count and not table.reader.columns.get("count"):
                raise table.error(
                    "this looks like counts, and data.trips takes each row as one trip",
                    column=count,
                    mend=f"Give it as data.demand, or set data.columns.count={ABSENT}.",
                )
            return count
        if (count := table.find("count")) or not self.origin:
            return count
        spare = self._spare_columns()
        if kind == "demand" and not (len(spare) == 1 and self._is_whole(spare[0])):
            cause = f"no count column was recognised among {listing(table.names, 12)}"
            mend = "Name it with data.columns.count=NAME, or give single trips as data.trips."
            raise table.error(cause, mend=mend)
        if kind == "od":
            table.reader.note(f"{table.source} has no column of counts: each row is one trip.")
            return None
        table.reader.note(f"The counts of {table.source} were taken from the column {spare[0]}.")
        return spare[0]

    def _is_whole(self, column: str) -> bool:
        return not np.nansum(self.table.to_numbers(self.table.sample[column], column) % 1)

    def _spare_columns(self) -> list[str]:
        """Named columns of numbers that are neither a time nor a place."""
        ends = [end for end in (self.origin, self.destination) if end]
        taken = {*self.stamps.columns, *(name for end in ends for name in end.columns)}
        spare = []
        for name in self.table.names:
            cells = values.tidy(self.table.sample[name]).drop_nulls()
            numeric = cells.is_empty() or cells.str.contains(r"^[-+]?[\d.,' eE+]+$").any()
            if numeric and name not in taken and not _is_unnamed(name):
                spare.append(name)
        return spare

    def _zone_columns(self) -> list[str]:
        columns = [name for name in self._spare_columns() if name.lower() not in TOTALS]
        if self.count and (len(self.count) > 1 or len(columns) < 3):  # Y may be a zone
            return []
        self.count = None
        check_zones(len(columns), self.table.source)
        ignored = [name for name in self.table.names if name not in columns + self.stamps.columns]
        if ignored := [name for name in ignored if not _is_unnamed(name)]:
            self.table.reader.note(f"Not read as zones in {self.table.source}: {listing(ignored)}.")
        return columns

    def counts(self, rows: pl.DataFrame, column: str, timed: np.ndarray) -> np.ndarray:
        counts = self.table.to_numbers(rows[column], column)
        wrong = timed & ~((counts >= 0) & (counts < 1e12))
        if (
            wrong.any()
            and (wrong := wrong & values.tidy(rows[column]).is_not_null().to_numpy()).any()
        ):
            row = int(wrong.argmax())
            cause = "is a negative count" if counts[row] < 0 else "is not a count"
            raise self.table.error(
                f"{rows[column][row]!r} {cause}",
                line=rows[LINE][row],
                column=column,
                mend="Correct or remove it.",
            )
        return counts


def _is_unnamed(column: str) -> bool:
    """As the index of a pandas frame is."""
    return plain_name(column) in ("", "unnamed0", "index", "indexlevel0")
