"""A day's bookings on the planned buses."""

import numpy as np

from fleetcast.datamodules.readers.bookings import Service, read_bookings
from fleetcast.datamodules.readers.table import Table
from fleetcast.domain.bookings import Booking, Refusal, RideDefaults
from fleetcast.domain.clock import clock_text
from fleetcast.domain.flexbus import BusDay, BusRider, BusRun, BusStop
from fleetcast.optim.flexbus.problem import AD_HOC, BusProblem, Requests
from fleetcast.optim.flexbus.routing import Run, routed
from fleetcast.optim.flexbus.scoring import REAL_STEPS, Scorer
from fleetcast.workflows.flexbus.demand import Demand
from fleetcast.workflows.flexbus.ground import Ground
from fleetcast.workflows.flexbus.settings import FlexbusSettings


def read_day(
    table: Table, settings: FlexbusSettings, timezone: str | None
) -> list[Booking | Refusal]:
    """Those that ask for another time than the window's are refused."""
    (start, end), day = settings.window, settings.day and settings.day.isoformat()
    service = Service(day or None, timezone, departure=start)
    rows = read_bookings(table, RideDefaults(window_minutes=0), service).rows

    def checked(row: Booking) -> Booking | Refusal:
        times = [x for x in row.pickup_window if x is not None]
        if not times:
            return Refusal(row.id, "window", "it has only a drop-off time, which is not promised")
        if min(times) < end and max(times) >= start:
            return row
        asked = clock_text(min(times), False)
        return Refusal(row.id, "window", f"it asks for {asked}, not {settings.window_text}")

    table.reader.note(
        f"Buses set out at {clock_text(end, False)}, when the window closes. A booking's own times "
        "only say whether it belongs to the window: stops.csv has the times to tell riders."
    )
    return [checked(row) if isinstance(row, Booking) else row for row in rows]


def planned_day(
    rows: list[Booking | Refusal],
    problem: BusProblem,
    plan: np.ndarray,
    demand: Demand,
    ground: Ground,
    departure: float,
) -> BusDay:
    """Every row gets an outcome, in the order of the table."""
    riders = {
        at: BusRider(str(row.booking), "", "refused", row.detail)
        for at, row in enumerate(rows)
        if isinstance(row, Refusal)
    }
    read = {at: row for at, row in enumerate(rows) if isinstance(row, Booking)}
    points = np.array([(row.pickup, row.dropoff) for row in read.values()]).reshape(-1, 2, 2)
    ends = demand.among_kept(demand.area.locate(points.reshape(-1, 2))).reshape(-1, 2)
    off_map = np.reshape(np.array(ground.drives.off_map(points.reshape(-1, 2)), object), (-1, 2))
    for (at, row), zones, faults in zip(read.items(), ends, off_map, strict=True):
        if why := _beyond_the_service(zones, faults):
            riders[at] = BusRider(str(row.id), row.rider, "refused", why)
    served = np.array([at not in riders for at in read], bool)
    read = {at: row for at, row in read.items() if at not in riders}
    bookings, ends, points = list(read.values()), ends[served], points[served]

    used = {problem.routes[route] for route in np.flatnonzero(plan)}
    streets, detour = ground.streets(used, ends, points)
    party = np.array([booking.party for booking in bookings], int)
    requests = Requests(1, np.zeros(len(ends), int), ends, party, detour)
    scorer = Scorer(problem, requests)
    wanted = scorer.assign(plan, REAL_STEPS)[0]
    bus_of, runs = routed(problem, plan, requests, wanted, streets)
    on_a_route = problem.serves(ends)[plan > 0].sum(0) > 0
    for request, (at, row) in enumerate(read.items()):
        riders[at] = BusRider(str(row.id), row.rider, "bus")
        if bus_of[request] == AD_HOC:
            why = (
                "the buses lack the seats or the time"
                if on_a_route[request]
                else "no bus runs that way"
            )
            why = "the party is larger than a bus" if row.party > problem.seats else why
            riders[at] = BusRider(
                str(row.id), row.rider, "ad_hoc", why, float(scorer.price[request])
            )
    return BusDay(
        tuple(_listed(run, problem, bookings, ends, departure) for run in runs),
        tuple(riders[at] for at in range(len(rows))),
        float(scorer.outcome(plan, bus_of)[0][0]),
        int(((wanted != AD_HOC) & (bus_of == AD_HOC)).sum()),
    )


def _beyond_the_service(zones: np.ndarray, faults: np.ndarray) -> str | None:
    for name, zone, fault in zip(("pickup", "drop-off"), zones, faults, strict=True):
        if zone < 0 or fault:
            return f"its {name} {fault or 'is outside the zones of the plan'}"
    return "it stays within one zone" if zones[0] == zones[1] else None


def _listed(
    run: Run, problem: BusProblem, bookings: list[Booking], ends: np.ndarray, departure: float
) -> BusRun:
    stops, aboard = [], 0
    for stop, time in zip(run.stops, (departure + run.times).tolist(), strict=True):
        request, end = divmod(stop, 2)
        booking = bookings[request]
        aboard += -booking.party if end else booking.party
        place = int(ends[request, end]), booking.dropoff if end else booking.pickup
        stops.append(
            BusStop(str(booking.id), not end, *place, time, aboard, booking.addresses[end])
        )
    return BusRun(problem.routes[run.route], tuple(stops), tuple(run.detours.tolist()))
