"""The requests that the records have in the window, day by day."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.clock import WEEKDAYS, Calendar
from fleetcast.domain.dataset import Dataset
from fleetcast.domain.demand import Trips
from fleetcast.domain.errors import InputError
from fleetcast.workflows.flexbus.settings import FlexbusSettings
from fleetcast.workflows.transit.route_demand import pair_positions

DAYS_AT_ONCE = 7


@dataclass(frozen=True, eq=False)
class Past:
    dates: np.ndarray  # [day]
    day: np.ndarray  # [request]
    ends: np.ndarray  # [request, 2] zones
    party: np.ndarray  # [request]
    points: np.ndarray  # [request, 2, 2] lon, lat; NaN where there is none

    def take(self, rows: np.ndarray) -> "Past":
        return Past(
            self.dates, self.day[rows], self.ends[rows], self.party[rows], self.points[rows]
        )

    def on(self, days: np.ndarray) -> "Past":
        """Only the days where [day] holds, numbered anew."""
        kept = self.take(days[self.day])
        day = (np.cumsum(days) - 1)[kept.day]
        return Past(self.dates[days], day, kept.ends, kept.party, kept.points)


def past_requests(dataset: Dataset, settings: FlexbusSettings) -> tuple[Past, float]:
    """And how many more start in the zones on an average day, but do not end in one."""
    demand, (start, end) = dataset.demand, settings.window
    if start % demand.interval or end % demand.interval:
        cause = f"start= and end= do not fall on the data's bins of {demand.interval} s"
        raise InputError(cause, mend="Move them, or set data.interval.")
    calendar = demand.calendar
    inside = (start <= calendar.second) & (calendar.second < end) & demand.observed
    inside &= np.isin(calendar.weekday, WEEKDAYS[settings.days])
    dates, counts = np.unique(calendar.day[inside], return_counts=True)
    dates = dates[counts >= (end - start) // demand.interval]
    if not len(dates):
        raise InputError(
            f"the records cover {settings.window_text} on no day of days={settings.days}",
            source=dataset.name,
            mend="Change start=, end= or days=.",
        )
    bins = np.flatnonzero(inside & np.isin(calendar.day, dates))
    parts = _of_counts(dataset, bins) if dataset.trips is None else _of_trips(dataset, bins)
    time, ends, party, points = map(np.concatenate, zip(*parts, strict=True))
    day = np.searchsorted(dates, Calendar.at(time, demand.timezone).day)
    lost = 0.0 if dataset.trips is None else max(demand.counts[bins].sum(dtype=float) - len(day), 0)
    taken = np.random.default_rng(settings.seed).random(len(day)) < settings.share
    return Past(dates, day, ends, party, points).take(taken), settings.share * lost / len(dates)


def _of_trips(dataset: Dataset, bins: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    assert dataset.trips is not None
    demand, parts = dataset.demand, []
    week = demand.calendar.day[bins].astype(int) // DAYS_AT_ONCE
    for own in np.split(bins, np.flatnonzero(np.diff(week)) + 1):
        trips = dataset.trips(*demand.time_of(np.array([own[0], own[-1] + 1])).tolist())
        parts.append(
            _columns(trips.take(np.isin((trips.time - demand.start) // demand.interval, own)))
        )
    return parts


def _columns(trips: Trips) -> tuple[np.ndarray, ...]:
    party = np.ones(len(trips)) if trips.party is None else np.nan_to_num(trips.party, nan=1)
    given = (trips.origin_point, trips.destination_point)
    points = np.stack([np.full((len(trips), 2), np.nan) if x is None else x for x in given], 1)
    return trips.time, np.c_[trips.origin, trips.destination].astype(int), party.astype(int), points


def _of_counts(dataset: Dataset, bins: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    demand = dataset.demand
    if dataset.pair_zones is None:
        mend = "Give trips with destinations, or counts by pair with data.series=pairs."
        raise InputError("the records do not say where trips end", source=dataset.name, mend=mend)
    counts = np.rint(demand.counts[bins]).astype(int)
    row, pair = np.divmod(np.repeat(np.arange(counts.size), counts.ravel()), counts.shape[1])
    ends = pair_positions(demand.zones, dataset.pair_zones).T[pair]
    return [(demand.time_of(bins[row]), ends, np.ones_like(row), np.full((len(row), 2, 2), np.nan))]
