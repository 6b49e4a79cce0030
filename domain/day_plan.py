"""A dial-a-ride plan: who is picked up when, by which vehicle, and who is refused."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from fleetcast.domain.bookings import Booking, Id, Point, Refusal, Vehicle
from fleetcast.domain.clock import clock_text


@dataclass(frozen=True)
class Stop:
    booking: Id
    kind: Literal["pickup", "dropoff"]
    time: float  # at which service starts
    set_out: float  # from the stop before, where the vehicle does any waiting
    distance: float  # from there
    aboard: int  # on leaving

    @property
    def side(self) -> int:
        """Its place in a booking's pairs of values."""
        return int(self.kind == "dropoff")


@dataclass(frozen=True)
class Run:
    """From leaving a depot to reaching one."""

    vehicle: Id
    origin: Point
    leaves: float
    returns: float
    distance: float
    stops: tuple[Stop, ...]


@dataclass(frozen=True)
class Totals:
    served: int
    vehicles: int
    distance: float


@dataclass(frozen=True)
class Quote:
    """The answer to a late booking: its refusal, or what it adds to the plan."""

    booking: Id
    added_distance: float | None = None
    refusal: Refusal | None = None


@dataclass(frozen=True)
class DayPlan:
    name: str
    routes: tuple[Run, ...]
    refusals: tuple[Refusal, ...]
    first_plan: Totals  # before any late booking
    plain_insertion: Totals  # of the same bookings
    bookings: tuple[Booking, ...]  # those that are served
    vehicles: tuple[Vehicle, ...]
    day: str | None = None  # a date, or whatever the bookings call it
    now: float | None = None  # what began before it can no longer change
    is_instance: bool = False  # then places are x and y, and units are the file's own
    settings: dict[str, Any] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @cached_property
    def booked(self) -> dict[Id, Booking]:
        return {booking.id: booking for booking in self.bookings}

    @cached_property
    def fleet(self) -> dict[Id, Vehicle]:
        return {vehicle.id: vehicle for vehicle in self.vehicles}

    @cached_property
    def rides(self) -> dict[Id, tuple[Id, float, float]]:
        """By booking: its vehicle, and the times of its pickup and drop-off."""
        times = {(stop.booking, stop.side): stop.time for run in self.routes for stop in run.stops}
        return {
            stop.booking: (run.vehicle, stop.time, times[stop.booking, 1])
            for run in self.routes
            for stop in run.stops
            if stop.kind == "pickup"
        }

    @property
    def totals(self) -> Totals:
        distance = float(sum(run.distance for run in self.routes))
        return Totals(len(self.bookings), len({run.vehicle for run in self.routes}), distance)

    def place(self, stop: Stop) -> Point:
        booking = self.booked[stop.booking]
        return booking.dropoff if stop.side else booking.pickup

    def places(self, run: Run) -> list[Point]:
        return [run.origin, *map(self.place, run.stops), self.fleet[run.vehicle].end]

    def done(self, stop: Stop) -> float:
        """When its service ends."""
        return stop.time + self.booked[stop.booking].dwell[stop.side]

    def clock(self, time: float, seconds: bool = True) -> str:
        return f"{time:.2f}" if self.is_instance else clock_text(time, seconds)
