"""What the columns of a table of trips or counts mean."""

import re
from typing import Literal

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.dropoff_column import DropoffColumn
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import MEANINGS, best_matches, plain_name
from fleetcast.datamodules.readers.formats import LINE
from fleetcast.datamodules.readers.places import TOTALS, Place
from fleetcast.datamodules.readers.stamps import Stamps
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.datamodules.size_limits import check_zones
from fleetcast.domain.errors import listing

Kind = Literal["trips", "demand", "od"]  # the data key that the tables were given as
ONE_SERIES = "city"  # the zone of a table that has no places
_TOTAL = re.compile(r"^$|total|^(?:all|both|overall|combined)\b(?![ -]?(?:day|night|access))")
_MEASURE = re.compile(
    ".*(?:temperature|celsius|fahrenheit|humidity|precipitation|windspeed|dewpoint|cloudcover).*|"
    "(?:avg|mean|min|max|is)?(?:a?temp|temperature|hum|humidity|wind(?:speed)?|precip(?:itation)?"
    "|prcp|rain(?:fall)?|snow(?:fall|depth)?|pressure|visibility|weather(?:sit|code)?|season"
    "|holiday|weekday|weekend|workingday|dayofweek|month|mnth|year|yr|price|revenue|fare)"
    "(?:c|f|mm|cm|in|kmh|mph|ms|hpa|pct|2m)?"
)


class Layout:
    """What the columns of one table of records mean."""

    def __init__(self, table: Table, kind: Kind, dropoffs: bool = False):
        self.table, self.stamps = table, Stamps(table)
        self._kinds: dict[str, set[str]] = {}
        self.origin, self.destination = Place.origin(table), Place.destination(table)
        self.count = self._count_column(kind)
        self.wide = self._zone_columns() if kind == "demand" and not self.origin else []
        self.split = self._split_columns() if self.count and kind != "trips" else []
        ends = [name for end in (self.origin, self.destination) if end for name in end.columns]
        beside = DropoffColumn(table, [self.count, *self.stamps.columns, *self.split, *ends])
        if self.is_one_series:
            self._require_one_series(kind, beside.names)
        if self.destination and self.destination.is_blank():
            self.destination = None
        if kind == "od" and not self.destination:
            raise table.missing("destination")
        by_zone = kind == "demand" and self.count and not self.destination
        self.dropoffs = beside.chosen() if dropoffs and by_zone else None

    @property
    def has_counts(self) -> bool:
        return bool(self.count or self.wide)

    @property
    def is_one_series(self) -> bool:
        return not (self.origin or self.wide)

    @property
    def meanings(self) -> dict[str, str | None]:
        """Which column means what, in words."""
        return {
            "time": " and ".join(self.stamps.columns),
            "zone": self.origin.described if self.origin else None,
            "destination": self.destination.described if self.destination else None,
            "one series of counts" if self.is_one_series else "count": self.count,
            "drop-offs": self.dropoffs,
            "parts to sum": listing(self.split),
            "the counts of one zone each": listing(self.wide, 8),
        }

    def require_zone_columns(self) -> None:
        """Refuse a wide table whose columns seem to measure different things."""
        if not self.wide or self.table.reader.columns.get("count") == ABSENT:
            return
        odd = [name for name in self.wide if _is_measure(name)]
        broken = {name: self._share_broken(name) for name in self.wide}
        if not odd and 0 in broken.values():
            odd = [name for name, share in broken.items() if share > 0.5]
        if odd := odd or self._sums_of_the_rest():
            raise self.table.error(
                f"no zone column was recognised, and {listing(odd)} may not be a zone's counts",
                mend="Name the counts with data.columns.count=NAME. If every column is a zone, "
                f"set data.columns.count={ABSENT}; data.zones picks some.",
            )

    def _sums_of_the_rest(self) -> list[str]:
        sample = self.table.sample
        counts = np.nan_to_num([self.table.to_numbers(sample[name], name) for name in self.wide])
        if np.count_nonzero((counts > 0).sum(0) > 2) < 4:  # too few rows tell
            return []
        sums = np.isclose(2 * counts, counts.sum(0)).all(1)
        return [name for name, is_sum in zip(self.wide, sums, strict=True) if is_sum]

    def _share_broken(self, column: str) -> float:
        """Of the sample's counts above 0, those that are not whole; NaN if too few tell."""
        numbers = self.table.to_numbers(self.table.sample[column], column)
        numbers = numbers[numbers > 0]
        return float(np.mean(numbers % 1 > 0)) if len(numbers) >= 4 else np.nan

    def _require_one_series(self, kind: Kind, dropoffs: list[str]) -> None:
        """A table without places must say so, or have counts and nothing that may be a zone."""
        table, named = self.table, self.table.reader.named("zone")
        if kind != "od" and named == [ABSENT]:
            return
        if kind == "od" or named:
            raise table.missing("zone")
        taken = (self.count, *self.stamps.columns, *self._split_columns(), *dropoffs)
        others = (name for name in table.names if name not in taken and not is_unnamed(name))
        if not (self.count and all(map(_is_measure, others))):
            cause = f"no zone column was recognised among {listing(table.names, 12)}"
            mend = f"Name it with data.columns.zone=NAME, or set that to {ABSENT} for one series."
            raise table.error(cause, mend=mend)

    def _split_columns(self) -> list[str]:
        """Those that divide a count into parts, such as kinds of fare."""
        table = self.table
        if table.reader.columns.get("split") == ABSENT:
            return []
        found = best_matches(table.names, MEANINGS["split"])
        found = [
            name
            for name in found
            if plain_name(name) != "fare" or name not in self._spare_columns()
        ]
        return sorted(table.assigned("split") or found, key=plain_name)

    def parts(self, rows: pl.DataFrame) -> list[pl.Series]:
        """The cells that divide the counts, in one spelling."""
        parts, named = [], self.table.assigned("split")
        for column in self.split:
            cells = rows[column].cast(pl.String).fill_null("")
            kinds = {cell: values.loose_id(values.to_id(cell) or "") for cell in cells.unique()}
            (seen := self._kinds.setdefault(column, set())).update(kinds.values())
            totals = [
                kind for kind in seen if kind in TOTALS or (not named and _TOTAL.search(kind))
            ]
            if totals and len(seen) > 1:
                cause = f"the rows marked {min(totals)!r} may be totals, to be added to their parts"
                mend = "Remove one or the other."
                mend += "" if named else f" If they are parts too, set data.columns.split={column}."
                raise self.table.error(cause, column=column, mend=mend)
            parts.append(cells.replace(kinds))
        return parts

    def _count_column(self, kind: Kind) -> str | None:
        table = self.table
        if kind == "trips":
            count = table.find("count", MEANINGS["count"][:3])
            if count and not table.reader.columns.get("count"):
                raise table.error(
                    "this looks like counts, and data.trips takes each row as one trip",
                    column=count,
                    mend=f"Give it as data.demand, or set data.columns.count={count} to sum it, "
                    f"or data.columns.count={ABSENT}.",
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
            if numeric and name not in taken and not is_unnamed(name):
                spare.append(name)
        return spare

    def _zone_columns(self) -> list[str]:
        columns = [name for name in self._spare_columns() if name.lower() not in TOTALS]
        if self.count and not self._is_a_zone(self.count, columns):
            return []
        self.count = None
        check_zones(len(columns), self.table.source)
        ignored = [name for name in self.table.names if name not in columns + self.stamps.columns]
        if ignored := [name for name in ignored if not is_unnamed(name)]:
            self.table.reader.note(f"Not read as zones in {self.table.source}: {listing(ignored)}.")
        return columns

    def _is_a_zone(self, count: str, columns: list[str]) -> bool:
        """Among enough other zones, Y or CNT is one too, and not the column of counts."""
        if self.table.assigned("count") or any(map(_is_measure, columns)):
            return False
        if len(count) == 1:
            return len(columns) > 2
        return plain_name(count) == "cnt" and len(columns) > 1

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


def _is_measure(column: str) -> bool:
    """Whether it is named like the weather or the calendar."""
    return bool(_MEASURE.fullmatch(plain_name(column)))


def is_unnamed(column: str) -> bool:
    """As the index of a pandas frame is."""
    return plain_name(column) in ("", "unnamed0", "index", "indexlevel0")
