"""A table of trips between zones, as those of some periods of one usual day."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.datamodules.geography.area import Area
from fleetcast.datamodules.readers.by_zone import number_columns
from fleetcast.datamodules.readers.columns import MEANINGS, words
from fleetcast.datamodules.readers.places import Place
from fleetcast.datamodules.readers.service_times import as_date, read_days, read_times
from fleetcast.datamodules.readers.table import ABSENT, Table
from fleetcast.domain.clock import DAY, HOUR
from fleetcast.domain.errors import counted, listing
from fleetcast.domain.feeders import Period

COUNT_NAMES = (*MEANINGS["count"], "jobs|workers|commuters|commutes|persons|people|s000")


@dataclass(frozen=True, eq=False)
class PairTrips:
    pairs: np.ndarray  # [pair, 2] different zones
    trips: np.ndarray  # [period, pair] on one day
    left_out: dict[str, float]

    def times(self, factor: float) -> "PairTrips":
        left_out = {why: factor * trips for why, trips in self.left_out.items()}
        return PairTrips(self.pairs, factor * self.trips, left_out)


def read_pair_trips(
    table: Table, area: Area, periods: Sequence[Period], timezone: str | None, weekend: bool
) -> PairTrips:
    """Rows count trips, or are one each. Without times, the periods share them by their length."""
    origin, destination = Place.origin(table), Place.destination(table)
    if origin is None or destination is None:
        raise table.missing("zone" if origin is None else "destination")
    places = origin.against(area), destination.against(area)
    ends = np.column_stack([place.zones(table.rows, area) for place in places]).astype(int)
    inside = (ends >= 0).all(1)
    if not inside.any():
        cause = f"no row has both its ends in the zones, which are {listing(area.ids, 3)}"
        raise table.error(cause, mend="Use the same zone ids in every file.")
    count = _counts(table, ends[inside], [*origin.columns, *destination.columns])
    share, day, dated = _times(table, periods, timezone)
    kept, days = _days(table, day, share.sum(0) > 0, weekend if dated else None)
    count = count * kept
    table.explain()
    _note_sums(table, np.c_[ends, day, share.T][inside & share.any(0)])
    trips, moving = share * count / days, inside & (ends[:, 0] != ends[:, 1])
    left_out = {
        "outside_zones": float(trips[:, ~inside].sum()),
        "within_a_zone": float(trips[:, inside & ~moving].sum()),
        "other_hours": float(count @ ~share.any(0) / days),
    }
    moving &= trips.any(0)
    pairs, pair = np.unique(ends[moving], axis=0, return_inverse=True)
    trips = np.array([np.bincount(pair.ravel(), own[moving], len(pairs)) for own in trips])
    if not trips.any(1).all():
        cause = f"no trip goes from one zone to another in period {trips.any(1).argmin() + 1}"
        raise table.error(cause, mend="Check periods=, and the table's times.")
    return PairTrips(pairs, trips, left_out)


def _counts(table: Table, ends: np.ndarray, taken: list[str]) -> np.ndarray:
    if column := table.find("count", COUNT_NAMES):
        return table.amounts(column)
    summed = len(np.unique(ends, axis=0)) == len(ends) and number_columns(table, taken)
    if summed and table.reader.columns.get("count") != ABSENT:
        raise table.missing("count")
    table.reader.note(f"{table.source} has no column of counts, so each row is one trip.")
    return np.ones(len(table.rows))


def _times(
    table: Table, periods: Sequence[Period], timezone: str | None
) -> tuple[np.ndarray, np.ndarray, bool]:
    """[period, row] the share of a row's trips, [row] its day, and whether days are dates.

    A day begins with the first period, so that a night is one day.
    """
    (start, end), day, dated = np.array(periods).T[:, :, None], np.zeros(len(table.rows)), False
    if of_days := table.find("date"):
        labels = read_days(table, of_days, timezone)
        table.reject(np.array([label is None for label in labels]), of_days, "is not a day")
        if dated := all(map(as_date, set(labels))):
            day = np.array(labels, "datetime64[D]").astype(float)
        else:
            day = np.unique(np.array(labels), return_inverse=True)[1].astype(float)
    column = (None if table.assigned("time") else table.find("time_of_day")) or table.find("time")
    if column is None or column == of_days:
        table.reader.note(
            f"{table.source} has no times, so all its trips are taken to be in the periods."
        )
        return np.tile((end - start) / (end - start).sum(), len(day)), day, dated
    if words(column) & {"hour", "hr"}:
        second, length = HOUR * _hours(table, column), HOUR
    else:
        (times,), length = read_times(table, [column], timezone), 1
        table.reject(~times.known, column, "is not a time")
        second = np.fmax(times.clock, times.dated % DAY)
        if not np.isnan(times.dated).any():
            day, dated = times.dated // DAY, True
    night = (second + length <= start[0]) & (second + DAY < end[-1])
    second = second + DAY * night
    share = (np.minimum(end, second + length) - np.maximum(start, second)).clip(0) / length
    return share, day - night * dated, dated


def _hours(table: Table, column: str) -> np.ndarray:
    """From 7, or from 07:00."""
    cells = table.rows[column].cast(pl.String).str.replace(r"(:00)+\s*$", "")
    hour = table.to_numbers(cells, column, small=True)
    table.reject(~np.isin(hour, range(48)), column, "is not an hour of the day")
    return hour


def _days(
    table: Table, day: np.ndarray, inside: np.ndarray, weekend: bool | None
) -> tuple[np.ndarray, int]:
    """[row] whether it is of a day that counts, and how many do: those with trips in the periods.

    Where there are weekdays and weekends, only the kind of the planned day counts.
    """
    kept = np.ones(len(day), bool)
    if weekend is not None and ((alike := ((day + 3) % 7 >= 5) == weekend) & inside).any():
        kept = alike
    if others := len(np.unique(day[inside & ~kept])):
        kind = "weekday" if weekend else "weekend day"
        table.reader.note(f"Left out of {table.source}: {counted(others, kind)}.")
    if (days := len(np.unique(day[inside & kept]))) > 1:
        table.reader.note(f"The trips of {table.source} are averaged over {counted(days, 'day')}.")
    return kept, max(days, 1)


def _note_sums(table: Table, keys: np.ndarray) -> None:
    """Rows that differ only in columns that are not read, such as a kind of day."""
    if (
        table.find("count", COUNT_NAMES)
        and table.unread
        and len(np.unique(keys, axis=0)) < len(keys)
    ):
        table.reader.note(
            f"Warning: rows of {table.source} with the same zones and period were added up, "
            f"whatever their {listing(table.unread)}."
        )
