"""The report of `fleetcast dialaride`."""

from collections import Counter
from collections.abc import Collection, Sequence
from itertools import pairwise

import numpy as np

from fleetcast.domain.bookings import Id
from fleetcast.domain.day_plan import DayPlan, Quote, Run, Totals
from fleetcast.domain.errors import counted
from fleetcast.report.runs import MOST_PANELS, day_chart, route_map, vehicle_maps
from fleetcast.report.sections import Chart, Section, TextTable, number

MOST_NAMED = 25  # refusals in the summary


def plan_sections(
    plan: DayPlan, ways: Sequence[np.ndarray], streets: np.ndarray | None, summary: Sequence[str]
) -> list[Section]:
    """`ways`, one for each run, and `streets` are [segment, end, 2] places."""
    sections = [Section("Against plain insertion", _comparison(plan), summary)]
    if plan.refusals:
        rows = [(x.booking, x.reason.replace("_", " "), x.detail) for x in plan.refusals]
        table = TextTable("Bookings that are not served", ("Booking", "Reason", "Why"), rows, 3)
        sections.append(Section("Refused", [table]))
    if not plan.routes:
        return sections
    drawn = "Lines are straight from stop to stop." if streets is None else "Roads are grey."
    marks = "Triangles are pickups, dots drop-offs and squares depots."
    which = f"The first {MOST_PANELS} runs" if len(plan.routes) > MOST_PANELS else "Each run"
    maps = [
        Chart(route_map(plan, ways, streets), f"All routes. {drawn} {marks}"),
        Chart(vehicle_maps(plan, ways), f"{which}, over the others in grey."),
    ]
    day = Chart(
        day_chart(plan), "Darker is fuller. Gaps are waits, and the thin line is the shift."
    )
    return [
        *sections,
        Section("Routes", maps),
        Section("Each vehicle's day", [day, _runs(plan)]),
        Section("Stop lists", [_stop_list(plan, run) for run in plan.routes]),
    ]


def plan_summary(plan: DayPlan, answered: Collection[Id]) -> list[str]:
    """It names refused bookings, but not those that are `answered` elsewhere."""
    ours, refused = plan.totals, plan.refusals
    lines = [
        f"{ours.served:,} of {counted(ours.served + len(refused), 'booking')} "
        f"{'is' if ours.served == 1 else 'are'} served, by "
        f"{ours.vehicles:,} of {counted(len(plan.vehicles), 'vehicle')} over {_length(plan, ours)}."
    ]
    if (plain := plan.plain_insertion).served:
        late = ours.served - plan.first_plan.served
        lines.append(
            f"{f'Without the {late:,} added late, plain' if late else 'Plain'} insertion serves "
            f"{plain.served:,}, by {counted(plain.vehicles, 'vehicle')} "
            f"over {_length(plan, plain)}."
        )
    named = [each for each in refused if each.booking not in answered]
    named.sort(key=lambda each: each.reason in ("no_room", "no_shift"))
    lines += [f"Booking {each.booking} is refused: {each.detail}." for each in named[:MOST_NAMED]]
    if rest := Counter(each.reason.replace("_", " ") for each in named[MOST_NAMED:]):
        reasons = ", ".join(f"{reason} {count:,}" for reason, count in rest.most_common())
        lines.append(f"The list of refusals has {rest.total():,} more: {reasons}.")
    return lines


def quote_summary(plan: DayPlan, quotes: Sequence[Quote], added: bool) -> list[str]:
    """`plan` has the bookings that were accepted."""
    lines = []
    for quote in quotes:
        if quote.refusal:
            answer = f"cannot be added: {quote.refusal.detail}"
        else:
            vehicle, pickup, dropoff = plan.rides[quote.booking]
            answer = (
                f"{'is' if added else 'can be'} added to vehicle {vehicle}: pickup at "
                f"{plan.clock(pickup, False)}, drop-off at {plan.clock(dropoff, False)}, "
                f"{number(quote.added_distance)} km more"
            )
        lines.append(f"Late booking {quote.booking} {answer}.")
    return lines + ["This is only a quote: the plan is unchanged."] * (not added)


def _comparison(plan: DayPlan) -> list[str | TextTable]:
    plans = {"This plan": plan.totals}
    if plan.totals.served != plan.first_plan.served:
        plans["Before the late bookings"] = plan.first_plan
    plans["Plain insertion"] = plan.plain_insertion
    rows = [
        (
            *(name, f"{each.served:,}", each.vehicles, number(each.distance, 1 + plan.is_instance)),
            number(each.distance / each.served if each.served else None, 2),
        )
        for name, each in plans.items()
    ]
    header = ("", "Bookings served", "Vehicles", _unit(plan), f"{_unit(plan)} a booking")
    return [
        "Plain insertion takes the bookings in the order of their times, puts each where it adds "
        "least, and moves nobody again. It keeps the same promises.",
        TextTable("Vehicles and distance", header, rows),
    ]


def _runs(plan: DayPlan) -> TextTable:
    rows = []
    for run in plan.routes:
        legs = [(at, to) for at, to in pairwise(run.stops) if at.aboard]
        loaded = sum(to.distance for _, to in legs)
        waits = sum(to.set_out - plan.done(at) for at, to in legs) / (1 if plan.is_instance else 60)
        rows.append(
            (
                *(run.vehicle, plan.clock(run.leaves, False), plan.clock(run.returns, False)),
                len(run.stops) // 2,
                f"{max(stop.aboard for stop in run.stops)} of {plan.fleet[run.vehicle].seats}",
                *(number(run.distance), number(run.distance - loaded), number(waits, 0)),
            )
        )
    header = ("Vehicle", "Leaves", "Returns", "Bookings", "Most aboard", _unit(plan), "Of it empty")
    waiting = "Waits with riders" + ("" if plan.is_instance else ", min")
    return TextTable("The runs", (*header, waiting), rows)


def _stop_list(plan: DayPlan, run: Run) -> TextTable:
    rows = []
    for stop in run.stops:
        booking = plan.booked[stop.booking]
        who = f"{booking.id} ({booking.rider})" if booking.rider else booking.id
        where = booking.addresses[stop.side] or "{:.7g}, {:.7g}".format(*plan.place(stop))
        where += f" ({booking.note})" * bool(booking.note)
        kind = "Drop-off" if stop.side else "Pickup"
        rows.append((plan.clock(stop.time, False), kind, who, where, booking.party, stop.aboard))
    header = ("Time", "Stop", "Booking", "Place", "Party", "Aboard")
    leaves, returns = plan.clock(run.leaves, False), plan.clock(run.returns, False)
    return TextTable(f"Vehicle {run.vehicle}, {leaves} to {returns}", header, rows, 4, folded=True)


def _unit(plan: DayPlan) -> str:
    return "Distance" if plan.is_instance else "km"


def _length(plan: DayPlan, totals: Totals) -> str:
    length = totals.distance
    return f"a distance of {number(length, 2)}" if plan.is_instance else number(length, 1, " km")
