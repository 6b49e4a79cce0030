"""From the engine's table of stops to timed runs, and to what each rider is told."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetcast.domain.bookings import Booking, Vehicle
from fleetcast.domain.day_plan import DayPlan, Run, Stop, Totals
from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.stops import listed
from fleetcast.optim.rides.timing import best_times

# What a second of a pickup away from these times costs, where one of a vehicle's run costs 1.
FROM_TOLD, FROM_WANTED = 1000.0, 0.01


def timed_runs(
    problem: RideProblem,
    stops: np.ndarray,
    bookings: Sequence[Booking],
    vehicles: Sequence[Vehicle],
    whole: bool = True,
) -> list[Run]:
    """Those of the vehicles that have a rider. If all limits are `whole`, so are the times."""
    first, (aim, pull) = problem.first_rider, np.full((2, len(stops)), np.nan)
    aim[first::2] = [each.wanted if each.told is None else each.told for each in bookings]
    pull[first::2] = [FROM_WANTED if each.told is None else FROM_TOLD for each in bookings]
    found = best_times(stops, len(vehicles), aim, pull)
    times = (np.floor(found + 0.5) if whole else found).tolist()
    leg, km, aboard = (stops[name].tolist() for name in ("leg", "leg_cost", "aboard"))

    def stop(before: int, row: int) -> Stop:
        return Stop(
            booking=bookings[(row - first) // 2].id,
            kind="dropoff" if row % 2 else "pickup",
            time=times[row],
            set_out=times[row] - leg[before],
            distance=km[before],
            aboard=aboard[row],
        )

    runs = []
    for position, vehicle in enumerate(vehicles):
        if len(rows := listed(stops, 2 * position)) > 2:
            visits = tuple(map(stop, rows, rows[1:-1]))
            leaves, returns, length = times[rows[0]], times[rows[-1]], [km[x] for x in rows[:-1]]
            runs.append(Run(vehicle.id, vehicle.depot, leaves, returns, sum(length), visits))
    return runs


def totals_of(problem: RideProblem, stops: np.ndarray) -> Totals:
    riding = stops["vehicle"][problem.first_rider :: 2]
    used = np.unique(riding[riding >= 0])
    distance = stops["leg_cost"][np.isin(stops["vehicle"], used)].sum()
    return Totals(int((riding >= 0).sum()), len(used), float(distance))


def with_promises(plan: DayPlan, minutes: float) -> DayPlan:
    """Tell each rider who has no time yet their pickup, and how far it may still move."""

    def told(booking: Booking) -> Booking:
        time, leeway = plan.rides[booking.id][1], int(60 * minutes)
        opens, closes = booking.pickup_window
        latest = time + leeway if closes is None else min(time + leeway, closes)
        return replace(booking, told=time, promised=(max(time - leeway, opens or 0.0), latest))

    return replace(
        plan, bookings=tuple(told(each) if each.told is None else each for each in plan.bookings)
    )
