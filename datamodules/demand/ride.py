"""Each trip's ride: when it began, how long it took, how far it went and who took it."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from fleetcast.datamodules.demand.measures import Measure
from fleetcast.datamodules.demand.moments import Instants, Moment, elapsed
from fleetcast.datamodules.demand.riders import RiderColumn

EARLY_SECONDS = 300  # by which a pickup may be stamped before its request


@dataclass(frozen=True)
class Ride:
    """The columns of one table that tell. It has a `duration` or a `dropoff`, and not both."""

    pickup: Moment | None = None  # None where the table's time is the pickup's, or none is known
    dropoff: Moment | None = None
    duration: Measure | None = None
    distance: Measure | None = None
    riders: tuple[RiderColumn, ...] = ()

    @property
    def timed(self) -> bool:
        return bool(self.duration or self.dropoff)

    @property
    def columns(self) -> list[str]:
        stamps = [name for each in (self.pickup, self.dropoff) if each for name in each.columns]
        amounts = (self.duration, self.distance, *self.riders)
        return stamps + [each.column for each in amounts if each]

    def read(self, rows: pl.DataFrame, time: Instants) -> dict[str, np.ndarray]:
        """The fields of `Rows` that these columns fill."""
        found, start = {}, time
        if self.pickup:
            start = self.pickup.read(rows, time)
            found["pickup"] = np.stack([start[0], start[0] + start[1]], axis=1)
        if self.duration:
            found["seconds"] = self.duration.read(rows)
        elif self.dropoff:
            found["seconds"] = elapsed(start, self.dropoff.read(rows, time))
        if self.distance:
            found["km"] = self.distance.read(rows)
        return found | {each.meaning: each.read(rows) for each in self.riders}


def pickups(passes: np.ndarray, request: np.ndarray) -> np.ndarray:
    """Of each stamp's [row, 2] passes, the one that follows its request; that, if there is none."""
    first, second = passes.T
    return np.where(first < 0, request, np.where(first < request - EARLY_SECONDS, second, first))
