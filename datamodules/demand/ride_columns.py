"""Which columns give each table's rides, judged from its sample, and the notes that say so.

Columns that are ambiguous or unreadable are left out with a note. They are an error only where a
key names the column or its unit.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TypeVar

import numpy as np
import polars as pl

from fleetcast.datamodules.demand import units
from fleetcast.datamodules.demand.counting import stamp_step
from fleetcast.datamodules.demand.layout import Layout
from fleetcast.datamodules.demand.measures import Measure, unit_in_name
from fleetcast.datamodules.demand.moments import Instants, Moment, elapsed
from fleetcast.datamodules.demand.records import Records
from fleetcast.datamodules.demand.ride import Ride
from fleetcast.datamodules.readers import values
from fleetcast.datamodules.readers.columns import (
    BARE_NAMES,
    MEANINGS,
    RIDER_MEANINGS,
    best_matches,
    plain_name,
)
from fleetcast.datamodules.readers.table import ABSENT
from fleetcast.datamodules.readers.time_columns import holds_dates
from fleetcast.datamodules.readers.wallclock import UNREADABLE
from fleetcast.domain.clock import DAY, HOUR, Calendar
from fleetcast.domain.errors import InputError, listing

COARSE_SECONDS = 300
_REQUEST = re.compile("request|order|book|created")
_UNIT_KEYS = {"duration": "ms, s, min or h", "distance": "m, km, mi or ft"}
UNIT_WORDS = {"ms": "milliseconds", "s": "seconds", "min": "minutes", "h": "hours"}
UNIT_WORDS |= {"m": "metres", "km": "km", "mi": "miles", "ft": "feet"}

Found = TypeVar("Found")
Judged = dict[tuple[str, str], Measure]  # by meaning and plain name: those whose unit was inferred


def find_rides(records: Records) -> dict[Layout, Ride]:
    """The ride of each table. A table too small to tell a unit takes that of the others."""
    judged: Judged = {}
    layouts = [layout for layout in records.layouts if layout.destination]
    layouts.sort(key=lambda layout: -len(layout.table.sample))
    searches = [RideSearch(layout, records, judged) for layout in layouts]
    rides = {search.layout: search.ride() for search in searches}
    for meaning in _UNIT_KEYS:
        _require_measure(records, searches, meaning)
    _note_sources(records, rides)
    note_remarks(records, searches)
    return {layout: rides.get(layout, Ride()) for layout in records.layouts}


def note_remarks(records: Records, searches: Sequence["RideSearch"]) -> None:
    """Each remark once, with its tables unless it holds for all."""
    remarks: dict[str, list[str]] = {}
    for search in searches:
        for remark in search.remarks.values():
            remarks.setdefault(remark, []).append(search.table.source)
    for remark, sources in remarks.items():
        where = "" if len(sources) == len(searches) else f" This is in {listing(sources, 2)}."
        records.reader.note(remark + where)


class UnusableError(Exception):
    """Why a column is left out, and the mend."""


class RideSearch:
    """The search in one table."""

    def __init__(self, layout: Layout, records: Records, judged: Judged):
        self.layout, self.table, self.reader = layout, layout.table, records.reader
        self.area, self.timezone, self.judged = records.area, records.timezone, judged
        self.remarks: dict[str, str] = {}  # by meaning

    def ride(self) -> Ride:
        pickup = self._tried("pickup_time", self._pickup)
        distance = self._tried("distance", self._distance)
        duration = self._tried("duration", self._duration)
        stated = duration and (duration.unit or duration.spelled)
        if stated and (self._is_asked("duration") or not self._is_asked("dropoff_time")):
            return Ride(pickup, None, duration, distance)
        stamps = self._tried("dropoff_time", lambda name: self._dropoff(name, pickup))
        dropoff, seconds, step = stamps or (None, None, 1)
        if duration and not stated and self._outranks(dropoff, step):
            unknown = duration
            duration = self._tried("duration", lambda _: self._judged(unknown, seconds, distance))
            if duration:
                self.remarks.pop("dropoff_time", None)
                return Ride(pickup, None, duration, distance)
        if step >= COARSE_SECONDS:
            self.remarks["dropoff_time"] = (
                f"Warning: ride durations come from stamps rounded to {step // 60} minutes, so "
                "they are poor. Name a column of durations with data.columns.duration=NAME."
            )
        return Ride(pickup, dropoff, None, distance)

    def matches(self, meaning: str) -> list[str]:
        """The columns that may have a meaning."""
        if named := self.table.assigned(meaning):
            return named
        if self.reader.columns.get(meaning) == ABSENT:
            return []
        names, stamps = self.table.names, self.layout.stamps.columns
        if meaning == "pickup_time" and set(best_matches(names, MEANINGS[meaning])) & set(stamps):
            return []
        taken = {*stamps, *(name for each in RIDER_MEANINGS for name in self.table.assigned(each))}
        if best_matches(names, ["hours?|hr"]):  # then these are parts of a stamp
            taken.update(best_matches(names, ["seconds|minutes"]))
        free = [name for name in names if name not in taken]
        bare = best_matches(free, BARE_NAMES.get(meaning, ()))
        return best_matches(free, MEANINGS[meaning]) or [
            name for name in bare if holds_dates(self.table, name)
        ]

    def _unit_key(self, meaning: str) -> str | None:
        keys = {"duration": self.reader.duration_unit, "distance": self.reader.distance_unit}
        return keys.get(meaning)

    def _is_asked(self, meaning: str) -> bool:
        return bool(self.table.assigned(meaning) or self._unit_key(meaning))

    def _outranks(self, dropoff: Moment | None, step: int) -> bool:
        """Whether durations of an unknown unit come before the stamps."""
        coarse = step >= COARSE_SECONDS and not self._is_asked("dropoff_time")
        return dropoff is None or coarse or self._is_asked("duration")

    def _tried(self, meaning: str, read: Callable[[str], Found]) -> Found | None:
        """What `read` makes of the column with a meaning, if there is one and it can be used."""
        names = self.matches(meaning)
        try:
            if len(names) > 1:
                raise UnusableError("any could be meant", naming(meaning))
            return read(names[0]) if names else None
        except UnusableError as error:
            cause, mend = error.args
        except InputError as error:
            if self._is_asked(meaning):
                raise
            self.remarks[meaning] = f"No {meaning} is read from {error}"
            return None
        except pl.exceptions.PolarsError:
            cause, mend = "its values cannot be read", naming(meaning)
        if self._is_asked(meaning):
            cause = f"the {meaning} cannot be used, since {cause}"
            raise self.table.error(cause, column=listing(names), mend=mend)
        self.remarks[meaning] = f"No {meaning} is read from {listing(names)}: {cause}. {mend}"
        return None

    @cached_property
    def _time(self) -> Instants:
        return self.layout.stamps.sampled(self.timezone)

    @cached_property
    def _straight(self) -> np.ndarray:
        return units.straight_lines(self.layout, self.area)

    @property
    def _is_requested(self) -> bool:
        """Whether the table's time is that of the request, and not of the pickup."""
        stamps = self.layout.stamps.columns
        requested = any(_REQUEST.search(plain_name(column)) for column in stamps)
        return requested and not set(self.table.assigned("pickup_time")) & set(stamps)

    def _pickup(self, name: str) -> Moment | None:
        if name in self.layout.stamps.columns:
            return None
        return self._moment(name, "pickup_time")[0]

    def _dropoff(self, name: str, pickup: Moment | None) -> tuple[Moment, np.ndarray, int]:
        """With the sample's seconds, and those to which its stamps are rounded."""
        if not pickup and self._is_requested:
            cause = "the time since the request includes the wait, and is no ride duration"
            raise UnusableError(cause, "Set data.columns.pickup_time or data.columns.duration.")
        dropoff, end = self._moment(name, "dropoff_time")
        start = pickup.sampled(self._time) if pickup else self._time
        step = max(stamp_step(time, self.timezone or "UTC") for time, _ in (start, end))
        if step == DAY:
            raise UnusableError("the stamps have no time of day", naming("duration"))
        seconds = elapsed(start, end)
        known = seconds[np.isfinite(seconds)]
        judged = len(known) >= units.LEAST_TRIPS and not self.table.assigned("dropoff_time")
        if judged and not 0 <= np.median(known) <= DAY:
            cause = "most of its stamps are before the pickup, or days after it"
            raise UnusableError(cause, naming("dropoff_time"))
        return dropoff, seconds, step

    def _moment(self, name: str, meaning: str) -> tuple[Moment, Instants]:
        moment = Moment(name, self.layout.stamps, self.timezone)
        instants = moment.sampled(self._time)
        time = instants[0][instants[0] >= 0]
        self._require_readable(name, meaning, instants[0] != UNREADABLE, "a time")
        if len(time) > 1 and not Calendar.at(time, self.timezone or "UTC").second.any():
            raise UnusableError("its dates have no time of day", naming(meaning))
        return moment, instants

    def _require_readable(self, name: str, meaning: str, read: np.ndarray, what: str) -> None:
        """Half the filled cells must be. An empty sample passes where a key asks for the column."""
        if read.sum() >= len(read) / 2:
            return
        cells = self.table.sample[name]
        text = values.tidy(cells)
        wrong = text.filter(~read & cells.is_not_null().to_numpy()).drop_nulls()
        if len(wrong) > read.sum():
            raise UnusableError(f"{wrong[0]!r} is not {what}", naming(meaning))
        if not read.any() and not self._is_asked(meaning):
            raise UnusableError("its first rows are empty", naming(meaning))

    def _measure(self, name: str, meaning: str) -> Measure:
        """With the unit that its name or a key gives, if either does."""
        unit = unit_in_name(name, meaning) or self._unit_key(meaning)
        measure = Measure(self.table, name, meaning, unit)
        plain, spelled = map(np.isfinite, measure.parts(self.table.sample, strict=True))
        self._require_readable(name, meaning, plain | spelled, f"a {meaning}")
        return replace(measure, spelled=bool(spelled.sum() > plain.sum()))

    def _duration(self, name: str) -> Measure:
        duration = self._measure(name, "duration")
        doubtful = duration.spelled and plain_name(name).endswith("time")
        doubtful = doubtful and not self.table.assigned("duration")
        if doubtful and np.nanmedian(duration.read(self.table.sample)) > 4 * HOUR:
            raise UnusableError("it seems to hold times of day", naming("duration"))
        return duration

    def _judged(
        self, duration: Measure, seconds: np.ndarray | None, distance: Measure | None
    ) -> Measure:
        numbers, sample = duration.parts(self.table.sample)[0], self.table.sample
        if seconds is not None and (unit := units.unit_by_stamps(numbers, seconds)):
            return self._settled(duration, unit, "judged by the stamps")
        unit = units.unit_by_speed(numbers, self._straight)
        if distance and not unit:
            unit = units.unit_by_speed(numbers, distance.read(sample))
        return self._settled(duration, unit, "judged by the speeds")

    def _distance(self, name: str) -> Measure:
        distance = self._measure(name, "distance")
        if distance.unit or distance.spelled:
            return distance
        unit = units.distance_unit(distance.parts(self.table.sample)[0], self._straight)
        tlc = best_matches(self.table.names, ["[tl]peppickupdatetime"])
        if not unit and tlc and plain_name(name) == "tripdistance":
            return replace(distance, unit="mi", basis="as TLC publishes it")
        return self._settled(distance, unit, "judged by the straight lines")

    def _settled(self, measure: Measure, unit: str | None, basis: str) -> Measure:
        meaning = measure.meaning
        key = meaning, plain_name(measure.column)
        if unit:
            measure = replace(measure, unit=unit, basis=basis)
            self.judged.setdefault(key, measure)
            return measure
        if other := self.judged.get(key):
            return replace(measure, unit=other.unit, basis=other.basis)
        mend = f"Set data.{meaning}_unit to {_UNIT_KEYS[meaning]}."
        raise UnusableError("neither its name nor its values tell the unit", mend)


def naming(meaning: str) -> str:
    return f"Set data.columns.{meaning} to a column's name, or to {ABSENT}."


def _require_measure(records: Records, searches: list[RideSearch], meaning: str) -> None:
    """A unit that is set must have a column."""
    reader = records.reader
    unit = reader.duration_unit if meaning == "duration" else reader.distance_unit
    wanted = unit and reader.columns.get(meaning) != ABSENT
    if wanted and not any(search.matches(meaning) for search in searches):
        cause = f"data.{meaning}_unit is set, and no {meaning} column was recognised"
        mend = f"Name it with data.columns.{meaning}=NAME."
        raise InputError(cause, source=records.source, mend=mend)


def _note_sources(records: Records, rides: dict[Layout, Ride]) -> None:
    durations, distances = [], []
    for layout, ride in rides.items():
        if ride.duration:
            durations.append(_described(ride.duration))
        elif ride.dropoff:
            start = ride.pickup.column if ride.pickup else layout.stamps.columns[-1]
            durations.append(f"{ride.dropoff.column} less {start}")
        if ride.distance:
            distances.append(_described(ride.distance))
    if clauses := sourced({"durations are": durations, "distances are": distances}, len(rides)):
        records.reader.note(f"Ride {clauses}.")


def sourced(found: Mapping[str, Sequence[str]], tables: int) -> str:
    """Each opening with its sources, one from each table that has it."""
    clauses = []
    for opening, sources in found.items():
        part = f", in {len(sources)} of {tables} tables" if len(sources) < tables else ""
        if sources:
            clauses.append(f"{opening} {' or '.join(dict.fromkeys(sources))}{part}")
    return "; ".join(clauses)


def _described(measure: Measure) -> str:
    if measure.unit is None or measure.spelled:
        return f"{measure.column} as written"
    basis = f" ({measure.basis}; see data.{measure.meaning}_unit)" if measure.basis else ""
    return f"{measure.column} in {UNIT_WORDS[measure.unit]}{basis}"
