"""Travel times as learned from recorded trips."""

from dataclasses import dataclass

import numpy as np

from fleetcast.domain.clock import DAY, HOUR, Calendar, local, second_of_day
from fleetcast.domain.geography import Roads

SLOT = 900  # seconds for which traffic stays the same
SLOTS = 7 * DAY // SLOT  # in a week, from Monday 00:00
WEEKEND = np.arange(SLOTS) * SLOT >= 5 * DAY  # [slot]
SLOT_HOUR = np.arange(SLOTS) * SLOT // HOUR % 24  # [slot]

# Parts of the week whose traffic is alike.
PART_NAMES = (
    *("Weekdays 0 to 7,\nweekends 5 to 11", "Weekdays 7 to 11", "Weekdays 11 to 16"),
    *("Weekdays 16 to 20", "Weekdays 20 to 24"),
    *("Weekends 0 to 5", "Weekends 11 to 19", "Weekends 19 to 24"),
)
PART = np.where(  # [slot]
    WEEKEND,
    np.take((5, 0, 6, 7), np.digitize(SLOT_HOUR, (5, 11, 19))),
    np.digitize(SLOT_HOUR, (7, 11, 16, 20)),
)

CLOSE_KM = 0.25  # of path, under which its ends say nothing about a ride's length
BAND_KM = (1.0, 2.0, 4.0, 8.0)  # straight-line lengths that part rides into bands
BAND_NAMES = ("under 1", "1 to 2", "2 to 4", "4 to 8", "over 8")


def periods_of(seconds: int) -> np.ndarray:
    """[slot] periods of this length, of which weekdays and weekends each have their own."""
    return (np.arange(SLOTS) * SLOT % DAY + DAY * WEEKEND) // seconds


def slots_of(times: np.ndarray, timezone: str) -> np.ndarray:
    calendar = Calendar.at(times, timezone)
    return (calendar.weekday * DAY + calendar.second) // SLOT


def slot_of(instant: float, timezone: str) -> int:
    clock = local(instant, timezone)
    return (clock.weekday() * DAY + second_of_day(clock)) // SLOT


@dataclass(frozen=True)
class RideTimes:
    """Recorded rides, summed by [weekday or weekend, hour, band of length]."""

    rides: np.ndarray
    seconds: np.ndarray

    @classmethod
    def of(cls, slot: np.ndarray, straight_km: np.ndarray, seconds: np.ndarray) -> "RideTimes":
        totals = np.zeros((2, 2, 24, len(BAND_NAMES)))
        for total, values in zip(totals, (np.ones(len(slot)), seconds), strict=True):
            np.add.at(total, _cells(slot, straight_km), values)
        return cls(*totals)

    def mean(self, slot: np.ndarray, straight_km: np.ndarray) -> np.ndarray:
        """The seconds of rides like these; NaN where none was recorded."""
        return (self.seconds / np.where(self.rides, self.rides, np.nan))[_cells(slot, straight_km)]


def _cells(slot: np.ndarray, straight_km: np.ndarray) -> tuple[np.ndarray, ...]:
    return WEEKEND[slot].astype(int), SLOT_HOUR[slot], np.digitize(straight_km, BAND_KM)


@dataclass(frozen=True)
class LinkTimes:
    """Times on the links of a road graph. A vehicle takes the quickest path."""

    roads: Roads
    seconds: np.ndarray  # [period, link]


@dataclass(frozen=True)
class PairPaces:
    """Seconds for a km of straight line, by the zones at its ends: a product of three terms."""

    zones: tuple[str, ...]
    lon: np.ndarray  # [zone] centres
    lat: np.ndarray
    leaving: np.ndarray  # [period, zone]
    arriving: np.ndarray  # [period, zone]
    pairs: np.ndarray  # [pair] origin times zones plus destination, of those that had trips
    own: np.ndarray  # [period, pair]; other pairs have 1

    def matrix(self, period: int) -> np.ndarray:
        """[from, to]."""
        pace = np.outer(self.leaving[period], self.arriving[period])
        pace.ravel()[self.pairs] *= self.own[period]
        return pace


@dataclass(frozen=True)
class FittedSpeeds:
    """A drive takes its period's time, on `links` or by `paces`, times its slot's `factor`."""

    model: str
    timezone: str
    fitted_until: int  # Unix seconds
    period: np.ndarray  # [slot]
    factor: np.ndarray  # [slot]
    fixed_s: float  # what a ride takes beside the drive, before the factor
    usual_kmh: float  # of the recorded trips, over their shortest paths
    recorded: RideTimes  # the trips that it was fitted on
    links: LinkTimes | None = None
    paces: PairPaces | None = None
    close_s: float = 0.0  # the mean ride whose ends are close: mostly a round trip

    @property
    def trips(self) -> int:
        return int(self.recorded.rides.sum())


class HasSpeeds:
    """What stands for a `speeds.npz` in Python."""

    def __init__(self, fitted: FittedSpeeds):
        self.fitted = fitted
