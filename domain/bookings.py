"""Booked rides and the vehicles for them.

Times are seconds after the midnight that starts the service day, and may pass 24 hours.
"""

from dataclasses import dataclass
from typing import Literal

from fleetcast.domain.bounds import NonNegative, Positive, PositiveCount

Id = str | int  # a number only in a published instance
Point = tuple[float, float]  # lon, lat
Window = tuple[float | None, float | None]  # in which service starts; None leaves that side open
Reason = Literal[
    "unreadable", "other_day", "window", "off_map", "party", "ride_limit", "no_shift", "no_room"
]
OPEN: Window = (None, None)


@dataclass(frozen=True)
class Booking:
    id: Id
    pickup: Point
    dropoff: Point
    party: PositiveCount
    pickup_window: Window
    dropoff_window: Window
    dwell: tuple[NonNegative, NonNegative]  # at the pickup and at the drop-off
    longest_ride: NonNegative | None  # from leaving the pickup to reaching the drop-off
    wanted: float | None = None  # the pickup time that was asked for
    told: float | None = None  # the pickup time when it was first planned
    promised: Window = OPEN  # around that time: no later booking moves the pickup out of it
    rider: str = ""
    addresses: tuple[str, str] = ("", "")
    note: str = ""


@dataclass(frozen=True)
class Vehicle:
    id: Id
    depot: Point
    end: Point
    seats: PositiveCount
    shift: tuple[float, float | None]
    longest_run: NonNegative | None  # from leaving the depot to reaching the end


@dataclass(frozen=True)
class Refusal:
    booking: Id
    reason: Reason
    detail: str


@dataclass(frozen=True)
class RideDefaults:
    """For what a booking leaves out."""

    window_minutes: NonNegative = 30.0
    party: PositiveCount = 1
    dwell_minutes: NonNegative = 2.0
    longest_minutes: Positive | None = None
    longest_factor: Positive = 1.5
    longest_extra_minutes: NonNegative = 20.0

    def longest(self, direct: float) -> float:
        if self.longest_minutes is not None:
            return round(60 * self.longest_minutes)
        return round(self.longest_factor * direct + 60 * self.longest_extra_minutes)


@dataclass(frozen=True)
class FleetDefaults:
    """For what a vehicle's row leaves out."""

    seats: PositiveCount = 8
    longest_run_minutes: Positive | None = None
