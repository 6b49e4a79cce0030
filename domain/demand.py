"""Demand as it was observed: counts per zone and bin, and single trips."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from fleetcast.domain.clock import Calendar


class _Deferred:
    """A field for an array or None. It also takes a function, which is called when first read."""

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, instance: object, owner: type | None = None) -> np.ndarray | None:
        values = {} if instance is None else vars(instance)
        if callable(make := values.get(self.name)):
            values[self.name] = make()
        return values.get(self.name)

    def __set__(
        self, instance: object, value: np.ndarray | Callable[[], np.ndarray | None] | None
    ) -> None:
        vars(instance)[self.name] = value


@dataclass(frozen=True)
class DemandSeries:
    """Counts on a regular grid in UTC. A "zone" may also be an origin-destination pair."""

    zones: tuple[str, ...]
    start: int  # Unix seconds at which the first bin starts
    interval: int  # seconds
    timezone: str
    counts: np.ndarray  # [time, zone] float32; 0 where not observed
    observed: np.ndarray  # [time] bool; False in a gap
    # [time, zone] float32: rides that ended there in that bin; NaN where the records cannot say
    dropoffs: _Deferred = _Deferred()
    # Of recent records only: the same for the bins after the last, should those prove to be quiet
    dropoffs_after: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def times(self) -> np.ndarray:
        return self.time_of(np.arange(len(self)))

    @property
    def end(self) -> int:
        return self.start + len(self) * self.interval

    @cached_property
    def calendar(self) -> Calendar:
        return Calendar.at(self.times, self.timezone)

    def time_of(self, bins: np.ndarray) -> np.ndarray:
        """When these bins start; they may lie past the end."""
        return self.start + np.asarray(bins, dtype=np.int64) * self.interval

    def bin_of(self, instant: float) -> int:
        return int((instant - self.start) // self.interval)

    def head(self, bins: int) -> "DemandSeries":
        """The first `bins` bins."""
        bins = max(bins, 0)
        counts, observed = self.counts[:bins], self.observed[:bins]
        first = partial(self._first_dropoffs, bins)
        dropoffs = first if callable(vars(self).get("dropoffs")) else first()
        return replace(
            self, counts=counts, observed=observed, dropoffs=dropoffs, dropoffs_after=None
        )

    def _first_dropoffs(self, bins: int) -> np.ndarray | None:
        return None if self.dropoffs is None else self.dropoffs[:bins]


@dataclass(frozen=True)
class Trips:
    """Trips that start and end in the study area, in time order."""

    time: np.ndarray  # [trip] Unix seconds, as stamped
    origin: np.ndarray  # [trip] zone positions
    destination: np.ndarray
    origin_point: np.ndarray | None = None  # [trip, 2] lon, lat; NaN where a trip has none
    destination_point: np.ndarray | None = None
    seconds: np.ndarray | None = None  # [trip] of the ride as recorded, however odd; NaN if unknown
    km: np.ndarray | None = None  # [trip] by the meter; NaN if unknown
    pickup: np.ndarray | None = None  # [trip] Unix seconds, where `time` is that of the request
    # What riders ask for: [trip] floats, NaN where a trip has none; None without such a column
    party: np.ndarray | None = None  # riders who travel together, a whole number from 1
    pickup_within: np.ndarray | None = None  # the longest wait, in seconds
    max_delay: np.ndarray | None = None  # the longest delay, in seconds

    def __len__(self) -> int:
        return len(self.time)

    def take(self, rows: np.ndarray | slice) -> "Trips":
        columns = {name: values for name, values in vars(self).items() if values is not None}
        return Trips(**{name: values[rows] for name, values in columns.items()})

    @property
    def started(self) -> np.ndarray:
        """When each ride began."""
        return self.time if self.pickup is None else self.pickup


@dataclass(frozen=True)
class Flows:
    """Trips summed by local hour of the day, origin and destination; zeros are left out."""

    hour: np.ndarray  # [row]
    origin: np.ndarray  # [row] zone positions
    destination: np.ndarray
    trips: np.ndarray


@dataclass(frozen=True)
class Covariates:
    """Other inputs on the demand's grid, unscaled. NaN marks a missing value.

    The zone axis of `past` and `known` has length 1 when all values are city-wide.
    `known` may run past the end of the demand.
    """

    past_names: tuple[str, ...]
    past: np.ndarray  # [time, zone or 1, feature], known only once the bin is over
    known_names: tuple[str, ...]
    known: np.ndarray  # [time, zone or 1, feature], known ahead
    static_names: tuple[str, ...]
    static: np.ndarray  # [zone, feature]
