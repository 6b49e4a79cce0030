"""Bookings as a `RideProblem`, less those that no plan could serve, each with its reason."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from fleetcast.datamodules.geography.drives import Drives
from fleetcast.domain.bookings import Booking, Reason, Refusal, Vehicle, Window
from fleetcast.domain.clock import clock_text
from fleetcast.domain.errors import InputError
from fleetcast.optim.rides.insertion import cheapest
from fleetcast.optim.rides.problem import DISTANCE, RideProblem
from fleetcast.optim.rides.stops import Pairs
from fleetcast.workflows.dial_a_ride.settings import DialARideSettings

MOST_BOOKINGS = 10_000  # at places that all differ, the tables of drives then take 6.4 GB
Fault = tuple[Reason, str]


@dataclass(frozen=True)
class Screened:
    problem: RideProblem
    bookings: list[Booking]  # its riders, each with a limit on the ride
    refusals: list[Refusal]


def screened(
    rows: Sequence[Booking | Refusal],
    vehicles: Sequence[Vehicle],
    drives: Drives,
    settings: DialARideSettings,
    planned: Sequence[Booking] = (),
) -> Screened:
    """Those who are `planned` already come first, and are not judged again."""
    if len(rows) + len(planned) > MOST_BOOKINGS:
        cause = f"{len(rows) + len(planned):,} bookings pass the limit of {MOST_BOOKINGS:,}"
        raise InputError(cause, mend="Plan one day, or one district, at a time.")
    refusals = [row for row in rows if isinstance(row, Refusal)]
    read, bookings = [row for row in rows if isinstance(row, Booking)], list(planned)
    off_map, seats = drives.off_map(_places(read)), max(each.seats for each in vehicles)
    for row, booking in enumerate(read):
        if fault := _plain_fault(booking, off_map[2 * row : 2 * row + 2], seats):
            refusals.append(Refusal(booking.id, *fault))
        else:
            bookings.append(booking)

    homes = np.array([(each.depot, each.end) for each in vehicles]).reshape(-1, 2)
    node, time, km = drives.between(np.concatenate([homes, _places(bookings)]))
    ends = node[len(homes) :].reshape(-1, 2)
    direct = time[ends[:, 0], ends[:, 1]].tolist()
    for rider, booking in enumerate(bookings):
        if booking.longest_ride is None:
            bookings[rider] = replace(booking, longest_ride=settings.rides.longest(direct[rider]))
    fleet, riders = _fleet(vehicles, node[: len(homes)]), _riders(bookings, ends)
    problem = RideProblem(time, km, fleet, riders, settings.vehicle_km)

    stops, kept = problem.stops(), list(range(len(planned)))
    for rider, booking in enumerate(bookings[len(planned) :], len(planned)):
        fault = _timing_fault(booking, direct[rider])
        if fault is None and not _fits_alone(problem, stops, rider):
            fault = "no_shift", _no_shift(booking)
        if fault:
            refusals.append(Refusal(booking.id, *fault))
        else:
            kept.append(rider)
    problem = replace(problem, riders=riders.take(np.array(kept, int)))
    return Screened(problem, [bookings[rider] for rider in kept], refusals)


def asked(booking: Booking) -> str:
    """Its windows, in words."""
    parts = []
    for name, (opens, closes) in _windows(booking):
        since = "" if opens is None else f" from {clock_text(opens, False)}"
        until = "" if closes is None else f" {'to' if since else 'by'} {clock_text(closes, False)}"
        parts += [f"a {name}{since}{until}"] if since or until else []
    return " and ".join(parts)


def _windows(booking: Booking) -> tuple[tuple[str, Window], ...]:
    return ("pickup", booking.pickup_window), ("drop-off", booking.dropoff_window)


def _plain_fault(booking: Booking, off_map: list[str | None], seats: int) -> Fault | None:
    for name, (opens, closes) in _windows(booking):
        if opens is not None and closes is not None and closes < opens:
            ends, starts = clock_text(closes, False), clock_text(opens, False)
            return "window", f"the {name} window ends at {ends}, before it starts at {starts}"
    places = ("pickup", booking.pickup), ("drop-off", booking.dropoff)
    for (name, place), fault in zip(places, off_map, strict=True):
        if fault:
            return "off_map", f"the {name} is off the map: {place} {fault}"
    if booking.party > seats:
        return "party", f"a party of {booking.party} is too large: the most seats are {seats}"
    return None


def _timing_fault(booking: Booking, direct: float) -> Fault | None:
    assert booking.longest_ride is not None
    limit, ride = (f"{seconds / 60:.1f} minutes" for seconds in (booking.longest_ride, direct))
    if booking.longest_ride < direct:
        return "ride_limit", f"the longest ride, {limit}, is shorter than the direct one of {ride}"
    (opens, closes), (arrives, due) = booking.pickup_window, booking.dropoff_window
    if due is not None and (opens or 0) + booking.dwell[0] + direct > due:
        return "window", f"{asked(booking)}: too little time to board and for a ride of {ride}"
    if closes is not None and closes + booking.dwell[0] + booking.longest_ride < (arrives or 0):
        return "window", f"{asked(booking)}: too far apart for the longest ride, {limit}"
    return None


def _no_shift(booking: Booking) -> str:
    seats = f" with {booking.party} seats" * (booking.party > 1)
    return f"no vehicle{seats} has a shift and a longest run that cover {asked(booking)}"


def _fits_alone(problem: RideProblem, empty: np.ndarray, rider: int) -> bool:
    row = problem.first_rider + 2 * rider
    return any(
        cheapest(empty, problem.ways, DISTANCE, row, vehicle, np.inf)[0] < np.inf
        for vehicle in range(0, problem.first_rider, 2)
    )


def _places(bookings: Sequence[Booking]) -> np.ndarray:
    return np.array([(each.pickup, each.dropoff) for each in bookings], float).reshape(-1, 2)


def _limits(values: Sequence[float | None]) -> np.ndarray:
    return np.array([np.inf if value is None else value for value in values], float)


def _fleet(vehicles: Sequence[Vehicle], node: np.ndarray) -> Pairs:
    start = np.array([[each.shift[0]] for each in vehicles])
    end = _limits([each.shift[1] for each in vehicles])[:, None]
    longest = _limits([each.longest_run for each in vehicles])
    return Pairs.of(node, [each.seats for each in vehicles], start, end, 0.0, longest)


def _riders(bookings: Sequence[Booking], node: np.ndarray) -> Pairs:
    windows = [(each.pickup_window, each.dropoff_window, each.promised) for each in bookings]
    opens, closes = np.array(windows, float).reshape(-1, 3, 2).T  # [window, booking]; NaN if open
    earliest = np.nan_to_num([np.fmax(opens[0], opens[2]), opens[1]]).T
    latest = np.nan_to_num([np.fmin(closes[0], closes[2]), closes[1]], nan=np.inf).T
    dwell = np.array([each.dwell for each in bookings]).reshape(-1, 2)
    longest = _limits([each.longest_ride for each in bookings])
    return Pairs.of(node, [each.party for each in bookings], earliest, latest, dwell, longest)
