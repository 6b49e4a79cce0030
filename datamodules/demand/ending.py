"""When each ride had surely ended. What a row gives depends on no other row."""

from dataclasses import dataclass, field

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.measures import Measure
from fleetcast.datamodules.demand.moments import Instants, Moment, elapsed
from fleetcast.datamodules.readers.wallclock import UNREADABLE, repeated_span
from fleetcast.domain.clock import HOUR

LONGEST_RIDE = 3 * HOUR  # a longer one is a meter left running, or a bike not docked
IMPLAUSIBLE = -4  # in place of the end of a ride that is longer, or ends before it starts


@dataclass(frozen=True)
class Ending:
    """The columns of one table that tell: stamps of the drop-off, or durations."""

    end: Moment | Measure
    timezone: str
    pickup: Moment | None = None  # None where the table's time is all that is known of the start
    start_step: int = 1  # seconds to which the starts are rounded
    end_step: int = 1  # and the ends, or the durations
    # Filled while reading: the spans in which the clocks' going back leaves the ends unclear.
    unclear: set[tuple[int, int]] = field(default_factory=set)

    @property
    def columns(self) -> list[str]:
        ends = self.end.columns if isinstance(self.end, Moment) else [self.end.column]
        return ends + (self.pickup.columns if self.pickup else [])

    def read(self, rows: pl.DataFrame, time: Instants) -> np.ndarray:
        """The last second at which each ride can have ended; UNREADABLE or IMPLAUSIBLE if none."""
        start = self.pickup.read(rows, time) if self.pickup else time
        if isinstance(self.end, Moment):
            if self.pickup:  # without one, the request is all that is known
                known = start[0] >= 0
                start = np.where(known, start[0], time[0]), np.where(known, start[1], time[1])
            ended, seconds = self._by_stamps(start, self.end.read(rows, time))
        else:
            ended, seconds = self._by_durations(start, self.end.read(rows))
        np.maximum(ended, time[0], out=ended)
        if self.pickup:
            np.maximum(ended, start[0], out=ended)
        if not (sound := seconds <= LONGEST_RIDE).all():
            ended[~sound] = np.where(np.isnan(seconds[~sound]), UNREADABLE, IMPLAUSIBLE)
        if time[0].min() < 0:
            ended[time[0] < 0] = UNREADABLE
        return ended

    def _by_stamps(self, start: Instants, end: Instants) -> tuple[np.ndarray, np.ndarray]:
        """The ends, and the seconds since the starts: NaN if unknown, and infinite if negative."""
        self._mark(end, 0)
        slack, seconds = self.end_step - 1, elapsed(start, end)
        seconds += slack
        seconds[seconds <= -self.start_step] = np.inf
        return end[0] + slack, seconds

    def _by_durations(self, start: Instants, seconds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        self._mark(start, LONGEST_RIDE)
        seconds = np.where(seconds < 0, np.inf, seconds.round(3))
        seconds = np.where(start[0] < 0, np.nan, seconds + self.start_step + self.end_step - 2)
        return start[0] + np.where(seconds <= LONGEST_RIDE, seconds, 0).astype(np.int64), seconds

    def _mark(self, stamps: Instants, reach: int) -> None:
        time, repeats = stamps
        rows = np.flatnonzero(repeats) if repeats.any() else np.empty(0, int)
        while len(rows):
            first, end = repeated_span(int(time[rows[0]]), int(repeats[rows[0]]), self.timezone)
            self.unclear.add((first, end + reach))
            rows = rows[1:][(time[rows[1:]] < first) | (time[rows[1:]] >= end)]
