"""Which columns give each table's parties and limits, and the notes on them and on their values."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.measures import Measure, unit_in_name
from fleetcast.datamodules.demand.records import Records
from fleetcast.datamodules.demand.ride import Ride
from fleetcast.datamodules.demand.ride_columns import (
    UNIT_WORDS,
    RideSearch,
    UnusableError,
    naming,
    note_remarks,
    sourced,
)
from fleetcast.datamodules.demand.riders import LARGEST_PARTY, RiderColumn
from fleetcast.datamodules.readers.columns import DURATION_UNITS, LIMITS, RIDER_MEANINGS, plain_name
from fleetcast.datamodules.readers.formats import LINE, OVERFLOW
from fleetcast.datamodules.readers.table import ABSENT
from fleetcast.domain.clock import HOUR
from fleetcast.domain.errors import InputError, counted, listing

SHORT_SECONDS = 60  # a usual limit that is no longer was more likely given in minutes


def with_riders(records: Records, rides: Mapping[Layout, Ride]) -> dict[Layout, Ride]:
    """`rides`, with the riders' columns of each table. Those are read through once, for a note."""
    searches = [_RiderSearch(each, records, {}) for each in records.layouts if each.destination]
    _require_asked(records, searches)
    found = {search.layout: search.columns() for search in searches}
    _note_sources(records, list(found.values()))
    note_remarks(records, searches)
    _note_senseless(records, list(found.values()))
    return {layout: replace(ride, riders=found.get(layout, ())) for layout, ride in rides.items()}


class _RiderSearch(RideSearch):
    """A column counts however few of its cells are filled, since few riders may state anything."""

    def columns(self) -> tuple[RiderColumn, ...]:
        tried = (self._tried(each, partial(self._column, each)) for each in RIDER_MEANINGS)
        return tuple(filter(None, tried))

    def _column(self, meaning: str, name: str) -> RiderColumn:
        if meaning not in LIMITS:
            return RiderColumn(self.table, name, meaning)
        unit = _unit_in(name, meaning) or self.reader.limit_unit
        limit = Measure(self.table, name, "duration", unit or "s", "" if unit else "assumed")
        plain, spelled = limit.parts(self.table.sample, strict=True)
        plain, spelled = plain[plain > 0], spelled[spelled > 0]
        if len(spelled) > len(plain):
            if np.median(spelled) > 4 * HOUR and not self.table.assigned(meaning):
                raise UnusableError("it seems to hold times of day", naming(meaning))
            limit = replace(limit, spelled=True)
        if not unit and len(plain) and np.median(plain) <= SHORT_SECONDS:
            self.remarks[meaning] = (
                f"Warning: {name} is read as seconds, which makes most of its limits a minute or "
                "less. Set data.limit_unit to min, or to s if that is right."
            )
        return RiderColumn(self.table, name, meaning, limit)


def _unit_in(name: str, meaning: str) -> str | None:
    """As in max_delay_min, maxdelaymin or Wartezeit (min)."""
    for unit, spelling in DURATION_UNITS.items():
        if re.fullmatch(f"{plain_name(meaning)}(?:in)?(?:{spelling})", plain_name(name)):
            return unit
    return unit_in_name(name, "duration")


def _require_asked(records: Records, searches: Sequence[_RiderSearch]) -> None:
    """A column that is named must be one of the trips, and a unit must have a column."""
    reader = records.reader
    for meaning in RIDER_MEANINGS:
        named = [name for name in reader.named(meaning) if name != ABSENT]
        if named and not any(search.table.assigned(meaning) for search in searches):
            names = dict.fromkeys(name for search in searches for name in search.table.names)
            cause = f"data.columns.{meaning}={named[0]} is not a column of the trips"
            raise InputError(cause, mend=f"Choose from {listing(names, 25)}.")
    wanted = reader.limit_unit and all(reader.columns.get(each) != ABSENT for each in LIMITS)
    if wanted and not any(search.matches(each) for search in searches for each in LIMITS):
        cause = "data.limit_unit is set, and no column of limits was recognised"
        mend = "Name it with data.columns.pickup_within=NAME or data.columns.max_delay=NAME."
        raise InputError(cause, source=records.source, mend=mend)


def _note_sources(records: Records, tables: Sequence[Sequence[RiderColumn]]) -> None:
    found = {
        f"{meaning} from": [_described(x) for each in tables for x in each if x.meaning == meaning]
        for meaning in RIDER_MEANINGS
    }
    if clauses := sourced(found, len(tables)):
        records.reader.note(f"Riders have their own {clauses}.")


def _described(found: RiderColumn) -> str:
    if found.limit is None:
        return found.column
    if found.limit.spelled or found.limit.unit is None:
        return f"{found.column} as written"
    basis = f" ({found.limit.basis}; see data.limit_unit)" if found.limit.basis else ""
    return f"{found.column} in {UNIT_WORDS[found.limit.unit]}{basis}"


def _note_senseless(records: Records, tables: Sequence[Sequence[RiderColumn]]) -> None:
    counts, examples = dict.fromkeys(RIDER_MEANINGS, 0), dict[str, str]()
    for columns in filter(None, tables):
        table = columns[0].table
        unit = "line" if table.sheet.separator else "row"
        for rows in table.batches(*dict.fromkeys(each.column for each in columns)):
            whole = rows.filter(~rows[OVERFLOW])
            for each in columns:
                odd = each.senseless(whole)
                counts[each.meaning] += len(odd)
                if len(odd) and each.meaning not in examples:
                    place = f"{table.source}, {unit} {odd[LINE][0]}, column {each.column}"
                    examples[each.meaning] = f"{str(odd[each.column][0])!r} in {place}"
    for meaning, example in examples.items():
        sound = "time of 0 or more" if meaning in LIMITS else f"whole number, 1 to {LARGEST_PARTY}"
        records.reader.note(
            f"Warning: in {counted(counts[meaning], 'row')} the {meaning} is not a "
            f"{sound}, such as {example}. Such trips are kept, without a {meaning} of their own."
        )
