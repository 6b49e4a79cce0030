"""Late bookings: each goes where it adds least, and every promise to the others holds."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fleetcast.datamodules.readers.bookings import read_bookings
from fleetcast.datamodules.readers.table import Source
from fleetcast.domain.bookings import Booking, Id, Refusal, Vehicle
from fleetcast.domain.clock import clock_text
from fleetcast.domain.day_plan import DayPlan, Quote, Run
from fleetcast.domain.errors import InputError, listing
from fleetcast.optim.rides.insertion import insert
from fleetcast.optim.rides.problem import RideProblem
from fleetcast.optim.rides.schedule import retime
from fleetcast.optim.rides.stops import listed
from fleetcast.optim.rides.under_way import best_open_place, hold
from fleetcast.workflows.dial_a_ride.desk import Desk
from fleetcast.workflows.dial_a_ride.runs import timed_runs, totals_of, with_promises
from fleetcast.workflows.dial_a_ride.screening import asked, screened


def with_late(
    plan: DayPlan, desk: Desk, source: Source, now: float | None
) -> tuple[DayPlan, list[Quote]]:
    """The plan with those of the bookings that fit, taken in their order, and each one's answer."""
    reader = desk.data.reader()
    table, taken = reader.table(source), [*plan.booked, *(x.booking for x in plan.refusals)]
    read = read_bookings(table, desk.settings.rides, desk.service, taken)
    if again := [name for name in read.ids if name in plan.booked]:
        cause = f"booking {listing(again)} is in the plan already"
        raise InputError(cause, source=table.source, mend="Give each late booking a new id.")

    over = [run for run in plan.routes if now is not None and plan.done(run.stops[-1]) < now]
    live = {run.vehicle: run for run in plan.routes if run not in over}
    vehicles = [_free_again(each, over) for each in plan.vehicles]
    riding = {stop.booking for run in live.values() for stop in run.stops}
    planned = [each for each in plan.bookings if each.id in riding]
    rows = [_in_time(row, now) for row in read.rows]
    ready = screened(rows, vehicles, desk.drives, desk.settings, planned)
    problem, quotes = ready.problem, {x.booking: Quote(x.booking, None, x) for x in ready.refusals}
    stops, times = _as_planned(problem, planned, [live.get(each.id) for each in vehicles])
    closed = np.zeros(0, int) if now is None else hold(problem, stops, times, now)

    added, changed = [], set()
    for rider, booking in enumerate(ready.bookings[len(planned) :], len(planned)):
        row, before = problem.first_rider + 2 * rider, totals_of(problem, stops).distance
        cost, *place = best_open_place(problem, stops, row, closed)
        if cost < np.inf:
            insert(stops, problem.ways, row, *place)
            quotes[booking.id] = Quote(booking.id, totals_of(problem, stops).distance - before)
            added.append(booking)
            changed.add(vehicles[stops["vehicle"][row] // 2].id)
        else:
            detail = f"no vehicle can make {asked(booking)} and keep its other promises"
            quotes[booking.id] = Quote(booking.id, None, Refusal(booking.id, "no_room", detail))

    timed = timed_runs(problem, stops, ready.bookings, vehicles)
    runs = [*over, *(run if run.vehicle in changed else live[run.vehicle] for run in timed)]
    order = {name: position for position, name in enumerate(plan.fleet)}
    answers = [quotes[name] for name in read.ids]
    earlier = [each for each in plan.refusals if each.booking not in quotes]
    plan = replace(
        plan,
        routes=tuple(sorted(runs, key=lambda run: (order[run.vehicle], run.leaves))),
        refusals=(*earlier, *(each.refusal for each in answers if each.refusal)),
        bookings=(*plan.bookings, *added),
        now=now,
        notes=tuple(dict.fromkeys([*plan.notes, *reader.notes, *desk.assumptions])),
    )
    return with_promises(plan, desk.settings.promise_minutes), answers


def _free_again(vehicle: Vehicle, over: Sequence[Run]) -> Vehicle:
    """After a run it starts from its end. Its longest run counts from when it first left."""
    own, end = [run for run in over if run.vehicle == vehicle.id], vehicle.shift[1]
    if not own:
        return vehicle
    if vehicle.longest_run is not None:
        end = min(end or np.inf, own[0].leaves + vehicle.longest_run)
    return replace(vehicle, depot=vehicle.end, shift=(own[-1].returns, end))


def _as_planned(
    problem: RideProblem, planned: Sequence[Booking], runs: Sequence[Run | None]
) -> tuple[np.ndarray, np.ndarray]:
    """The table of stops and each row's time, which must still be a valid schedule."""
    rider: dict[Id, int] = {each.id: position for position, each in enumerate(planned)}
    stops = problem.stops(
        [[2 * rider[stop.booking] + stop.side for stop in run.stops] if run else [] for run in runs]
    )
    times, fixed = np.full(len(stops), np.nan), stops.copy()
    for position, run in enumerate(runs):
        if run:
            rows = listed(stops, 2 * position)
            times[rows] = [run.leaves, *(stop.time for stop in run.stops), run.returns]
            fixed["earliest"][rows] = np.maximum(stops["earliest"][rows], times[rows])
            fixed["latest"][rows] = np.minimum(stops["latest"][rows], times[rows])
            legs = [stop.time - stop.set_out for stop in run.stops]
            same = np.allclose(stops["leg"][rows[:-2]], legs, rtol=0, atol=1e-3)
            if not (same and retime(fixed, problem.ways, 2 * position)):
                raise InputError(
                    f"the times of vehicle {run.vehicle} do not fit its drives and promises",
                    mend="Use the roads and travel keys that the plan was made with, and an "
                    "unedited plan.json; or plan the day anew.",
                )
    return stops, times


def _in_time(row: Booking | Refusal, now: float | None) -> Booking | Refusal:
    """A window that ends before it starts is left for the screening to name."""
    if isinstance(row, Booking) and now is not None:
        for opens, closes in (row.pickup_window, row.dropoff_window):
            if closes is not None and (opens or 0) <= closes < now:
                detail = f"at {clock_text(now, False)} it is too late for {asked(row)}"
                return Refusal(row.id, "window", detail)
    return row
